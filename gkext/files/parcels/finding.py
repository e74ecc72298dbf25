"""From the paths that were given to the layers to read, each by the reader for its format.

Whatever is not read is entered in the ledger.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from gkext.errors import GeodesyError, warn
from gkext.files.atomic import files_beside
from gkext.files.extensions import COMPANIONS, JSON, PARQUET, PRINCIPAL, SPATIAL, TEXT
from gkext.files.parcels.archives import data_files
from gkext.files.parcels.formats.drawing import drawing_layers
from gkext.files.parcels.formats.geojson import geojson_layers, is_script
from gkext.files.parcels.formats.geoparquet import ParquetLayer
from gkext.files.parcels.formats.gml import gml_layers
from gkext.files.parcels.formats.pointers import refuse_pointers, vrt_layers
from gkext.files.parcels.formats.recounted import FlatGeobufLayer, MifLayer, TabLayer, kml_layers
from gkext.files.parcels.formats.shapefile import shapefile_layers
from gkext.files.parcels.formats.vfk import vfk_layers
from gkext.files.parcels.formats.wkt_table import WktLayer, has_geometry
from gkext.files.parcels.gdal import gdal_layers
from gkext.files.parcels.layer_choice import choose_layers, could_be_parcels, labelled_layers
from gkext.files.parcels.layers import DataFile, Layer, LeftOut, ReadOptions
from gkext.files.parcels.ledger import Ledger
from gkext.files.parcels.read_errors import explained

_SIDE_FILES = (".shp.xml", ".aux.xml")
_GML = "opengis.net/gml"
_METADATA = ("MD_Metadata", "<feed")


def layers_in(path: Path, options: ReadOptions, scratch: Path, ledger: Ledger) -> list[Layer]:
    """The layers to read from a file, a folder or an archive."""
    with explained(path.name, scratch):
        files = data_files(path, scratch)
        candidates = files if len(files) == 1 else _with_geometry(files, options)
    layers = [layer for file in candidates for layer in _opened(file, options, candidates)]
    with explained(path.name, scratch):
        chosen = choose_layers(layers, options, path.name)
    sources = [source for layer in layers for source in layer.sources]
    opened = [*(file.path for file in candidates), *sources]
    used = {part for main in opened for part in _with_companions(main)}
    ledger.opened += [path, *used]
    ledger.other_files += [file.shown for file in files if file.path not in used]
    ledger.left_out += _not_chosen(layers, chosen, options)
    return chosen


def layers_of_list(
    paths: list[Path], options: ReadOptions, scratch: Path, ledger: Ledger
) -> list[Layer]:
    """The layers to read from several paths, each named so that it can be told from the others."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise GeodesyError(
            "The same file is listed twice, and would be counted twice. List it once."
        )
    distinct = len({path.name for path in paths}) == len(paths)
    layers = []
    for path in paths:
        for layer in layers_in(path, options, scratch, ledger):
            within = "" if layer.file.shown == path.name else f"/{layer.file.shown}"
            listed_as = path.name if distinct else path.as_posix()
            layer.file = layer.file._replace(shown=listed_as + within)
            layers.append(layer)
    return layers


def _with_geometry(files: list[DataFile], options: ReadOptions) -> list[DataFile]:
    """The files that are spatial by name or by content. Without any, the text files must answer."""

    def is_spatial(file: DataFile) -> bool:
        if file.suffix in TEXT:
            return has_geometry(file.path, options.encoding)
        is_side_file = file.path.name.lower().endswith(_SIDE_FILES)
        return file.suffix in SPATIAL and not is_side_file and not _is_metadata(file)

    return list(filter(is_spatial, files)) or [file for file in files if file.suffix in TEXT]


def _opened(file: DataFile, options: ReadOptions, among: list[DataFile]) -> list[Layer]:
    """A file's layers. One that is likely only an export of its neighbours may fail with a warning."""
    is_needed = file.suffix in PRINCIPAL or not any(other.suffix in PRINCIPAL for other in among)
    try:
        with explained(file.shown, file.scratch):
            layers = _layers_of(file, options)
            return layers if is_needed else [layer for layer in layers if layer.preview]
    except GeodesyError as error:
        if is_needed:
            raise
        warn(f"Left out {file.shown}. {error}")
        return []


def _with_companions(path: Path) -> list[Path]:
    return [path, *files_beside(path, *COMPANIONS.get(path.suffix.lower(), ()))]


def _not_chosen(
    layers: list[Layer], chosen: list[Layer], options: ReadOptions
) -> Iterator[LeftOut]:
    for label, layer in labelled_layers(layers).items():
        if any(layer is other for other in chosen):
            continue
        try:
            with explained(layer.file.shown, layer.file.scratch):
                is_doubtful = could_be_parcels(layer, chosen, options)
                count = layer.stated_rows
                count = layer.unfiltered_rows() if count is None else count
        except GeodesyError:
            yield LeftOut(label, 0, None, could_be_parcels=options.layer is None)
        else:
            if count:
                yield LeftOut(label, count, "polygon" if is_doubtful else "feature", is_doubtful)


def _is_metadata(file: DataFile) -> bool:
    """Whether an XML or JSON file among others only describes them."""
    if file.suffix == ".xml":
        head = file.head()
        return _GML not in head or any(mark in head[:2000] for mark in _METADATA)
    marks = '"features"', '"geometry"', '"geometries"'
    return file.suffix == ".json" and not any(mark in file.head() for mark in marks)


def _layers_of(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The file's layers, from the reader for its format. Content decides where a name could mislead GDAL."""
    if file.suffix in TEXT:
        return [WktLayer(file, file.path.stem, options)]
    if file.suffix in PARQUET:
        return [ParquetLayer(file, file.path.stem, options)]
    head = file.head()
    if file.suffix == ".vrt":
        return vrt_layers(file, options)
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
        return gdal_layers(file, options, MifLayer if file.suffix == ".mif" else TabLayer)
    if head.startswith("fgb\3"):
        return gdal_layers(file, options, FlatGeobufLayer)
    if file.suffix == ".shp":
        return shapefile_layers(file, options)
    return gdal_layers(file, options)
