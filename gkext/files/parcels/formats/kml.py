"""KML and KMZ, whose folders GDAL gives as layers."""

from __future__ import annotations

import re
import zipfile
from dataclasses import dataclass
from typing import ClassVar

from gkext.errors import plural, warn
from gkext.files.parcels.archives import unpacked_files
from gkext.files.parcels.gdal import GdalLayer, layer_names, safe_path
from gkext.files.parcels.layers import DataFile, Layer, ReadOptions

_COMMENT = re.compile(rb"<!--.*?-->|<!\[CDATA\[.*?\]\]>", re.DOTALL)
_PLACEMARK = re.compile(rb"<(?:\w+:)?Placemark[\s>]")
_NOT_A_NUMBER = re.compile(rb"<(?:\w+:)?coordinates>[-+\d\s.,eE]*+[^<]")


@dataclass
class KmlLayer(GdalLayer):
    is_folder: ClassVar[bool] = True


def kml_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """Its folders. A warning names what is in the text and in none of them."""
    path = safe_path(file)
    layers: list[Layer] = [KmlLayer(file, name, options, path) for name in layer_names(path)]
    text = _COMMENT.sub(b"", _text_of(file))
    written = len(_PLACEMARK.findall(text))
    found = sum(layer.stated_rows or 0 for layer in layers)
    if found < written:
        warn(
            f"Left out {plural(written - found, 'placemark')} of the {written:,} in {file.shown}, "
            "which GDAL does not find in any folder. Save it again, as from Google Earth."
        )
    if spoilt := _NOT_A_NUMBER.search(text):
        placemark = len(_PLACEMARK.findall(text, 0, spoilt.start()))
        warn(
            f"{file.shown} has coordinates that are no numbers, first in its placemark {placemark:,}, "
            "whose outline may lack corners. Mend it in the source."
        )
    return layers


def _text_of(file: DataFile) -> bytes:
    """A KMZ's is that of all the KML files in it."""
    members = unpacked_files(file) if zipfile.is_zipfile(file.path) else [file.path]
    return b"".join(path.read_bytes() for path in members if path.suffix.lower() == ".kml")
