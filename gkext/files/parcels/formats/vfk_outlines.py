"""A VFK's parcel outlines, from the boundary lines (HP), their links (SBP) and their points (SOBR).

GDAL's driver mixes the present lines with proposed ones, so they are built here, one era at a time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from gkext.array_types import Floats, Geometries, Ints
from gkext.files.parcels.formats.vfk_blocks import Blocks
from gkext.geometry.arcs import straightened, sweeps_through
from gkext.numerics.arrays import group_members, run_starts

PRESENT = 0
VERSION = ["STAV_DAT", "DATUM_ZANIKU"]
_ENDED = 1000  # added to the era of a row that has ceased
_BY_ACCURACY = np.array([3, 6, 4, 7, 5, 8])  # quality codes; 5 and 7 tie, and 5 has the wider limit
_CURVE, _CIRCLE, _ARC = "11", "15", "16"


class ParcelOutlines(NamedTuple):
    parcels: pd.DataFrame  # "shape" and "quality", by parcel id and era. An open outline is None
    has_codes: bool
    curves: int  # present lines that are splines
    broken: int  # present lines that lack a point


def eras(table: pa.Table) -> Ints:
    """`PRESENT`, or a number that the rows of one proposal, or of the past, share."""

    def filled(name: str) -> pa.ChunkedArray:
        return table[name] if name in table.column_names else pa.nulls(len(table), pa.int64())

    state = filled("STAV_DAT").fill_null(0).to_numpy().astype(np.intp)
    ended = np.asarray(filled("DATUM_ZANIKU").is_valid(), bool)
    return np.where(state == -1, PRESENT, state) + _ENDED * ended


def _rows(blocks: Blocks, block: str, columns: list[str], history: bool) -> pd.DataFrame:
    """Present rows first, those of state 0 before their twins of state −1."""
    table = blocks.table(block, [*columns, *VERSION])
    integers = {pa.int64(): pd.Int64Dtype(), pa.int32(): pd.Int64Dtype()}
    rows = table.select(columns).to_pandas(types_mapper=integers.get).assign(era=eras(table))
    order = np.lexsort((table["STAV_DAT"].fill_null(0).to_numpy() != 0, rows["era"] != PRESENT))
    rows = rows.iloc[order]
    return rows if history else rows[rows["era"] == PRESENT]


def _points(blocks: Blocks) -> pd.DataFrame:
    """By id, with each point's quality as a place in `_BY_ACCURACY`, or −1 if it has none."""
    columns = ["ID", "SOURADNICE_Y", "SOURADNICE_X", "KODCHB_KOD"]
    drawn, measured = (
        _rows(blocks, block, columns, True)
        .dropna(subset="ID")
        .drop_duplicates("ID")
        .set_index("ID")
        for block in ("SOBR", "SPOL")
    )
    code = drawn["KODCHB_KOD"].fillna(measured["KODCHB_KOD"].reindex(drawn.index))
    x = -drawn["SOURADNICE_Y"].to_numpy(float, na_value=np.nan)
    y = -drawn["SOURADNICE_X"].to_numpy(float, na_value=np.nan)
    rank = pd.Index(_BY_ACCURACY).get_indexer(code.to_numpy(float, na_value=np.nan))
    return pd.DataFrame({"x": x, "y": y, "rank": rank}, index=drawn.index)


def _lines(blocks: Blocks, points: pd.DataFrame, history: bool) -> pd.DataFrame:
    """The columns "line", "rank", "is_broken" and "is_curve", by the line's id and era."""
    key = ["HP_ID", "era"]
    place = "PORADOVE_CISLO_BODU"
    links = _rows(blocks, "SBP", ["HP_ID", "BP_ID", place, "PARAMETRY_SPOJENI"], history)
    links = (
        links.dropna(subset=["HP_ID", place])
        .drop_duplicates([*key, place])
        .sort_values([*key, place])
    )
    line = links.groupby(key, sort=False).ngroup().to_numpy()
    first = run_starts(line)
    sizes = np.bincount(line, minlength=len(first))
    used = points.reindex(links["BP_ID"].array)
    xy = used[["x", "y"]].to_numpy(float)
    joint = links["PARAMETRY_SPOJENI"].iloc[first].astype("string").fillna("").str.strip()

    written_place = links[place].to_numpy(float)
    _, true_place = group_members(sizes)
    skips = written_place - written_place[first][line] != true_place
    broken = np.bincount(line, skips | ~(np.abs(xy) < 1e8).all(axis=1), len(first)) > 0
    rank = used["rank"].fillna(-1).to_numpy(np.intp)
    worst = np.zeros(len(first), np.intp)
    np.maximum.at(worst, line, np.where(rank < 0, len(_BY_ACCURACY) - 1, rank))
    shapes = np.full(len(first), None)
    sound = ~broken[line]
    xy, owner = _with_arcs(xy[sound], line[sound], joint)
    drawn = np.bincount(owner, minlength=len(first))[owner] > 1
    if drawn.any():
        shapely.linestrings(xy[drawn], indices=owner[drawn], out=shapes)
    broken |= shapely.is_missing(shapes)  # only one of its points is left
    is_curve = (joint == _CURVE).to_numpy(bool) & (sizes > 2)
    table = links[key].iloc[first].assign(rank=worst, is_broken=broken, is_curve=is_curve)
    return table.assign(line=pd.Series(shapes, table.index, object))


