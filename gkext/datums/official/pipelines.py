"""The steps that PROJ runs: Helmert transformations, and the grids that it can read."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from gkext.array_types import Floats, Pair
from gkext.datums.official.grids import Grid, GridFile, find_grid
from gkext.errors import GeodesyError
from gkext.numerics.arrays import for_pyproj

_RADIANS = "+proj=unitconvert +xy_in=deg +xy_out=rad"
_DEGREES = "+proj=unitconvert +xy_in=rad +xy_out=deg"


def _pipeline(*steps: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_pipeline(" +step ".join(["+proj=pipeline", *steps]))


@lru_cache
def _helmert(source: str, target: str, key: tuple[float, ...], exact: bool) -> pyproj.Transformer:
    figures = " ".join(
        f"+{name}={value}"
        for name, value in zip(("x", "y", "z", "rx", "ry", "rz", "s"), key, strict=True)
    )
    helmert = f"+proj=helmert {figures} +convention=coordinate_frame"
    if exact:
        helmert += " +exact"
    return _pipeline(
        _RADIANS,
        f"+proj=cart +ellps={source}",
        helmert,
        f"+inv +proj=cart +ellps={target}",
        _DEGREES,
    )


@lru_cache
def _with_grid(method: str, file: GridFile, in_degrees: bool) -> pyproj.Transformer:
    """By its whole path, which leaves alone what other libraries get from PROJ."""
    if "," in str(file.path):
        raise GeodesyError(
            f"PROJ cannot read grids from {file.path.parent}, with its comma. Set "
            "GKEXT_GRIDS to another folder."
        )
    step = '{} +grids="{}"'.format(method, str(file.path).replace('"', '""'))
    try:
        return _pipeline(_RADIANS, step, _DEGREES) if in_degrees else _pipeline(step)
    except pyproj.exceptions.ProjError as error:
        raise file.damaged(error) from error


def _run(transformer: Any, *columns: Floats, back: bool = False) -> Any:
    direction = "INVERSE" if back else "FORWARD"
    result = np.array(transformer.transform(*for_pyproj(*columns), direction=direction))
    result[:, ~np.isfinite(result.sum(axis=0))] = np.nan
    return result


def helmert(
    source: str,
    target: str,
    key: tuple[float, ...],
    lon: Floats,
    lat: Floats,
    h: Floats,
    *,
    exact: bool = False,
) -> Pair:
    """Longitude and latitude on the target ellipsoid.

    ``key`` is three shifts in metres, three frame rotations in seconds, and ppm of scale.
    """
    lon, lat, _ = _run(_helmert(source, target, key, exact), lon, lat, h)
    return lon, lat


def shifted(grid: Grid, a: Floats, b: Floats, *, in_degrees: bool, back: bool) -> Pair:
    """The two coordinates, moved by a grid of shifts."""
    method = "+proj=hgridshift" if in_degrees else "+proj=gridshift"
    a, b = _run(_with_grid(method, find_grid(grid), in_degrees), a, b, back=back)
    return a, b


def undulation(grid: Grid, lon: Floats, lat: Floats) -> Floats:
    """The geoid's height above the ellipsoid."""
    geoid = _with_grid("+proj=vgridshift +multiplier=1", find_grid(grid), in_degrees=True)
    _, _, height = _run(geoid, lon, lat, np.zeros(len(lon)))
    return height  # type: ignore[no-any-return]
