"""A layer's rows as valid polygons, for the jobs that lay one layer over another."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries
from gkext.cadastre.shapes import for_coverage, valid_or_missing
from gkext.errors import REPAIR_THEM, name_rows, warn
from gkext.frames.source import Source
from gkext.geometry.flat import keep_rows
from gkext.measure.area import areas
from gkext.measure.courses import Figures, tolerance_for
from gkext.measure.inside import differ_from_the_map, laid_flat
from gkext.measure.true_validity import are_invalid


def repaired(shapes: Geometries) -> Geometries:
    """The shapes as valid polygons, or missing."""
    return for_coverage(valid_or_missing(shapes))


def valid_polygons(
    figures: Figures, what: str, done: str, labels: pd.Index
) -> tuple[Geometries, Bools]:
    """The layer's polygons, and which had to be repaired. A warning says what is ``done`` to those."""
    shapes = np.array(figures.shapes)
    invalid = are_invalid(figures)
    if invalid.any():
        warn(
            f"Found invalid {what} in {name_rows(invalid, labels)}, and {done} them as if repaired.",
            *REPAIR_THEM,
        )
        is_cut = invalid & differ_from_the_map(figures)
        shapes[is_cut] = laid_flat(figures.take(is_cut), tolerance_for(figures.take(is_cut)))
        shapes[invalid] = valid_or_missing(shapes[invalid])
    shapes[shapely.is_empty(shapes)] = None
    return for_coverage(shapes), invalid


def sound_parcels(
    source: Source, edges: str | None, what: str, done: str
) -> tuple[Figures, Floats]:
    """The rows as polygons that are valid on the ellipsoid, and their true areas.

    A bad row that the caller lets pass is missing.
    """
    figures = source.figures(edges)
    edges = source.edges(edges)
    (true,), faults = areas(source.shapes, source.chart, edges)
    source.note(faults)
    if (is_bad := source.settle()) is not None:
        figures = figures._replace(shapes=keep_rows(figures.shapes, ~is_bad))
        true[is_bad] = np.nan
    shapes, invalid = valid_polygons(figures, what, done, source.index)
    true[invalid] = areas(shapes[invalid], source.chart, edges)[0][0]
    return figures._replace(shapes=shapes), true
