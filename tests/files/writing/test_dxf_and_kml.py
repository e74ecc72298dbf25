"""DXF and KML, as CAD programs and GDAL show them."""

import re
from itertools import combinations

import ezdxf
import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity

import gkext
from tests.support.catalogue import X, Y, square
from tests.support.writing import layer, write

PLOT = square(0, 0, 9)


def texts(path, name):
    return list(ezdxf.readfile(path).modelspace().query(f'TEXT[layer=="{name}"]'))


def footprint(text):
    """The box of a text whose letters are 0.85 of their height wide, as CAD's digits are at most."""
    align, place, _ = text.get_placement()
    height = text.dxf.height
    width = 0.85 * height * len(text.dxf.text)
    box = shapely.box(0, 0, width, height)
    if align.name == "MIDDLE_CENTER":
        box = affinity.translate(box, -width / 2, -height / 2)
    return affinity.translate(affinity.rotate(box, text.dxf.rotation, (0, 0)), place.x, place.y)


def are_apart(drawn):
    return not any(a.intersects(b) for a, b in combinations(map(footprint, drawn), 2))


@pytest.mark.parametrize("suffix", ["dxf", "kml"])
def test_a_point_is_called_by_its_name_and_a_parcel_by_its_number(tmp_path, suffix):
    columns = {"name": ["101", "102"], "parcel": "12/3"}
    path = tmp_path / f"a.{suffix}"
    write(path, layer(shapely.points([X, X + 9], Y), **columns))
    assert gkext.read_points(path, 2180 if suffix == "dxf" else None)["name"].tolist() == [
        "101",
        "102",
    ]
    write(path, layer([square(0, 0, 9)] * 2, **columns))
    names = pyogrio.read_dataframe(path)["Text" if suffix == "dxf" else "Name"]
    assert names.dropna().tolist() == ["12/3"] * 2


@pytest.mark.parametrize("turn", [0, 30, 100, 215])
def test_the_texts_of_strips_run_along_them(tmp_path, turn):
    strips = gpd.GeoSeries([shapely.box(X, Y + y, X + 250, Y + y + 4) for y in range(0, 20, 4)])
    strips = strips.rotate(turn, (X, Y))
    write(path := tmp_path / "a.dxf", layer(strips, parcel="1234/56", grid_area=1000.0))
    drawn = texts(path, "PARCEL_NUMBERS") + texts(path, "AREAS")
    assert are_apart(drawn)
    for text, strip in zip(drawn, [*strips, *strips], strict=True):
        assert strip.contains(footprint(text)) and text.dxf.height > 1.5
        assert text.dxf.rotation == pytest.approx((turn + 90) % 180 - 90, abs=1e-6)


BOXES = st.tuples(*[st.integers(0, 60)] * 2, *[st.integers(1, 60)] * 2)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(BOXES, min_size=1, max_size=4), st.integers(0, 180), st.integers(1, 20))
def test_texts_lie_inside_any_parcel(tmp_path_factory, boxes, turn, letters):
    pieces = [shapely.box(X + x, Y + y, X + x + w, Y + y + h) for x, y, w, h in boxes]
    parcel = affinity.rotate(shapely.union_all(pieces), turn)
    path = tmp_path_factory.mktemp("drawing") / "a.dxf"
    write(path, layer([parcel], parcel="7" * letters, grid_area=parcel.area))
    drawn = texts(path, "PARCEL_NUMBERS") + texts(path, "AREAS")
    assert len(drawn) == 2 and are_apart(drawn)
    assert all(shapely.make_valid(parcel).contains(footprint(text)) for text in drawn)


def test_a_broad_parcel_has_level_texts_in_its_middle(tmp_path):
    parcel = affinity.rotate(square(0, 0, 40), 30)
    write(
        path := tmp_path / "a.dxf", layer([parcel] * 3, id="1", grid_area=[99.12345, 100.06, None])
    )
    numbers = texts(path, "PARCEL_NUMBERS")
    areas = texts(path, "AREAS")
    assert [text.dxf.text for text in areas] == ["99.1235", "100.1"]
    assert {text.dxf.rotation for text in numbers + areas} == {0}
    assert areas[0].dxf.align_point.y < parcel.centroid.y < numbers[0].dxf.align_point.y
    assert numbers[2].dxf.align_point.distance(parcel.centroid.coords[0]) < 1e-6


def test_spoilt_and_mixed_shapes_keep_their_numbers(tmp_path):
    shapes = [
        shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 9)]),
        shapely.Polygon([(0, 0), (5, 0), (9, 0)]),
        shapely.GeometryCollection([PLOT, shapely.Point(20, 20)]),
        None,
    ]
    write(path := tmp_path / "a.dxf", layer(shapes, id=list("abcd")))
    drawn = texts(path, "PARCEL_NUMBERS")
    assert [text.dxf.text for text in drawn] == list("abc")
    assert all(text.dxf.height > 0.01 for text in drawn)
    for nothing in (layer([None], id="a"), layer([])):
        write(path, nothing)
        assert len(ezdxf.readfile(path).modelspace()) == 0


