"""Synthetic cadastres of any size, for examples, tests and benchmarks. Every name is made up."""

from __future__ import annotations

from numbers import Integral
from typing import Literal, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.crs.lookup import get_chart
from gkext.errors import GeodesyError, choose
from gkext.measure.area import areas
from gkext.numerics.arrays import group_members
from gkext.numerics.threads import slices

__all__ = ["parcels"]

_CELL = 13.0  # metres between lattice nodes
_BLOCK = 12  # cells along a block of strips
_PER_BLOCK = 6.0  # parcels, on average
_LAND_USES = ("arable", "meadow", "orchard", "forest", "garden")


class _Country(NamedTuple):
    epsg: int
    centre: tuple[float, float]
    districts: tuple[str, ...]


_COUNTRIES = {
    "PL": _Country(
        2178, (7_470_000, 5_700_000), ("Żurawia Łąka", "Źródlany Gaj", "Święty Dąb", "Jeżowe Pole")
    ),
    "CZ": _Country(
        5514, (-690_000, -1_090_000), ("Říční Újezd", "Čapí Ves", "Žabí Důl", "Šťovíkov")
    ),
    "RO": _Country(
        3844,
        (420_000, 560_000),
        ("Poiana Țapului Nou", "Șoimul Mic", "Fântâna Albă", "Măgura Înaltă"),
    ),
}