def _with_arcs(xy: Floats, line: Ints, joint: pd.Series) -> tuple[Floats, Ints]:
    """An arc has three points. A circle has three too, or its centre and a radius."""
    sizes = np.bincount(line, minlength=len(joint))
    radius = pd.to_numeric(joint.str.extract(rf"^{_CIRCLE} +(\S+)")[0], errors="coerce")
    radius = radius.to_numpy(float, na_value=np.nan)
    centred = (sizes == 1) & (radius > 0) & (radius < 1e6)
    circle = (joint == _CIRCLE).to_numpy(bool) & (sizes == 3)
    arc = (joint == _ARC).to_numpy(bool) & (sizes % 2 == 1)

    first = np.cumsum(sizes) - sizes
    line, place = group_members(np.where(centred, 3, np.where(circle, 4, sizes)))
    xy = xy[first[line] + place % sizes[line]]  # a circle ends on its first point
    xy[:, 0] += np.where(centred[line], np.where(place == 1, -1, 1) * radius[line], 0)
    closes_circle = circle[line] & (place == 3)
    is_middle = (arc | circle | centred)[line] & (place % 2 == 1) & ~closes_circle
    sweeps = sweeps_through(xy, np.flatnonzero(is_middle))
    closing = np.flatnonzero(circle[line] & (place == 2))
    so_far = sweeps[closing - 2] + sweeps[closing - 1]
    sweeps[closing] = np.sign(so_far) * 2 * np.pi - so_far
    xy, source = straightened(xy, sweeps)
    return xy, line[source]


def _enclosed(lines: Geometries, parcel: Ints, count: int) -> Geometries:
    """Each parcel's polygon, if its lines are exactly that polygon's rings."""
    drawn = ~shapely.is_missing(lines)
    bundles = np.full(count, None)
    if drawn.any():
        shapely.multilinestrings(lines[drawn], indices=parcel[drawn], out=bundles)

    def closed(bundles: Geometries) -> Geometries:
        polygons = shapely.build_area(bundles)
        # With its outer ring open, a parcel would come out as its own hole.
        exact = np.abs(shapely.length(polygons) - shapely.length(bundles)) < 1e-4
        return np.where(exact & ~shapely.is_empty(polygons), polygons, np.array(None))

    polygons = closed(bundles)
    again = shapely.is_missing(polygons) & ~shapely.is_missing(bundles)  # lines may be repeated
    polygons[again] = closed(shapely.union_all(bundles[again, None], axis=1))
    return polygons


def build_outlines(blocks: Blocks, history: bool) -> ParcelOutlines:
    """Each parcel's outline and the quality of its worst point, for the present or for every era."""
    points = _points(blocks)
    boundaries = _rows(blocks, "HP", ["ID", "PAR_ID_1", "PAR_ID_2"], history).dropna(subset="ID")
    boundaries = boundaries.drop_duplicates(["ID", "era"]).rename(columns={"ID": "HP_ID"})
    inner = (boundaries["PAR_ID_1"] == boundaries["PAR_ID_2"]).fillna(False)
    boundaries = boundaries[~inner].merge(_lines(blocks, points, history), "left", ["HP_ID", "era"])
    sides = pd.concat([boundaries.assign(ID=boundaries[side]) for side in ("PAR_ID_1", "PAR_ID_2")])
    sides = sides.dropna(subset="ID").sort_values(["ID", "era"], kind="stable")
    groups = sides.groupby(["ID", "era"], sort=False)
    worst = groups["rank"].max().fillna(len(_BY_ACCURACY) - 1)
    lines = sides["line"].to_numpy(object, na_value=None)
    shapes = _enclosed(lines, groups.ngroup().to_numpy(), len(worst))
    parcels = pd.DataFrame(
        {
            "shape": pd.Series(shapes, worst.index, object),
            "quality": _BY_ACCURACY[worst.to_numpy(np.intp)],
        }
    )
    present = boundaries[boundaries["era"] == PRESENT]
    curves = present["is_curve"].eq(True)
    broken = present["is_broken"].ne(False)
    has_codes = bool((points["rank"] >= 0).any())
    return ParcelOutlines(parcels, has_codes, int(curves.sum()), int(broken.sum()))
