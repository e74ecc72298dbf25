"""The lines and texts of a DXF drawing. ezdxf parses it, because GDAL's driver loses the arcs."""

from __future__ import annotations

import io
import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import atan, radians
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.errors import GeodesyError
from gkext.files.layers import DataFile
from gkext.measure.arcs import straightened

logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # or its repairs are printed

MAX_BLOCK_DEPTH = 8
MOST_ENTITIES = 5_000_000  # with the blocks written out
_FLATTENING = 1e-4  # metres, for splines and ellipses
_Vertex = tuple[float, float, float]  # x, y, and the sweep of the arc to the next


class Drawing(NamedTuple):
    lines: pd.DataFrame  # "layer", "shape", and whether it is only the edge of a "hatch"
    texts: pd.DataFrame  # "layer", "text" and "shape"
    hidden: frozenset[str]  # the layers that are frozen or switched off


@dataclass
class _Collector:
    name: str
    metre: float
    paths: list[tuple[str, bool, list[_Vertex]]] = field(default_factory=list)
    texts: list[tuple[str, str, float, float]] = field(default_factory=list)
    seen: int = 0

    def add(self, entities: Iterable[Any], block_layer: str = "0", depth: int = 0) -> None:
        for entity in entities:
            self.seen += 1
            if depth > MAX_BLOCK_DEPTH or self.seen > MOST_ENTITIES:
                raise GeodesyError(
                    f"{self.name} nests its blocks over {MAX_BLOCK_DEPTH} deep or has over "
                    f"{MOST_ENTITIES:,} entities, which are the limits. Export only the parcels."
                )
            kind = entity.dxftype()
            layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
            layer = block_layer if layer == "0" else layer  # in a block, layer 0 is its user's
            if kind == "INSERT":
                self.add(entity.attribs, layer, depth + 1)
                if entity.block() is not None:
                    self.add(entity.virtual_entities(), layer, depth + 1)
            elif kind in ("TEXT", "MTEXT", "ATTRIB"):
                self._add_text(entity, layer)
            elif kind in ("HATCH", "MPOLYGON"):
                self.paths += [(layer, True, path) for path in _hatch_paths(entity, self.metre)]
            elif len(path := _path(entity, self.metre)) > 1:
                self.paths.append((layer, False, path))

    def _add_text(self, entity: Any, layer: str) -> None:
        from ezdxf.lldxf.encoding import decode_dxf_unicode

        if entity.dxftype() == "MTEXT":
            place = entity.dxf.insert
        else:
            aligned = entity.dxf.halign or entity.dxf.valign
            anchor = (
                entity.dxf.get("align_point")
                if aligned and entity.dxf.halign not in (3, 5)
                else None
            )
            place = entity.ocs().to_wcs(entity.dxf.insert if anchor is None else anchor)
        if text := " ".join(decode_dxf_unicode(entity.plain_text()).split()):
            self.texts.append((layer, text, place.x, place.y))


def _in_world(entity: Any, vertices: list[_Vertex]) -> list[_Vertex]:
    """A flat entity has axes of its own, which a mirrored one sees from below."""
    own = entity.ocs()
    if not own.transform:
        return vertices
    turn = -1 if own.uz.z < 0 else 1
    placed = [(own.to_wcs((x, y, 0)), sweep) for x, y, sweep in vertices]
    return [(place.x, place.y, turn * sweep) for place, sweep in placed]


def _bulged(vertices: Iterable[Any], closed: bool) -> list[_Vertex]:
    path = [(x, y, 4 * atan(bulge)) for x, y, bulge in vertices]
    lacks_an_edge = closed and bool(path) and path[0][:2] != path[-1][:2]
    return path + path[:1] if lacks_an_edge else path


def _arc(centre: Any, radius: float, start: float, sweep: float) -> list[_Vertex]:
    """From angles in degrees. It comes in halves, since a whole circle has no chord."""
    angles = [start, start + sweep / 2, start + sweep % 360]
    points = complex(centre[0], centre[1]) + radius * np.exp(1j * np.radians(angles))
    return [(point.real, point.imag, radians(sweep / 2)) for point in points]


