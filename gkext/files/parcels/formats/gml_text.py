"""What GDAL overlooks in a GML file's text: where it ends, its geometry fields and its CRS."""

from __future__ import annotations

import mmap
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pyproj

from gkext.array_types import Floats
from gkext.crs.parsing import horizontal

Text = mmap.mmap | bytes
_SAMPLE = 300  # features
_PREFIX = rb"(?:[\w.-]+:)?"
_TAG = re.compile(rb"<(/?)" + _PREFIX + rb"([\w.\x80-\xff-]+)[^<>]*?(/?)>")
_SRS_NAME = re.compile(rb"""srsName\s*=\s*["']([^"']+)""")
_ALKIS_CRS = re.compile(
    rb"""["'](urn:adv:crs:[^"']+)["'][^<]*(?:<[^>]*>[^<]*){1,4}?<[\w:]*standard>true"""
)
_MEMBER = re.compile(
    rb"<"
    + _PREFIX
    + rb"(?:featureM|m)ember(?:\s[^<>]*)?(?<!/)>\s*<"
    + _PREFIX
    + rb"([\w.\x80-\xff-]+)"
)
_ENVELOPE = re.compile(
    rb"""Envelope\s[^<>]*srsName\s*=\s*["']([^"']+)[^<>]*>\s*<[\w:]*lowerCorner>([^<]+)<[^<]*"""
    rb"<[\w:]*upperCorner>([^<]+)"
)
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)
_VALUE = re.compile(rb"\s*[^\s<]")  # of an attribute, which may be called Surface too
_ID = re.compile(rb"""\s(?:[\w.-]+:id|fid)\s*=\s*("[^"]*"|'[^']*')""")
_DIMENSIONS = {
    name: dimension
    for dimension, names in enumerate(
        [
            "Point MultiPoint",
            "LineString Curve MultiLineString MultiCurve CompositeCurve OrientableCurve",
            "Polygon Surface MultiPolygon MultiSurface CompositeSurface OrientableSurface MultiGeometry",
        ]
    )
    for name in names.split()
}
# The German surveyors' names for their CRSs, in which easting comes first
_ADV = {
    **{f"ETRS89_UTM{zone}": 25800 + zone for zone in (31, 32, 33)},
    **{f"DE_DHDN_3GK{zone}": 31464 + zone for zone in (2, 3, 4, 5)},
    **{"DE_PD-83_3GK3": 3396, "DE_PD-83_3GK4": 3397, "DE_RD-83_3GK4": 3398, "DE_RD-83_3GK5": 3399},
    **{"DE_42-83_3GK3": 5673, "DE_42-83_3GK4": 5674, "DE_42-83_3GK5": 5675},
}


class StatedCrs(NamedTuple):
    crs: pyproj.CRS
    official_order: bool | None  # whether the axes come in EPSG's order, or None if it does not say
    zone: int | None = None  # of a German grid, whose number may stand before the eastings

    @property
    def is_north_first(self) -> bool:
        """Whether the way that it is spelt makes the northing or the latitude come first."""
        return bool(self.official_order) and has_north_first(self.crs)


class Envelope(NamedTuple):
    """With x first, as GeoPandas stores it."""

    west: float
    south: float
    east: float
    north: float

    def holds(self, x: Floats, y: Floats) -> bool:
        """Whether it holds most of the points, with a margin of a tenth for rounding."""
        margin = 0.1 * max(self.east - self.west, self.north - self.south)
        is_between = (x >= self.west - margin) & (x <= self.east + margin)
        is_level = (y >= self.south - margin) & (y <= self.north + margin)
        return bool((is_between & is_level).mean() > 0.5)


