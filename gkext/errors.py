"""The package's error and warning, and the one place where bad rows become a message."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from functools import wraps
from importlib import import_module
from math import isfinite
from numbers import Real
from types import ModuleType
from typing import Any

import numpy as np

from gkext.advice import argument, with_advice
from gkext.array_types import Bools, Faults

SHOWN = 5
_PACKAGE = os.path.dirname(__file__) + os.sep


class GeodesyError(ValueError):
    """Input that has no right answer. The message gives the cause and the remedy."""

    def __init__(self, cause: object = "", *remedies: str) -> None:
        super().__init__(with_advice(str(cause), *remedies))


class GeodesyWarning(UserWarning):
    """The result is computed as asked, but the input is probably not what was meant."""


class Fault(IntEnum):
    """What is wrong with a row. Where several apply, the greatest is reported."""

    NONE = 0
    TWO_WAYS = 1
    HOLES = 2
    FAR = 3  # up to here, only worth a warning
    NOT_CONFORMAL = 4
    DOMAIN = 5
    GRID = 6
    LONGITUDE = 7
    LATITUDE = 8
    VALUE = 9
    NON_FINITE = 10
    TYPE = 11


_SWAP = "Check that longitude comes first and that the values are degrees"
_EXPLANATIONS: Explanations = {
    Fault.NOT_CONFORMAL: (
        "a projection that is not conformal there",
        "reproject to a conformal CRS with .geodesy.to_crs()",
        "name a conformal CRS with --to-crs",
    ),
    Fault.DOMAIN: (
        "coordinates beyond the projection's domain",
        "Check the CRS, the axis order and the unit",
    ),
    Fault.GRID: (
        "coordinates outside the grids of the official method",
        "check the CRS and the country",
        "leave out operation= for a shift that is good to a metre or so",
    ),
    Fault.LONGITUDE: ("a longitude beyond 720°", _SWAP),
    Fault.LATITUDE: ("a latitude beyond 90°", _SWAP),
    Fault.VALUE: ("an impossible value", "Correct the values"),
    Fault.NON_FINITE: ("infinite values", "Correct or remove them"),
    Fault.TYPE: ("the wrong geometry type", "Select the rows that fit"),
}
Explanations = Mapping[Fault, tuple[str, ...]]  # the cause, and then its remedies
REPAIR_THEM = ("repair them with .geodesy.clean()", "repair them with gkext clean")
SEE_THE_DIAGNOSIS = ("see what .geodesy.diagnose() finds", "see what gkext clean finds")


def warn(cause: str, *remedies: str) -> None:
    """Issue a GeodesyWarning that points at the first caller outside the package."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(with_advice(cause, *remedies), GeodesyWarning, stacklevel=level)


def plural(count: int, noun: str) -> str:
    """The count with its noun, as in '1 row' or '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(values: Iterable[Any], limit: int = 20) -> str:
    """The first few values, for a message."""
    items = [v.item() if isinstance(v, np.generic) else v for v in values]
    shown = (repr(v)[:60] if isinstance(v, str) else str(v) for v in items[:limit])
    return ", ".join(shown) + (", …" if len(items) > limit else "")


def name_rows(mask: Bools, labels: Any = None) -> str:
    """'2 rows (index 7, 9)', or positions where there are no labels."""
    where = np.flatnonzero(mask)
    first = where[: SHOWN + 1]
    if labels is None:
        return f"{plural(len(where), 'point')} (position {listing(first, SHOWN)})"
    return f"{plural(len(where), 'row')} (index {listing(labels[first], SHOWN)})"


def raise_for(
    faults: Faults, errors: str, labels: Any = None, explanations: Explanations | None = None
) -> None:
    """Raise for the bad rows, unless ``errors`` is "coerce"."""
    choose("errors", errors, ("raise", "coerce"))
    if errors == "coerce" or not faults.size or faults.max() <= Fault.FAR:
        return
    sentences = []
    for fault, (cause, *remedies) in {**_EXPLANATIONS, **(explanations or {})}.items():
        if (mask := faults == fault).any():
            sentences.append(with_advice(f"Found {cause} in {name_rows(mask, labels)}.", *remedies))
    raise GeodesyError(" ".join(sentences), 'or pass errors="coerce" to leave them blank')


def flag(faults: Faults, mask: Bools, fault: Fault) -> None:
    """Record ``fault`` for the masked rows, unless they have a worse one."""
    if mask.any():
        faults[mask] = np.maximum(faults[mask], np.uint8(fault))


def choose(name: str, value: Any, allowed: Collection[str]) -> str:
    """``value``, if it is one of those allowed for the argument ``name``."""
    if not isinstance(value, str) or value not in allowed:
        raise GeodesyError(
            f"Unknown {argument(name, repr(value))}. Choose one of {listing(allowed)}."
        )
    return value


def number(name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> float:
    """``value`` as a finite float within the closed range."""
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
        raise GeodesyError(f"{name} must be a finite number, not {value!r}.")
    if not low <= float(value) <= high:
        span = f"at least {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        raise GeodesyError(f"{name} must be {span}, not {value!r}.")
    return float(value)


def optional(module: str, extra: str) -> ModuleType:
    """The module, which one of our extras provides. The error for a missing one names the extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise GeodesyError(
            f"This needs {module.partition('.')[0]}. Install gkext with its '{extra}' extra: "
            f'pip install ".[{extra}]" in its folder.'
        ) from error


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
