"""``import gkext.dask`` registers ``.geodesy`` on Dask and dask-geopandas frames.

The row-wise methods take the arguments of their pandas twins, and return lazy results that equal
pandas' however the rows are partitioned. A per-row value is a scalar, a column name or a Dask
Series. ``report`` gives a lazy ``summary`` and ``parcels``.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from inspect import signature
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from gkext.accessor import Geodesy
from gkext.accessor.base import quietly
from gkext.accessor.cadastre import audit_facts, run_audit
from gkext.accessor.coordinates import Move, plan_project, plan_to_crs, plan_unproject
from gkext.accessor.reports import as_table, measure_parcels
from gkext.cadastre.audit import ColumnFacts
from gkext.errors import GeodesyError, Ints, optional
from gkext.files.writers import with_columns
from gkext.report.summary import combined, finished, partial_sums

__all__: list[str] = []

_dask, _frames = optional("dask", "dask"), optional("dask.dataframe", "dask")
optional("dask_geopandas", "dask")  # tells Dask about geometry

_ROW_WISE = (
    "factors",
    "area",
    "length",
    "area_distortion",
    "crosscheck",
    "reduce_lines",
    "destination",
    "reduce_directions",
    "reduce_distances",
    "triangle_closure",
)
_MOVES: dict[str, Callable[..., Move]] = {
    "project": plan_project,
    "unproject": plan_unproject,
    "to_crs": plan_to_crs,
}
_PER_ROW = {
    "height",
    "end_height",
    "target_height",
    "azimuth",
    "distance",
    "direction",
    "zenith",
    "registered",
}


def _on_partition(
    function: Callable[..., Any],
    constants: dict[str, Any],
    names: list[str],
    part: Any,
    *values: Any,
) -> Any:
    return quietly(function)(part, **constants, **dict(zip(names, values, strict=True)))


class _Call:
    """One method's arguments, to be given to each partition along with its share of the lazy ones."""

    def __init__(self, data: Any, arguments: dict[str, Any]) -> None:
        self.data = data
        self.lazy = {
            name: value for name, value in arguments.items() if _dask.is_dask_collection(value)
        }
        self.constants = {name: value for name, value in arguments.items() if name not in self.lazy}
        for name in _PER_ROW & self.constants.keys():
            if pd.api.types.is_list_like(self.constants[name]):
                raise GeodesyError(
                    f"On a Dask frame, {name}= takes a scalar, a column name or a Dask Series. "
                    "Add the values as a column."
                )

    def trial(self, function: Callable[..., Any]) -> Any:
        """On no rows, to check the arguments and learn the columns: Dask's stand-in rows are lines."""
        return function(
            self.data._meta,
            **self.constants,
            **{name: value._meta for name, value in self.lazy.items()},
        )

    def mapped(self, function: Callable[..., Any], **whole: Any) -> Any:
        """``whole`` are facts about all rows, still to be computed."""
        lazy = self.lazy | {name: value for name, value in whole.items() if value is not None}
        work = partial(_on_partition, function, self.constants, list(lazy))
        return self.data.map_partitions(
            work, *lazy.values(), meta=self.trial(function), enforce_metadata=False
        )

    def gathered(
        self, function: Callable[..., Any], combine: Callable[[list[Any]], Any], **whole: Any
    ) -> Any:
        """A delayed value, combined from a small result for each partition."""
        boxed = self.mapped(partial(_boxed, function), **whole)
        return _dask.delayed(_unboxed)(combine, boxed.to_delayed())


def _boxed(function: Callable[..., Any], part: Any, **arguments: Any) -> pd.Series:
    """Dask maps partitions only to frames, and takes object columns for text."""
    return pd.Series(np.frombuffer(pickle.dumps(function(part, **arguments)), np.uint8))


def _unboxed(combine: Callable[[list[Any]], Any], parts: list[pd.Series]) -> Any:
    return combine([pickle.loads(part.to_numpy().tobytes()) for part in parts])


def _row_wise(name: str, part: Any, **arguments: Any) -> Any:
    return getattr(Geodesy(part), name)(**arguments)


def _coverage(name: str, part: Any, **arguments: Any) -> Ints:
    return _MOVES[name](part, **arguments).coverage()


def _moved(name: str, part: Any, coverage: Ints | None = None, **arguments: Any) -> Any:
    return _MOVES[name](part, **arguments).run(coverage)


