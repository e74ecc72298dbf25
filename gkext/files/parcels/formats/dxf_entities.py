"""The lines and texts of a DXF drawing. ezdxf parses it, because GDAL's driver loses the arcs."""

from __future__ import annotations

import io
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from math import atan, isclose, radians
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.errors import GeodesyError, warn
from gkext.files.parcels.formats.dxf_tags import UNTAGGED, Tag, tag_of
from gkext.files.parcels.layers import DataFile
from gkext.geometry.arcs import straightened

logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # or its repairs are printed

_TEXT_BOX = 8  # the flag of a hatch's path that only keeps the pattern off a text
_STACKED = re.compile(r"\\S([^;#^/]+)[#^/] ?([^;]+);")  # a fraction in MTEXT
_FLATTENING = 1e-4  # metres, for splines and ellipses
_Vertex = tuple[float, float, float]  # x, y, and the sweep of the arc to the next
MAX_BLOCK_DEPTH = 8
MOST_ENTITIES = 5_000_000  # with the blocks written out
_TEXTS = ("TEXT", "MTEXT", "ATTRIB")


class Kind(NamedTuple):
    layer: str
    is_text: bool


def _layer_of(entity: Any, block_layer: str) -> str:
    """The name of the entity's layer. In a block, layer 0 is that of the reference."""
    layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
    return block_layer if layer == "0" else str(layer)


@dataclass
class _BlockCounts:
    """What a drawing's blocks hold, counted without writing them out."""

    name: str  # of the file
    _blocks: dict[str, Counter[Kind]] = field(default_factory=dict)

    def of_reference(self, insert: Any, layer: str, depth: int = 0) -> Counter[Kind]:
        """How many entities an INSERT on that layer draws, in all its rows and columns."""
        if depth >= MAX_BLOCK_DEPTH:
            raise self.too_large()
        if (block := insert.block()) is None:
            return Counter()
        if block.name not in self._blocks:
            self._blocks[block.name] = self._of_entities(block, depth + 1)
        drawn: Counter[Kind] = Counter()
        for kind, count in self._blocks[block.name].items():
            placed = kind._replace(layer=layer) if kind.layer == "0" else kind
            drawn[placed] += count * insert.mcount
        return drawn

    def _of_entities(self, entities: Iterable[Any], depth: int) -> Counter[Kind]:
        drawn: Counter[Kind] = Counter()
        for entity in entities:
            layer = _layer_of(entity, "0")
            if entity.dxftype() == "INSERT":
                drawn.update(self.of_reference(entity, layer, depth))
                drawn.update(
                    Kind(_layer_of(attribute, layer), True) for attribute in entity.attribs
                )
            else:
                drawn[Kind(layer, entity.dxftype() in _TEXTS)] += 1
        return drawn

    def too_large(self) -> GeodesyError:
        return GeodesyError(
            f"{self.name} nests its blocks over {MAX_BLOCK_DEPTH} deep or has over "
            f"{MOST_ENTITIES:,} entities, which are the limits. Export only the parcels."
        )


class Drawing(NamedTuple):
    lines: pd.DataFrame  # "layer", "shape", whether it is only the edge of a "hatch", and its `Tag`
    texts: pd.DataFrame  # "layer", "text", "shape" and the "row" of its `Tag`
    points: pd.DataFrame  # "layer", "x", "y", "z" and the "row" of its `Tag`
    hidden: frozenset[str]  # the layers that are frozen or switched off
    in_blocks: Counter[str]  # by layer, the lines of the blocks that were not written out
    invisible: int  # entities that are marked so, and were left out