def parcels(
    country: Literal["PL", "CZ", "RO"] = "PL", n: int = 1000, *, seed: int = 0
) -> gpd.GeoDataFrame:
    """A synthetic parcel fabric: blocks of strips, without gaps or overlaps.

    Parcels average 0.4 ha and 11 vertices, and about one in a hundred has a hole that another
    fills. The same arguments give the same data.

    Parameters
    ----------
    country : {"PL", "CZ", "RO"}
        Gives EPSG:2178, EPSG:5514 or EPSG:3844.
    n : int
        The number of parcels.
    seed : int

    Returns
    -------
    GeoDataFrame
        ``parcel_id``, ``district``, ``land_use`` and ``registered_area``. The last is whole m² as
        the country's register counts them, and is wrong for about one parcel in fifty.

    Examples
    --------
    >>> import gkext
    >>> fabric = gkext.datasets.parcels("CZ", 500)
    >>> len(fabric), fabric.crs.to_epsg()
    (500, 5514)
    """
    place = _COUNTRIES[choose("country", str(country).upper(), _COUNTRIES)]
    for name, value in (("n", n), ("seed", seed)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 0:
            raise GeodesyError(f"{name} must be a whole number from 0 up, not {value!r}.")
    rng = np.random.default_rng(seed)
    islands = n // 100
    boxes, side = _boxes(n - islands, rng)
    width, height = boxes[2:] - boxes[:2]
    roomy = np.flatnonzero((width > 1) & (height > 1))
    hosts = np.sort(rng.choice(roomy, islands, replace=False))
    geometry = _polygons(boxes, hosts, side, place.centre, rng)

    column, row = np.hstack([boxes[:2], boxes[:2, hosts]]) // _BLOCK
    quarter = (2 * column >= side) + 2 * (2 * row > row.max(initial=0))
    land_use = np.append(
        rng.choice(len(_LAND_USES), n - islands), np.full(islands, len(_LAND_USES))
    )
    (true, plane), _ = areas(geometry, get_chart(place.epsg), grid=True)
    legal = true if place is _COUNTRIES["PL"] else plane
    slip = np.where(rng.random(n) < 0.02, rng.normal(1, 0.06, n), 1.0)
    district_number = (quarter + 1).astype(str)
    serial_number = np.arange(1, n + 1).astype(str)
    columns = {
        "parcel_id": np.char.add(np.char.add(district_number, "/"), serial_number),
        "district": np.array(place.districts, object)[quarter],
        "land_use": np.array([*_LAND_USES, "building"], object)[land_use],
        "registered_area": np.floor(legal * slip + 0.5),
    }
    return gpd.GeoDataFrame(columns, geometry=geometry, crs=place.epsg)


def _boxes(n: int, rng: np.random.Generator) -> tuple[Ints, int]:
    """Parcels as lattice rectangles (i0, j0, i1, j1), and the number of blocks in a row."""
    side = int(np.sqrt(n / _PER_BLOCK)) + 1
    blocks = n // 4 + 2
    cuts = rng.random((blocks, _BLOCK + 1)) < rng.uniform(0.1, 0.5, (blocks, 1))
    has_few_cuts = cuts[:, 1:-1].sum(axis=1, keepdims=True) < 3
    cuts[:, [0, _BLOCK]] = True
    cuts[:, [3, 8]] |= has_few_cuts
    block, at = np.nonzero(cuts)
    strip = np.flatnonzero(at[:-1] < _BLOCK)
    # Some strips are cut across, into a front and a back parcel.
    is_cut = rng.random(len(strip)) < 0.25
    across = np.where(is_cut, rng.integers(2, _BLOCK - 1, len(strip)), _BLOCK)
    owner, half = (values[:n] for values in group_members(1 + (across < _BLOCK)))
    strip, across, block = strip[owner], across[owner], block[strip[owner]]
    box = np.array([at[strip], half * across, at[strip + 1], np.where(half, _BLOCK, across)])
    box = np.where((rng.random(blocks) < 0.5)[block], box[[1, 0, 3, 2]], box)
    return box + _BLOCK * np.array([block % side, block // side] * 2), side


def _polygons(
    boxes: Ints, hosts: Ints, side: int, centre: tuple[float, float], rng: np.random.Generator
) -> Geometries:
    # Neighbours share a vertex wherever either has one, which makes the fabric a valid coverage.
    shape = (side * _BLOCK + 1, int(boxes[3].max(initial=0)) + 1)
    marked: Bools = rng.integers(0, 256, shape, dtype=np.uint8) < 62
    for i, j in ((0, 1), (2, 1), (2, 3), (0, 3)):
        marked[boxes[i], boxes[j]] = True
    phase = rng.uniform(0, 6, 3)

    def locate(i: Floats | Ints, j: Floats | Ints) -> Floats:
        # Waves bend the lattice, and a little noise keeps its lines from being smooth.
        u = i + 2.5 * np.sin(i / 9.1 + phase[0])
        u = u + 2 * np.sin(j / 14.3 + phase[1])
        u = u + 0.05 * np.sin(i * 91.7 + j * j)
        v = j + 2.5 * np.sin(j / 7.7 + phase[2])
        v = v + 2 * np.sin(i / 17.9)
        v = v + 0.05 * np.sin(j * 57.3 + i * i)
        from_middle = u - shape[0] / 2 + 1j * (v - shape[1] / 2)
        z = from_middle * _CELL * np.exp(0.2j) + complex(*centre)
        return np.stack([z.real, z.imag], axis=-1).round(2)

    result = np.empty(boxes.shape[1] + len(hosts), object)
    for part in slices(boxes.shape[1], 50_000):
        i0, j0, i1, j1 = boxes[:, part]
        owner, k = group_members(2 * (i1 - i0 + j1 - j0))
        w, h = (i1 - i0)[owner], (j1 - j0)[owner]
        i = i0[owner] + np.clip(k, 0, w) - np.clip(k - w - h, 0, w)
        past_three_sides = np.clip(k - 2 * w - h, 0, h)
        j = j0[owner] + np.clip(k - w, 0, h) - past_three_sides
        keep = marked[i, j]
        shells = shapely.linearrings(locate(i[keep], j[keep]), indices=owner[keep])
        result[part] = shapely.polygons(shells)
    if len(hosts):
        i, j = (boxes[:2, hosts] + boxes[2:, hosts])[..., None] / 2
        holes = shapely.linearrings(locate(i + [-0.4, -0.4, 0.4, 0.4], j + [-0.3, 0.3, 0.3, -0.3]))
        result[hosts] = shapely.polygons(shapely.get_exterior_ring(result[hosts]), holes[:, None])
        result[boxes.shape[1] :] = shapely.polygons(holes)
    return result
