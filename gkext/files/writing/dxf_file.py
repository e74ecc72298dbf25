"""A DXF drawing: closed polylines, lines and points, with their numbers as text on layers of their own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyproj
import shapely

from gkext.array_types import Floats, Geometries
from gkext.crs.lookup import get_chart
from gkext.errors import GeodesyError
from gkext.files.parcels.formats.dxf_tags import (
    APPLICATION,
    PARCEL_NUMBERS,
    PARCELS,
    POINT_NUMBERS,
    Tag,
    set_tag,
    tag_of,
)
from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.contents import Contents, reading_back
from gkext.files.writing.values import on_one_line
from gkext.geometry.flat import POINT, flatten, keep_rows, simple_parts
from gkext.geometry.validity import made_valid
from gkext.geometry.wkb_columns import to_shapes
from gkext.measure.edges import metres_per_unit

_LINES, _POINTS, _NAMES, _AREAS = "LINES", "POINTS", POINT_NUMBERS, "AREAS"
_COLOURS = {PARCELS: 7, PARCEL_NUMBERS: 3, _AREAS: 8, _LINES: 4, _POINTS: 1, _NAMES: 1}  # AutoCAD's
_UNITS = {1.0: 6, 0.3048: 2}  # metres and feet; any other is left unstated
_AREA_COLUMNS = ("grid_area", "ellipsoid_area")
_DERIVED = ("correction", "distortion_ppm")  # ours, and nobody looks for them on a drawing
_TALLEST, _OF_POINTS = 5.0, 0.5  # metres of a text's height


@dataclass
class _Drawing:
    space: Any  # ezdxf's model space
    draft: Draft
    metre: float  # in the unit of the coordinates
    rows_done: int = 0
    sent: Contents = field(default_factory=Contents)
    boxes: list[Floats] = field(default_factory=list)

    def add(self, batch: Batch) -> None:
        shapes = _drawable(batch, self.draft)
        name = batch.label
        labels = (
            [None] * len(shapes) if name is None else on_one_line(batch.table[name]).to_pylist()
        )
        area_column = next((n for n in _AREA_COLUMNS if n in batch.table.column_names), None)
        areas = _numbers(batch, area_column)
        self._add_paths(shapes)
        self._add_points(shapes, _numbers(batch, "height"))
        self._add_texts(shapes, labels, areas)
        self.rows_done += len(shapes)
        self.boxes.append(shapely.bounds(shapes))
        drawn = {name, *_AREA_COLUMNS, *_DERIVED, "height", batch.geometry}
        for column in batch.table.column_names:
            repeats_label = name is not None and batch.table[column].equals(batch.table[name])
            if column not in drawn and not repeats_label:
                self.draft.lose("attributes other than the number were left out", column)

    def _add_paths(self, shapes: Geometries) -> None:
        paths = flatten(shapes).paths.by_row()
        for start, stop, row, part, ring in zip(
            *(values.tolist() for values in paths[1:]), strict=True
        ):
            is_ring = ring >= 0
            vertices = paths.xy[start : stop - is_ring].tolist()
            layer = {"layer": PARCELS if is_ring else _LINES}
            entity = self.space.add_lwpolyline(vertices, "xy", close=is_ring, dxfattribs=layer)
            set_tag(entity, Tag(self.rows_done + row, part, ring))
            self.sent.vertices += len(vertices)

    def _add_points(self, shapes: Geometries, heights: Floats) -> None:
        parts, rows = simple_parts(shapes)
        is_point = (shapely.get_type_id(parts) == POINT) & ~shapely.is_empty(parts)
        xyz = shapely.get_coordinates(parts[is_point], include_z=True)
        rows = rows[is_point]
        xyz[:, 2] = np.nan_to_num(np.where(np.isnan(xyz[:, 2]), heights[rows], xyz[:, 2]))
        for place, row in zip(xyz.tolist(), rows.tolist(), strict=True):
            set_tag(self.space.add_point(place, {"layer": _POINTS}), Tag(self.rows_done + row))
        self.sent.vertices += len(xyz)

    def _add_texts(self, shapes: Geometries, labels: list[Any], areas: Floats) -> None:
        rows = np.flatnonzero(~shapely.is_missing(shapes))
        is_parcel = shapely.get_dimensions(shapes[rows]) == 2
        inner = shapely.point_on_surface(made_valid(shapes[rows], keep_collapsed=True))
        places = shapely.bounds(inner)[:, :2]
        fitting = np.clip(
            np.sqrt(shapely.area(shapes[rows])) / 12, 0.1 * self.metre, _TALLEST * self.metre
        )
        heights = np.where(is_parcel, fitting, _OF_POINTS * self.metre)
        for row, is_areal, (x, y), height in zip(
            rows.tolist(), is_parcel, places, heights, strict=True
        ):
            if labels[row]:
                text = self._add_text(
                    labels[row], x, y, height, PARCEL_NUMBERS if is_areal else _NAMES
                )
                set_tag(text, Tag(self.rows_done + row))
            if is_areal and np.isfinite(areas[row]):
                figure = f"{areas[row]:.6g}" if areas[row] < 100 else f"{areas[row]:.1f}"
                self._add_text(figure, x, y - 1.5 * height, 0.7 * height, _AREAS)

    def _add_text(self, text: str, x: float, y: float, height: float, layer: str) -> Any:
        from ezdxf.enums import TextEntityAlignment as Align

        entity = self.space.add_text(text, height=height, dxfattribs={"layer": layer})
        entity.set_placement((x, y), align=Align.LEFT if layer == _NAMES else Align.MIDDLE_CENTER)
        if entity.plain_text() != text:
            self.draft.lose("some numbers have signs that CAD reads as codes, such as %% or ^")
        self.sent.text["text"] += len(entity.dxf.text.encode())
        return entity


def _drawable(batch: Batch, draft: Draft) -> Geometries:
    """The shapes, with None for each that cannot be drawn."""
    if batch.geometry is None:
        raise GeodesyError(
            f"{draft.name} cannot be drawn from rows without geometry. Write a .csv."
        )
    shapes = to_shapes(batch.table[batch.geometry], draft.name)
    is_drawable = ~flatten(shapes).missing & ~shapely.is_empty(shapes)
    if not is_drawable.all():
        draft.lose("rows without usable geometry were left out")
    if (shapely.has_z(shapes) & (shapely.get_dimensions(shapes) > 0)).any():
        draft.lose("the Z of lines and outlines was left out")
    return keep_rows(shapes, is_drawable)


def _numbers(batch: Batch, name: str | None) -> Floats:
    """The column if it is there and holds decimal numbers, and else NaN."""
    if name in batch.table.column_names and pa.types.is_floating(batch.table[name].type):
        return np.asarray(batch.table[name], float)
    return np.full(len(batch.table), np.nan)


def _remark_on_crs(crs: pyproj.CRS | None, draft: Draft) -> None:
    if crs is None:
        return
    chart = get_chart(crs)
    draft.remarks.append(f"A drawing holds no CRS. This one is in {crs.name}: read it with --crs.")
    if chart.geographic or chart.axes.x_east <= 0 or chart.axes.y_north <= 0:
        draft.lose(
            "CAD will show this CRS turned or stretched, as x and y are no easting and northing"
        )


def write_dxf(batches: Iterator[Batch], draft: Draft) -> None:
    """Write the drawing, which is built whole in memory."""
    import ezdxf

    first = next(batches)
    unit = 1.0 if first.crs is None else metres_per_unit(get_chart(first.crs))
    document = ezdxf.new("R2010", units=_UNITS.get(unit, 0))
    document.appids.add(APPLICATION)
    for name, colour in _COLOURS.items():
        document.layers.add(name, color=colour)
    drawing = _Drawing(document.modelspace(), draft, 1 / unit)
    for batch in chain([first], batches):
        drawing.add(batch)
    _remark_on_crs(first.crs, draft)
    _open_on(document, np.concatenate(drawing.boxes))
    document.saveas(draft.path)
    drawing.sent.rows = len(document.modelspace())
    with reading_back(draft, drawing.sent) as found:
        _read_back(draft, found)


def _open_on(document: Any, boxes: Floats) -> None:
    """Set the first view, or CAD would show the empty ground round the origin."""
    boxes = boxes[~np.isnan(boxes[:, 0])]
    if len(boxes):
        low = boxes[:, :2].min(axis=0)
        high = boxes[:, 2:].max(axis=0)
        size = (high - low).max() or 10.0
        centre = (low + high) / 2
        document.set_modelspace_vport(1.1 * size, centre.tolist())


def _read_back(draft: Draft, found: Contents) -> None:
    """Each entity counts as a row."""
    import ezdxf

    try:
        entities = ezdxf.readfile(draft.path).modelspace()
    except (ezdxf.DXFError, StopIteration) as error:
        raise ValueError(str(error)) from error
    for entity in entities:
        found.rows += 1
        if entity.dxftype() == "TEXT":
            found.text["text"] += len(entity.dxf.text.encode())
        elif tag_of(entity).row >= 0:
            found.vertices += len(entity) if entity.dxftype() == "LWPOLYLINE" else 1
