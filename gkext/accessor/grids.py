"""Accessor methods for choosing a grid."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from gkext.accessor.base import Methods
from gkext.argument_types import (
    AngleUnit,
    CrsLike,
    OnError,
    PerRow,
)
from gkext.frames import grids
from gkext.frames.columns import Columns
from gkext.frames.grids import Projection
from gkext.frames.source import source_of


class GridMethods(Methods):
    def compare(
        self,
        crs_list: Iterable[CrsLike],
        *,
        angle_unit: AngleUnit = "deg",
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
    ) -> pd.DataFrame:
        """How much each of several grids would distort this data.

        Returns
        -------
        DataFrame
            A row for each CRS: its ``name``, and ``length_min_ppm``, ``length_mean_ppm``,
            ``length_max_ppm`` and the same for ``area``, as (grid / ellipsoid − 1)·10⁶. The
            extremes are over the land that the data covers, and in any direction. For lines
            also ``arc_to_chord_min``, ``_mean`` and ``_max``: the corrections' sizes, which a
            grid that is not conformal lacks.

        Examples
        --------
        >>> import gkext
        >>> fabric = gkext.datasets.parcels("PL", 100)
        >>> fabric.geodesy.compare([2178, 2180])["area_mean_ppm"].round().to_dict()
        {'EPSG:2178': -132.0, 'EPSG:2180': -1108.0}
        """
        source = source_of(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        return grids.compare(source, crs_list, angle_unit)

    def design_projection(
        self,
        height: PerRow | None = None,
        *,
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
    ) -> Projection:
        """The projection with round parameters whose distances are closest to those on the ground.

        It is Gauss-Krüger or oblique stereographic, on the data's own datum, and minimises the
        worst distortion over the data.

        Parameters
        ----------
        height : per-row value, optional
            That of the land, in metres above the ellipsoid. Without it, the land is at height 0.

        Examples
        --------
        >>> import gkext
        >>> fabric = gkext.datasets.parcels("CZ", 500)
        >>> local = fabric.geodesy.design_projection(height=250)
        >>> combined = fabric.geodesy.to_crs(local).geodesy.factors(250)["combined_factor"]
        >>> bool((combined - 1).abs().max() < 1e-6)
        True
        """
        source = source_of(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        return grids.design_projection(source, height)
