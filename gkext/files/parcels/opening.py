"""From a file to the reader for its format. Its content decides where a name could mislead GDAL."""

from __future__ import annotations

from gkext.errors import GeodesyError
from gkext.files.encodings import marked_encoding
from gkext.files.extensions import JSON, PARQUET, TEXT
from gkext.files.parcels.formats.drawing import drawing_layers
from gkext.files.parcels.formats.flatgeobuf import flatgeobuf_layers
from gkext.files.parcels.formats.geojson import geojson_layers, is_script
from gkext.files.parcels.formats.geoparquet import ParquetLayer
from gkext.files.parcels.formats.gml import gml_layers
from gkext.files.parcels.formats.kml import kml_layers
from gkext.files.parcels.formats.mapinfo import mapinfo_layers
from gkext.files.parcels.formats.pointers import refuse_pointers, vrt_layers
from gkext.files.parcels.formats.shapefile import shapefile_layers
from gkext.files.parcels.formats.vfk import vfk_layers
from gkext.files.parcels.formats.wkt_table import WktLayer
from gkext.files.parcels.gdal import gdal_layers
from gkext.files.parcels.layers import DataFile, Layer, ReadOptions

_HEAD = 1 << 16
_GML = "opengis.net/gml"
_METADATA = ("MD_Metadata", "<feed")


def head_of(file: DataFile) -> str:
    """The start of the file as text, or nothing for a folder."""
    if file.path.is_dir():
        return ""
    with file.path.open("rb") as stream:
        head = stream.read(_HEAD)
    return head.decode(marked_encoding(head) or "latin-1", "ignore").lstrip("\ufeff\x1e \t\r\n")


def is_metadata(file: DataFile) -> bool:
    """Whether an XML or JSON file among others only describes them."""
    if file.suffix == ".xml":
        head = head_of(file)
        return _GML not in head or any(mark in head[:2000] for mark in _METADATA)
    marks = '"features"', '"geometry"', '"geometries"'
    return file.suffix == ".json" and not any(mark in head_of(file) for mark in marks)


def layers_of(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The file's layers, from the reader for its format."""
    if file.suffix in TEXT:
        return [WktLayer(file, file.path.stem, options)]
    if file.suffix in PARQUET:
        return [ParquetLayer(file, file.path.stem, options)]
    head = head_of(file)
    if file.suffix == ".vrt":
        return vrt_layers(file, options, head_of)
    refuse_pointers(file, head)
    if file.suffix == ".vfk" or head.startswith("&H"):
        return vfk_layers(file, options)
    if file.suffix == ".dxf":
        return drawing_layers(file, options)
    if "<LandXML" in head[:2000]:
        raise GeodesyError(
            f"{file.shown} is LandXML, which gkext does not read. Export it as DXF or as a shapefile."
        )
    if file.suffix in (".gml", ".xml") or (_GML in head and head.startswith("<")):
        return gml_layers(file, options)
    if (
        file.suffix in JSON
        or head.startswith(("{", "[", "loadGeoJSON(", "jsonp("))
        or is_script(head)
    ):
        return geojson_layers(file, options)
    if file.suffix in (".kml", ".kmz"):
        return kml_layers(file, options)
    if file.suffix in (".mif", ".tab"):
        return mapinfo_layers(file, options)
    if head.startswith("fgb\3"):
        return flatgeobuf_layers(file, options)
    if file.suffix == ".shp":
        return shapefile_layers(file, options)
    return gdal_layers(file, options)
