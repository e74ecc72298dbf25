"""Finding the parcel layer in a file, a folder or an archive, without leaving anything beside it."""

from __future__ import annotations

import gzip
import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from gkext.errors import GeodesyError, listing
from gkext.files.encodings import checked_encoding, guess_encoding, marked_encoding
from gkext.names import find_name

TEXT = (".csv", ".tsv", ".txt", ".wkt")
PARQUET = (".parquet", ".geoparquet", ".pq")
_XML, _JSON = (".gml", ".xml"), (".geojson", ".json")
_SPATIAL = (
    ".shp",
    ".gpkg",
    ".vfk",
    ".fgb",
    ".sqlite",
    ".tab",
    ".kml",
    ".gdb",
    *_XML,
    *_JSON,
    *PARQUET,
)
_PARCEL_LAYERS = {
    "par",
    "parcely",
    "egb_dzialkaewidencyjna",
    "cadastralparcel",
}  # VFK, VFR, EGiB, INSPIRE
_DECLARATION = re.compile(r"^<\?xml[^>]*\?>")
MAX_EXPANSION = 500  # real archives of coordinates reach about 30
_UNSTATED_CODE_PAGES = (0, 0x57)  # a .dbf's "none" and "whatever this Windows uses"


class Layer(NamedTuple):
    path: Path
    name: str
    kind: str
    options: dict[str, Any]


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path, allowance: int, archive: Path) -> int:
    with target.open("wb") as file:
        while block := source.read(1 << 20):
            allowance -= file.write(block)
            if allowance < 0:
                raise GeodesyError(
                    f"{archive.name} unpacks to over {MAX_EXPANSION} times its size, which is the "
                    "limit. If you trust it, unpack it yourself."
                )
    return allowance


def _unpack(archive: Path, folder: Path) -> Path:
    allowance = max(MAX_EXPANSION * archive.stat().st_size, 1 << 26)
    if archive.suffix.lower() == ".gz":
        with gzip.open(archive) as packed:
            _copy(packed, folder / archive.stem, allowance, archive)
        return folder / archive.stem
    with zipfile.ZipFile(archive) as bundle:
        for member in bundle.infolist():
            parts = [
                part for part in member.filename.replace("\\", "/").split("/") if part.strip(".")
            ]
            if parts and not member.is_dir() and "__MACOSX" not in parts:
                target = folder.joinpath(*(part.replace(":", "_") for part in parts))
                target.parent.mkdir(parents=True, exist_ok=True)
                with bundle.open(member) as packed_member:
                    allowance = _copy(packed_member, target, allowance, archive)
    return folder


def _for_gdal(path: Path, folder: Path, encoding: str | None) -> tuple[Path, dict[str, Any]]:
    """A path that GDAL may write beside and can decode, and the options to open it with."""
    suffix = path.suffix.lower()
    if suffix == ".shp":
        with path.open("rb") as file:
            if 2 * int.from_bytes(file.read(28)[24:], "big") > path.stat().st_size:
                raise ValueError("it is shorter than its header says")  # GDAL would give empty rows
        return path, {"encoding": encoding or _shapefile_encoding(path)}
    if suffix not in (".vfk", *_XML, *_JSON):
        return path, {}
    staged = Path(tempfile.mkdtemp(dir=folder), path.name)
    with path.open("rb") as file:
        head = file.read(4000)
    if suffix in _JSON:
        data = path.read_bytes()
        found = encoding or marked_encoding(head) or guess_encoding(data, path.name)
        if found == "utf-8" and not data[:1].isspace():
            return path, {}
        staged.write_text(data.decode(found).lstrip(), encoding="utf-8")
    elif suffix in _XML and (found_xml := encoding or marked_encoding(head) or _declared(head)):
        with path.open(encoding=found_xml) as source, staged.open("w", encoding="utf-8") as target:
            target.write(
                _DECLARATION.sub(
                    '<?xml version="1.0" encoding="UTF-8"?>', source.read(4000).lstrip()
                )
            )
            shutil.copyfileobj(source, target)
    else:
        _link(path, staged)
    if suffix in _XML and path.with_suffix(".xsd").exists():
        _link(path.with_suffix(".xsd"), staged.with_suffix(".xsd"))
    return staged, {"DOWNLOAD_SCHEMA": "NO"} if suffix in _XML else {}


