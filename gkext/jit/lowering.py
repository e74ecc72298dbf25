"""The machine's instructions for each of the intrinsics. Importing this makes them known to Numba."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from gkext.jit import intrinsics

_DOUBLE = ir.DoubleType()
_LONG = ir.IntType(64)
_REAL = types.float64
_INTEGER = types.int64
_AS_GIVEN = None  # the type of an argument that is not converted


def _define(function: Callable[..., Any], result: Any, *wanted: Any) -> Callable[..., Any]:
    """A decorator for ``build(builder, *values)``, which gets the values as the wanted types."""
    typers = [
        lambda a: result,
        lambda a, b: result,
        lambda a, b, c: result,
    ]  # Numba reads the count of arguments from the signature
    type_callable(function)(lambda _context: typers[len(wanted) - 1])

    def register(build: Callable[..., Any]) -> None:
        @lower_builtin(function, *[types.Any] * len(wanted))  # type: ignore[untyped-decorator]
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            converted = [
                value if kind is _AS_GIVEN else context.cast(builder, value, given, kind)
                for value, given, kind in zip(values, signature.args, wanted, strict=True)
            ]
            built = build(builder, *converted)
            return context.make_tuple(builder, result, built) if isinstance(built, tuple) else built

    return register


def _call(name: str, builder: Any, *values: Any) -> Any:
    shape = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(values))
    return builder.call(builder.module.declare_intrinsic(name, [_DOUBLE], shape), values)


def _members(builder: Any, values: Any) -> list[Any]:
    return [builder.extract_value(values, i) for i in range(len(values.type))]


def _times(builder: Any, a: Any, b: Any) -> Any:
    return builder.fmul(a, _DOUBLE(b) if isinstance(b, float) else b)


# Unlike llvm.fma, this never turns into a slow library call on a CPU without the instruction.
_fma = partial(_call, "llvm.fmuladd")
_define(intrinsics.fma, _REAL, _REAL, _REAL, _REAL)(_fma)
_define(intrinsics.sqrt, _REAL, _REAL)(partial(_call, "llvm.sqrt"))
_define(intrinsics.copysign, _REAL, _REAL, _REAL)(partial(_call, "llvm.copysign"))


@_define(intrinsics.unsigned, types.uintp, types.uintp)
def _unsigned(_builder: Any, index: Any) -> Any:
    return index


@_define(intrinsics.select, _REAL, types.boolean, _REAL, _REAL)
def _select(builder: Any, condition: Any, yes: Any, no: Any) -> Any:
    return builder.select(condition, yes, no)


@_define(intrinsics.to_bits, _INTEGER, _REAL)
def _to_bits(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, _LONG)


@_define(intrinsics.from_bits, _REAL, _INTEGER)
def _from_bits(builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, _DOUBLE)


@_define(intrinsics.polynomial, _REAL, _REAL, _AS_GIVEN)
def _polynomial(builder: Any, x: Any, coefficients: Any) -> Any:
    terms = _members(builder, coefficients)
    return intrinsics.estrin(x, terms, partial(_fma, builder), builder.fmul)


@_define(intrinsics.complex_polynomial, types.UniTuple(_REAL, 2), _REAL, _REAL, _AS_GIVEN)
def _complex_polynomial(builder: Any, re: Any, im: Any, coefficients: Any) -> Any:
    terms = _members(builder, coefficients)
    operations = partial(_fma, builder), partial(_times, builder), builder.fneg
    return intrinsics.goertzel(re, im, terms, *operations)


type_callable(intrinsics.lanes)(lambda _context: lambda count: types.range_state64_type)


@lower_builtin(intrinsics.lanes, types.Integer)  # type: ignore[untyped-decorator]
def _lanes(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.get_function(range, signature)(builder, values)


type_callable(intrinsics.by_item)(lambda _context: lambda array: array)


@lower_builtin(intrinsics.by_item, types.Array)  # type: ignore[untyped-decorator]
def _by_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    context.nrt.incref(builder, signature.return_type, values[0])
    return values[0]
