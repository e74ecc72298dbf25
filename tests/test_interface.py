"""The public names are promises, so adding or losing one must be deliberate."""

import subprocess
import sys

import pandas as pd

import gkext
from tools import make_reference


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_public_names():
    methods = """project unproject to_crs factors area length area_distortion crosscheck segments
        reduce_lines destination reduce_directions reduce_distances triangle_closure compare
        design_projection guess_crs diagnose clean audit report plot_distortion"""
    names = """Ellipsoid GaussKruger GaussKrugerSphere GeodesyError GeodesyWarning Krovak
        ObliqueStereographic Projection Report datasets field_formulas get_projection
        plot_projection read_parcels read_points read_table rules set_threads"""
    assert public(pd.DataFrame().geodesy) == set(methods.split())
    assert set(gkext.__all__) == set(names.split()) <= public(gkext)
    assert public(gkext.Projection) == {
        "forward",
        "inverse",
        "factors",
        "ellipsoid",
        "crs",
        "engine",
        "bounds",
    }


def test_the_reference_is_current():
    assert make_reference.TARGET.read_text("utf-8") == make_reference.reference()


def test_importing_loads_no_extra():
    extras = {"matplotlib", "jinja2", "xlsxwriter", "dask", "click"}
    script = f"import sys, gkext; print(*{extras} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
