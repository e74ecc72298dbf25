"""The findings on how a layer's rows fit one another."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.diagnosis.coverage import Misfits, find_misfits
from gkext.cadastre.diagnosis.findings import ERROR, WARNING, WHOLE_LAYER, Findings
from gkext.cadastre.shapes import Ruler
from gkext.errors import plural
from gkext.geometry.flat import Unpacked, simple_parts
from gkext.numerics.arrays import run_starts
from gkext.numerics.memory import creating_many

PARCEL_WIDTH = 1.0  # metres; a gap as wide may be a path or a ditch that nobody has surveyed
HAIRLINE = "hairline"  # an overlap under the tolerance, which only a repair's own check looks at
_LEAST_HAIRLINE = 0.001  # m²
_OWN_HOLES = "that no other parcel fills, as a pond or a yard may be"


def check_neighbours(
    found: Findings,
    polygons: Unpacked,
    ruler: Ruler,
    tolerance: float,
    slit_width: float,
    *,
    hairlines: bool,
) -> None:
    """Add the findings on stacks, overlaps and gaps."""
    misfits = find_misfits(polygons, ruler, slit_width)
    with creating_many():
        _stacks(found, polygons, misfits.stacks, ruler)
        _overlaps(found, misfits, ruler, tolerance)
        _gaps(found, misfits, ruler, tolerance)
    if hairlines:
        _hairlines(found, misfits, ruler, tolerance)


def _hairlines(found: Findings, misfits: Misfits, ruler: Ruler, tolerance: float) -> None:
    faces = misfits.overlaps
    is_thin = ruler.mean_width(faces.shapes) <= tolerance
    chosen = is_thin & (shapely.area(ruler.metric(faces.shapes)) > _LEAST_HAIRLINE)
    rows = misfits.rows[faces.rows[chosen]]
    neighbours, _ = found.groups(rows[:, 1])
    found.add(HAIRLINE, rows[:, 0], "", neighbours=neighbours, geometry=faces.shapes[chosen])


def _size(area: float) -> str:
    return "unknown area" if area != area else f"{area:,.3f} m²"


def _described(kind: str, area: Floats, width: Floats, places: list[str]) -> list[str]:
    parts = zip(area.tolist(), width.tolist(), places, strict=True)
    return [f"{kind} of {_size(size)}, up to {w:,.3f} m wide, {place}" for size, w, place in parts]


def _stacks(found: Findings, polygons: Unpacked, first: Ints, ruler: Ruler) -> None:
    members = np.flatnonzero(first != np.arange(len(first)))
    members = members[np.argsort(first[members], kind="stable")]
    starts = run_starts(first[members])
    rows = first[members[starts]]
    counts = np.diff(starts, append=len(members)) + 1
    neighbours, names = found.groups(members, starts)
    details = [
        f"stack of {n:,} near-identical footprints, with {s}"
        for n, s in zip(counts, names, strict=True)
    ]
    shapes = polygons[rows]
    sizes = {"area": ruler.true_area(shapes), "width": ruler.width(shapes)}
    found.add("overlap", rows, details, neighbours=neighbours, geometry=shapes, **sizes)


def _overlaps(found: Findings, misfits: Misfits, ruler: Ruler, tolerance: float) -> None:
    """One finding for all that two rows share."""
    faces = misfits.overlaps
    real = np.flatnonzero(ruler.mean_width(faces.shapes) > tolerance)
    real = real[np.lexsort(faces.rows[real].T[::-1])]
    parts = faces.shapes[real]
    rows = misfits.rows[faces.rows[real]]
    pair = pd.factorize(rows[:, 0] * len(misfits.stacks) + rows[:, 1])[0]
    if not len(starts := run_starts(pair)):
        return
    area = np.add.reduceat(ruler.true_area(parts), starts)
    width = np.maximum.reduceat(ruler.width(parts), starts)
    shapes = parts[starts]
    several = np.bincount(pair)[pair] > 1
    if several.any():
        pieces, owner = simple_parts(parts[several])
        shapely.multipolygons(pieces, indices=pair[several][owner], out=shapes)
    neighbours, names = found.groups(rows[starts, 1])
    details = _described("overlap", area, width, [f"with {name}" for name in names])
    found.add(
        "overlap",
        rows[starts, 0],
        details,
        area=area,
        width=width,
        neighbours=neighbours,
        geometry=shapes,
    )


def _gaps(found: Findings, misfits: Misfits, ruler: Ruler, tolerance: float) -> None:
    borders = misfits.borders(ruler)
    borders = borders[(ruler.mean_width(misfits.gaps.shapes) > tolerance)[borders["gap"]]]
    gap = borders["gap"].to_numpy()
    rows = misfits.rows[borders["row"]]
    starts = run_starts(gap)
    shapes = misfits.gaps.shapes[gap[starts]]
    area = ruler.true_area(shapes)
    width = ruler.width(shapes)
    is_own = misfits.are_within_one_row()[gap[starts]]
    is_hole = is_own & (width >= PARCEL_WIDTH)
    _own_holes(found, rows[starts][is_hole], shapes[is_hole], area[is_hole], width[is_hole])
    neighbours, names = found.groups(rows, starts)
    places = [
        f"{'within' if own else 'between'} {name}" for own, name in zip(is_own, names, strict=True)
    ]
    listed = np.flatnonzero(~is_hole)
    area, width = area[listed], width[listed]
    details = _described("gap", area, width, [places[at] for at in listed])
    severity = np.where(width < PARCEL_WIDTH, ERROR, WARNING)
    found.add(
        "gap",
        rows[starts[listed]],
        details,
        severity,
        area=area,
        width=width,
        neighbours=[neighbours[at] for at in listed],
        geometry=shapes[listed],
    )


def _own_holes(found: Findings, rows: Ints, holes: Geometries, area: Floats, width: Floats) -> None:
    """One remark for them all, on their row if they have but one."""
    if not len(rows):
        return
    owners = np.unique(rows)
    neighbours, (names,) = found.groups(owners, np.zeros(1, np.intp))
    counted = f"{plural(len(holes), 'hole')} of {_size(area.sum())}"
    shape = holes[0] if len(holes) == 1 else shapely.multipolygons(simple_parts(holes)[0])
    found.add(
        "gap",
        owners if len(owners) == 1 else [WHOLE_LAYER],
        f"{counted} {_OWN_HOLES}, within {names}",
        WARNING,
        area=area.sum(),
        width=width.max(),
        neighbours=neighbours,
        geometry=[shape],
    )


def are_own_holes(findings: pd.DataFrame) -> Bools:
    """Which of the findings is the remark on the parcels' own holes."""
    is_remark = (findings["problem"] == "gap") & (findings["severity"] == WARNING)
    is_of_one_row = findings["row"].isna() | (findings["neighbours"].map(len) == 1)
    return (is_remark & is_of_one_row).to_numpy(bool)  # type: ignore[no-any-return]