def _path(entity: Any, metre: float) -> list[_Vertex]:
    kind, given = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return [(given.start.x, given.start.y, 0), (given.end.x, given.end.y, 0)]
    if kind == "LWPOLYLINE":
        return _in_world(entity, _bulged(entity.get_points("xyb"), entity.closed))
    if kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
        drawn = [v.dxf for v in entity.vertices if not v.dxf.flags & v.SPLINE_FRAME_CONTROL_POINT]
        path = _bulged(((v.location.x, v.location.y, v.bulge) for v in drawn), entity.is_closed)
        return _in_world(entity, path) if entity.is_2d_polyline else path
    if kind == "CIRCLE":
        return _in_world(entity, _arc(given.center, given.radius, 0, 360))
    if kind == "ARC":
        sweep = (given.end_angle - given.start_angle) % 360 or 360
        return _in_world(entity, _arc(given.center, given.radius, given.start_angle, sweep))
    if kind in ("SPLINE", "ELLIPSE"):
        return [(point.x, point.y, 0) for point in entity.flattening(_FLATTENING * metre)]
    return []


def _hatch_paths(hatch: Any, metre: float) -> Iterator[list[_Vertex]]:
    from ezdxf.path import from_hatch_boundary_path

    for boundary in hatch.paths:
        if hasattr(boundary, "vertices"):
            yield _in_world(hatch, _bulged(boundary.vertices, True))
            continue
        for edge in boundary.edges:
            if hasattr(edge, "radius"):
                sweep = (edge.end_angle - edge.start_angle) % 360 or 360
                yield _in_world(hatch, _arc(edge.center, edge.radius, edge.start_angle, sweep))
            else:
                alone = type(boundary)()
                alone.edges.append(edge)
                points = from_hatch_boundary_path(alone).flattening(_FLATTENING * metre)
                ends = [edge.start, edge.end] if hasattr(edge, "start") else points
                yield _in_world(hatch, [(point[0], point[1], 0) for point in ends])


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
    yield from (tag for tag in tags if tag[0] in (b"8", b"70", b"210", b"220", b"230"))
    for code, value in tags:
        if code == b"10":
            yield b"0", b"VERTEX"
        if code in (b"10", b"20", b"42"):
            yield code, value
    yield b"0", b"SEQEND"


def _is_hidden(layer: Any) -> bool:
    return bool(layer.is_frozen() or layer.is_off())


def read_drawing(file: DataFile, encoding: str | None, metre: float) -> Drawing:
    found = _Collector(file.shown, metre)
    try:
        document = _load(file, encoding)
        found.add(document.modelspace())
        hidden = {layer.dxf.name.lower() for layer in document.layers if _is_hidden(layer)}
    except GeodesyError:
        raise
    except Exception as error:  # ezdxf has no one error for a damaged file
        raise ValueError(str(error) or type(error).__name__) from error
    paths = [path for path in found.paths if len(path[2]) > 1 and np.abs(path[2]).max() < 1e12]
    sizes = np.array([len(vertices) for *_, vertices in paths], np.intp)
    vertices = np.array([vertex for *_, path in paths for vertex in path], float).reshape(-1, 3)
    vertices[np.cumsum(sizes) - 1, 2] = 0
    xy, source = straightened(vertices[:, :2].copy(), vertices[:, 2], metre)
    owner = np.repeat(np.arange(len(paths)), sizes)[source]
    lines = pd.DataFrame([path[:2] for path in paths], columns=["layer", "hatch"])
    lines["shape"] = pd.Series(
        shapely.linestrings(xy, indices=owner) if paths else [], dtype=object
    )
    texts = pd.DataFrame(found.texts, columns=["layer", "text", "x", "y"])
    texts["shape"] = pd.Series(shapely.points(texts[["x", "y"]].to_numpy(float)), dtype=object)
    names = {*lines["layer"].unique(), *texts["layer"].unique()}
    return Drawing(lines, texts, frozenset(name for name in names if name.lower() in hidden))
