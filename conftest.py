"""Settings shared by the tests and by the examples in docstrings and docs."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "gkext",
    derandomize=True,
    deadline=None,
    max_examples=40 if os.environ.get("GKEXT_THOROUGH") else 25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("gkext")
os.environ["MPLBACKEND"] = "Agg"
os.environ["COLUMNS"] = "80"  # by which pandas cuts the tables that examples print
os.environ.setdefault("GKEXT_COMPILE", "now")  # so that the tests are of the compiled code


@pytest.fixture(autouse=True)
def _examples(request):
    """An example starts as in a new interpreter, with no names, and in an empty folder."""
    if isinstance(request.node, pytest.DoctestItem):
        request.node.dtest.globs.clear()
        request.node.dtest.globs["__name__"] = "__main__"
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture
def reference():
    folder = os.environ.get("GKEXT_REFERENCE_DATA")
    if not folder:
        pytest.skip("GKEXT_REFERENCE_DATA does not name the folder of outside data")
    return Path(folder)
