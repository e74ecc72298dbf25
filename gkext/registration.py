"""Putting ``.geodesy`` on pandas' classes, without importing either pandas or the methods."""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any


class _Accessor:
    """``data.geodesy``, whose methods are imported when it is first used."""

    def __get__(self, data: Any, owner: Any = None) -> Any:
        methods = import_module("gkext.accessor").Geodesy
        return methods if data is None else methods(data)


def _attach(pandas: Any) -> None:
    pandas.DataFrame.geodesy = _Accessor()
    pandas.Series.geodesy = _Accessor()


class _PandasWatcher:
    """An import hook that lets the other finders find pandas, and attaches the accessor once it is loaded."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name != "pandas":
            return None
        others = [finder for finder in sys.meta_path if not isinstance(finder, _PandasWatcher)]
        specs = (finder.find_spec(name, path, target) for finder in others)
        spec: Any = next(filter(None, specs), None)
        if spec is not None:
            spec.loader = _AttachingLoader(spec.loader)
        return spec


class _AttachingLoader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, pandas: Any) -> None:
        pandas.__loader__ = pandas.__spec__.loader = self._loader
        self._loader.exec_module(pandas)
        _attach(pandas)


def register() -> None:
    """Attach the accessor now if pandas is imported, and otherwise as soon as it is."""
    if "pandas" in sys.modules:
        _attach(import_module("pandas"))
    else:
        sys.meta_path.insert(0, _PandasWatcher())