def _shift_coverage(name: str, call: _Call) -> Any:
    """A pass over all rows, if there are datum shifts to choose between."""
    count = partial(_coverage, name)
    return call.gathered(count, sum) if len(call.trial(count)) > 1 else None


def _audit_facts(call: _Call) -> Any:
    """The same for a rule's datum shift, and for the decimal mark of registered areas that are text."""
    given = call.constants | call.lazy
    if given.get("rule") is None or given.get("registered") is None:
        return None
    call = _Call(call.data, {name: given.get(name) for name in ("registered", "rule", "crs")})
    facts = call.trial(audit_facts)
    return (
        call.gathered(audit_facts, ColumnFacts.of_all)
        if len(facts.coverage) > 1 or facts.marks is not None
        else None
    )


def _sums(part: Any, **arguments: Any) -> pd.DataFrame:
    measured = measure_parcels(part, **arguments)
    return partial_sums(measured.figures, measured.keys)


def _summary(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return finished(combined(pd.concat([part for part in parts if len(part)] or parts[:1])))


def _parcels(part: Any, **arguments: Any) -> pd.DataFrame:
    return with_columns(as_table(part), measure_parcels(part, **arguments).figures)


def _refuse(what: str, reason: str, remedy: str) -> NoReturn:
    raise GeodesyError(f"{what} needs {reason}, so it does not run on Dask partitions. {remedy}")


@dataclass(frozen=True)
class _LazyReport:
    summary: Any
    parcels: Any

    def to_html(self, *_: Any) -> NoReturn:
        _refuse(
            "A report's page or workbook",
            "each parcel's neighbours",
            "Compute .summary, or write .parcels with to_parquet.",
        )

    to_excel = to_file = to_html


class _LazyGeodesy:
    def __init__(self, data: Any) -> None:
        self._data = data


def _offer(name: str, run: Callable[[_Call], Any]) -> None:
    twin = getattr(Geodesy, name)

    @wraps(twin)
    def method(self: _LazyGeodesy, *args: Any, **kwargs: Any) -> Any:
        _, *given = signature(twin).bind(self, *args, **kwargs).arguments.items()
        return run(_Call(self._data, dict(given)))

    setattr(_LazyGeodesy, name, method)


def _report(call: _Call) -> _LazyReport:
    given = call.constants
    for for_the_page in ("id", "title"):
        given.pop(for_the_page, None)
    whole = {"facts": _audit_facts(call)}
    if given.get("to_crs") is not None:
        move = {"crs": given["to_crs"], "from_crs": given.get("crs"), "errors": "coerce"}
        whole["coverage"] = _shift_coverage("to_crs", _Call(call.data, move))
    with _dask.config.set(
        {"dataframe.convert-string": False}
    ):  # keep the groups' labels as they are
        summary = _frames.from_delayed(
            [call.gathered(_sums, _summary, **whole)],
            meta=finished(call.trial(_sums))[:0],
            verify_meta=False,
        )
    return _LazyReport(summary, call.mapped(_parcels, **whole))


def _move(name: str, call: _Call) -> Any:
    result = call.mapped(partial(_moved, name), coverage=_shift_coverage(name, call))
    if hasattr(result, "spatial_partitions"):
        result.spatial_partitions = None  # they were in the old CRS
    return result


def _map(name: str, call: _Call) -> Any:
    return call.mapped(partial(_row_wise, name))


def _withhold(name: str, reason: str, remedy: str) -> None:
    setattr(_LazyGeodesy, name, lambda *_, **__: _refuse(f"{name}()", reason, remedy))


for _name in _ROW_WISE:
    _offer(_name, partial(_map, _name))
for _name in _MOVES:
    _offer(_name, partial(_move, _name))
_offer("segments", lambda call: _map("segments", call).clear_divisions())
_offer("audit", lambda call: call.mapped(run_audit, facts=_audit_facts(call)))
_offer("report", _report)
for _name in ("diagnose", "clean"):
    _withhold(_name, "each parcel's neighbours", "Call it on .compute() of one district at a time.")
for _name in ("guess_crs", "compare", "design_projection", "plot_distortion"):
    _withhold(_name, "all rows at once", "Call it on a sample: .sample(frac=0.001).compute().")
optional("dask.dataframe.extensions", "dask").register_dataframe_accessor("geodesy")(_LazyGeodesy)
optional("dask.dataframe.extensions", "dask").register_series_accessor("geodesy")(_LazyGeodesy)
