"""GML. GDAL parses it, on a copy from which it can fetch nothing and beside which it may write."""

from __future__ import annotations

import dataclasses
import re
import shutil
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyproj
import shapely

from gkext.advice import advice
from gkext.array_types import Bools, Floats, Geometries
from gkext.crs.chart import FAR_DEGREES, Chart
from gkext.crs.lookup import get_chart
from gkext.crs.readings import home_share, is_swapped, lands, sample
from gkext.errors import GeodesyError, listing, warn
from gkext.files.encodings import checked_encoding, marked_encoding
from gkext.files.parcels.archives import private_folder
from gkext.files.parcels.damage import Damage, marked, mended
from gkext.files.parcels.formats import gml_text
from gkext.files.parcels.formats.gml_text import Envelope, StatedCrs, has_north_first
from gkext.files.parcels.gdal import (
    GdalLayer,
    Rows,
    geometry_fields,
    layer_names,
    read_all,
    safe_path,
)
from gkext.files.parcels.layers import (
    DataFile,
    Layer,
    LeftOut,
    Piece,
    Preview,
    ReadOptions,
    with_values,
)
from gkext.files.parcels.ledger import warn_of_other_pages
from gkext.geometry.flat import corners
from gkext.geometry.wkb_columns import NO_GEOMETRY, from_shapes, to_shapes
from gkext.lazy import cached_property
from gkext.text.names import free_name, key, names_an_area, names_an_identifier
from gkext.text.numbers import CODE

_HEAD = 1 << 20
_DECLARATION = re.compile(r"^<\?xml[^>]*\?>")
_SCHEMA_LOCATION = re.compile(r"""\s[\w:]*[sS]chemaLocation\s*=\s*("[^"]*"|'[^']*')""")
_RUIAN_SCHEMA = re.compile(r"""["']urn:[\w:.-]+\s+\.\./ruian/[\w/]+\.xsd["']""")
_OPEN_OPTIONS = {"DOWNLOAD_SCHEMA": "NO", "SWAP_COORDINATES": "NO"}
_NUMBERS = {"Integer": pa.int32(), "Integer64": pa.int64(), "Real": pa.float64()}
_INSPIRE, _EGIB = "CadastralParcel", "EGB_"  # how their layers' names begin
_EUROPE = 4258  # the CRS whose area INSPIRE covers
_ZONE = 1e6  # metres, for each unit of the zone's number before an easting


def gml_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The layers of a GML file, read from a copy in UTF-8."""
    path = _staged(file, options.encoding)
    _open_transaction(path, file.shown)
    with gml_text.mapped(path) as text:
        if unsent := gml_text.rows_not_sent(text):
            warn_of_other_pages(file.shown, unsent)
        members = gml_text.member_counts(text)
    return [
        GmlLayer(file, name, options, path, _OPEN_OPTIONS, members) for name in layer_names(path)
    ]


def _open_transaction(path: Path, name: str) -> None:
    """Rewrite a staged file of changes so that GDAL finds its features."""
    with gml_text.mapped(path) as text:
        if not re.search(rb"<[\w.-]+:Transaction\b", text[:_HEAD]):
            return
        collection = gml_text.as_collection(text)
        if gml_text.changes_features(text):
            warn(
                f"{name} lists changes to an earlier delivery. Only its new and replaced features "
                "were read. Ask for a full delivery to get every parcel."
            )
    path.write_bytes(collection)


def _check_syntax(path: Path, lines_dropped: int) -> None:
    """GDAL stops at a fault in the XML, and loses the features that it had parsed beside it."""
    parser = expat.ParserCreate()
    try:
        with path.open("rb") as file:
            while block := file.read(_HEAD):
                parser.Parse(block)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        with gml_text.mapped(path) as text:
            rest = text[parser.ErrorByteIndex :]
            if b"<" not in rest and gml_text.is_whole(text):
                return  # padding after the last element
        line = error.lineno + lines_dropped
        if b"<" not in rest[1:]:
            raise ValueError(
                f"it stops on line {line:,}, before its last element is closed"
            ) from None
        reason = f"its XML is broken on line {line:,}: {expat.ErrorString(error.code)}"
        if not rest[:1].isascii():
            remedy = advice("if it is in another encoding, name that with encoding=")
            reason = f"{reason}. {remedy}".rstrip(". ")
        raise ValueError(reason) from None


def _staged(file: DataFile, encoding: str | None) -> Path:
    """In UTF-8, and naming no schema that GDAL could fetch. One that lies beside the file comes along."""
    path = private_folder(file.scratch) / f"{safe_path(file).stem}.gml"
    with file.path.open("rb") as stream:
        head = stream.read(4000)
    encoding = encoding or marked_encoding(head) or _declared(head) or "utf-8"
    verbatim = {"errors": "surrogateescape", "newline": ""}
    with (
        file.path.open(encoding=encoding, **verbatim) as source,  # type: ignore[call-overload]
        path.open("w", encoding="utf-8", **verbatim) as target,  # type: ignore[call-overload]
    ):
        original = source.read(_HEAD)
        start = _without_addresses(_DECLARATION.sub("", original.lstrip()))
        target.write('<?xml version="1.0" encoding="UTF-8"?>' + start)
        shutil.copyfileobj(source, target)
    _check_syntax(path, original.count("\n") - start.count("\n"))
    if (schema := file.path.with_suffix(".xsd")).is_file():
        text = _without_addresses(schema.read_text("latin-1"))
        path.with_suffix(".xsd").write_text(text, "latin-1")
    return path


def _without_addresses(text: str) -> str:
    """RÚIAN's stays, because GDAL knows the format by it. It is a path that leads nowhere."""
    return _SCHEMA_LOCATION.sub(
        lambda found: found[0] if _RUIAN_SCHEMA.fullmatch(found[1]) else "", text
    )


