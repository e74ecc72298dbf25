"""``import gkext.dask`` registers ``.geodesy`` on Dask and dask-geopandas frames.

The row-wise methods take the arguments of their pandas twins, and return lazy results that equal
pandas' however the rows are partitioned. A per-row value is a scalar, a column name or a Dask
Series. ``report`` gives a lazy ``summary`` and ``parcels``. ``sjoin_nearest`` and ``apportion`` take
an ordinary layer as their other.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial, wraps
from inspect import signature
from itertools import accumulate, pairwise
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from gkext.array_types import Ints
from gkext.cadastre.apportioning import (
    Apportioning,
    Extent,
    Zoning,
    apportion_batch,
    count_zoned,
    extent_of,
    warn_if_unzoned,
    zoning_for,
)
from gkext.cadastre.audit.comparison import ColumnFacts, audit_facts, audit_frame
from gkext.errors import GeodesyError, optional, quietly
from gkext.frames.coordinates import (
    Coverage,
    Move,
    plan_project,
    plan_to_crs,
    plan_unproject,
)
from gkext.frames.source import Source, source_of
from gkext.report.reporting import batch_parcels, batch_sums, summary_of

__all__: list[str] = []

_dask = optional("dask", "dask")
_frames = optional("dask.dataframe", "dask")
_make_meta = optional("dask.dataframe.utils", "dask").make_meta  # the columns, with no rows
optional("dask_geopandas", "dask")  # tells Dask about geometry

_ROW_WISE = (
    "factors",
    "area",
    "length",
    "distance",
    "buffer",
    "centroid",
    "segmentize",
    "shortest_line",
    "interpolate",
    "line_locate_point",
    "area_distortion",
    "area_uncertainty",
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
_IN_RULE = "rule."
_PER_ROW = {
    "other",
    "tolerance",
    "max_length",
    "max_segment_length",
    "height",
    "end_height",
    "target_height",
    "azimuth",
    "distance",
    "direction",
    "zenith",
    "registered",
    "sigma",
    "total",
    "shares",
    "bearing",
    "through",
}


def _on_partition(
    function: Callable[..., Any],
    constants: dict[str, Any],
    names: list[str],
    part: Any,
    *values: Any,
) -> Any:
    return quietly(function)(part, **_arguments(constants, dict(zip(names, values, strict=True))))


def _arguments(constants: dict[str, Any], shares: dict[str, Any]) -> dict[str, Any]:
    """With the rule's own per-row values back in it."""
    given = constants | {
        name: value for name, value in shares.items() if not name.startswith(_IN_RULE)
    }
    own = {
        name.removeprefix(_IN_RULE): value
        for name, value in shares.items()
        if name.startswith(_IN_RULE)
    }
    return given | {"rule": _with(given["rule"], own)} if own else given


def _with(rule: Any, values: dict[str, Any]) -> Any:
    changed = copy(rule)
    vars(changed).update(values)
    return changed


@dataclass
class _Call:
    """One method's arguments, to be given to each partition along with its share of the lazy ones."""

    data: Any
    constants: dict[str, Any]
    lazy: dict[str, Any]

    def trial(self, function: Callable[..., Any]) -> Any:
        """On no rows, to check the arguments and learn the columns: Dask's stand-in rows are lines."""
        empty = {name: _make_meta(value) for name, value in self.lazy.items()}
        return function(_make_meta(self.data), **_arguments(self.constants, empty))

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


def _call_with(data: Any, arguments: dict[str, Any]) -> _Call:
    lazy = {name: value for name, value in arguments.items() if _dask.is_dask_collection(value)}
    constants = {name: value for name, value in arguments.items() if name not in lazy}
    for name in _PER_ROW & constants.keys():
        if _has_many_values(name, constants[name]):
            raise GeodesyError(
                f"{name}= takes a scalar, a column name or a Dask Series on a Dask frame. "
                "Add the values as a column."
            )
    in_rule = getattr(constants.get("rule"), "__dict__", {}).items()
    if own := {name: value for name, value in in_rule if _dask.is_dask_collection(value)}:
        constants["rule"] = _with(constants["rule"], dict.fromkeys(own))
        lazy |= {_IN_RULE + name: value for name, value in own.items()}
    return _Call(data, constants, {name: _cut_like(data, value) for name, value in lazy.items()})


def _has_many_values(name: str, value: Any) -> bool:
    """Whether it has one for each row. A list of weights, or a pivot's x and y, is one for all rows."""
    is_list_like = pd.api.types.is_list_like
    if not is_list_like(value):
        return False
    may_be_one = name == "shares" or (name == "through" and isinstance(value, tuple))
    return not may_be_one or isinstance(value, pd.Series) or any(map(is_list_like, value))


