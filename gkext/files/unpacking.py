"""From a file, a folder or an archive to the files in it that may hold parcels."""

from __future__ import annotations

import gzip
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from gkext.errors import GeodesyError, warn
from gkext.files.layers import DataFile

TEXT = (".csv", ".tsv", ".txt", ".wkt")
PARQUET = (".parquet", ".geoparquet", ".pq")
MAX_EXPANSION = 500  # real archives of coordinates reach about 30
MAX_DEPTH = 3  # of archives within archives
_ARCHIVES = (".zip", ".gz", ".tar", ".tgz")
_SPATIAL = (
    *(".shp", ".gpkg", ".vfk", ".fgb", ".sqlite", ".tab", ".kml", ".gdb", ".dxf"),
    *(".gml", ".xml", ".geojson", ".json", *PARQUET),
)
_SIDE_FILES = (".shp.xml", ".aux.xml")


@dataclass
class _Unpacker:
    archive: str  # the outermost
    scratch: Path
    allowance: int  # bytes

    def files_in(self, path: Path, shown: str, depth: int = 0) -> Iterator[DataFile]:
        suffix = path.suffix.lower()
        if path.is_dir() and suffix != ".gdb":
            for member in sorted(path.iterdir()):
                if not member.name.startswith((".", "__MACOSX")) and not _is_linked_folder(member):
                    yield from self.files_in(member, f"{shown}/{member.name}".lstrip("/"), depth)
        elif suffix not in _ARCHIVES:
            yield DataFile(path, shown or path.name, self.scratch)
        elif depth == MAX_DEPTH:
            raise GeodesyError(
                f"{self.archive} holds archives more than {MAX_DEPTH} deep, which is the limit. "
                "Unpack it yourself."
            )
        elif suffix == ".gz" and not path.name.lower().endswith(".tar.gz"):
            target = private_folder(self.scratch) / path.stem
            with gzip.open(path) as packed:
                self._copy(packed, target)
            yield from self.files_in(target, shown or path.name, depth + 1)
        else:
            yield from self.files_in(self._unpack(path), shown, depth + 1)

    def _unpack(self, archive: Path) -> Path:
        folder = private_folder(self.scratch)
        for name, packed in _members(archive):
            parts = [
                part.replace(":", "_")
                for part in name.replace("\\", "/").split("/")
                if part.strip(".")
            ]
            if parts:
                target = folder.joinpath(*parts)
                target.parent.mkdir(parents=True, exist_ok=True)
                self._copy(packed, target)
        return folder

    def _copy(self, source: IO[bytes] | gzip.GzipFile, target: Path) -> None:
        with target.open("wb") as file:
            while block := source.read(1 << 20):
                self.allowance -= file.write(block)
                if self.allowance < 0:
                    raise GeodesyError(
                        f"{self.archive} unpacks to over {MAX_EXPANSION} times its size, which is the "
                        "limit. If you trust it, unpack it yourself."
                    )


def _is_linked_folder(path: Path) -> bool:
    return path.is_symlink() and path.is_dir()  # it could lead back here


def _members(archive: Path) -> Iterator[tuple[str, IO[bytes]]]:
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as bundle:
            for member in bundle.infolist():
                if not member.is_dir():
                    with bundle.open(member) as packed:
                        yield member.filename, packed
    else:
        with tarfile.open(archive) as tar:
            for entry in tar:
                if entry.isfile() and (content := tar.extractfile(entry)):
                    yield entry.name, content


def data_files(path: Path, scratch: Path) -> list[DataFile]:
    """A plain file is itself. Among several, text files count only if there is nothing spatial."""
    archives = (
        [p for p in path.rglob("*") if p.suffix.lower() in _ARCHIVES] if path.is_dir() else [path]
    )
    allowance = max(MAX_EXPANSION * sum(archive.stat().st_size for archive in archives), 1 << 26)
    files = list(_Unpacker(path.name, scratch, allowance).files_in(path, ""))
    if len(files) == 1:
        return files
    _warn_of_lost_shapefiles(files)
    files = [file for file in files if not file.path.name.lower().endswith(_SIDE_FILES)]
    spatial = [file for file in files if file.suffix in _SPATIAL]
    return spatial or [file for file in files if file.suffix in TEXT]


def _warn_of_lost_shapefiles(files: list[DataFile]) -> None:
    whole = {file.path.with_suffix("") for file in files if file.suffix == ".shp"}
    for file in files:
        if file.suffix == ".shx" and file.path.with_suffix("") not in whole:
            warn(
                f"{file.shown} has no .shp beside it, so that layer is missing. Ask for the whole set."
            )


def private_folder(scratch: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=scratch))


def link(source: Path, target: Path) -> Path:
    try:
        target.symlink_to(source.resolve())
    except OSError:  # Windows allows links only to some users
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, target)
    return target
