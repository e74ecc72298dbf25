"""Choosing among the possible readings of a file by striking out, and not by scoring."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")
READING = "gkext.reading"  # the key in a frame's attrs that says how its file was read


def narrowed(readings: Iterable[T], *tests: Callable[[T], object]) -> list[T]:
    """The readings that pass each test in turn. A test that none of them passes strikes none."""
    left = list(readings)
    for test in tests:
        left = list(filter(test, left)) or left
    return left


def most(flags: Iterable[object]) -> bool:
    """Whether more than half are true."""
    truths = list(map(bool, flags))
    return 2 * sum(truths) > len(truths)
