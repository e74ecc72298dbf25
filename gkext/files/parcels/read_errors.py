"""What the libraries raise for a damaged file, as a `GeodesyError`."""

from __future__ import annotations

import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import shapely

from gkext.errors import GeodesyError

FAILURES = (
    RuntimeError,
    OSError,
    ValueError,
    EOFError,
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    pa.ArrowException,
    shapely.errors.ShapelyError,
)


@contextmanager
def explained(name: str, scratch: Path) -> Iterator[None]:
    """A block in which a library's error becomes ours, which names the file and not its temporary copy."""
    try:
        yield
    except GeodesyError:
        raise
    except FAILURES as error:
        without_scratch = re.sub(re.escape(str(scratch)) + r"\S*[/\\]", "", str(error))
        reason = re.split(r"; It might help|\n", without_scratch)[0]
        raise GeodesyError(
            f"Cannot read {name}: {reason[:300].rstrip('.')}. Check that the file is whole, and that "
            "its extension fits its format."
        ) from error
