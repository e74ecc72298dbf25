import contextlib
import warnings

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gkext import GeodesyError, GeodesyWarning, read_parcels
from tests.support.formats import Vfk, vfk_of

X, Y = -650_000, -1_100_000


def at(*offsets):
    return [(X + east, Y + north) for east, north in offsets]


def pair(**shared):
    """Two parcels of 1,200 m² side by side."""
    vfk = Vfk()
    vfk.parcel(101, 7, 1200, series=1)
    vfk.parcel(102, 12, 1200, subdivision=10, state=-1)
    vfk.blocks["KATUZE"].append('600001;"Žďár; ""Dolní"""')
    vfk.line(at((40, 0), (0, 0), (0, 30), (40, 30)), 101)
    vfk.line(at((40, 0), (80, 0), (80, 30), (40, 30)), "", 102, state=-1, code=6)
    vfk.line(**{"points": at((40, 0), (40, 30)), "left": 101, "right": 102, **shared})
    return vfk


def test_the_added_columns(tmp_path):
    data = read_parcels(pair().save(tmp_path / "a.vfk"))
    assert (
        data.crs == 5514 and data.area.tolist() == [1200, 1200] == data["registered_area"].tolist()
    )
    assert data["parcel_number"].tolist() == ["st. 7", "12/10"]
    assert set(data["cadastral_unit"]) == {'Žďár; "Dolní"'} and data["quality"].tolist() == [3, 6]
    assert [path.name for path in tmp_path.iterdir()] == ["a.vfk"]


@pytest.mark.parametrize(
    ("codes", "worst"), [((6, 4), 4), ((7, 5), 5), ((7, 4), 7), ((5, 8), 8), ((3, ""), 8)]
)
def test_the_least_accurate_point_decides(tmp_path, codes, worst):
    vfk = pair()
    vfk.blocks["SOBR"][1:3] = [
        row[:-1] + str(c) for row, c in zip(vfk.blocks["SOBR"][1:3], codes, strict=True)
    ]
    assert read_parcels(vfk.save(tmp_path / "a.vfk"))["quality"][0] == worst


def test_a_blank_code_is_the_measured_points(tmp_path):
    vfk = pair()
    vfk.blocks["SPOL"] = [row[:-1] + "4" for row in vfk.blocks["SOBR"]]
    vfk.blocks["SOBR"] = [row[:-1] for row in vfk.blocks["SOBR"]]
    assert read_parcels(vfk.save(tmp_path / "a.vfk"))["quality"].tolist() == [4, 4]
    assert "quality" not in read_parcels(vfk.save(tmp_path / "a.vfk", ["SPOL"]))


@pytest.mark.parametrize("version", [{"state": 1}, {"ended": "01.02.2020 00:00:00"}])
@pytest.mark.parametrize("id", [3, 9])
def test_only_the_present_is_read(tmp_path, version, id):
    vfk = pair()
    vfk.line(at((40, 0), (45, 15), (40, 30)), 101, 102, id=id, **version)
    vfk.parcel(101, 7, 1275, **version)
    vfk.parcel(101, 7, 1200, series=1)
    for rows in vfk.blocks.values():
        rows.reverse()
    with pytest.warns(GeodesyWarning, match="2 rows.*history=True") as caught:
        data = read_parcels(vfk.save(tmp_path / "a.vfk"))
    assert (
        len(caught) == 1 and data.area.tolist() == [1200, 1200] == data["registered_area"].tolist()
    )
    assert sorted(read_parcels(tmp_path / "a.vfk", history=True)["registered_area"]) == [
        1200,
        1200,
        1275,
    ]


def test_a_map_only_export(tmp_path):
    vfk = pair()
    vfk.blocks["HP"][0] += "999"  # a neighbour beyond the export
    vfk.blocks["OP"] = [
        '1;0;1018;1;1;"7";101',
        '2;0;28;1;1;"7";101',
        '3;0;18;1;1;"12/10";102',
        '4;0;306;1;1;"";102',
    ]
    data = read_parcels(vfk.save(tmp_path / "a.vfk", ["PAR"]))
    assert data["parcel_number"].tolist() == ["st. 7", "12/10"] and data.area.tolist() == [
        1200,
        1200,
    ]


def test_an_arc_is_shared_and_keeps_its_area(tmp_path):
    data = read_parcels(
        pair(points=at((40, 0), (55, 15), (40, 30)), joint="16").save(tmp_path / "a.vfk")
    )
    half = np.pi * 15**2 / 2
    assert data.area.tolist() == pytest.approx([1200 + half, 1200 - half], abs=1e-4)
    assert shapely.coverage_is_valid(data.geometry.to_numpy(), gap_width=1)


@pytest.mark.parametrize(
    ("points", "joint"), [(at((15, 15), (20, 20), (25, 15)), "15"), (at((20, 15)), "15 5.00")]
)
def test_a_circle(tmp_path, points, joint):
    vfk = pair()
    vfk.parcel(103, 13, 79)
    vfk.line(points, 101, 103, joint=joint)
    areas = read_parcels(vfk.save(tmp_path / "a.vfk")).area
    assert areas.tolist() == pytest.approx([1200 - 25 * np.pi, 1200, 25 * np.pi], abs=1e-4)