def _is_ruian(text: gml_text.Text) -> bool:
    return bool(_RUIAN_SCHEMA.search(text[:_HEAD].decode("latin-1")))


def _declared(head: bytes) -> str | None:
    match = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", head)
    return checked_encoding(match[1].decode()) if match else None


@dataclass
class GmlLayer(GdalLayer):
    # How many features there are of each kind, by a count in the text
    members: Counter[str] = dataclasses.field(default_factory=Counter)

    @cached_property
    def stated_rows(self) -> int | None:
        if self.name in self.members:
            return self.members[self.name]
        with gml_text.mapped(self.path) as text:
            contained = gml_text.contained_count(text, self.name) if _is_ruian(text) else None
        return super().stated_rows if contained is None else contained

    @property
    def unread_parts(self) -> list[LeftOut]:
        """The kinds of feature that have no geometry, or that the file's schema does not know."""
        offered = set(map(key, layer_names(self.path)))
        kinds = [
            kind for kind in self.members if key(kind) not in offered and "Collection" not in kind
        ]
        has_schema = self.path.with_suffix(".xsd").exists()
        with gml_text.mapped(self.path) as text:
            drawn = [
                k for k in kinds if has_schema and 2 in gml_text.geometry_paths(text, k).values()
            ]
        return [LeftOut(kind, self.members[kind], "feature", kind in drawn) for kind in kinds]

    @property
    def filters(self) -> bool:
        return False  # numbers are still text when GDAL sees them

    @cached_property
    def _paths(self) -> dict[str, int]:
        with gml_text.mapped(self.path) as text:
            return gml_text.geometry_paths(text, self.name)

    @cached_property
    def preview(self) -> Preview:
        import pyogrio

        fields = pyogrio.read_info(self.path, layer=self.name, **_OPEN_OPTIONS)["fields"]
        return Preview(tuple(fields), max(self._paths.values(), default=NO_GEOMETRY))

    @cached_property
    def _guessed_numbers(self) -> dict[str, pa.DataType]:
        """The types of the columns that looked like numbers to GDAL, which had no schema.

        The description that it made up is mended on the way. It gets every geometry field, where GDAL
        took only the last, and text for those columns.
        """
        described = self.path.with_suffix(".gfs")
        if not described.exists():
            return {}
        tree = ElementTree.parse(described)
        feature = next(f for f in tree.iter("GMLFeatureClass") if f.findtext("Name") == self.name)
        if len(self._paths) > 1:
            _describe_geometry(feature, list(self._paths))
        numbers = {}
        for column in feature.iter("PropertyDefn"):
            kind = column.find("Type")
            if kind is not None and kind.text in _NUMBERS and column.find("Subtype") is None:
                numbers[column.findtext("Name", "")] = _NUMBERS[kind.text]
                kind.text = "String"
        tree.write(described, encoding="utf-8")
        return numbers

    def read(self) -> Piece:
        numbers = self._guessed_numbers
        rows = self.rows()
        broken = np.zeros(len(rows.table), bool)
        if rows.errors or len(rows.table) < (self.stated_rows or 0):
            rows, broken = self._around_broken_geometry(rows.errors)
        table = rows.table
        for name in numbers.keys() & set(table.column_names):
            values = _number_or_label(name, table[name], numbers[name])
            table = with_values(table, name, values)
        chosen = self.chosen_field(table)
        if self.options.geometry is None and _lacks_boundaries(table):
            raise GeodesyError(
                f"{self.file.shown} has no boundaries. Download RÚIAN's complete set, with original "
                "boundaries."
            )
        stated = self._stated_crs(chosen, rows.about)
        crs = stated and stated.crs
        piece = Piece(self.with_one_geometry(table, chosen, crs), crs, errors=rows.errors)
        piece = mended(marked(piece, broken, Damage.BROKEN_GEOMETRY))
        return replace(piece, table=self._oriented(piece.table, stated))

    def _around_broken_geometry(self, errors: tuple[str, ...]) -> tuple[Rows, Bools]:
        """Every row, and which of them have lost their geometry.

        GDAL either stops at a broken feature or leaves it out. So the attributes come from a copy
        without geometry, and the geometry from one whose rows GDAL numbers by their positions.
        """
        bare = self._rows_of_copy(gml_text.without_geometry)
        sound = self._rows_of_copy(
            gml_text.without_ids, return_fids=True, SKIP_CORRUPTED_FEATURES="YES"
        )
        positions = sound.table[0].to_numpy()
        sound_row = pd.Index(positions).get_indexer(np.arange(len(bare.table)))
        broken = sound_row < 0
        table = bare.table
        for name in geometry_fields(table.schema):
            place = table.column_names.index(name)
            shapes = sound.table[name].take(pa.array(sound_row, mask=broken))
            table = table.set_column(place, table.field(place), shapes)
        causes = tuple(error.partition(". You may set")[0] for error in errors)
        return Rows(bare.about, table, causes), broken

    def _rows_of_copy(self, rewrite: Callable[[gml_text.Text], bytes], **more: Any) -> Rows:
        """From a rewritten copy, which has the same description of its fields beside it."""
        folder = private_folder(self.file.scratch)
        with gml_text.mapped(self.path) as text:
            (folder / self.path.name).write_bytes(rewrite(text))
        for described in self.path.parent.iterdir():
            if described != self.path:  # copied last, since GDAL ignores one that is older
                shutil.copyfile(described, folder / described.name)
        keywords = {"layer": self.name, "datetime_as_string": True, **_OPEN_OPTIONS, **more}
        return read_all(folder / self.path.name, **keywords)

    def _stated_crs(self, field: str, about: dict[str, Any]) -> StatedCrs | None:
        with gml_text.mapped(self.path) as text:
            systems = gml_text.stated_systems(text, self.name, field)
        if len({(system.crs, system.is_north_first) for system in systems}) > 1:
            names = sorted(system.crs.name for system in systems)
            raise GeodesyError(
                f"{self.file.shown} mixes CRSs or their axis orders: {listing(names)}. Export it again "
                "in one."
            )
        if systems:
            return systems.pop()
        return None if about["crs"] is None else StatedCrs(pyproj.CRS(about["crs"]), None)

    def _oriented(self, table: pa.Table, stated: StatedCrs | None) -> pa.Table:
        """With the axes as GeoPandas stores them, and a German easting as its CRS has it."""
        if stated is None and self.options.crs is None:
            return table
        chart = get_chart(self.options.crs if stated is None else stated.crs)
        official = None if stated is None else stated.official_order
        with gml_text.mapped(self.path) as text:
            envelope = None if chart.crs is None else gml_text.envelope(text, chart.crs)
        shapes = to_shapes(table["geometry"], self.file.shown)
        shapes = _with_x_first(shapes, chart, official, envelope, self.name, self.file.shown)
        if stated is not None and stated.zone is not None:
            shapes = _with_zone_as_in_crs(shapes, chart, stated.zone)
        return table.set_column(table.num_columns - 1, "geometry", from_shapes(shapes))


