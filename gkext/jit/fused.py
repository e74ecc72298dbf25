"""A multiply-add that is rounded once, as the processor's own is, for kernels that run uncompiled.

The product is split into its rounded value and its exact error, after Dekker. The three terms are
then added with one rounding, after Boldo and Melquiond (2008). That is exact unless a term is
beyond 1e±290, where no coordinate is.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np

_SPLITTER = 2.0**27 + 1
_MULTIPLY_ADD = """
declare double @llvm.fmuladd.f64(double, double, double)
define double @probe(double %a, double %b, double %c) {
  %sum = call double @llvm.fmuladd.f64(double %a, double %b, double %c)
  ret double %sum
}"""


@cache
def processor_fuses() -> bool:
    """Whether compiled code fuses. Only the x86 family has members that cannot."""
    import llvmlite.binding as llvm
    import numba

    config: Any = numba.config
    triple = llvm.get_process_triple()
    if not triple.startswith(("x86", "i686")):
        return True
    if config.CPU_FEATURES is None:
        return bool(config.ENABLE_AVX and llvm.get_host_cpu_features().get("fma"))
    # Stated features only amend those that the processor's name implies, so ask the compiler.
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    machine = llvm.Target.from_triple(triple).create_target_machine(name, config.CPU_FEATURES)
    return "vfmadd" in machine.emit_assembly(llvm.parse_assembly(_MULTIPLY_ADD))


def _product(a: Any, b: Any) -> tuple[Any, Any]:
    """a·b as it is rounded, and what the rounding left out."""
    a_scaled = _SPLITTER * a
    a_high = a_scaled - (a_scaled - a)
    a_low = a - a_high
    b_scaled = _SPLITTER * b
    b_high = b_scaled - (b_scaled - b)
    b_low = b - b_high
    product = a * b
    error = a_high * b_high - product
    error = error + a_high * b_low
    error = error + a_low * b_high
    return product, error + a_low * b_low


def _sum(a: Any, b: Any) -> tuple[Any, Any]:
    """a + b as it is rounded, and what the rounding left out."""
    total = a + b
    from_b = total - a
    from_a = total - from_b
    return total, (a - from_a) + (b - from_b)


def _sum_rounded_to_odd(a: Any, b: Any) -> Any:
    """An inexact sum ends in an odd bit, so that a second rounding cannot take it for a tie."""
    total, error = _sum(a, b)
    bits = total.view(np.int64)
    outward = np.where((error > 0) == (total > 0), 1, -1)
    is_moved = (error != 0) & (bits & 1 == 0)
    return np.where(is_moved, bits + outward, bits).view(np.float64)


def fused_arrays(a: Any, b: Any, c: Any) -> Any:
    """a·b + c, of which at least one is an array."""
    product, error = _product(a, b)
    total, rest = _sum(product, c)
    exact = total + _sum_rounded_to_odd(rest, error)
    return np.where((error != 0) & np.isfinite(exact), exact, total)


def fused_numbers(a: float, b: float, c: float) -> np.float64:
    """a·b + c as NumPy's number, which divides by zero as the machine does, without raising."""
    product, error = _product(float(a), float(b))
    total = product + c
    if error == 0 or not math.isfinite(total + error):
        return np.float64(total)
    return np.float64(math.fsum((product, error, c)))