@contextmanager
def mapped(path: Path) -> Iterator[Text]:
    """The file's bytes, without reading them all into memory."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        yield text


def is_whole(text: Text) -> bool:
    """Whether the first element is closed at the end."""
    root = _TAG.search(_COMMENT.sub(b"", text[: 1 << 20]))
    tail = _COMMENT.sub(b"", text[-(1 << 16) :])
    if root is None:
        return False
    _, name, is_empty = root.groups()
    closing_tag = rb"</" + _PREFIX + re.escape(name) + rb"\s*>[^<]*$"
    return bool(is_empty or re.search(closing_tag, tail))


def rows_not_sent(text: Text) -> int:
    """How many features a web service has left for later pages of its answer."""
    head = text[: 1 << 16]
    matched = re.search(rb'numberMatched="(\d+)"', head)
    returned = re.search(rb'numberReturned="(\d+)"', head)
    if not (matched and returned):
        return 0
    return max(int(matched[1]) - int(returned[1]), 0)


def member_counts(text: Text) -> Counter[str]:
    """How many features of each kind stand as members of a collection."""
    if text.find(b"<!--") >= 0:
        text = _COMMENT.sub(b"", text)
    return Counter(name.decode("utf-8", "replace") for name in _MEMBER.findall(text))


def contained_count(text: Text, container: str) -> int | None:
    """How many features there are in the element that RÚIAN has for each layer."""
    content = next(_elements(text, container), b"")
    first = re.search(rb"<([\w.:-]+)\s+gml:id=", content)
    return None if first is None else content.count(first[0])


def without_ids(text: Text) -> bytes:
    """A text whose features GDAL numbers by their positions."""
    return _ID.sub(b"", text)


def without_geometry(text: Text) -> bytes:
    """A text of the same features, with nothing in their geometry fields."""
    kept = []
    done = 0
    depth = 0
    for tag in _TAG.finditer(text):
        closing, name, empty = tag.groups()
        if depth == 0:
            if (
                closing
                or name.decode("latin-1") not in _DIMENSIONS
                or _VALUE.match(text, tag.end())
            ):
                continue
            kept.append(text[done : tag.start()])
        if not empty:
            depth += -1 if closing else 1
        done = tag.end()
    return b"".join([*kept, text[done:]])


def _elements(text: Text, name: str) -> Iterator[bytes]:
    """The content of each element of that name."""
    tags = re.compile(rb"<(/?)" + _PREFIX + re.escape(name.encode()) + rb"(?:\s[^<>]*)?(?<!/)>")
    start = depth = 0
    for tag in tags.finditer(text):
        if not tag[1]:
            start = start if depth else tag.end()
            depth = depth + 1
        elif (depth := max(depth - 1, 0)) == 0:
            yield text[start : tag.start()]


def geometry_paths(text: Text, feature: str) -> dict[str, int]:
    """The dimension of each geometry field in the first features, by its path as GDAL writes it."""
    found: dict[str, int] = {}
    for content in islice(_elements(text, feature), _SAMPLE):
        path: list[str] = []
        for closing, name, empty in _TAG.findall(content):
            if closing:
                del path[-1:]
            elif not empty:
                dimension = _DIMENSIONS.get(name := name.decode("utf-8", "replace"))
                if path and dimension is not None and not _DIMENSIONS.keys() & path:
                    found["|".join(path)] = max(dimension, found.get("|".join(path), 0))
                path.append(name)
    return found


def stated_systems(text: Text, feature: str, field: str) -> set[StatedCrs]:
    """The CRSs of that field's own geometry or, if it names none, the one that the file names first."""
    names = list(dict.fromkeys(_SRS_NAME.findall(text)))
    if len(set(map(_parse, names))) > 1:
        own = {
            name
            for content in _elements(text, feature)
            for geometry in _elements(content, field)
            for name in _SRS_NAME.findall(geometry)[:1]
        }
        if own:
            return set(filter(None, map(_parse, own)))
    standard = _ALKIS_CRS.findall(text) if len(names) != 1 else []
    return set(islice(filter(None, map(_parse, [*standard, *names])), 1))


def envelope(text: Text, crs: pyproj.CRS) -> Envelope | None:
    """The file's first envelope, if it is in that CRS and spelt so that the order of its axes is certain."""
    found = _ENVELOPE.search(text[: 1 << 16])
    stated = found and _parse(found[1])
    if not found or not stated or not stated.official_order or stated.crs != crs:
        return None
    with suppress(ValueError, TypeError):
        lower, upper = (list(map(float, corner.split()[:2])) for corner in found.groups()[1:])
        step = -1 if has_north_first(crs) else 1
        return Envelope(*lower[::step], *upper[::step])
    return None


def as_collection(text: Text) -> bytes:
    """A transaction, such as ALKIS' NBA, with the features that it inserts or replaces as members."""
    return re.sub(rb"(</?[\w.-]+:)(?:Insert|Replace)\b", rb"\1members", text)


def changes_features(text: Text) -> bool:
    """Whether a transaction does more than insert, and so is no whole state of the cadastre."""
    return bool(re.search(rb"<[\w.-]+:(?:Replace|Delete|Update)\b", text))


@lru_cache(maxsize=64)
def _parse(srs_name: bytes) -> StatedCrs | None:
    name = srs_name.decode("utf-8", "replace").strip()
    code: int | str | None = None
    official: bool | None = None
    if name.startswith("urn:adv:crs:"):
        known = name.removeprefix("urn:adv:crs:")
        if known.startswith("ETRS89_Lat-Lon"):
            return StatedCrs(pyproj.CRS(4258), True)
        start = next((start for start in _ADV if known.startswith(start)), None)
        if start is None:
            return None
        zone = int(re.findall(r"\d+", start)[-1])
        return StatedCrs(pyproj.CRS(_ADV[start]), False, zone)
    if name.isdecimal():
        code = f"EPSG:{name}"
    elif re.search(r"(?i)CRS:?84$", name):
        code, official = "OGC:CRS84", True
    elif found := re.search(r"(?i)(EPSG|ESRI)\D+?(?:[\d.]*[:/])?(\d{4,6})\b", name):
        code = f"{found[1].upper()}:{found[2]}"
        official = True if re.match(r"(?i)urn:|.*/def/crs", name) else None
    with suppress(pyproj.exceptions.CRSError):
        return None if code is None else StatedCrs(pyproj.CRS(code), official)
    return None


def has_north_first(crs: pyproj.CRS) -> bool:
    """Whether EPSG's order is the other one than GeoPandas stores."""
    return [axis.direction for axis in horizontal(crs).axis_info[:2]] == ["north", "east"]
