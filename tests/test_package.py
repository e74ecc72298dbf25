import subprocess
import sys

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
    extras = {"matplotlib", "jinja2", "xlsxwriter", "dask", "click"}
    script = f"import sys, gkext; print(*{extras} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