def _declared(head: bytes) -> str | None:
    """An XML file's code page, unless it is UTF-8."""
    match = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", head)
    return (
        None
        if match is None or match[1].lower() == b"utf-8"
        else checked_encoding(match[1].decode())
    )


def _link(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source.resolve())
    except OSError:  # Windows allows links only to some users
        shutil.copyfile(source, target)


def _shapefile_encoding(path: Path) -> str | None:
    """None where the shapefile states its own."""
    beside = {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem}
    if ".cpg" in beside or ".dbf" not in beside:
        return None
    data = beside[".dbf"].read_bytes()
    if len(data) < 32 or data[29] not in _UNSTATED_CODE_PAGES:
        return None
    start = int.from_bytes(data[8:10], "little")
    names = b" ".join(data[at : at + 11] for at in range(32, start - 1, 32))
    return guess_encoding(names + data[start:], path.name).upper().replace("ISO8859", "ISO-8859")


@contextmanager
def quiet_gdal() -> Iterator[None]:
    """Without GDAL's remarks on geometry, which `diagnose` makes with the rows' labels."""
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", r".*(invalid or empty geometry|Non closed ring|DOWNLOAD_SCHEMA)"
        )
        yield


def _layers(path: Path, folder: Path, encoding: str | None) -> list[Layer]:
    import pyogrio

    if path.suffix.lower() in (*TEXT, *PARQUET):
        return [Layer(path, path.stem, "Unknown", {})]
    staged, options = _for_gdal(path, folder, encoding)
    with quiet_gdal():
        return [
            Layer(staged, name, kind, options) for name, kind in pyogrio.list_layers(staged) if kind
        ]


def _in_folder(place: Path, folder: Path, encoding: str | None) -> list[Layer]:
    files = sorted(p for p in place.rglob("*") if not p.name.startswith("."))
    spatial = [
        p
        for p in files
        if p.suffix.lower() in _SPATIAL and not p.name.lower().endswith((".shp.xml", ".aux.xml"))
    ]
    layers, failures = [], []
    for path in spatial or [p for p in files if p.suffix.lower() in TEXT]:
        try:
            layers += _layers(path, folder, encoding)
        except RuntimeError as error:
            if path.suffix.lower() not in (".xml", ".json"):  # those are often only metadata
                raise
            failures.append(error)
    if failures and not layers:
        raise failures[0]
    return layers


def _choose(layers: list[Layer], wanted: str | None, name: str) -> Layer:
    if not layers:
        raise GeodesyError(
            f"{name} has no layer with geometry. For a plain table use gkext.read_table."
        )
    repeated = len({layer.name for layer in layers}) < len(layers)
    named = {
        f"{layer.path.stem}/{layer.name}" if repeated else layer.name: layer for layer in layers
    }
    if wanted is not None:
        return named[find_name(named, wanted, "layer")]
    known = [layer for layer in layers if layer.name.lower() in _PARCEL_LAYERS]
    areal = [layer for layer in layers if not any(word in layer.kind for word in ("Point", "Line"))]
    if len(choices := known or areal or layers) == 1:
        return choices[0]
    shown = listing((f"{label} ({layer.kind})" for label, layer in named.items()), 40)
    raise GeodesyError(f"{name} has several layers: {shown}. Choose one with layer=.")


@contextmanager
def open_layer(path: Path, wanted: str | None, encoding: str | None) -> Iterator[Layer]:
    """The layer to read. What the libraries raise while it is open becomes a `GeodesyError`."""
    import pyarrow
    import shapely

    failures = (RuntimeError, OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error)
    encoding = encoding and checked_encoding(encoding)
    with tempfile.TemporaryDirectory(prefix="gkext-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        try:
            place = path
            if path.suffix.lower() in (".zip", ".gz"):
                place = _unpack(path, Path(tempfile.mkdtemp(dir=folder)))
            is_bundle = place.is_dir() and place.suffix.lower() not in (".gdb", *PARQUET)
            layers = (_in_folder if is_bundle else _layers)(place, folder, encoding)
            yield _choose(layers, wanted, path.name)
        except GeodesyError:
            raise
        except (*failures, pyarrow.ArrowException, shapely.errors.ShapelyError) as error:
            reason = re.split(
                r"; It might help|\n", re.sub(re.escape(scratch) + r"\S*[/\\]", "", str(error))
            )[0]
            raise GeodesyError(
                f"Cannot read {path.name}: {reason[:300].rstrip('.')}. Check that the file is "
                "whole, and that its extension fits its format."
            ) from error