def _cut_like(data: Any, values: Any) -> Any:
    """In the data's partitions, by position. Each partition then checks that the labels agree."""
    # Private, but nothing public tells this without computing, and cutting gathers all the values.
    from dask.dataframe.dask_expr._expr import are_co_aligned

    if are_co_aligned(data.expr, values.expr):
        return values
    lengths = _dask.delayed(list)([_dask.delayed(len)(part) for part in data.index.to_delayed()])
    shares = _dask.delayed(_shares, nout=data.npartitions)(values.to_delayed(), lengths)
    with _dask.config.set({"dataframe.convert-string": False}):
        meta = _make_meta(values)
        return _frames.from_delayed(list(shares), meta, data.divisions, verify_meta=False)


def _shares(parts: list[pd.Series], lengths: list[int]) -> list[pd.Series]:
    whole = pd.concat(parts)
    if len(whole) != sum(lengths):
        raise GeodesyError(
            f"A Series argument has {len(whole):,} rows, and the data {sum(lengths):,}. Align them."
        )
    return [whole.iloc[a:b] for a, b in pairwise(accumulate(lengths, initial=0))]


def _boxed(function: Callable[..., Any], part: Any, **arguments: Any) -> pd.Series:
    """Dask maps partitions only to frames, and takes object columns for text."""
    return pd.Series(np.frombuffer(pickle.dumps(function(part, **arguments)), np.uint8))


def _unboxed(combine: Callable[[list[Any]], Any], parts: list[pd.Series]) -> Any:
    return combine([pickle.loads(part.to_numpy().tobytes()) for part in parts])


def _row_wise(name: str, part: Any, **arguments: Any) -> Any:
    return getattr(part.geodesy, name)(**arguments)


def _coverage(name: str, part: Any, **arguments: Any) -> Coverage | None:
    return _MOVES[name](part, **arguments).coverage()


def _moved(name: str, part: Any, coverage: Coverage | None = None, **arguments: Any) -> Any:
    return _MOVES[name](part, **arguments).run(coverage)


def _shift_coverage(name: str, call: _Call) -> Any:
    """A pass over all rows, if there are datum shifts to choose between."""
    count = partial(_coverage, name)
    return None if call.trial(count) is None else call.gathered(count, Coverage.of_all)


def _audit_facts(call: _Call) -> Any:
    """The same for a rule's datum shift, and for the decimal mark of registered areas that are text."""
    given = call.constants | call.lazy
    if given.get("rule") is None or given.get("registered") is None:
        return None
    constants = {name: call.constants.get(name) for name in ("registered", "rule", "crs")}
    call = _Call(
        call.data, constants, {name: given[name] for name in call.lazy.keys() & {"registered"}}
    )
    facts = call.trial(audit_facts)
    if facts.coverage is None and facts.marks is None:
        return None
    return call.gathered(audit_facts, ColumnFacts.of_all)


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
    twin = getattr(pd.DataFrame.geodesy, name)

    @wraps(twin)
    def method(self: _LazyGeodesy, *args: Any, **kwargs: Any) -> Any:
        _, *given = signature(twin).bind(self, *args, **kwargs).arguments.items()
        return run(_call_with(self._data, dict(given)))

    setattr(_LazyGeodesy, name, method)


def _report(call: _Call) -> _LazyReport:
    given = call.constants
    if (given | call.lazy).get("sigma") is not None:
        _refuse(
            "report(sigma=)", "each parcel's neighbours", "Use area_uncertainty() for the rows."
        )
    for for_the_page in ("id", "title"):
        given.pop(for_the_page, None)
    whole = {"facts": _audit_facts(call)}
    if given.get("to_crs") is not None:
        move = {"crs": given["to_crs"], "from_crs": given.get("crs"), "errors": "coerce"}
        whole["coverage"] = _shift_coverage("to_crs", _call_with(call.data, move))
    keep_labels = {"dataframe.convert-string": False}
    with _dask.config.set(keep_labels):
        summary = _frames.from_delayed(
            [call.gathered(batch_sums, summary_of, **whole)],
            meta=summary_of([call.trial(batch_sums)])[:0],
            verify_meta=False,
        )
    return _LazyReport(summary, call.mapped(batch_parcels, **whole))


def _move(name: str, call: _Call) -> Any:
    result = call.mapped(partial(_moved, name), coverage=_shift_coverage(name, call))
    if hasattr(result, "spatial_partitions"):
        result.spatial_partitions = None  # they were in the old CRS
    return result


def _map(name: str, call: _Call) -> Any:
    if call.constants.get("align") and "other" in call.lazy:
        _refuse(
            f"{name}(align=True)",
            "all the labels of both",
            "Join the other geometry to the frame first, and name its column.",
        )
    result = call.mapped(partial(_row_wise, name))
    if hasattr(result, "spatial_partitions"):
        result.spatial_partitions = None  # new geometry may reach beyond them
    return result


