"""Installing the official methods' grids. Nothing else in gkext uses the network."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from gkext.advice import public
from gkext.datums.official.grids import PUBLICATIONS, Grid, grid_folder
from gkext.errors import GeodesyError, choose
from gkext.files.atomic import PathLike, replacing
from gkext.text.names import key

COUNTRIES = tuple(PUBLICATIONS)
_BLOCK, _LARGEST, _PATIENCE = 1 << 16, 1 << 26, 60  # bytes, bytes and seconds


@public
def install_grids(country: str, source: PathLike | None = None) -> Path:
    """Get the grids that ``operation="official"`` needs for one country.

    Each file is checked against its published checksum, and none is kept unless all are right. They
    go to the user's data folder, or to the folder that ``GKEXT_GRIDS`` names. The command
    ``gkext install-grids`` also prints their licence.

    Parameters
    ----------
    country : {"CZ", "SK", "PL", "RO"}
    source : folder or address, optional
        Where the files are under their published names. Without it they are downloaded.

    Returns
    -------
    Path
        The folder that holds them.

    Examples
    --------
    >>> import gkext
    >>> gkext.install_grids("CZ")  # doctest: +SKIP
    """
    return install(country, source, has_bar=False).folder


class Installed(NamedTuple):
    folder: Path
    country: str
    credit: str


def install(country: str, source: PathLike | None, *, has_bar: bool) -> Installed:
    """What `install_grids` has put where."""
    by_name = {key(publication.country): code for code, publication in PUBLICATIONS.items()}
    code = by_name.get(key(country), str(country).upper())
    publication = PUBLICATIONS[choose("country", code, COUNTRIES)]
    folder = grid_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GeodesyError(
            f"Cannot make {folder}: {error.strerror}. Set GKEXT_GRIDS to another folder."
        ) from error
    with ExitStack() as drafts:
        for grid in publication.grids:
            if not _is_whole(folder / grid.name, grid):
                data = _fetched(grid, publication.address if source is None else source, has_bar)
                drafts.enter_context(replacing(folder / grid.name)).write_bytes(data)
    return Installed(folder, publication.country, publication.credit)


def _is_whole(path: Path, grid: Grid) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == grid.sha256


@contextmanager
def _opened(place: PathLike, name: str) -> Iterator[tuple[IO[bytes], int | None]]:
    """A file and its size, if that is known."""
    if isinstance(place, str) and re.match("https?://", place):
        from urllib.request import urlopen

        with urlopen(f"{place.rstrip('/')}/{name}", timeout=_PATIENCE) as response:
            yield response, response.length
    else:
        path = Path(place).expanduser() / name
        with path.open("rb") as file:
            yield file, path.stat().st_size


def _fetched(grid: Grid, place: PathLike, has_bar: bool) -> bytes:
    from http.client import HTTPException

    from tqdm import tqdm

    data = bytearray()
    try:
        with (
            _opened(place, grid.name) as (file, size),
            tqdm(desc=grid.name, total=size, unit="B", unit_scale=True, disable=not has_bar) as bar,
        ):
            while len(data) < _LARGEST and (block := file.read(_BLOCK)):
                data += block
                bar.update(len(block))
    except (OSError, HTTPException) as error:
        raise GeodesyError(
            f"Cannot get {grid.name} from {place}: {getattr(error, 'strerror', None) or error}. Nothing was "
            "installed.",
            "put the published files in a folder, and name it with source=",
        ) from error
    if hashlib.sha256(data).hexdigest() != grid.sha256:
        raise GeodesyError(
            f"{grid.name} from {place} has the wrong checksum: it is cut short, or another version. Nothing "
            "was installed.",
            "try again",
            "name a folder with the published files as source=",
        )
    return bytes(data)
