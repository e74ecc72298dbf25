"""Running a job without NumPy's warnings."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import numpy as np


def quietly(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function without NumPy's warnings, since a bad row is reported once, by its label."""

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return call


@contextmanager
def ignoring(pattern: str) -> Iterator[None]:
    """A block without the warnings that match."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", pattern)
        yield