@dataclass
class _Collector:
    block_counts: _BlockCounts
    metre: float
    is_wanted: Callable[[Kind], bool]  # a block that has no such entity is not written out
    spellings: dict[str, str] = field(default_factory=dict)  # of layers, whose case does not count
    paths: list[tuple[str, bool, Tag, list[_Vertex]]] = field(default_factory=list)
    texts: list[tuple[str, str, float, float, int]] = field(default_factory=list)
    points: list[tuple[str, float, float, float, int]] = field(default_factory=list)
    in_blocks: Counter[str] = field(default_factory=Counter)
    invisible: int = 0

    def check_size(self, entities: Iterable[Any]) -> None:
        """Refuse a drawing that its blocks would make too large, before any is written out."""
        size = 0
        for entity in entities:
            size += 1
            if entity.dxftype() == "INSERT":
                drawn = self.block_counts.of_reference(entity, _layer_of(entity, "0"))
                if any(map(self.is_wanted, drawn)):
                    size += drawn.total()
        if size > MOST_ENTITIES:
            raise self.block_counts.too_large()

    def _spelt(self, layer: str) -> str:
        return self.spellings.setdefault(layer.lower(), layer)

    def _add_reference(self, insert: Any, layer: str) -> None:
        drawn = self.block_counts.of_reference(insert, layer)
        if any(map(self.is_wanted, drawn)):
            for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
                self.add(copy.attribs, layer)
                self.add(copy.virtual_entities(), layer)
            return
        self.add(insert.attribs, layer)
        for kind, count in drawn.items():
            self.in_blocks[self._spelt(kind.layer)] += 0 if kind.is_text else count

    def add(self, entities: Iterable[Any], block_layer: str = "0") -> None:
        for entity in entities:
            kind = entity.dxftype()
            layer = self._spelt(_layer_of(entity, block_layer))
            if entity.dxf.is_supported("invisible") and entity.dxf.invisible:
                self.invisible += 1
            elif kind == "INSERT":
                self._add_reference(entity, layer)
            elif kind in _TEXTS:
                self._add_text(entity, layer)
            elif kind == "POINT":
                x, y, z = entity.dxf.location
                self.points.append((layer, x, y, z, tag_of(entity).row))
            elif kind in ("HATCH", "MPOLYGON"):
                self.paths += [
                    (layer, True, UNTAGGED, path) for path in _hatch_paths(entity, self.metre)
                ]
            elif len(path := _path(entity, self.metre)) > 1:
                self.paths.append((layer, False, tag_of(entity), path))

    def _add_text(self, entity: Any, layer: str) -> None:
        from ezdxf.lldxf.encoding import decode_dxf_unicode

        if entity.dxftype() == "MTEXT":
            place = entity.dxf.insert
            entity.text = _STACKED.sub(r"\1/\2", entity.text)
        else:
            aligned = entity.dxf.halign or entity.dxf.valign
            has_own_anchor = aligned and entity.dxf.halign not in (3, 5)
            anchor = entity.dxf.get("align_point") if has_own_anchor else None
            place = entity.ocs().to_wcs(entity.dxf.insert if anchor is None else anchor)
        if text := " ".join(decode_dxf_unicode(entity.plain_text()).split()):
            self.texts.append((layer, text, place.x, place.y, tag_of(entity).row))


def _in_world(entity: Any, vertices: list[_Vertex], metre: float) -> list[_Vertex]:
    """A flat entity has axes of its own, which a mirrored one sees from below."""
    own = entity.ocs()
    if not own.transform or not vertices:
        return vertices
    if abs(own.uz.z) < 1:  # a tilted arc is none in plan
        path = np.array(vertices, float)
        vertices = [(x, y, 0) for x, y in straightened(path[:, :2].copy(), path[:, 2], metre)[0]]
    level = entity.dxf.center if entity.dxf.is_supported("center") else entity.dxf.elevation
    height = getattr(level, "z", level)
    turn = -1 if own.uz.z < 0 else 1
    placed = [(own.to_wcs((x, y, height)), sweep) for x, y, sweep in vertices]
    return [(place.x, place.y, turn * sweep) for place, sweep in placed]


