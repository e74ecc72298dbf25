"""Settings shared by the tests and by the examples in docstrings and docs."""

import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import HealthCheck, settings

import gkext

settings.register_profile(
    "gkext",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("gkext")
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("GKEXT_COMPILE", "now")  # so that the tests are of the compiled code


@pytest.fixture(autouse=True)
def _examples(request, doctest_namespace):
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    doctest_namespace.update(gkext=gkext, gpd=gpd, np=np, pd=pd, shapely=shapely)
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    with pd.option_context("display.width", 200, "display.max_columns", 30):
        yield


@pytest.fixture
def reference():
    folder = os.environ.get("GKEXT_REFERENCE_DATA")
    if not folder:
        pytest.skip("GKEXT_REFERENCE_DATA does not name the folder of outside data")
    return Path(folder)
