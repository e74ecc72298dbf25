"""Single machine operations and unrolled polynomials, for use inside kernels."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic as _intrinsic

from gkext.numerics import interpreted
from gkext.numerics.jit import INTERPRETED

_DOUBLE = ir.DoubleType()
_LONG = ir.IntType(64)
_real, _integer = types.float64, types.int64

# Python's own raise where compiled code gives NaN or infinity.
sqrt: Any = np.sqrt if INTERPRETED else math.sqrt
exp: Any = np.exp if INTERPRETED else math.exp
# An index of this type is not first tested for being negative.
unsigned: Any = int if INTERPRETED else np.uintp


def intrinsic(function: Callable[..., Any]) -> Any:
    """Numba's decorator, which drops the first argument, hidden from the type checker."""
    return getattr(interpreted, function.__name__) if INTERPRETED else _intrinsic(function)


def _members(builder: Any, values: Any) -> list[Any]:
    return [builder.extract_value(values, i) for i in range(len(values.type))]


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    # Unlike llvm.fma, this never turns into a slow library call on a CPU without the instruction.
    shape = ir.FunctionType(_DOUBLE, [_DOUBLE] * 3)
    function = builder.module.declare_intrinsic("llvm.fmuladd", [_DOUBLE], shape)
    return builder.call(function, [a, b, c])


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""
    return _real(_real, _real, _real), lambda _c, builder, _s, args: _fma(builder, *args)


@intrinsic
def select(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """``yes if condition else no`` without a branch."""
    return _real(types.boolean, _real, _real), lambda _c, builder, _s, args: builder.select(*args)


@intrinsic
def to_bits(_: Any, x: Any) -> Any:
    """The bits of a float64, as an integer."""
    return _integer(_real), lambda _c, builder, _s, args: builder.bitcast(args[0], _LONG)


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    """The float64 with these bits."""
    return _real(_integer), lambda _c, builder, _s, args: builder.bitcast(args[0], _DOUBLE)


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """c[0] + c[1]·x + … by Estrin's scheme, whose short dependency chains overlap in the CPU."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        power = args[0]
        constant, *terms = _members(builder, args[1])
        while len(terms) > 1:
            evens = terms[::2]
            odds = terms[1::2]
            pairs = [
                _fma(builder, odd, power, even) for even, odd in zip(evens, odds, strict=False)
            ]
            terms = pairs + terms[2 * len(pairs) :]
            power = builder.fmul(power, power)
        return _fma(builder, terms[0], args[0], constant)  # last, so that it is rounded once

    return _real(_real, coefficients), generate


@intrinsic
def complex_polynomial(_: Any, re: Any, im: Any, coefficients: Any) -> Any:
    """A real polynomial at re + i·im, by Goertzel's recurrence: two multiply-adds a term."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, y = args[:2]
        *rest, b, a = _members(builder, args[2])
        twice = builder.fadd(x, x)
        minus_norm = builder.fneg(_fma(builder, x, x, builder.fmul(y, y)))
        for c in reversed(rest):
            following = _fma(builder, twice, a, b)
            b = _fma(builder, minus_norm, a, c)
            a = following
        parts = [_fma(builder, x, a, b), builder.fmul(y, a)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_real, 2)(_real, _real, coefficients), generate
