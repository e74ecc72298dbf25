"""Each private name of a dependency that gkext uses. A release that changes one fails here."""

import inspect
import re
from functools import reduce
from importlib import import_module
from pathlib import Path

import numba
import pytest

import gkext

# The module, the name in it, and the parameters on which we count
PRIVATE = [
    ("numba.core.compiler", "CompileResult._rebuild", ["target_context", "libdata"]),
    ("numba.core.compiler", "CompileResult._reduce", ["self"]),
    ("numba.core.compiler_lock", "global_compiler_lock._lock.acquire", None),
    ("numba.core.cpu", "CPUTargetOptions.no_cfunc_wrapper", None),
    ("numba.core.cpu", "CPUTargetOptions.no_cpython_wrapper", None),
    ("numba.core.runtime", "rtsys.initialize", ["ctx"]),
    ("numba.core.serialize", "dumps", ["obj"]),
    ("pyogrio._err", "_ERROR_STACK.get", None),
    ("pyogrio._err", "capture_errors", None),
    ("dask.dataframe.dask_expr._expr", "are_co_aligned", ["exprs"]),
]


@pytest.mark.parametrize(("module", "name", "parameters"), PRIVATE)
def test_it_is_still_there(module, name, parameters):
    found = reduce(getattr, name.split("."), import_module(module))
    if parameters is not None:
        assert list(inspect.signature(found).parameters)[: len(parameters)] == parameters


def test_a_dispatcher_still_has_a_cache_that_can_be_replaced():
    dispatcher = numba.njit(lambda: 0)
    for method in (dispatcher._cache.load_overload, dispatcher._cache.save_overload):
        assert len(inspect.signature(method).parameters) == 2
    assert dispatcher.targetctx.codegen().magic_tuple()


def test_the_list_is_complete():
    inner = re.compile(r"(?:from|import) (numba\.core[\w.]*|(?:pyogrio|dask)[\w.]*\._\w+)")
    sources = (path.read_text("utf-8") for path in Path(gkext.__file__).parent.rglob("*.py"))
    imported = {module for source in sources for module in inner.findall(source)}
    assert imported == {module for module, _, _ in PRIVATE}
