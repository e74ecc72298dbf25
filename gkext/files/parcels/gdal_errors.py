"""The errors that GDAL reports while it carries on.

GDAL's Arrow stream ends at a broken feature as if the layer ended there, and pyogrio drops the
report. This is all that we use of pyogrio's insides. If a new pyogrio lacks it, the counts of rows
still show a loss, but without GDAL's words for it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def gdal_errors() -> Iterator[list[str]]:
    """A list that holds, after the block, the errors that GDAL reported within it on this thread."""
    messages: list[str] = []
    try:
        from pyogrio._err import _ERROR_STACK, capture_errors
    except ImportError:
        yield messages
        return
    with ExitStack() as stack:
        # Closed without the block's exception, on which it would leave its handler installed.
        capture = capture_errors()
        capture.__enter__()
        stack.callback(capture.__exit__, None, None, None)
        try:
            yield messages
        finally:
            messages += [str(error) for error in _ERROR_STACK.get()]