@pytest.mark.parametrize(("extent", "scale"), [(30, 200), (3000, 20_000)])
def test_marks_and_names_suit_the_extent_and_shrink_in_a_crowd(tmp_path, extent, scale):
    places = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0.5), (0.51, 0.5)]) * extent + (X, Y)
    rows = layer(shapely.points(places), name=list(map(str, range(101, 107))), height=7.0)
    write(path := tmp_path / "a.dxf", rows[:2], rows[2:])
    names = texts(path, "POINT_NUMBERS")
    assert [text.dxf.height / scale for text in names[:4]] == pytest.approx([0.0025] * 4)
    assert are_apart(names)
    marks = pyogrio.read_dataframe(path).query("Layer == 'POINT_MARKS'").bounds.to_numpy()
    np.testing.assert_allclose((marks[:, :2] + marks[:, 2:]) / 2, places, rtol=0, atol=1e-6)
    np.testing.assert_allclose(marks[:4, 2:] - marks[:4, :2], 0.002 * scale)
    back = gkext.read_points(path, 2180)
    assert back["name"].tolist() == rows["name"].tolist() and set(back["height"]) == {7}


@pytest.mark.parametrize(
    ("crs", "units", "metre"), [(2180, 6, 1), (2222, 2, 1 / 0.3048), (None, 6, 1)]
)
def test_a_drawing_opens_on_its_parcels_and_prints_on_a3(tmp_path, crs, units, metre):
    low = np.array([X, Y])
    high = low + np.array([300, 100]) * metre
    middle = (low + high) / 2
    write(
        path := tmp_path / "a.dxf", gpd.GeoDataFrame(geometry=[shapely.box(*low, *high)], crs=crs)
    )
    document = ezdxf.readfile(path)
    header = {name: document.header[name] for name in document.header.varnames()}
    assert document.units == units
    np.testing.assert_allclose([header["$EXTMIN"][:2], header["$EXTMAX"][:2]], [low, high])
    view = document.viewports.get("*Active")[0].dxf
    size = np.array([view.aspect_ratio, 1]) * view.height
    assert size == pytest.approx((420 * metre, 297 * metre))
    assert (view.target + view.center).isclose(middle)
    assert (2 * view.center).isclose(middle + size / 2)  # as LibreCAD reads it
    paper = np.array(header["$PLIMMAX"])
    assert paper / metre == pytest.approx((0.42, 0.297))
    assert header["$PSVPSCALE"] == pytest.approx(1 / 1000)
    assert header["$PINSBASE"][:2] + middle / 1000 == pytest.approx(paper / 2)


@pytest.mark.parametrize(
    "number", ["Łąka 7", "Žižkov 2", "Peña 3", "Дом 4", "Οδός 5", "Işık", "Ķēde"]
)
def test_gdal_reads_a_number_as_it_was_written(tmp_path, number):
    said, _ = write(path := tmp_path / "a.dxf", layer([PLOT], parcel=number))
    assert pyogrio.read_dataframe(path)["Text"].dropna().tolist() == [number] and not said
    assert gkext.read_parcels(path, crs=2180)["parcel_number"].tolist() == [number]


def test_letters_of_no_one_code_page_stay_in_utf_8(tmp_path, monkeypatch):
    number = "Ștei Дом"
    said, _ = write(path := tmp_path / "a.dxf", layer([PLOT], parcel=number))
    assert "DXF_ENCODING=UTF-8" in said
    assert gkext.read_parcels(path, crs=2180)["parcel_number"].tolist() == [number]
    monkeypatch.setenv("DXF_ENCODING", "UTF-8")
    assert pyogrio.read_dataframe(path)["Text"].dropna().tolist() == [number]


@pytest.mark.parametrize("suffix", ["dxf", "kml"])
@pytest.mark.parametrize("name", [r"\U+0041", "a\nb", "a  b", " a", "a^b", r"a\Pb"])
def test_a_name_is_kept_or_a_warning_names_its_column(tmp_path, suffix, name):
    said, _ = write(path := tmp_path / f"a.{suffix}", layer([shapely.Point(X, Y)], name=name))
    back = gkext.read_points(path, 2180 if suffix == "dxf" else None)
    assert (back["name"][0] == name) != ("('name')" in said)


@pytest.mark.parametrize("stem", ["2026", "m² 1", "-a"])
def test_kml_has_valid_ids_and_anticlockwise_outlines(tmp_path, stem):
    holed = shapely.orient_polygons(square(0, 0, 30) - square(9, 9, 9), exterior_cw=True)
    write(path := tmp_path / f"{stem}.kml", layer([holed], id="1"))
    ids = re.findall(r' id="(.*?)"', path.read_text("utf-8"))
    assert len(ids) == 3 and all(re.fullmatch(r"[A-Za-z_][\w.]*", id_, re.ASCII) for id_ in ids)
    back = pyogrio.read_dataframe(path).geometry[0]
    assert back.exterior.is_ccw and not back.interiors[0].is_ccw


@pytest.mark.parametrize("column", ["name", "note"])
def test_kml_names_the_row_with_a_character_that_xml_forbids(tmp_path, column):
    rows = layer([square(0, 0, 9)] * 2, **{column: ["a", "b\ufffe"]})
    with pytest.raises(gkext.GeodesyError, match=rf"'{column}' has in 1 row \(index 1\)"):
        write(tmp_path / "a.kml", rows)


def test_marks_do_not_disturb_the_parcels_of_a_drawing(tmp_path):
    corners = shapely.points(PLOT.exterior.coords[:-1])
    write(path := tmp_path / "a.dxf", layer([PLOT, *corners], id=list("abcde")))
    assert gkext.read_parcels(path, crs=2180).geometry.tolist() == [PLOT]