def test_a_parcel_with_an_open_outline_is_not_taken_for_its_hole(tmp_path):
    vfk = pair()
    vfk.line(at((10, 10), (20, 10), (20, 20), (10, 10)), 101, 103)
    del vfk.blocks["SOBR"][1]
    with pytest.warns(GeodesyWarning, match="lacks points of 1 boundary line.*101"):
        assert read_parcels(vfk.save(tmp_path / "a.vfk")).geometry.isna().tolist() == [True, False]


@pytest.mark.parametrize("encoding", ["iso8859-2", "utf-8", "utf-8-sig"])
def test_continued_lines(saved, encoding):
    text = pair().text().replace("Žďár", "Žď¤\r\nár").replace("&DHP;3;0", "&DHP;3¤\r\n;0")
    data = read_parcels(saved(text, encoding, "a.vfk"))
    assert data["cadastral_unit"][0].startswith("Žďár") and data.area.sum() == 2400


def test_a_file_cut_short_or_lacking_a_block_says_so(saved):
    text = pair().text()
    for length in range(40, len(text) - 3, 23):
        with pytest.raises((GeodesyError, GeodesyWarning)):
            read_parcels(saved(text[:length], name="a.vfk"))
    with pytest.warns(GeodesyWarning, match="lacks the map's SBP"):
        read_parcels(saved(pair().text(["SBP"]), name="a.vfk"))


def test_a_fabric_comes_back_as_gdal_reads_it(fabric, tmp_path):
    path = vfk_of(fabric).save(tmp_path / "a.vfk")
    ours = read_parcels(path)
    assert ours.geom_equals(fabric.geometry).all()
    assert len(read_parcels(path, layer="SOBR")) == len(vfk_of(fabric).points)
    theirs = pyogrio.read_dataframe(path, layer="PAR")
    assert set(theirs) < set(ours) and np.allclose(ours.area, theirs.area)


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 2000),
            st.integers(0, 4),
            st.sampled_from(
                [
                    "",
                    ";",
                    '"',
                    "\n",
                    "¤\n",
                    "-1",
                    "9" * 40,
                    "1e999",
                    "nan",
                    "&DHP;",
                    "&BPAR;",
                    "16",
                    "15 9e9",
                    "x",
                    "\0",
                ]
            ),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_damaged_text_gives_an_answer_or_an_error(saved, edits):
    text = pair(points=at((40, 0), (55, 15), (40, 30)), joint="16").text()
    for place, length, new in edits:
        text = text[: place % len(text)] + new + text[place % len(text) + length :]
    with warnings.catch_warnings(), contextlib.suppress(GeodesyError):
        warnings.simplefilter("ignore", GeodesyWarning)
        assert len(read_parcels(saved(text, name="a.vfk"), history=len(edits) > 2)) <= 6


@pytest.mark.parametrize("leave_out", [["PAR", "KATUZE"], []])
def test_the_rows_of_the_header_belong_to_no_block(saved, leave_out):
    ordered = '&HKATUZE;KOD N6;OBCE_KOD N6;NAZEV T48\r\n&DKATUZE;600001;500002;"Lhota"\r\n'
    text = pair().text(leave_out).replace("&HZMENY", ordered + "&HZMENY")
    assert read_parcels(saved(text, name="a.vfk")).area.tolist() == [1200, 1200]
    with pytest.warns(GeodesyWarning, match=r"1 line of no block, left out \(line 3\)"):
        read_parcels(saved(pair().text().replace("&HZMENY", "&DX;1\r\n&HZMENY"), name="a.vfk"))


MAP_BLOCKS = ["SOBR", "SPOL", "SBP", "HP", "OP"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_map_and_its_register_are_one_layer(run, tmp_path, order):
    (folder := tmp_path / "unit").mkdir()
    files = [pair().save(folder / "map.vfk", ["PAR"]), pair().save(folder / "text.vfk", MAP_BLOCKS)]
    whole = read_parcels(pair().save(tmp_path / "whole.vfk"))
    for source in (files[::order], folder):
        data = read_parcels(source)
        assert data[whole.columns].to_wkt().to_csv() == whole.to_wkt().to_csv()
    status, out, _ = run("report", *files[::order], "-o", tmp_path / "out.csv")
    assert status == 0 and "audited VYMERA_PARCELY" in out


def test_each_map_finds_its_register_and_keeps_the_parcels_that_this_lacks(tmp_path):
    east = Vfk()
    east.parcel(201, 5, 300)
    east.line(at((80, 0), (90, 0), (90, 30), (80, 30)), 201)
    east.line(at((80, 0), (80, 30)), 201, 102)  # its neighbour, in the other unit
    partial = pair()
    del partial.blocks["PAR"][0]
    for name, register, drawn in (("east", east, east), ("west", partial, pair())):
        register.save(tmp_path / f"{name}-text.vfk", MAP_BLOCKS)
        drawn.save(tmp_path / f"{name}-map.vfk", ["PAR"])
    data = read_parcels(tmp_path).sort_values("ID")
    assert data["ID"].tolist() == [101, 102, 201] and data.area.tolist() == [1200, 1200, 300]
    assert data["registered_area"].fillna(-1).tolist() == [-1, 1200, 300]
    with pytest.warns(GeodesyWarning, match="west-text.vfk lacks the map's"):
        unrelated = read_parcels([tmp_path / "east-map.vfk", tmp_path / "west-text.vfk"])
    assert unrelated.geometry.isna().tolist() == [False, True]