def _lacks_boundaries(table: pa.Table) -> bool:
    """RÚIAN's basic set has only a point for each parcel."""
    field = "OriginalniHranice"
    return field in geometry_fields(table.schema) and 0 < len(table) == table[field].null_count


def _describe_geometry(feature: ElementTree.Element, paths: list[str]) -> None:
    for old in [e for e in feature if e.tag.startswith("Geom")]:
        feature.remove(old)
    taken = {field.findtext("Name", "").lower() for field in feature.iter("PropertyDefn")}
    for path in paths:
        field = ElementTree.SubElement(feature, "GeomPropertyDefn")
        ElementTree.SubElement(field, "Name").text = free_name(path.rpartition("|")[2], taken)
        ElementTree.SubElement(field, "ElementPath").text = path


def _number_or_label(name: str, text: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """Text stays text if it names things, or if a number would not give it back."""
    if names_an_identifier(name):
        return text
    try:
        numbers = pc.if_else(pc.equal(text, ""), None, text).cast(kind)
    except pa.ArrowInvalid:
        return text
    is_code = pc.any(pc.match_substring_regex(text, f"^({CODE.pattern})$")).as_py()
    merges = len(numbers.unique().drop_null()) < len(text.unique().drop_null())
    return text if (is_code or merges) and not names_an_area(name) else numbers


def _with_x_first(
    shapes: Geometries,
    chart: Chart,
    official_order: bool | None,
    envelope: Envelope | None,
    layer: str,
    file: str,
) -> Geometries:
    """The shapes with their axes as GeoPandas stores them. A warning says where facts disagree.

    The facts are the CRS's area, the envelope, and how the CRS is spelt.
    """
    swap = _is_spelt_swapped(chart, official_order, layer)
    x, y = sample(*corners(shapes))
    if swap:
        x, y = y, x
    is_european = chart.geographic and layer.startswith(_INSPIRE)
    areas = [chart, get_chart(_EUROPE)] if is_european else [chart]
    is_ruled_out = any(is_swapped(area, x, y) for area in areas)
    is_settled = is_ruled_out or any(is_swapped(area, y, x) for area in areas)
    if not is_settled and len(x) and lands(chart, y, x, FAR_DEGREES).all():
        is_outside = envelope is not None and envelope.holds(y, x) and not envelope.holds(x, y)
        at_home = chart.geographic and home_share(x, y) > 0.5
        is_ruled_out = is_outside and not at_home and (chart.geographic or official_order is None)
        if not is_ruled_out and (is_outside or (chart.geographic and home_share(y, x) > 0.5)):
            warn(
                f"{file} was read with its first corner at {_place(chart, x, y)}, but may mean "
                f"{_place(chart, y, x)}. If it does, swap x and y before you measure."
            )
    if is_ruled_out and official_order is not None:
        warn(
            f"{file} has its axes in the other order than {chart.title} prescribes, "
            "and was read so. Check where the parcels lie."
        )
    return _swapped(shapes) if swap != is_ruled_out else shapes


def _is_spelt_swapped(chart: Chart, official_order: bool | None, layer: str) -> bool:
    """A short name such as EPSG:4326 means x first, but in a grid of two schemas that prescribe otherwise."""
    if official_order is None:
        official_order = layer.startswith((_INSPIRE, _EGIB)) and not chart.geographic
    return bool(official_order and chart.crs and has_north_first(chart.crs))


def _place(chart: Chart, x: Floats, y: Floats) -> str:
    (lon,), (lat,) = chart.inverse(x[:1], y[:1])
    return f"latitude {lat:.3f}°, longitude {lon:.3f}°"


def _swapped(shapes: Geometries) -> Geometries:
    def swap(points: Floats) -> Floats:
        return points[:, [1, 0, 2][: points.shape[1]]]

    return shapely.transform(shapes, swap, include_z=None)  # type: ignore[no-any-return]


def _with_zone_as_in_crs(shapes: Geometries, chart: Chart, zone: int) -> Geometries:
    """The shapes with the zone's number before their eastings or not, as the CRS has it. German data mixes
    them.
    """
    x, y = sample(*corners(shapes))
    for shift in (0, zone * _ZONE, -zone * _ZONE):
        if len(x) and lands(chart, x + shift, y).mean() > 0.5:
            offset = np.array([shift, 0, 0])
            return shapely.transform(  # type: ignore[no-any-return]
                shapes, lambda points, by=offset: points + by[: points.shape[1]], include_z=None
            )
    return shapes
