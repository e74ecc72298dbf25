"""What the accessor's groups of methods have in common."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from gkext.accessor.source import Frame


def quietly(function: Callable[..., Any]) -> Callable[..., Any]:
    """Without NumPy's warnings: a bad row is reported once, by its label."""

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return call


class Methods:
    def __init__(self, data: Frame) -> None:
        self._data = data

    def __init_subclass__(cls) -> None:
        for name, method in list(vars(cls).items()):
            if not name.startswith("_"):
                setattr(cls, name, quietly(method))
