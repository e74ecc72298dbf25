"""Whatever a message tells the user to do can be done in the call that gave it."""

import ast
import inspect
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import gkext
from gkext import GeodesyError, GeodesyWarning
from gkext.advice import advice, argument, called_with, renaming
from gkext.cli import gkext as program
from tests.support.catalogue import layer, square

PACKAGE = Path(gkext.__file__).parent
METHODS = {
    name: set(inspect.signature(method).parameters)
    for name, method in inspect.getmembers(pd.DataFrame.geodesy, inspect.isfunction)
    if not name.startswith("_")
}
FUNCTIONS = {
    name: set(inspect.signature(function).parameters)
    for module in (gkext, gkext.field_formulas, gkext.rules)
    for name in module.__all__
    if callable(function := getattr(module, name)) and not name.startswith("Geodesy")
}
COMMANDS = {
    name: {flag for option in command.params for flag in option.opts} | {"--help"}
    for name, command in program.commands.items()
}
CALL = re.compile(r"([\w.]*\.\w+)\(([^)]*)\)")
OTHER_COMMAND = re.compile(
    r"gkext (area|apportion|changes|clean|convert|report|survey|install-\w+)\b"
)
OPTION = re.compile(r"(?<![\w-])--[a-z][a-z-]+")
KEYWORD = re.compile(r"(?<![\w+:-])([a-z_]+|\{\})=(?!=)")
NOT_A_MESSAGE = re.compile(
    r"pip install|<[a-z/?]|\+(proj|a)=|PRAGMA|SELECT |^\{\}\(|^Ellipsoid\(|^With numer"
)


def literals():
    """Each text of several words in the source, and whether it is given as a remedy."""
    for path in sorted(PACKAGE.rglob("*.py")):
        for parent in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(parent, ast.Expr | ast.JoinedStr):  # a docstring, or a part of a text
                continue
            for node in ast.iter_child_nodes(parent):
                text = text_of(node)
                if " " in text and not NOT_A_MESSAGE.search(text):
                    yield (
                        f"{path.relative_to(PACKAGE)}:{node.lineno}",
                        text,
                        is_remedy(node, parent),
                    )


