import subprocess
import sys

import pytest

import gkext
from tools import make_reference


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_a_projection_shows_nothing_of_the_packages_own():
    released = {"forward", "inverse", "factors", "ellipsoid", "crs", "engine", "bounds"}
    assert public(gkext.Projection) == released


def test_the_reference_is_current():
    assert make_reference.TARGET.read_text("utf-8") == make_reference.reference()


def test_importing_loads_no_extra():
    extras = {"matplotlib", "jinja2", "xlsxwriter", "dask", "click", "numba", "pandas"}
    script = f"import sys, gkext; print(*{extras} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


@pytest.mark.parametrize(
    "imports",
    [
        "import gkext, pandas",
        "import pandas, gkext",
        "import gkext, importlib.util; importlib.util.find_spec('pandas'); import pandas",
    ],
)
def test_the_accessor_is_there_in_any_order_of_imports(imports):
    script = f"{imports}; print(type(pandas.Series([1]).geodesy) is pandas.DataFrame.geodesy)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "True"


def test_the_help_needs_no_pandas():
    script = (
        "import sys; from gkext.cli import main; main(['report', '--help']); print(*sys.modules)"
    )
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "--registered" in words
    assert "pandas" not in words


def test_every_public_name_is_listed_and_can_be_used():
    assert set(gkext.__all__) <= public(gkext)
    assert all(getattr(gkext, name) for name in gkext.__all__)
