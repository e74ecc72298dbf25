"""Worst errors against the mpmath reference: ``python -m benchmarks.accuracy``."""

import warnings

import geopandas as gpd
import numpy as np
import shapely

import gkext
from benchmarks.harness import header, row
from tests.support import exact, lines


def positions():
    header("Region", "Forward, nm", "Inverse, nm", "Scale", "Convergence, ″")
    cases = [
        (f"EPSG:{c}", gkext.get_projection(c), exact.PROJECTIONS[c], box)
        for c, box in exact.COUNTRIES.items()
    ]
    series = gkext.GaussKruger(0, method="series"), exact.GaussKruger(exact.GRS80)
    cases += [
        ("Series, ±35°", *series, (-35, -89, 35, 89)),
        ("Series, at its edge", *series, (34, -12, 36, 12)),
    ]
    for name, ours, reference, box in cases:
        forward, inverse, scale, convergence = exact.errors(
            ours, reference, *exact.scatter(box, 500)
        )
        row(
            name,
            f"{forward * 1e9:.1f}",
            f"{inverse * 1e9:.1f}",
            f"{scale:.0e}",
            f"{convergence:.0e}",
        )


def areas():
    header("Polygon size", "Worst error, m²", "Share of the allowed 10⁻⁴ m² + 10⁻¹⁰ A")
    rng = np.random.default_rng(0)
    for size in (10, 300, 2_000, 5_000, 50_000, 500_000):
        errors = []
        for code in list(exact.COUNTRIES) * 4:
            ours = gkext.get_projection(code)
            centre = np.ravel(
                ours.forward(*exact.scatter(exact.COUNTRIES[code], 1, rng.integers(999)))
            )
            z = (
                size
                / 2
                * rng.uniform(0.1, 1, 5)
                * np.exp(2j * np.pi * (np.arange(5) + rng.random(5)) / 5)
            )
            ring = centre + np.column_stack([z.real, z.imag])
            true = exact.ring_area(exact.PROJECTIONS[code], ring, ours.inverse)
            error = abs(
                gpd.GeoSeries([shapely.Polygon(ring)], crs=code).geodesy.area().item() - true
            )
            errors.append((error, error / (1e-4 + 1e-10 * true)))
        error, share = np.max(errors, axis=0)
        row(f"{size:,} m", f"{error:.0e}", f"{share:.2%}")


def reductions():
    lengths = (300, 1_000, 5_000, 10_000, 50_000, 200_000)
    header("Method", "EPSG", *(f"{length / 1000:g} km" for length in lengths))
    warnings.simplefilter("ignore", gkext.GeodesyWarning)
    cases = [("exact", code) for code in exact.COUNTRIES]
    cases += [
        (method, 2180) for method in ("series_start", "series_midpoint", "classical", "series")
    ]
    for method, code in [*cases, ("classical", 3844)]:
        cells = []
        for length in lengths:
            given = lines.random_lines(code, length, 20_000)
            if method == "series":
                end = given.geodesy.destination(
                    "azimuth", "distance", method, crs=code, xy=("x1", "y1")
                )
                mm = np.hypot(end["x"] - given["x2"], end["y"] - given["y2"]).max() * 1e3
                seconds = lines.turn(end["back_azimuth"] - given["back"]).abs().max() * 3600
            else:
                mm, seconds = lines.errors(
                    given.geodesy.reduce_lines(method, crs=code, **lines.ENDS), given
                )
            cells.append(
                " / ".join(
                    "<0.0001" if v < 1e-4 else np.format_float_positional(v, 2, False, False, "-")
                    for v in (mm, seconds)
                )
            )
        row(f"`{method}`", code, *cells)


if __name__ == "__main__":
    positions()
    areas()
    reductions()