def _bulged(vertices: Iterable[Any], closed: bool) -> list[_Vertex]:
    path = [(x, y, 4 * atan(bulge)) for x, y, bulge in vertices]
    lacks_an_edge = closed and bool(path) and path[0][:2] != path[-1][:2]
    return path + path[:1] if lacks_an_edge else path


def _arc(centre: Any, radius: float, start: float, sweep: float) -> list[_Vertex]:
    """From angles in degrees. It comes in halves, since a whole circle has no chord."""
    angles = [start, start + sweep / 2, start + sweep % 360]
    x, y, *_ = centre
    points = complex(x, y) + radius * np.exp(1j * np.radians(angles))
    return [(point.real, point.imag, radians(sweep / 2)) for point in points]


def _path(entity: Any, metre: float) -> list[_Vertex]:
    kind = entity.dxftype()
    given = entity.dxf
    if kind == "LINE":
        return [(given.start.x, given.start.y, 0), (given.end.x, given.end.y, 0)]
    if kind == "LWPOLYLINE":
        return _in_world(entity, _bulged(entity.get_points("xyb"), entity.closed), metre)
    if kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
        drawn = [v.dxf for v in entity.vertices if not v.dxf.flags & v.SPLINE_FRAME_CONTROL_POINT]
        path = _bulged(((v.location.x, v.location.y, v.bulge) for v in drawn), entity.is_closed)
        return _in_world(entity, path, metre) if entity.is_2d_polyline else path
    if kind == "CIRCLE":
        return _in_world(entity, _arc(given.center, given.radius, 0, 360), metre)
    if kind == "ARC":
        sweep = (given.end_angle - given.start_angle) % 360 or 360
        return _in_world(entity, _arc(given.center, given.radius, given.start_angle, sweep), metre)
    if kind in ("SPLINE", "ELLIPSE"):
        return [(point.x, point.y, 0) for point in entity.flattening(_FLATTENING * metre)]
    return []


def _hatch_paths(hatch: Any, metre: float) -> Iterator[list[_Vertex]]:
    offset = hatch.dxf.offset_vector if hatch.dxftype() == "MPOLYGON" else (0, 0)
    for boundary in hatch.paths:
        if not boundary.path_type_flags & _TEXT_BOX:
            for path in _boundary_paths(boundary, metre):
                moved = [(x + offset[0], y + offset[1], sweep) for x, y, sweep in path]
                yield _in_world(hatch, moved, metre)


def _boundary_paths(boundary: Any, metre: float) -> Iterator[list[_Vertex]]:
    from ezdxf.path import from_hatch_boundary_path

    if hasattr(boundary, "vertices"):
        yield _bulged(boundary.vertices, True)
        return
    for edge in boundary.edges:
        if hasattr(edge, "radius"):
            sweep = (edge.end_angle - edge.start_angle) % 360 or 360
            yield _arc(edge.center, edge.radius, edge.start_angle, sweep)
        else:
            alone = type(boundary)()
            alone.edges.append(edge)
            points = from_hatch_boundary_path(alone).flattening(_FLATTENING * metre)
            ends = [edge.start, edge.end] if hasattr(edge, "start") else points
            yield [(point[0], point[1], 0) for point in ends]


def _load(file: DataFile, encoding: str | None) -> Any:
    import ezdxf
    from ezdxf import recover

    data = file.path.read_bytes()
    if data.startswith(b"AutoCAD Binary DXF"):
        return ezdxf.readfile(file.path)
    if not data.rstrip(b"\x1a\0 \t\r\n").endswith(b"EOF"):
        raise ValueError("it stops before its EOF line")
    if b"AcDbEntity" not in data:
        data = _as_oldest_version(data)
    if encoding:
        return ezdxf.read(io.StringIO(data.decode(encoding), newline=None))
    return recover.read(io.BytesIO(data))[0]