def _require_in_memory(call: _Call, method: str, layer: str) -> None:
    if layer in call.lazy:
        raise GeodesyError(
            f"{method}() needs all of {layer}= for each partition, so that cannot be a Dask frame. "
            "Call .compute() on it first."
        )


def _sjoin_nearest(call: _Call) -> Any:
    _require_in_memory(call, "sjoin_nearest", "right")
    if call.constants.get("how") == "right":
        _refuse(
            'sjoin_nearest(how="right")',
            "all the left rows to find each right row's nearest",
            "Call it on .compute().",
        )
    return _map("sjoin_nearest", call)


def _apportion(call: _Call) -> Any:
    """One pass finds the parcels' extent. The zones are then made ready once, for all partitions."""
    _require_in_memory(call, "apportion", "zones")
    zones = call.constants.pop("zones")
    call.constants.pop("progress", None)
    extent = call.gathered(_extent, Extent.of_all)
    source, options = call.trial(_parcels_and_options)
    zoning = _dask.delayed(partial(_zoning, source, zones, options))(extent)
    for_no_rows = _zoning(
        source, zones, options, extent_of(source, options)
    )  # checks the zones now
    parts = call.mapped(partial(_cut, zoning=for_no_rows), zoning=zoning)
    return _numbered_through(parts, _counted_with_zoned)


def _parcels_and_options(
    part: Any, crs: Any = None, errors: str = "raise", **options: Any
) -> tuple[Source, Apportioning]:
    return source_of(part, crs, errors=errors), Apportioning(**options)


def _extent(part: Any, **arguments: Any) -> Extent:
    return extent_of(*_parcels_and_options(part, **arguments))


def _zoning(source: Source, zones: Any, options: Apportioning, extent: Extent) -> Zoning:
    return quietly(zoning_for)(source, zones, options, extent)  # type: ignore[no-any-return]


def _cut(part: Any, zoning: Zoning, **arguments: Any) -> Any:
    source, options = _parcels_and_options(part, **arguments)
    return apportion_batch(source, zoning, options)


def _numbered_through(parts: Any, counted: Callable[..., Ints]) -> Any:
    """Parts of parcels on pandas' index. A partition waits for the counts of those before it alone."""
    numbered = []
    counts = np.zeros(1, int)
    for number, part in enumerate(parts.to_delayed(), 1):
        counts = _dask.delayed(counted)(part, counts, is_last=number == parts.npartitions)
        numbered.append(_dask.delayed(_ending_at)(part, counts[0]))
    with _dask.config.set({"dataframe.convert-string": False}):
        return _frames.from_delayed(numbered, _make_meta(parts), verify_meta=False)


def _counted(part: Any, before: Ints, **_: bool) -> Ints:
    """The count of parts so far."""
    return before + len(part)


def _counted_with_zoned(part: Any, before: Ints, *, is_last: bool) -> Ints:
    """The count of parts so far, and of those with a class."""
    counts = before + np.array([len(part), count_zoned(part)])
    if is_last:
        warn_if_unzoned(*counts)
    return counts


def _ending_at(part: Any, stop: int) -> Any:
    return part.set_axis(pd.RangeIndex(stop - len(part), stop))


def _withhold(name: str, reason: str, remedy: str) -> None:
    setattr(_LazyGeodesy, name, lambda *_, **__: _refuse(f"{name}()", reason, remedy))


for _name in _ROW_WISE:
    _offer(_name, partial(_map, _name))
for _name in _MOVES:
    _offer(_name, partial(_move, _name))
_offer("segments", lambda call: _map("segments", call).clear_divisions())
_offer("audit", lambda call: call.mapped(audit_frame, facts=_audit_facts(call)))
_offer("report", _report)
_offer("sjoin_nearest", _sjoin_nearest)
_offer("apportion", _apportion)
_offer("divide", lambda call: _numbered_through(_map("divide", call), _counted))
for _name in ("diagnose", "clean", "to_parcels", "changes"):
    _withhold(_name, "each parcel's neighbours", "Call it on .compute() of one district at a time.")
for _name in ("radiate", "adjust"):
    _withhold(_name, "the whole field book", "Call it on .compute().")
for _name in ("guess_crs", "compare", "design_projection", "plot_distortion"):
    _withhold(_name, "all rows at once", "Call it on a sample: .sample(frac=0.001).compute().")
optional("dask.dataframe.extensions", "dask").register_dataframe_accessor("geodesy")(_LazyGeodesy)
optional("dask.dataframe.extensions", "dask").register_series_accessor("geodesy")(_LazyGeodesy)
