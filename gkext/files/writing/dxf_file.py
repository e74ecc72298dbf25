"""A DXF drawing: closed polylines, lines and points, with their numbers as text on layers of their own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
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
)
from gkext.files.writing.batch import Batch, Draft, gathered
from gkext.files.writing.contents import Contents, matching, reading_back
from gkext.files.writing.dxf_layout import (
    AREA_HEIGHT,
    Sheet,
    as_places,
    lettering,
    name_heights,
    sheet_for,
)
from gkext.files.writing.fitting import on_one_line
from gkext.geometry.flat import MULTIPOLYGON, POINT, POLYGON, flatten, keep_rows, simple_parts
from gkext.geometry.validity import made_valid
from gkext.geometry.wkb_columns import to_shapes
from gkext.measure.edges import metres_per_unit

_LINES, _POINTS, _NAMES, _AREAS = "LINES", "POINTS", POINT_NUMBERS, "AREAS"
_MARKS = "POINT_MARKS"
# By AutoCAD's numbers.
_COLOURS = {PARCELS: 7, PARCEL_NUMBERS: 3, _AREAS: 8, _LINES: 4, _POINTS: 1, _MARKS: 1, _NAMES: 1}
_UNITS = {1.0: 6, 0.3048: 2}  # metres and feet; any other is left unstated
_AREA_COLUMNS = ("grid_area", "ellipsoid_area")
_DERIVED = ("correction", "distortion_ppm")  # ours, and nobody looks for them on a drawing
_TYPE, _TEXT, _SECTION, _X = 0, 1, 2, 10  # DXF's group codes
_CODES = r"%%|\^|\\[UM]\+"  # in a text, CAD takes these for other signs
# A mark, in heights of its name. It is drawn, since LibreCAD 2.2 shows every point as a dot.
_CROSS = 0.4 * np.array([(-1, 0), (1, 0), (0, 0), (0, -1), (0, 1)])
# Code pages, and the codec that tests each. GDAL reads 1252 as Latin-1, which lacks some of its letters.
_CODE_PAGES = {"cp1252": "latin-1"} | {f"cp{n}": f"cp{n}" for n in (1250, 1251, 1253, 1254, 1257)}


@dataclass
class _Drawing:
    space: Any  # ezdxf's model space
    sent: Contents = field(default_factory=Contents)

    def add_paths(self, shapes: Geometries) -> None:
        paths = flatten(shapes).paths.by_row()
        for start, stop, row, part, ring in zip(
            *(values.tolist() for values in paths[1:]), strict=True
        ):
            is_ring = ring >= 0
            vertices = paths.xy[start : stop - is_ring]
            entity = self._add_polyline(vertices, PARCELS if is_ring else _LINES)
            set_tag(entity, Tag(row, part, ring))

    def add_points(self, shapes: Geometries, heights: Floats) -> None:
        parts, rows = simple_parts(shapes)
        is_point = (shapely.get_type_id(parts) == POINT) & ~shapely.is_empty(parts)
        xyz = shapely.get_coordinates(parts[is_point], include_z=True)
        rows = rows[is_point]
        xyz[:, 2] = np.nan_to_num(np.where(np.isnan(xyz[:, 2]), heights[rows], xyz[:, 2]))
        for place, row in zip(xyz.tolist(), rows.tolist(), strict=True):
            set_tag(self.space.add_point(place, {"layer": _POINTS}), Tag(row))
        self.sent.vertices += len(xyz)

    def add_names(self, shapes: Geometries, labels: list[str], tallest: float) -> None:
        """Name points and lines, and mark each point with a cross of its name's size."""
        rows = np.flatnonzero(np.isin(shapely.get_dimensions(shapes), (0, 1)))
        places = as_places(_inner_points(shapes[rows]))
        heights = name_heights(places, max((len(labels[row]) for row in rows), default=0), tallest)
        for row, place, height in zip(rows.tolist(), places, heights, strict=True):
            self._add_text(labels[row], _NAMES, place + height * (0.6 + 0.3j), height, row=row)
        sizes = np.zeros(len(shapes))
        sizes[rows] = heights
        points = keep_rows(shapes, shapely.get_dimensions(shapes) == 0)
        for xy, row in zip(*shapely.get_coordinates(points, return_index=True), strict=True):
            self._add_polyline(xy + sizes[row] * _CROSS, _MARKS)

    def add_numbers(
        self, shapes: Geometries, labels: list[str], areas: Floats, tallest: float
    ) -> None:
        """Write each parcel's number and area inside it."""
        figures = list(map(_figure, areas))
        letters = np.array([list(map(len, labels)), list(map(len, figures))], float)
        rows = np.flatnonzero((shapely.get_dimensions(shapes) == 2) & letters.any(axis=0))
        polygons = _with_room(shapes[rows], tallest)
        texts = lettering(polygons, letters[0, rows], letters[1, rows], tallest)
        angles = np.angle(texts.direction, deg=True)
        for row, number, area, height, angle in zip(
            rows.tolist(), texts.number, texts.area, texts.height, angles, strict=True
        ):
            self._add_text(labels[row], PARCEL_NUMBERS, number, height, angle, row)
            self._add_text(figures[row], _AREAS, area, AREA_HEIGHT * height, angle)

    def _add_polyline(self, vertices: Floats, layer: str) -> Any:
        entity = self.space.add_lwpolyline([], close=layer == PARCELS, dxfattribs={"layer": layer})
        widths_and_bulges = np.zeros((len(vertices), 3))
        # All at once, since ezdxf would copy its array for each vertex.
        entity.lwpoints.set(np.column_stack([vertices, widths_and_bulges]))
        self.sent.vertices += len(vertices)
        return entity

    def _add_text(
        self,
        text: str,
        layer: str,
        place: complex,
        height: float,
        angle: float = 0,
        row: int | None = None,
    ) -> None:
        from ezdxf.enums import TextEntityAlignment as Align

        if not text:
            return
        entity = self.space.add_text(
            text, height=height, rotation=angle, dxfattribs={"layer": layer}
        )
        align = Align.LEFT if layer == _NAMES else Align.MIDDLE_CENTER
        entity.set_placement((place.real, place.imag), align=align)
        if row is not None:
            set_tag(entity, Tag(row))
        self.sent.vertices += 1
        self.sent.text["text"] += len(entity.dxf.text.encode())