def _as_oldest_version(data: bytes) -> bytes:
    """Simple exporters write newer entities without the class markers that ezdxf then insists on."""
    lines = data.splitlines()
    entities: list[list[tuple[bytes, bytes]]] = [[]]
    for code, value in zip(map(bytes.strip, lines[::2]), lines[1::2], strict=False):
        if code == b"0":
            entities.append([])
        entities[-1].append((code, b"TEXT" if (code, value.strip()) == (b"0", b"MTEXT") else value))
    tags = (tag for entity in entities if entity for tag in _as_polyline(entity))
    return b"".join(b"%s\n%s\n" % tag for tag in tags)


def _as_polyline(tags: list[tuple[bytes, bytes]]) -> Iterator[tuple[bytes, bytes]]:
    if tags[0][1].strip() != b"LWPOLYLINE":
        yield from tags
        return
    yield from [(b"0", b"POLYLINE"), (b"66", b"1")]
    yield from (tag for tag in tags if tag[0] in (b"8", b"60", b"70", b"210", b"220", b"230"))
    for code, value in tags:
        if code == b"10":
            yield b"0", b"VERTEX"
        if code in (b"10", b"20", b"42"):
            yield code, value
    yield b"0", b"SEQEND"


def _is_hidden(layer: Any) -> bool:
    return bool(layer.is_frozen() or layer.is_off())


def _check_unit(document: Any, metre: float, name: str) -> None:
    """Templates often state a unit that nobody meant, so the coordinates are never scaled."""
    from ezdxf import units

    stated = document.units if 0 < document.units < len(units.METER_FACTOR) else 0
    in_a_metre = units.METER_FACTOR[stated]
    if in_a_metre and not isclose(in_a_metre, metre, rel_tol=1e-3) and metre > 0.1:
        warn(
            f"{name} says that it is drawn in {units.unit_name(stated).lower()}, but its coordinates "
            "were taken as they stand, in metres or the unit of the CRS. If it is right, scale them."
        )


def _is_drawable(vertices: list[_Vertex]) -> bool:
    return len(vertices) > 1 and bool(np.abs(vertices).max() < 1e12)


def read_drawing(
    file: DataFile, encoding: str | None, metre: float, is_wanted: Callable[[Kind], bool]
) -> Drawing:
    """All that is drawn directly, and the blocks that hold something wanted."""
    found = _Collector(_BlockCounts(file.shown), metre, is_wanted)
    try:
        document = _load(file, encoding)
        found.check_size(document.modelspace())
        found.add(document.modelspace())
        hidden = {layer.dxf.name.lower() for layer in document.layers if _is_hidden(layer)}
    except GeodesyError:
        raise
    except Exception as error:  # ezdxf has no one error for a damaged file
        raise ValueError(str(error) or type(error).__name__) from error
    _check_unit(document, metre, file.shown)
    paths = [path for path in found.paths if _is_drawable(path[-1])]
    sizes = np.array([len(vertices) for *_, vertices in paths], np.intp)
    vertices = np.array([vertex for *_, path in paths for vertex in path], float).reshape(-1, 3)
    vertices[np.cumsum(sizes) - 1, 2] = 0
    xy, source = straightened(vertices[:, :2].copy(), vertices[:, 2], metre)
    owner = np.repeat(np.arange(len(paths)), sizes)[source]
    lines = pd.DataFrame(
        [(layer, is_hatch, *tag) for layer, is_hatch, tag, _ in paths],
        columns=["layer", "hatch", *Tag._fields],
    )
    shapes = shapely.linestrings(xy, indices=owner) if paths else []
    lines["shape"] = pd.Series(shapes, dtype=object)
    texts = pd.DataFrame(found.texts, columns=["layer", "text", "x", "y", "row"])
    texts["shape"] = pd.Series(shapely.points(texts[["x", "y"]].to_numpy(float)), dtype=object)
    names = {*lines["layer"].unique(), *texts["layer"].unique()}
    hidden_names = frozenset(name for name in names if name.lower() in hidden)
    points = pd.DataFrame(found.points, columns=["layer", "x", "y", "z", "row"])
    return Drawing(lines, texts, points, hidden_names, +found.in_blocks, found.invisible)
