"""What the libraries raise for a damaged file, and what GDAL only reports while it carries on."""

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


@contextmanager
def gdal_errors() -> Iterator[list[str]]:
    """A list that holds, after the block, the errors that GDAL reported within it on this thread.

    GDAL's Arrow stream ends at a broken feature as if the layer ended there, and pyogrio drops the
    report. This is all that we use of pyogrio's insides. If a new pyogrio lacks it, the counts of rows
    still show a loss, but without GDAL's words for it.
    """
    messages: list[str] = []
    try:
        from pyogrio._err import _ERROR_STACK, capture_errors
    except ImportError:
        yield messages
        return
    capture = capture_errors()
    capture.__enter__()
    try:
        yield messages
    finally:
        messages += [str(error) for error in _ERROR_STACK.get()]
        # Closed without the block's exception, on which it would leave its handler installed.
        capture.__exit__(None, None, None)