def text_of(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(text_of(part) or "{}" for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


def is_remedy(node, parent):
    """A remedy is a clause in lower case among arguments, or in a tuple of them."""
    is_listed = isinstance(parent, ast.Call | ast.Tuple | ast.List)
    return is_listed and text_of(node)[0].islower() and not text_of(node).endswith(".")


LITERALS = list(literals())
REMEDIES = sorted({text.replace("{}", "1") for _, text, listed in LITERALS if listed})


def keywords(text):
    return set(KEYWORD.findall(CALL.sub("", text)))


def test_only_remedies_and_the_subject_of_a_cause_name_keywords():
    """So no keyword reaches the user without passing through `advice` or `argument`."""
    stray = [
        (place, text)
        for place, text, listed in LITERALS
        if not listed and keywords(re.sub(r"^(\w+|\{\})=", "", text))
    ]
    assert stray == []


def test_every_keyword_belongs_to_some_call():
    known = set().union(*METHODS.values(), *FUNCTIONS.values(), {"{}"})
    assert [(place, text) for place, text, _ in LITERALS if keywords(text) - known] == []


def test_every_method_and_function_that_is_named_exists():
    for place, text, _ in LITERALS:
        for name, inside in re.findall(r"\.geodesy\.(\w+)(?:\(([^)]*)\))?", text):
            assert set(KEYWORD.findall(inside)) <= METHODS[name], place
        for name in re.findall(r"gkext\.([\w.]*\w)", text):
            found = gkext
            for part in name.split("."):
                assert part in found.__all__, place
                found = getattr(found, part)
        for name, _ in CALL.findall(text):
            if not name.startswith("gkext.") and ".geodesy." not in name:
                owners = (gpd.GeoDataFrame, pd, pd.Series, pyproj)
                is_exempt = "dask.py" in place or "fused.py" in place  # Dask's names, and LLVM's
                assert is_exempt or any(hasattr(o, name.split(".")[-1]) for o in owners), place


def test_every_option_that_is_named_exists():
    every = set().union(*COMMANDS.values())
    for place, text, _ in LITERALS:
        assert set(OPTION.findall(text)) <= every, place
        for command, options in re.findall(OTHER_COMMAND.pattern + r"((?: --[a-z-]+)*)", text):
            assert set(options.split()) <= COMMANDS[command], place


@pytest.mark.parametrize("name", [*METHODS, *FUNCTIONS])
def test_python_is_advised_only_its_own_keywords(name):
    own = (METHODS | FUNCTIONS)[name]
    with called_with(own):
        offered = [advice(remedy) for remedy in REMEDIES if keywords(remedy) or "--" in remedy]
    assert [text for text in offered if keywords(text.lower()) - own or OPTION.search(text)] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_is_advised_only_its_own_options(name):
    own = COMMANDS[name]
    with called_with((flag[2:].replace("-", "_") for flag in own), is_command=True):
        offered = [advice(remedy) for remedy in REMEDIES if re.search(r"=|--|\.geodesy", remedy)]
    for text in offered:
        assert not keywords(text) and (".geodesy" not in text or "in Python" in text)
        assert set(OPTION.findall(text)) <= own or OTHER_COMMAND.search(text)


def test_how_arguments_are_spelt():
    remedies = ("pass header=False", 'pass decimal=","', "name xy=(2, 1)", "pass history=True")
    with called_with(["header", "decimal", "xy", "history"], is_command=True):
        assert advice(*remedies) == (
            "Pass --header 0, pass --decimal ,, name --xy 2,1, or pass --history."
        )
    with called_with(["crs", "zones_crs", "where"], is_command=True):
        with renaming(crs="zones_crs", where=None):
            assert advice("check where=", "give crs=") == "Give --zones-crs."
        assert argument("crs") == "--crs"
    with called_with(["unit"]):
        assert str(GeodesyError("It failed.", "give crs=")) == "It failed."


def test_a_method_is_not_advised_the_keywords_of_another():
    table = pd.DataFrame({"a": [1.0]})
    with pytest.raises(GeodesyError, match="xy="):
        table.geodesy.factors()
    with pytest.raises(GeodesyError, match="no geometry") as caught:
        table.geodesy.centroid()
    assert "xy=" not in str(caught.value)
    with pytest.raises(GeodesyError, match="with from_crs="):
        layer([square(0, 0, 9)], crs=None).geodesy.to_crs(4326)


def test_the_users_text_is_not_taken_for_a_keyword(run, fabric_file):
    _, _, error = run("area", fabric_file, "--where", "district='crs=1'")
    assert "\"district='crs=1'\"" in error and error.endswith("Check --where.\n")


def test_a_series_on_another_index_keeps_its_crs():
    here = gpd.GeoSeries([shapely.Point(19, 52)], ["a"], crs=4326)
    there = gpd.GeoSeries([shapely.Point(19.01, 52)], crs=4326).to_crs(2180)
    with pytest.raises(GeodesyError, match=r"\.set_axis\(data\.index\)"):
        here.geodesy.distance(there)
    expected = pyproj.Geod(ellps="WGS84").inv(19, 52, 19.01, 52)[2]
    assert here.geodesy.distance(there.set_axis(here.index)).item() == pytest.approx(expected, 1e-6)


BAD = shapely.Polygon([(640e3, 460e3), (np.inf, 460e3), (640e3, 461e3)])


@pytest.mark.filterwarnings("ignore:Found no polygon")
def test_coercing_a_bad_parcel_in_apportion():
    parcels = layer([square(0, 0, 10), BAD])
    zones = layer([square(-5, -5, 50)], soil=["loam"])
    with pytest.raises(GeodesyError, match='errors="coerce"'):
        parcels.geodesy.apportion(zones, "soil")
    parts = parcels.geodesy.apportion(zones, "soil", errors="coerce")
    assert parts["soil"].fillna("").tolist() == ["loam", ""]
    assert parts["area"].isna().tolist() == [False, True]


@pytest.mark.filterwarnings("ignore:Found no polygon")
@pytest.mark.parametrize("lone", ["removed", "added"])
def test_coercing_a_bad_parcel_in_changes(lone):
    versions = [layer([square(0, 0, 10), BAD]), layer([square(0, 0, 10)])]
    old, new = versions if lone == "removed" else versions[::-1]
    with pytest.raises(GeodesyError, match='errors="coerce"'):
        old.geodesy.changes(new)
    assert old.geodesy.changes(new, errors="coerce")["change"].tolist() == ["unchanged", lone]


def test_straight_edges_in_changes():
    """A parallel is no geodesic, so a corner that is added on it is a change only on the globe."""
    old = layer([shapely.box(10, 50, 11, 51)], 4326)
    new = old.set_geometry(old.segmentize(0.5))
    assert old.geodesy.changes(new)["change"].tolist() == ["moved"]
    assert old.geodesy.changes(new, edges="straight")["change"].tolist() == ["unchanged"]


@pytest.mark.parametrize("width", [0.06, 0.1, 0.55, 1.5])
def test_zones_that_overlap_can_be_trimmed_as_advised(width):
    parcels = layer([square(20, 20, 60)])
    zones = layer([square(0, 0, 100), square(100 - width, 0, 100)], soil=["a", "b"])
    parcels = parcels.set_geometry(parcels.translate(50))
    with pytest.raises(GeodesyError, match=r"zones\.geodesy\.clean") as caught:
        parcels.geodesy.apportion(zones, "soil")
    advised = float(re.search(r"close_overlaps=([\d.]+)", str(caught.value))[1])
    trimmed = zones.geodesy.clean(close_overlaps=advised).data
    assert parcels.geodesy.apportion(trimmed, "soil")["soil"].tolist() == ["a", "b"]


def test_cleaning_is_not_advised_for_zones_that_share_much():
    zones = layer([square(0, 0, 100), square(50, 0, 100)], soil=["a", "b"])
    with pytest.raises(GeodesyError, match="Cut that ground out"):
        layer([square(40, 20, 30)]).geodesy.apportion(zones, "soil")


def test_a_column_of_heights_is_converted_as_advised(grids):
    points = layer([shapely.Point(14.42, 50.08)], 4937, height=[300.0])
    with pytest.warns(GeodesyWarning, match=r"'height' is unchanged.*force_3d") as caught:
        points.geodesy.to_crs("EPSG:5514+8357", operation="official")
    code = re.search(r"data\.set_geometry.*\)", str(caught[0].message))[0]
    moved = eval(code, {"data": points}).geodesy.to_crs("EPSG:5514+8357", operation="official")
    assert moved["height"].item() == moved.geometry.z.item() == pytest.approx(255, abs=5)


CORNERS = """parcel;y;x
1;743100;1043900
1;743120;1043900
1;743120;1043930
1;743100;1043930
2;743200;1043900
2;743220;1043900
2;#DIV/0!;1043930
2;743200;1043930
"""


@pytest.mark.filterwarnings("ignore:Found 1 parcel with a corner missing")
def test_a_bad_cell_among_corners_is_coerced_as_advised(run, saved):
    command = ["area", saved(CORNERS, name="corners.csv"), "--crs", 5514, "--corners-by", "parcel"]
    status, _, error = run(*command)
    assert status == 1 and "--errors coerce" in error and "--xy" not in error
    status, output, _ = run(*command, "--errors", "coerce")
    assert status == 0 and "2 (1 without usable geometry)" in output and "600.000 m²" in output


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_each_file_without_a_crs_is_advised_its_own_option(run, fabric, fabric_file, tmp_path):
    bare = tmp_path / "bare.gpkg"
    fabric.set_crs(None, allow_override=True).to_file(bare)
    commands = {
        "--crs": ["area", bare],
        "--zones-crs": [
            "apportion",
            fabric_file,
            bare,
            "--by",
            "district",
            "-o",
            tmp_path / "a.xlsx",
        ],
        "--new-crs": ["changes", fabric_file, bare, "-o", tmp_path / "b.gpkg"],
    }
    for option, command in commands.items():
        status, _, error = run(*command)
        assert status == 1 and OPTION.findall(error) == [option] and "gkext.guess" not in error
        assert run(*command, option, 5514)[0] == 0


def test_the_register_is_advised_its_own_options(run, fabric_file, saved, tmp_path):
    register = saved("id;area\n1;5;6;7\n2;3\n4;5\n", name="register.csv")
    joining = ["--register", register, "--key", "parcel_id=id", "--registered", "area"]
    _, _, error = run("report", fabric_file, *joining, "--rule", "PL", "-o", tmp_path / "r.csv")
    assert "--register-delimiter" in error and " --delimiter" not in error
