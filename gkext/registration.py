"""Registering ``.geodesy`` with pandas, without importing the methods until one is used."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import pandas as pd


def _methods() -> Any:
    return import_module("gkext.accessor").Geodesy


class _StandIn(type):
    """The type of a class that answers for the accessor's, to callers, ``help`` and completion."""

    def __call__(cls, data: Any) -> Any:
        return _methods()(data)

    def __getattr__(cls, name: str) -> Any:
        return getattr(_methods(), name)

    def __dir__(cls) -> list[str]:
        return dir(_methods())

    def __instancecheck__(cls, instance: Any) -> bool:
        return isinstance(instance, _methods())

    @property
    def __doc__(cls) -> str:  # type: ignore[override]
        return _methods().__doc__


class Geodesy(metaclass=_StandIn):
    pass


def register() -> None:
    """Register the accessor, unless an earlier import of gkext has: pandas would warn of a reload."""
    registered = getattr(pd.DataFrame, "geodesy", None)
    if getattr(registered, "__module__", None) != __name__:
        pd.api.extensions.register_dataframe_accessor("geodesy")(Geodesy)
        pd.api.extensions.register_series_accessor("geodesy")(Geodesy)
