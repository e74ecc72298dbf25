"""Accessor methods for choosing a grid."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gkext.accessor.base import Methods
from gkext.accessor.source import Columns, Source
from gkext.errors import Fault, GeodesyError
from gkext.measure.flat import Geometries, only
from gkext.measure.length import lengths
from gkext.projections.base import Projection
from gkext.projections.lookup import get_projection
from gkext.survey.comparison import distortion_in
from gkext.survey.design import design
from gkext.survey.footprint import footprint
from gkext.units import per_degree


def sound_geometries(source: Source) -> Geometries:
    """With bad rows noted, and missing in the result."""
    shapes = source.geometries
    length, faults = lengths(shapes, source.projection, "geodesic")
    source.note(np.maximum(faults, source.projection._locate(*source.centres())[2]))
    sound = ~np.isnan(length) & (source.faults <= Fault.FAR)
    return only(shapes, sound)


def _label(crs: Any, grid: Projection) -> str:
    if isinstance(crs, Projection):
        return grid._title if grid._has_datum else repr(grid)
    if isinstance(crs, int | np.integer):
        return f"EPSG:{crs}"
    return crs if isinstance(crs, str) else grid._title


class GridMethods(Methods):
    def compare(
        self,
        crs_list: Iterable[Any],
        *,
        angle_unit: str = "deg",
        crs: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> pd.DataFrame:
        """How much each of several grids would distort this data.

        Returns
        -------
        DataFrame
            A row for each CRS: its ``name``, and ``length_min_ppm``, ``length_mean_ppm``,
            ``length_max_ppm`` and the same for ``area``, as (grid / ellipsoid − 1)·10⁶. The
            extremes are over the ground that the data covers, and in any direction. For lines
            also ``arc_to_chord_min``, ``_mean`` and ``_max``: the corrections' sizes, which a
            grid that is not conformal lacks.

        Examples
        --------
        >>> fabric = gkext.datasets.parcels("PL", 100)
        >>> fabric.geodesy.compare([2178, 2180])["area_mean_ppm"].round().to_dict()
        {'EPSG:2178': -132.0, 'EPSG:2180': -1108.0}
        """
        if isinstance(crs_list, str) or not isinstance(crs_list, Iterable):
            raise GeodesyError(
                f"compare() takes a list of CRSs, as in [2178, 2180], not {crs_list!r}."
            )
        source = Source(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        shapes, unit = sound_geometries(source), per_degree(angle_unit)
        labels, rows, far = [], [], []
        for given in crs_list:
            grid = get_projection(given)
            figures, faults = distortion_in(grid, shapes, source.projection, unit)
            source.note(faults)
            labels.append(_label(given, grid))
            rows.append({"name": grid._title, **figures})
            far += [grid._title] * bool((faults == Fault.FAR).any())
        source.settle(" and ".join(far) or None)
        table = pd.DataFrame(rows, index=pd.Index(labels, name="crs"))
        usual = [
            "name",
            *(f"{a}_{b}_ppm" for a in ("length", "area") for b in ("min", "mean", "max")),
        ]
        return table.reindex(columns=list(dict.fromkeys([*usual, *table.columns])))

    def design_projection(
        self,
        height: Any = None,
        *,
        crs: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> Projection:
        """The projection with round parameters whose distances are closest to those on the ground.

        It is Gauss-Krüger or oblique stereographic, on the data's own datum, and minimises the
        worst distortion over the data.

        Parameters
        ----------
        height : per-row value, optional
            Of the ground, in metres above the ellipsoid. Without it, the ellipsoid is the ground.

        Examples
        --------
        >>> fabric = gkext.datasets.parcels("CZ", 500)
        >>> local = fabric.geodesy.design_projection(height=250)
        >>> combined = fabric.geodesy.to_crs(local).geodesy.factors(250)["combined_factor"]
        >>> bool((combined - 1).abs().max() < 1e-6)
        True
        """
        source = Source(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        heights = source.heights(0 if height is None else height)
        shapes = only(sound_geometries(source), ~np.isnan(heights))
        source.settle()
        x, y, row = footprint(shapes)
        lon, lat = source.projection._to_ellipsoid(x, y)
        sound = ~np.isnan(lon)
        return design(source.projection, lon[sound], lat[sound], heights[row[sound]])
