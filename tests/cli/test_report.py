import re

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely


@pytest.mark.parametrize("suffix", ["html", "xlsx", "csv", "gpkg", "parquet"])
def test_the_command(run, fabric_file, tmp_path, suffix):
    out = tmp_path / f"out.{suffix}"
    status, printed, err = run(
        "report",
        fabric_file,
        "--registered",
        "REGISTERED_AREA",
        "--rule",
        "cz",
        "--quality",
        8,
        "--by",
        "district,land_use",
        "-o",
        out,
    )
    assert (status, err) == (0, "") and "300 checked" in printed and out.stat().st_size > 10_000


def test_a_separate_register(run, fabric, tmp_path):
    fabric.assign(nr=[1, *range(1, 300)]).drop(columns="registered_area").to_file(
        tmp_path / "in.gpkg"
    )
    rows = [
        f"{nr:04};{area / 1e4:.4f}".replace(".", ",")
        for nr, area in enumerate(fabric["registered_area"])
    ][1:-1]
    (tmp_path / "register.csv").write_text(
        "\n".join(["Číslo;Výměra", *rows, "0005;9,9", "7777;1,0"]), "cp1250"
    )
    options = [
        "--register",
        tmp_path / "register.csv",
        "--key",
        "nr=cislo",
        "--registered",
        "výměra",
        "--unit",
        "ha",
        "--rule",
        "CZ",
        "--quality",
        3,
    ]
    printed = run("report", tmp_path / "in.gpkg", *options, "-o", tmp_path / "out.gpkg")[1]
    for line in (
        "not in the register: 1 ('299')",
        "no parcel: 1 ('7777')",
        "whole registered area: 1 ('1')",
        "not checked: 1 ('5')",
    ):
        assert line in printed
    joined = gpd.read_file(tmp_path / "out.gpkg")["registered_area"]
    assert (
        len(joined) == 300
        and joined[6:299].equals(fabric["registered_area"][6:299])
        and np.isnan(joined[5])
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--rule CZ --registered registered_area", "needs --quality"),
        ("--registered registered_area", "--rule"),
        ("--rule PL --registered registered_area --quality 3", "does not belong"),
        ("--by nothing", "no column 'nothing'"),
        ("--key parcel_id", "--register"),
    ],
)
def test_the_commands_errors(run, fabric_file, tmp_path, options, message):
    status, _, err = run("report", fabric_file, *options.split(), "-o", tmp_path / "out.html")
    assert status == 1 and message in err and not (tmp_path / "out.html").exists()


def test_the_page_of_a_file_is_that_of_its_frame(run, fabric, tmp_path):
    """The command leaves the geometry as bytes, and the method starts from Shapely's objects."""
    fabric.loc[3, "geometry"] = None
    fabric.loc[5, "geometry"] = fabric.geometry[6]
    fabric.loc[7, "geometry"] = fabric.geometry[7].centroid
    fabric.loc[9, "geometry"] = shapely.transform(fabric.geometry[9], lambda xy: xy[:, ::-1])
    fabric.loc[11, "geometry"] = shapely.transform(fabric.geometry[11], lambda xy: xy + 0.3)
    fabric.to_parquet(tmp_path / "in.parquet")
    status, _, _ = run("report", tmp_path / "in.parquet", "-o", tmp_path / "out.html")
    pages = (tmp_path / "out.html").read_text("utf-8"), fabric.geodesy.report().to_html()
    ours, theirs = (re.search(r'application/json"[^>]*>(.*?)</script>', p, re.S)[1] for p in pages)
    assert status == 0 and ours == theirs and "Swapped axes" in ours and "Overlap" in ours


@pytest.mark.parametrize("command", ["area", "report"])
def test_the_geometry_leaves_byte_for_byte(run, fabric, tmp_path, command):
    fabric.to_parquet(tmp_path / "in.parquet")
    table = pq.read_table(tmp_path / "in.parquet")
    big_endian = pa.array(shapely.to_wkb(fabric.geometry, byte_order=0))
    place = table.column_names.index("geometry")
    pq.write_table(table.set_column(place, "geometry", big_endian), tmp_path / "in.parquet")
    assert run(command, tmp_path / "in.parquet", "-o", tmp_path / "out.parquet")[0] == 0
    assert pq.read_table(tmp_path / "out.parquet")["geometry"].to_pylist() == big_endian.to_pylist()
