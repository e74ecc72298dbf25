import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal

import geopandas as gpd
import openpyxl
import pyogrio
import pyproj
import pytest
import shapely

import gkext
from gkext import GeodesyError, GeodesyWarning
from gkext.files.writing import geopackage, writers
from gkext.files.writing.writers import write_batches

LOCAL = pyproj.CRS("+proj=tmerc +lon_0=15.25 +k=0.99991 +x_0=7 +ellps=GRS80")
SMALL_DISK = """
import resource, sys
from gkext.cli import main
main(["area", sys.argv[1]])
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
for target in sys.argv[2:]:
    try:
        main(["area", sys.argv[1], "-o", target])
    except SystemExit:
        pass
"""


@pytest.mark.parametrize("suffix", (*writers.LAYERS, ".xlsx"))
def test_an_interrupted_writer_leaves_the_old_file(fabric, tmp_path, suffix):
    def interrupted():
        yield fabric
        raise KeyboardInterrupt

    (path := tmp_path / f"out{suffix}").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        writers.write_batches(interrupted(), path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_full_disk_is_named_and_replaces_nothing(fabric_file, tmp_path):
    targets = [tmp_path / f"old{suffix}" for suffix in (*writers.LAYERS, ".xlsx")]
    for target in targets:
        target.write_text("old")
    command = [sys.executable, "-c", SMALL_DISK, fabric_file, *targets]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stderr.count("disk is") == len(targets) and "Wrote" not in done.stdout
    assert all(target.read_text() == "old" for target in targets)
    assert sorted(tmp_path.iterdir()) == sorted([fabric_file, *targets])


def test_a_geopackage_keeps_its_other_layers(run, fabric, fabric_file, tmp_path):
    project = tmp_path / "project.gpkg"
    fabric[:3].to_file(project, layer="roads")
    fabric[:4].to_file(project, layer="Project")
    with closing(sqlite3.connect(project)) as database, database:
        database.execute("CREATE TABLE qgis_projects AS SELECT 'mine' AS name")
    status, out, _ = run("clean", fabric_file, "-o", project)
    assert status == 0 and "replaced, and 1 other layer kept" in out
    assert [len(gpd.read_file(project, layer=name)) for name in ("roads", "Project")] == [3, 300]
    with closing(sqlite3.connect(project)) as database:
        assert database.execute("SELECT name FROM qgis_projects").fetchall() == [("mine",)]
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("SELECT * FROM roads").fetchall()
        assert "open in another program" in run("clean", fabric_file, "-o", project)[2]


def test_geojson_never_has_a_crs_that_is_misread(fabric, tmp_path):
    path = tmp_path / "out.geojson"
    with pytest.warns(GeodesyWarning, match="no code"):
        writers.write_batches([fabric.set_crs(LOCAL, allow_override=True)], path)
    assert gpd.read_file(path).crs == gkext.read_parcels(path).crs == LOCAL
    writers.write_batches([gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1)])], path)
    assert gkext.read_parcels(path).crs is None and not gpd.read_file(path).crs.is_geographic
    writers.write_batches([fabric[:0]], path)
    assert json.loads(path.read_text())["features"] == []


def test_one_warning_names_what_a_shapefile_cuts(fabric, tmp_path):
    data = fabric[["geometry"]][:2].assign(
        registered_area=1, registered_by="ž" * 200, registered=2**62
    )
    (tmp_path / "out.qix").write_text("an old index")
    with pytest.warns(GeodesyWarning) as caught:
        writers.write_batches([data], tmp_path / "out.shp")
    (said,) = (str(warning.message) for warning in caught)
    assert all(
        part in said for part in ("254 bytes", "registered_area to register_2", "long whole")
    )
    back = gpd.read_file(tmp_path / "out.shp").iloc[0]
    assert (back["register_3"], back["registered"]) == ("ž" * 127, str(2**62))
    assert not (tmp_path / "out.qix").exists()
    data.loc[0, "geometry"] = shapely.Point(0, 0)
    with pytest.raises(GeodesyError, match="one kind of geometry"):
        writers.write_batches([data], tmp_path / "out.shp")
    assert pyogrio.read_info(tmp_path / "out.shp")["geometry_type"] == "Polygon"


def test_a_workbook_has_numbers_and_all_its_columns(run, fabric, tmp_path, monkeypatch):
    monkeypatch.setattr("gkext.files.writing.workbook.SHEET_COLUMNS", 4)
    data = fabric[["geometry"]][:2].assign(note="=1+1", price=Decimal("12.50"))
    data.to_parquet(tmp_path / "in.parquet")
    assert run("area", tmp_path / "in.parquet", "-o", tmp_path / "out.xlsx")[0] == 0
    first, second = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert [(cell.value, cell.data_type) for cell in first[2][:2]] == [("=1+1", "s"), (12.5, "n")]
    assert [cell.value for cell in second[1]] == ["note", "correction", "distortion_ppm"]


def test_a_files_text_cannot_command_the_terminal(run, fabric, tmp_path):
    crs = pyproj.CRS(LOCAL.to_wkt().replace("unknown", "a\x1b]0;title\x07", 1))
    fabric.set_crs(crs, allow_override=True).to_parquet(tmp_path / "in.parquet")
    _, out, err = run("area", tmp_path / "in.parquet")
    assert "a?]0;title?" in out and "\x1b" not in out + err


def test_gdals_limit_for_the_spatial_index_is_left_as_it_was(fabric, tmp_path, monkeypatch):
    option = "OGR_GPKG_MAX_RAM_USAGE_RTREE"
    monkeypatch.setattr(geopackage, "_INDEX_BYTES", 2000)  # so that most of it is built on disk
    write_batches([fabric], tmp_path / "a.gpkg")
    assert pyogrio.get_gdal_config_option(option) is None
    found = pyogrio.read_dataframe(tmp_path / "a.gpkg", bbox=tuple(fabric.total_bounds))
    assert len(found) == len(fabric)
