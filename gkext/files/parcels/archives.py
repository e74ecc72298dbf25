"""From a file, a folder or an archive to the files in it."""

from __future__ import annotations

import gzip
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from gkext.errors import GeodesyError, warn
from gkext.files.extensions import ARCHIVES
from gkext.files.parcels.layers import DataFile

MAX_EXPANSION = 500  # real archives of coordinates reach about 30
MAX_DEPTH = 3  # of archives within archives


@dataclass
class _Unpacker:
    archive: str  # the outermost
    scratch: Path
    allowance: int  # bytes

    def files_in(self, path: Path, shown: str, depth: int = 0) -> Iterator[DataFile]:
        suffix = path.suffix.lower()
        if path.is_dir() and suffix != ".gdb":
            for member in sorted(path.iterdir()):
                within = f"{shown}/{member.name}".lstrip("/")
                if _is_linked_folder(member):
                    warn(
                        f"Left out {within}, which is a link to a folder. List it as a file of its own."
                    )
                elif not member.name.startswith((".", "__MACOSX")):
                    yield from self.files_in(member, within, depth)
        elif suffix not in ARCHIVES:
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
            yield from self.files_in(self.unpack(path), shown, depth + 1)

    def unpack(self, archive: Path) -> Path:
        """A new folder with the archive's files in it. No name can lead out of that folder."""
        folder = private_folder(self.scratch)
        for name, packed in _members(archive):
            steps = name.replace("\\", "/").split("/")
            parts = [step.replace(":", "_") for step in steps if step.strip(".")]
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
    if archive.suffix.lower() in (".zip", ".kmz"):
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
    """Every file in a folder or an archive, but for hidden ones. A plain file is itself."""
    archives = [path]
    if path.is_dir():
        archives = [member for member in path.rglob("*") if member.suffix.lower() in ARCHIVES]
    files = list(_Unpacker(path.name, scratch, _allowance(archives)).files_in(path, ""))
    if len(files) > 1:
        _warn_of_lost_shapefiles(files)
    return files


def unpacked_files(file: DataFile) -> list[Path]:
    """The members of a format that is itself an archive."""
    folder = _Unpacker(file.shown, file.scratch, _allowance([file.path])).unpack(file.path)
    return [path for path in sorted(folder.rglob("*")) if path.is_file()]


def _allowance(archives: list[Path]) -> int:
    return max(MAX_EXPANSION * sum(archive.stat().st_size for archive in archives), 1 << 26)


def _warn_of_lost_shapefiles(files: list[DataFile]) -> None:
    whole = {file.path.with_suffix("") for file in files if file.suffix == ".shp"}
    for file in files:
        if file.suffix == ".shx" and file.path.with_suffix("") not in whole:
            warn(
                f"{file.shown} has no .shp beside it, so that layer is missing. Ask for the whole set."
            )


def private_folder(scratch: Path) -> Path:
    """A new, empty folder within ``scratch``."""
    return Path(tempfile.mkdtemp(dir=scratch))


def link(source: Path, target: Path) -> Path:
    """``target``, made a link to ``source``, or a copy where links are not allowed."""
    with suppress(OSError):  # Windows allows links only to some users
        target.symlink_to(source.resolve())
    if not target.exists():  # Wine makes none, and reports no error
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, target)
    return target
