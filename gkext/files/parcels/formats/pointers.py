"""Files that hold no data, but tell GDAL where to fetch it. Reading must never make a request."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from gkext.errors import GeodesyError
from gkext.files.parcels.gdal import GdalLayer, gdal_layers
from gkext.files.parcels.layers import DataFile, Layer, ReadOptions

# What GDAL's drivers know these by, whatever the file is called
_MARKS = re.compile(
    r"(?i)<(OGRVRTDataSource|VRTDataset|OGRWFSDataSource|GDAL_WMS|GDAL_WMTS|(\w+:)?WFS_Capabilities)"
    r"|gdal_streamed_alg"
)
_PLAIN_SOURCES = (".csv", ".tsv", ".shp", ".dbf", ".gpkg", ".fgb", ".xlsx", ".ods", ".sqlite")


@dataclass
class VrtLayer(GdalLayer):
    pointed_to: list[Path] = field(default_factory=list)

    @property
    def sources(self) -> list[Path]:
        return self.pointed_to


def _refusal(file: DataFile, what: str) -> GeodesyError:
    return GeodesyError(
        f"{file.shown} {what}, and gkext makes no request on a file's behalf. Save the data itself "
        "to a file, and read that."
    )


def refuse_pointers(file: DataFile, head: str) -> None:
    """Raise if the file only points to other data. GDAL looks for the marks only up to the first zero
    byte.
    """
    if _MARKS.search(head.partition("\0")[0]):
        raise _refusal(file, "only points to other data")


def vrt_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The layers of a VRT that dresses up local tables and layers, which point nowhere themselves."""
    try:
        elements = list(ElementTree.parse(file.path).iter())
    except ElementTree.ParseError as error:
        raise ValueError(f"it is not well-formed XML ({error})") from error
    sources = []
    for element in elements:
        # GDAL takes names in any case, and an attribute for an element.
        given = {element.tag.rpartition("}")[2]: element.text or "", **element.attrib}
        given = {name.lower(): value for name, value in given.items()}
        if given.keys() & {"srcsql", "openoptions", "sourcefilename"}:
            raise _refusal(file, "gives GDAL instructions that could reach other data")
        if "srcdatasource" in given:
            sources += _checked_sources(file, given["srcdatasource"])
    if elements[0].tag != "OGRVRTDataSource":
        raise _refusal(file, "only points to other data")
    return gdal_layers(file, options, partial(VrtLayer, pointed_to=sources))


def _checked_sources(file: DataFile, name: str) -> list[Path]:
    """The local files that GDAL may take the name for."""
    name = name.strip().removeprefix("CSV:")
    found = [path for path in (file.path.parent / name, file.path.cwd() / name) if path.is_file()]
    is_address = re.match(r"\w\w+:|/vsi|[/\\]{2}", name)
    if is_address or not found or found[0].suffix.lower() not in _PLAIN_SOURCES:
        raise _refusal(file, f"points to {name[:80]!r}, which is no plain local file")
    for path in found:
        source = file._replace(path=path)
        head = source.head()
        refuse_pointers(source, head)
        if head.startswith(("<", "{", "[")):
            raise _refusal(file, f"points to {name[:80]!r}, which is not what its name says")
    return found