def _figure(area: float) -> str:
    if not np.isfinite(area):
        return ""
    return f"{area:.6g}" if area < 100 else f"{area:.1f}"


def _inner_points(shapes: Geometries) -> Geometries:
    return shapely.point_on_surface(made_valid(shapes, keep_collapsed=True))  # type: ignore[no-any-return]


def _with_room(parcels: Geometries, size: float) -> Geometries:
    """The parcels as valid polygons. One that has no area becomes a disc of that radius."""
    polygons = np.array(made_valid(parcels, keep_collapsed=True))
    is_mixed = ~np.isin(shapely.get_type_id(polygons), (POLYGON, MULTIPOLYGON))
    polygons[is_mixed] = shapely.buffer(polygons[is_mixed], 0)
    is_flat = shapely.area(polygons) == 0
    polygons[is_flat] = shapely.buffer(_inner_points(parcels[is_flat]), size)
    return polygons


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


def _note_left_out(batch: Batch, draft: Draft) -> None:
    name = batch.label
    drawn = {name, *_AREA_COLUMNS, *_DERIVED, "height", batch.geometry}
    for column in batch.table.column_names:
        repeats_label = name is not None and batch.table[column].equals(batch.table[name])
        if column not in drawn and not repeats_label:
            draft.lose("attributes other than the number were left out", column)


def _labels(batch: Batch, draft: Draft) -> list[str]:
    """Each row's number or name, which is empty if it has none."""
    if (name := batch.label) is None:
        return [""] * len(batch.table)
    text = on_one_line(batch.table[name], name, draft)
    if matching(text, _CODES).any():
        draft.lose(r"some numbers have signs that CAD reads as codes, such as %%, ^ or \U+", name)
    return text.fill_null("").to_pylist()  # type: ignore[no-any-return]


