"""Registers and lists in dBase files."""

import pandas as pd
import pyogrio
import pytest

from gkext import GeodesyError, GeodesyWarning, read_points, read_table

REGISTER = pd.DataFrame(
    {
        "parcela": ["007/1", "12.10", "12.1"],
        "obec": ["Děčany", "Šťáhlavy", "Žďár"],
        "vymera": [1234.56, 87.0, None],
        "list": [1, 20, 300],
    }
)


def save(folder, table=REGISTER, encoding="UTF-8"):
    pyogrio.write_dataframe(table, path := folder / "register.dbf", encoding=encoding)
    return path


@pytest.mark.parametrize(("encoding", "is_stated"), [("UTF-8", 1), ("CP852", 1), ("CP1250", 0)])
def test_a_register_comes_back(tmp_path, encoding, is_stated):
    path = save(tmp_path, encoding=encoding)
    if not is_stated:
        path.with_suffix(".cpg").unlink()
    before = set(tmp_path.iterdir())
    pd.testing.assert_frame_equal(read_table(path), REGISTER, check_dtype=False)
    assert read_table(path, text=["list"])["list"].tolist() == ["1", "20", "300"]
    assert set(tmp_path.iterdir()) == before


def test_deleted_records_are_counted(tmp_path):
    path = save(tmp_path)
    path.write_bytes(path.read_bytes().replace(b" 12.10", b"*12.10"))
    with pytest.warns(GeodesyWarning, match="Left out 1 row.*deleted"):
        assert read_table(path)["list"].tolist() == [1, 300]


@pytest.mark.parametrize("noted", [0, 2, 4])
def test_a_stale_count_is_an_error(tmp_path, noted):
    content = (path := save(tmp_path)).read_bytes()
    path.write_bytes(content[:4] + bytes([noted]) + content[5:])
    with pytest.raises(GeodesyError, match=f"notes {noted} rows, but holds 3"):
        read_table(path)


def test_a_file_that_is_cut_anywhere_is_an_error(tmp_path):
    content = (path := save(tmp_path)).read_bytes()
    for length in range(8, len(content) - 2, 37):
        path.write_bytes(content[:length])
        with pytest.raises(GeodesyError):
            read_table(path)


def test_text_under_that_name_is_still_text(saved):
    assert read_table(saved("nr;area\n1/2;50\n", name="a.dbf"))["area"].tolist() == [50]


def test_a_list_of_points(tmp_path):
    marks = pd.DataFrame({"name": ["007"], "Y": [743101.01], "X": [1043898.66]})
    points = read_points(save(tmp_path, marks), 5514)
    assert (points["name"][0], points.geometry[0].x) == ("007", -743101.01)


@pytest.mark.filterwarnings("always")  # for the command to print
def test_a_report_joins_it(run, fabric, tmp_path):
    fabric[["parcel_id", "geometry"]][:20].to_file(tmp_path / "in.gpkg")
    register = pd.DataFrame({"parcel_id": fabric["parcel_id"], "vymera": fabric.area.round()})
    audit = "--key parcel_id --registered vymera --rule CZ --quality 3".split()  # noqa: SIM905
    path = save(tmp_path, register[:20])
    status, _, err = run(
        "report", tmp_path / "in.gpkg", "--register", path, *audit, "-o", tmp_path / "out.csv"
    )
    assert status == 0, err
    assert set(read_table(tmp_path / "out.csv")["status"]) == {"ok"}
