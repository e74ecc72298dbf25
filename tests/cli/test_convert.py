import geopandas as gpd
import numpy as np
import pytest
import shapely

import gkext
from gkext.files.parcels import layers


def test_gnss_points_become_a_czech_list(run, saved, grids, tmp_path):
    source = saved(
        "Bod;Lat;Lon;H;Popis\n007;50,08;14,42;300,0;roh zdi\nTB 12;50,081;14,421;;plot\n"
    )
    options = ["--crs", 4937, "--to-crs", "5514+8357", "--operation", "official"]
    status, out, err = run("convert", source, *options, "-o", tmp_path / "out.txt")
    assert (status, err) == (0, "") and "Czechia (accuracy 0.036 m)" in out and "Baltic 1957" in out
    name, y, x, height, note = (tmp_path / "out.txt").read_text().splitlines()[1].split("\t")
    assert (name, y[:5], x[:6], height, note) == ("007", "74301", "104382", "255.000", "roh zdi")
    back = gkext.read_points(tmp_path / "out.txt", 5514)
    assert back["name"].tolist() == ["007", "TB 12"] and back["Popis"].tolist() == [
        "roh zdi",
        "plot",
    ]
    assert back.geometry[0].coords[0] == (-float(y), -float(x)) and np.isnan(back["height"][1])


@pytest.mark.parametrize(
    ("crs", "place"),
    [
        (2180, (19, 51)),
        (2178, (21, 52)),
        (3844, (25, 46)),
        (5513, (15, 50)),
        (5516, (15, 50)),
        (4326, (23, 47)),
        (32633, (15, 50)),
    ],
)
def test_a_list_reads_back_in_every_grid(run, tmp_path, crs, place):
    data = gpd.GeoDataFrame({"name": ["1"]}, geometry=[shapely.Point(place)], crs=4326)
    data.to_file(tmp_path / "in.gpkg")
    assert run("convert", tmp_path / "in.gpkg", "--to-crs", crs, "-o", tmp_path / "out.txt")[0] == 0
    back = gkext.read_points(tmp_path / "out.txt", crs).get_coordinates()
    np.testing.assert_allclose(back, data.to_crs(crs).get_coordinates(), rtol=0, atol=6e-4)


def test_a_streamed_layer_gets_the_shifts_of_the_whole(run, tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "ROWS", 5)
    strip = [shapely.box(17.99, lat - 0.004, 17.991, lat) for lat in 49.1 - 0.004 * np.arange(24)]
    data = gpd.GeoDataFrame({"n": range(24)}, geometry=strip, crs=4326)
    data.to_file(tmp_path / "in.gpkg")
    run("convert", tmp_path / "in.gpkg", "--to-crs", 5514, "-o", tmp_path / "out.parquet")
    assert gpd.read_parquet(tmp_path / "out.parquet").geometry.equals(
        data.geodesy.to_crs(5514).geometry
    )
    assert (
        "only points"
        in run("convert", tmp_path / "in.gpkg", "--to-crs", 5514, "-o", tmp_path / "out.txt")[2]
    )


def test_heights_come_back_from_a_layer(run, saved, grids, tmp_path):
    source = saved("name,lat,lon,h\n001,50.08,14.42,295.10\n")
    there = ["--crs", 4937, "--to-crs", "5514+8357", "--operation", "official"]
    run("convert", source, *there, "-o", tmp_path / "a.gpkg")
    run("convert", tmp_path / "a.gpkg", "--to-crs", 4937, *there[-2:], "-o", tmp_path / "b.txt")
    assert (tmp_path / "b.txt").read_text().split()[-1] == "295.100"


def test_a_list_reads_back_whatever_it_carries(run, tmp_path):
    names = ["#A", "=1+1", "; 3", "REM 4", "007"]
    points = shapely.points([-743011.723] * 5, -1043823.181)
    data = gpd.GeoDataFrame(
        {"name": names, "Easting": 1e5, "Northing": 2e5}, geometry=points, crs=5514
    )
    data.to_file(tmp_path / "in.gpkg")
    run("convert", tmp_path / "in.gpkg", "--to-crs", 5514, "-o", tmp_path / "out.txt")
    back = gkext.read_points(tmp_path / "out.txt", 5514)
    assert back["name"].tolist() == names and back.geometry.tolist() == list(points)
    assert "\n'=1+1\t" in (tmp_path / "out.txt").read_text()


@pytest.mark.filterwarnings("always")  # for the command to print
def test_a_missing_height_stays_missing_in_a_flatgeobuf(run, saved, tmp_path):
    source = saved("1 743101.01 1043898.66 251.30\n2 743111.01 1043878.66\n")
    assert run("convert", source, "--crs", 5514, "--to-crs", 4326, "-o", tmp_path / "a.fgb")[0] == 0
    assert gkext.read_points(tmp_path / "a.fgb")["height"].fillna(-1).tolist() == [251.3, -1]
