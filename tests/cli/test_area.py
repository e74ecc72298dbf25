import subprocess
import sys

import geopandas as gpd
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support.catalogue import BOWTIE, LINE, A, layer

pytestmark = pytest.mark.filterwarnings("default::gkext.GeodesyWarning")
READERS = {
    "csv": pd.read_csv,
    "gpkg": gpd.read_file,
    "parquet": gpd.read_parquet,
    "geojson": gpd.read_file,
}


@pytest.mark.parametrize("suffix", READERS)
def test_writes_the_rows_with_their_areas(run, fabric, tmp_path, suffix):
    fabric.assign(fid="x", grid_area=1).to_parquet(tmp_path / "in.parquet")
    status, out, err = run("area", tmp_path / "in.parquet", "-o", tmp_path / f"out.{suffix}")
    assert (status, err) == (0, "") and f"{fabric.area.sum():,.3f}" in out
    written = READERS[suffix](tmp_path / f"out.{suffix}")
    assert written["district"].tolist() == fabric["district"].tolist()
    assert set(written["fid"]) == {"x"} and set(written["grid_area_input"]) == {1}
    assert_allclose(written["grid_area"], fabric.area)
    assert {"ellipsoid_area", "correction", "distortion_ppm", "geometry"} <= set(written)
    assert (
        suffix != "gpkg"
        or gpd.list_layers(tmp_path / "out.gpkg")["geometry_type"].item() == "Polygon"
    )
    assert suffix == "csv" or written.crs == fabric.crs
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.parquet", f"out.{suffix}"]


def test_text_stays_text_in_a_csv(run, tmp_path):
    layer([A] * 4, **{"=name": ["=1+1", "@x", "-12.5", None]}).to_parquet(tmp_path / "in.parquet")
    run("area", tmp_path / "in.parquet", "-o", tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").fillna("")["'=name"].tolist() == [
        "'=1+1",
        "'@x",
        "-12.5",
        "",
    ]


def test_longitude_and_latitude_need_a_grid_for_distortion(run, tmp_path):
    layer([A]).to_crs(4326).to_file(tmp_path / "in.geojson")
    assert "--to-crs" in run("area", tmp_path / "in.geojson", "--height", "250")[1]
    assert "10,000.000 m²" in run("area", tmp_path / "in.geojson", "--to-crs", "2180")[1]


def test_invalid_polygons_are_pointed_out(run, tmp_path):
    layer([A, BOWTIE, None]).to_parquet(tmp_path / "in.parquet")
    status, out, err = run("area", tmp_path / "in.parquet")
    assert status == 0 and "1 without usable geometry" in out and "1 invalid polygon" in err


def test_errors_are_one_line(run, fabric_file, tmp_path):
    (tmp_path / "junk.gpkg").write_bytes(b"junk")
    layer([A], crs=None).to_parquet(tmp_path / "bare.parquet")
    layer([LINE]).to_parquet(tmp_path / "lines.parquet")
    before = fabric_file.read_bytes()
    for arguments, message in [
        ([tmp_path / "absent.gpkg"], "absent.gpkg"),
        ([tmp_path / "junk.gpkg"], "Cannot read"),
        ([tmp_path / "bare.parquet"], "with --crs"),
        ([tmp_path / "lines.parquet"], "lines"),
        ([fabric_file, "-o", fabric_file], "is the input"),
        ([fabric_file, "-o", tmp_path / "out.doc"], "extension"),
        ([fabric_file, "-o", tmp_path / "no" / "out.csv"], "no folder"),
        ([fabric_file, "--crs", "2180"], "labelled"),
        ([fabric_file, "--unit", "ft"], "--unit"),
    ]:
        status, out, err = run("area", *arguments)
        assert status != 0 and out == "" and message in err and err.count("\n") == 1, err
    assert fabric_file.read_bytes() == before


def test_demo_as_a_module(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "gkext", "demo", "-o", "demo.html"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
    )
    assert (done.returncode, done.stderr) == (0, "") and done.stdout.count("Ellipsoid area") == 3
    assert "demo.html" in done.stdout and "Žabí Důl" in (tmp_path / "demo.html").read_text("utf-8")