def write_dxf(batches: Iterator[Batch], draft: Draft) -> None:
    """Write the drawing. It is built whole in memory, and its extent sets the size of its texts."""
    batch = gathered(batches)
    shapes = _drawable(batch, draft)
    labels = _labels(batch, draft)
    area_column = next((n for n in _AREA_COLUMNS if n in batch.table.column_names), None)
    _note_left_out(batch, draft)
    _remark_on_crs(batch.crs, draft)
    unit = 1.0 if batch.crs is None else metres_per_unit(get_chart(batch.crs))
    sheet = sheet_for(shapes[~shapely.is_missing(shapes)], 1 / unit)

    document = _new_document("".join(labels), draft)
    document.units = _UNITS.get(unit, 0)
    _set_view(document, sheet)
    _set_page(document, sheet, 1000 * unit if unit in _UNITS else 1.0)

    drawing = _Drawing(document.modelspace())
    drawing.add_paths(shapes)
    drawing.add_points(shapes, _numbers(batch, "height"))
    drawing.add_names(shapes, labels, sheet.text_height)
    drawing.add_numbers(shapes, labels, _numbers(batch, area_column), sheet.text_height)
    document.saveas(draft.path)
    drawing.sent.rows = len(document.modelspace())
    with reading_back(draft, drawing.sent) as found:
        _read_back(draft, document.output_encoding, found)


def _new_document(text: str, draft: Draft) -> Any:
    """An empty drawing with our layers, in a version and a code page that hold the text.

    Versions after 2004 are in UTF-8, but GDAL reads them by their code page all the same.
    """
    import ezdxf

    fitting = (
        page
        for page, codec in _CODE_PAGES.items()
        if len(text.encode(codec, "ignore")) == len(text)
    )
    if code_page := next(fitting, None):
        document = ezdxf.new("R2004")
        document.encoding = code_page
    else:
        document = ezdxf.new("R2010")
        draft.lose(
            "no one code page has all the letters of the numbers, so they are in UTF-8, which "
            "GDAL and QGIS read only with DXF_ENCODING=UTF-8"
        )
    document.appids.add(APPLICATION)
    for name, colour in _COLOURS.items():
        document.layers.add(name, color=colour)
    return document


def _set_view(document: Any, sheet: Sheet) -> None:
    """Set the extents and the first view, or CAD would show the empty space round the origin."""
    document.modelspace().reset_extents((*sheet.low, 0), (*sheet.high, 0))
    document.modelspace().reset_limits(tuple(sheet.low), tuple(sheet.high))
    centre = (sheet.low + sheet.high) / 2
    width, height = size = sheet.paper * sheet.millimetre
    # By the format, the middle of the view is its target plus its centre. LibreCAD ignores the
    # target, and takes twice the centre for the upper right corner. These values suit both.
    half_corner = (centre + size / 2) / 2
    view = document.set_modelspace_vport(height, tuple(half_corner))
    view.dxf.target = tuple(centre - half_corner)
    view.dxf.aspect_ratio = width / height


def _set_page(document: Any, sheet: Sheet, unit: float) -> None:
    """Set the paper and the scale as LibreCAD keeps them: in the drawing's unit, of so many mm."""
    paper = sheet.paper / unit
    scale = 1 / (sheet.millimetre * unit)
    origin = paper / 2 - scale * (sheet.low + sheet.high) / 2
    document.active_layout().reset_limits((0, 0), tuple(paper))
    document.header["$PSVPSCALE"] = scale
    document.header["$PINSBASE"] = (*origin, 0)


def _read_back(draft: Draft, encoding: str, found: Contents) -> None:
    """Each entity counts as a row. Only tags are read, since building entities takes much longer."""
    lines = draft.path.read_text(encoding).splitlines()
    tags = list(zip(map(int, lines[::2]), lines[1::2], strict=True))
    if tags[-1:] != [(_TYPE, "EOF")]:
        raise ValueError("it stops before its EOF line")
    start = tags.index((_SECTION, "ENTITIES"))
    entities = tags[start : tags.index((_TYPE, "ENDSEC"), start)]
    codes = Counter(code for code, _ in entities)
    found.rows = codes[_TYPE]
    found.vertices = codes[_X]
    found.text["text"] = sum(len(value.encode()) for code, value in entities if code == _TEXT)
