"""GeoJSON, and the other JSON formats that GDAL reads."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, replace
from typing import Any

import pyproj

from gkext.errors import plural, warn
from gkext.files.encodings import guess_encoding, marked_encoding
from gkext.files.parcels.archives import private_folder
from gkext.files.parcels.formats.json_counts import Written, count_written, reconciled
from gkext.files.parcels.formats.json_members import as_written
from gkext.files.parcels.formats.topojson import Topology, plain_topology
from gkext.files.parcels.gdal import GdalLayer, layer_names, safe_path
from gkext.files.parcels.layers import DataFile, Layer, Piece, ReadOptions

# JSON may spell any letter as an escape, and GDAL takes either case.
_CRS_MEMBER = re.compile(rb'(?i)"(?:c|\\u00[46]3)(?:r|\\u00[57]2)(?:s|\\u00[57]3)"\s*:\s*(?=\{)')
_CODE_IN_LINK = re.compile(r"(?i)epsg\W+(?:[\d.]+\W+)?(\d{4,6})\b")
_ASSIGNMENT = r"(?://[^\n]*+\s*+)*+(?:(?:export )?(?:var|let|const)\s+)?[\w$.]+\s*=\s*(?=\{)"
_NO_SHAPE = "which are no point, line or polygon"
_LONGEST_CRS = 1 << 16
_MARGIN = 2000  # bytes
_STATES_CRS = re.compile(rb'"(spatialReference|coordRefSys)"')


@dataclass
class JsonLayer(GdalLayer):
    states_crs: bool = False
    written: Written | None = None  # if it is the file's only layer
    has_ids: bool = False
    topology: Topology | None = None

    @property
    def filters(self) -> bool:
        return False  # since the members are matched with the rows by position

    def read(self) -> Piece:
        rows = self.rows()
        table, id, is_property = as_written(rows.table, self.path, has_ids=self.has_ids)
        piece = self.piece(rows._replace(table=table, errors=()))
        piece = replace(piece, errors=rows.errors)
        if self.written is not None:
            piece = reconciled(piece, self.written, self.path, self.file.shown)
        if self.topology is not None:
            skipped = max(self.topology.members.get(self.name, 0) - len(table), 0)
            piece = replace(piece, left_out={_NO_SHAPE: skipped})
            if piece.crs is None and not self.states_crs:  # it is made from GeoJSON
                piece = replace(piece, crs=pyproj.CRS(4326))
        traits = piece.traits._replace(feature_id=id, id_is_property=is_property)
        return replace(piece, crs_is_default=not self.states_crs, traits=traits)


def is_script(head: str) -> bool:
    """Whether it begins as a web map's data does: ``var parcels = {``."""
    return bool(re.match(_ASSIGNMENT, head))


def _without_assignment(data: bytes) -> bytes:
    assignment = re.match(_ASSIGNMENT.encode(), data)
    return data[assignment.end() :].rstrip(b"; \t\r\n") if assignment else data


def geojson_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The layers of a JSON file, read from a copy where it must be mended for GDAL."""
    stored = file.path.read_bytes()
    encoding = (
        options.encoding or marked_encoding(stored[:4000]) or guess_encoding(stored, file.shown)
    )
    data = stored if encoding == "utf-8" else stored.decode(encoding).encode()
    data, states_crs = _without_links(_without_assignment(data.lstrip()), file.shown)
    if topology := plain_topology(data, file.shown):
        data = topology.text
    if data == stored:
        path = safe_path(file)
    else:
        path = private_folder(file.scratch) / safe_path(file).name
        path.write_bytes(data)
    names = layer_names(path)
    written = count_written(data) if len(names) == 1 and not topology else None
    _warn_of_other_pages(data, written, file.shown)
    states_crs = states_crs or bool(_STATES_CRS.search(data))
    has_ids = bool(re.search(rb'"id"\s*:', data))
    facts = states_crs, written, has_ids, topology
    return [JsonLayer(file, name, options, path, {}, *facts) for name in names]


def _warn_of_other_pages(data: bytes, written: Written | None, name: str) -> None:
    """A web service says at the start or the end of its answer that there is more."""
    ends = data[:_MARGIN] + data[-_MARGIN:]
    matched = re.search(rb'"(?:numberMatched|totalFeatures)"\s*:\s*(\d+)', ends)
    unsent = int(matched[1]) - written.features if matched and written else 0
    if unsent > 0 or re.search(rb'"exceededTransferLimit"\s*:\s*true', ends):
        lacking = plural(unsent, "feature") if unsent > 0 else "the rest"
        warn(
            f"{name} is one page of a web service's answer, and lacks {lacking} of it. Download "
            "the other pages, and read them together."
        )


def _without_links(data: bytes, name: str) -> tuple[bytes, bool]:
    """The text with a plain name for each CRS that GDAL would fetch, and whether any CRS is stated."""
    parts = []
    done = 0
    stated = False
    unknown = False
    for match in _CRS_MEMBER.finditer(data):
        text = data[match.end() : match.end() + _LONGEST_CRS].decode("latin-1")
        try:
            member, length = json.JSONDecoder(strict=False).raw_decode(text)
        except (ValueError, RecursionError) as error:
            raise ValueError('its "crs" is not valid JSON') from error
        kinds = [str(value).lower() for field, value in member.items() if field.lower() == "type"]
        if any(kind.startswith(("link", "url")) for kind in kinds) and match.end() >= done:
            named = _named(text[:length])
            parts += [data[done : match.end()], json.dumps(named).encode()]
            done = match.end() + length
            stated = stated or named is not None
            unknown = unknown or named is None
        else:
            stated = stated or bool(kinds)
    if unknown:
        warn(
            f"{name} gives its CRS only as a link, which gkext does not follow.",
            "name it with crs=",
        )
    return b"".join([*parts, data[done:]]), stated


def _named(link: str) -> dict[str, Any] | None:
    code = _CODE_IN_LINK.search(link)
    return {"type": "name", "properties": {"name": f"EPSG:{code[1]}"}} if code else None
