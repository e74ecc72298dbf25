"""Keeping Python's garbage collector out of the way while many objects are made."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 20_000


@contextmanager
def creating_many() -> Iterator[None]:
    """Shapes have no cycles, and searching the new ones for some takes most of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if gc.get_count()[0] > _MANY and not gc.get_freeze_count():
            gc.freeze()  # and back, which files them with the old objects unsearched
            gc.unfreeze()
        if was_enabled:
            gc.enable()
