"""Zones that overlap within a parcel, where some ground would have two classes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries, Ints
from gkext.cadastre.diagnosis.checks import Limits
from gkext.cadastre.diagnosis.coverage import find_misfits
from gkext.cadastre.shapes import Ruler, first_copies, polygonal
from gkext.geometry.flat import keep_rows


class Overlaps(NamedTuple):
    pairs: Ints  # of shape (n, 2), with the earlier zone first
    width: Floats  # the greatest mean width within one parcel, in metres


def overlaps_within(zones: Geometries, parcels: Geometries, ruler: Ruler) -> Overlaps:
    """The pairs of zones that overlap within some parcel, by more than `diagnose` tolerates."""
    pairs = np.sort(_overlapping(zones, ruler), axis=1)
    width = np.zeros(len(pairs))
    if len(pairs):
        shared = polygonal(shapely.intersection(zones[pairs[:, 0]], zones[pairs[:, 1]]))
        pair, row = shapely.STRtree(parcels).query(shared, "intersects")
        np.fmax.at(width, pair, ruler.mean_width(shapely.intersection(shared[pair], parcels[row])))
    return Overlaps(pairs[width > Limits.tolerance], width[width > Limits.tolerance])


def settled(zones: Geometries, pairs: Ints) -> Geometries:
    """The zones, with the ground that each pair shares left to its earlier zone."""
    result = np.array(zones)
    for earlier, later in pairs.tolist():
        result[later] = shapely.difference(result[later], zones[earlier])
    return result


def _overlapping(shapes: Geometries, ruler: Ruler) -> Ints:
    originals = first_copies(shapes)
    misfits = find_misfits(keep_rows(shapes, originals == np.arange(len(shapes))), ruler, 0)
    is_wide = ruler.mean_width(misfits.overlaps.shapes) > Limits.tolerance
    pairs = [misfits.rows[misfits.overlaps.rows[is_wide]]]
    for firsts in (originals, misfits.stacks):
        later = np.flatnonzero(firsts != np.arange(len(shapes)))
        pairs.append(np.column_stack([firsts[later], later]))
    return np.unique(np.concatenate(pairs), axis=0)
