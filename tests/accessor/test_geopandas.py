"""Code moves over from GeoPandas by adding ``.geodesy``: a namesake takes the same keywords."""

import inspect

import geopandas as gpd
import pytest


def is_geopandas_own(name):
    """Not pandas', whose ``compare`` and ``divide`` have nothing to do with geometry."""
    method = getattr(gpd.GeoDataFrame, name, None)
    return inspect.isfunction(method) and method.__module__.startswith("geopandas")


OURS = gpd.GeoDataFrame.geodesy
NAMESAKES = [
    name
    for name, _ in inspect.getmembers(OURS, inspect.isfunction)
    if not name.startswith("_") and is_geopandas_own(name)
]
REFUSED = {
    ("project", "other"): "ours maps longitude and latitude, and theirs is line_locate_point",
    ("project", "normalized"): "as above",
    ("project", "align"): "as above",
    ("to_crs", "inplace"): "input is never modified",
}


def keywords(method):
    parameters = list(inspect.signature(method).parameters.values())[1:]
    return [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def theirs(name):
    return keywords(getattr(gpd.GeoDataFrame, name))


def test_the_namesakes_are_found():
    assert {"buffer", "distance", "segmentize", "sjoin_nearest", "to_crs"} <= set(NAMESAKES)


@pytest.mark.parametrize("name", NAMESAKES)
def test_a_namesake_lacks_only_the_keywords_that_it_refuses(name):
    lacking = set(theirs(name)) - set(keywords(getattr(OURS, name)))
    assert lacking == {keyword for method, keyword in REFUSED if method == name}


def test_buffer_takes_its_options_in_geopandas_order():
    assert keywords(OURS.buffer)[: len(theirs("buffer"))] == theirs("buffer")
