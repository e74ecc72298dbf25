"""A draft is held to what was sent, and replaces neither an input nor another program's work."""

import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely

import gkext
from gkext import GeodesyError, GeodesyWarning
from gkext.files.parcels.layers import Traits
from gkext.files.writing import delimited, geojson_file
from gkext.files.writing.contents import Contents
from gkext.files.writing.writers import LAYERS, write_batches
from tests.support.catalogue import layer, square

SHAPES = shapely.force_3d([square(20 * i, 0, 20).segmentize(2) for i in range(3)], 250)
PLOTS = layer(SHAPES, nr=["12/1", "12/25", "Lhota"])


def with_shapes(table, change):
    shapes = change(shapely.from_wkb(table.columns[-1].to_pylist()))
    blobs = pa.array(shapely.to_wkb(shapes, flavor="iso"), table.schema.types[-1])
    return table.set_column(table.num_columns - 1, table.field(-1), blobs)


LOSSES = {
    "a row": lambda table: table[:2],
    "a geometry": lambda table: with_shapes(table, lambda shapes: [*shapes[:2], None]),
    "Z": lambda table: with_shapes(table, shapely.force_2d),
    "text": lambda table: table.set_column(
        0, table.field(0), pc.utf8_slice_codeunits(table[0], 0, 3)
    ),
}


def check_refused(path):
    path.write_text("old")
    with pytest.raises(GeodesyError, match="Nothing was replaced") as caught:
        write_batches([PLOTS[["nr", "geometry"]]], path)
    assert "disk" not in str(caught.value).replace(str(path), "")
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "shp", "parquet"])
def test_a_library_that_loses_something_is_caught(tmp_path, monkeypatch, suffix, loss):
    write_arrow, write_table = pyogrio.write_arrow, pq.ParquetWriter.write_table

    def through_gdal(reader, *arguments, **keywords):
        write_arrow(LOSSES[loss](reader.read_all()), *arguments, **keywords)

    def through_arrow(writer, table):
        write_table(writer, LOSSES[loss](table))

    monkeypatch.setattr(pyogrio, "write_arrow", through_gdal)
    monkeypatch.setattr(pq.ParquetWriter, "write_table", through_arrow)
    check_refused(tmp_path / f"out.{suffix}")


@pytest.mark.parametrize(
    ("pattern", "left"), [(r"(?s)^.*Lhota.*$", ""), ("/25", ""), ("[ ,]250(.0)?| Z", "")]
)
@pytest.mark.parametrize(("suffix", "module"), [("csv", delimited), ("geojson", geojson_file)])
def test_our_own_writers_are_checked_too(tmp_path, monkeypatch, suffix, module, pattern, left):
    write_text = module.write_text

    def lossy(file, lines):
        write_text(file, pc.replace_substring_regex(lines, pattern, left))

    monkeypatch.setattr(module, "write_text", lossy)
    check_refused(tmp_path / f"out.{suffix}")


@pytest.mark.parametrize("suffix", LAYERS)
@pytest.mark.filterwarnings("always")  # for the command to print
def test_ewkb_is_kept(run, tmp_path, suffix):
    PLOTS.to_parquet(source := tmp_path / "in.parquet")
    table = pq.read_table(source)
    place = table.column_names.index("geometry")
    blobs = shapely.to_wkb(shapely.set_srid(SHAPES, 2180), include_srid=True)
    pq.write_table(table.set_column(place, table.field(place), pa.array(blobs)), source)
    assert run("area", source, "-o", tmp_path / f"out{suffix}")[0] == 0
    back = gkext.read_parcels(tmp_path / f"out{suffix}")
    if suffix == ".kml":
        assert back.to_crs(2180).hausdorff_distance(PLOTS).max() < 1e-6
    else:
        assert back.geom_equals(PLOTS.set_crs(back.crs, allow_override=True)).all()
    assert back.has_z.all() or suffix == ".dxf"  # whose outlines are flat


def test_a_shapefile_keeps_text_that_begins_with_spaces(tmp_path):
    with pytest.warns(GeodesyWarning, match="spaces"):
        write_batches([PLOTS.assign(nr="  " + PLOTS["nr"])], tmp_path / "a.shp")
    assert gpd.read_file(tmp_path / "a.shp")["nr"].tolist() == PLOTS["nr"].tolist()


@pytest.mark.parametrize("suffix", ["geojson", "fgb", "dxf", "kml", "txt"])
def test_a_lost_m_is_named_even_if_only_a_later_batch_has_one(tmp_path, suffix):
    points = gpd.GeoSeries.from_wkt(["POINT (15 50)", "POINT M (15 51 7)"], crs=4326).to_frame(
        "geometry"
    )
    with pytest.warns(GeodesyWarning, match="the M of the coordinates was left out"):
        write_batches([points[:1], points[1:]], tmp_path / f"a.{suffix}")


def test_a_flatgeobuf_keeps_z_beside_m_and_among_several_types(tmp_path):
    shapes = shapely.from_wkt(
        [
            "POLYGON ZM ((0 0 7 1, 9 0 7 2, 9 9 7 3, 0 0 7 1))",
            "MULTIPOLYGON (((0 0, 1 0, 1 1, 0 0)))",
        ]
    )
    with pytest.warns(GeodesyWarning, match="Z of 0; the M"):
        write_batches([layer([*shapes, None])], tmp_path / "a.fgb")
    heights = gpd.read_file(tmp_path / "a.fgb").get_coordinates(include_z=True)["z"]
    assert heights.tolist() == [7] * 4 + [0] * 4


def test_geojson_is_wound_as_its_standard_asks(tmp_path):
    write_batches(
        [PLOTS.set_geometry(PLOTS.orient_polygons(exterior_cw=True))], tmp_path / "a.geojson"
    )
    assert gpd.read_file(tmp_path / "a.geojson").exterior.is_ccw.all()


@pytest.mark.filterwarnings("always")  # for the command to print
def test_geoparquet_keeps_its_epoch_and_edges_while_they_hold(run, tmp_path):
    PLOTS.to_crs(4258).to_parquet(source := tmp_path / "in.parquet")
    table = pq.read_table(source)
    geo = json.loads(table.schema.metadata[b"geo"])
    geo["columns"]["geometry"] |= {"epoch": 2021.47, "edges": "karney"}
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), source)

    def stated(*command):
        assert run(*command, source, "-o", tmp_path / "out.parquet")[0] == 0
        geo = json.loads(pq.read_schema(tmp_path / "out.parquet").metadata[b"geo"])
        return [geo["columns"]["geometry"].get(name) for name in ("epoch", "edges")]

    assert stated("area") == stated("clean") == [2021.47, "karney"]
    assert stated("convert", "--to-crs", 25834) == [2021.47, None]
    assert stated("convert", "--to-crs", 4179) == [None, "karney"]
    assert "epoch" in run("area", source, "-o", tmp_path / "out.gpkg")[2]


@pytest.mark.usefixtures("links")
def test_a_link_to_an_open_geopackage_is_refused(run, fabric_file, tmp_path):
    PLOTS.to_file(real := tmp_path / "real.gpkg")
    (link := tmp_path / "link.gpkg").symlink_to(real)
    with closing(sqlite3.connect(real)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("CREATE TABLE notes (note TEXT)")
        assert "open in another program" in run("area", fabric_file, "-o", link)[2]
    assert run("area", fabric_file, "-o", link)[0] == 0
    assert link.is_symlink() and {"real", "link"} < set(pyogrio.list_layers(real)[:, 0])


def test_every_file_that_was_read_is_an_input(run, saved, tmp_path):
    vrt = '<OGRVRTLayer name="a"><SrcDataSource relativeToVRT="1">in/a.gpkg</SrcDataSource></OGRVRTLayer>'
    pointer = saved(f"<OGRVRTDataSource>{vrt}</OGRVRTDataSource>", name="a.vrt")
    (tmp_path / "in").mkdir()
    PLOTS.to_file(member := tmp_path / "in" / "a.gpkg")
    before = member.read_bytes()
    for source in (tmp_path / "in", pointer):
        assert "is the input" in run("area", source, "-o", member)[2]
        assert "is the input" in run("clean", source, "-o", tmp_path / "x.csv", "--log", member)[2]
    assert member.read_bytes() == before


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
@pytest.mark.parametrize("existed", [False, True])
def test_what_another_program_wrote_meanwhile_stays(tmp_path, suffix, existed):
    path = tmp_path / f"out.{suffix}"
    if existed:
        PLOTS.to_file(path)

    def batches():
        yield PLOTS
        PLOTS[:1].to_file(path, layer="theirs")

    with pytest.raises(GeodesyError, match="Another program changed"):
        write_batches(batches(), path)
    assert len(gpd.read_file(path, layer="theirs")) == 1


def test_a_plain_table_with_the_files_name_stays(tmp_path):
    PLOTS.to_file(path := tmp_path / "out.gpkg", layer="roads")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE out AS SELECT 'mine' AS note")
    write_batches([PLOTS], path)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT * FROM out").fetchall() == [("mine",)]
    assert len(gpd.read_file(path, layer="out_2")) == 3


def test_a_geopackage_without_its_index_is_refused(tmp_path, monkeypatch):
    write_arrow = pyogrio.write_arrow
    monkeypatch.setattr(
        pyogrio, "write_arrow", lambda *a, **k: write_arrow(*a, **k, SPATIAL_INDEX="NO")
    )
    check_refused(tmp_path / "out.gpkg")


@pytest.mark.parametrize("suffix", LAYERS)
def test_a_folder_whose_name_gdal_would_cut(tmp_path, suffix):
    (folder := tmp_path / "a!b").mkdir()
    write_batches([PLOTS.set_geometry(PLOTS.force_2d())], folder / f"out{suffix}")
    assert len(gkext.read_parcels(folder / f"out{suffix}")) == 3
    assert {path.stem for path in folder.iterdir()} == {"out"}


@pytest.mark.parametrize("mode", ["WAL", "DELETE"])
def test_a_journal_that_outlives_its_geopackage_corrupts_no_new_one(tmp_path, mode):
    PLOTS.to_file(path := tmp_path / "out.gpkg")
    journal = tmp_path / ("out.gpkg-wal" if mode == "WAL" else "out.gpkg-journal")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(f"PRAGMA journal_mode = {mode}")
        database.execute("CREATE TABLE notes (note TEXT)")
        database.execute("BEGIN")
        database.execute("INSERT INTO notes VALUES ('unsaved')")
        with pytest.raises(GeodesyError, match="open in another program"):
            write_batches([PLOTS], path)
        left = journal.read_bytes()
    path.unlink()
    journal.write_bytes(left)
    with pytest.raises(GeodesyError, match=f"{journal.name} is left.*Delete it"):
        write_batches([PLOTS], path)
    assert list(tmp_path.iterdir()) == [journal]
    journal.unlink()
    write_batches([PLOTS], path)
    assert len(gpd.read_file(path)) == 3


@pytest.mark.parametrize("mode", ["TRUNCATE", "PERSIST"])
@pytest.mark.parametrize("is_deleted", [False, True])
def test_a_journal_that_is_done_with_is_no_obstacle(tmp_path, mode, is_deleted):
    PLOTS[:1].to_file(path := tmp_path / "out.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA journal_mode = {mode}")
        database.execute("CREATE TABLE notes (note TEXT)")
    assert (tmp_path / "out.gpkg-journal").exists()
    if is_deleted:
        path.unlink()
    write_batches([PLOTS], path)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("SELECT count(*) FROM out").fetchall() == [(3,)]


def geoparquet_of(path):
    """The version and the edges that it states, and Parquet's own type for its geometry."""
    with pq.ParquetFile(path) as file:
        geo = json.loads(file.schema_arrow.metadata[b"geo"])
        column = next(column for column in file.schema if column.name == "geometry")
        kind = json.loads(column.logical_type.to_json())["Type"]
    return geo["version"], geo["columns"]["geometry"].get("edges"), kind


@pytest.mark.parametrize("crs", [2180, None])
def test_geoparquet_has_version_2_only_where_version_1_forbids_its_content(tmp_path, crs):
    path = tmp_path / "out.parquet"
    plots = PLOTS.set_crs(crs, allow_override=True)
    write_batches([plots], path, Traits(edges="geodesic"))
    assert geoparquet_of(path) == ("1.0.0", "spherical", "None")
    write_batches([plots], path, Traits(edges="geodesic", edges_as_stated="karney"))
    assert geoparquet_of(path) == ("2.0.0", "karney", "Geography")
    measured = shapely.from_wkt("POLYGON M ((0 0 1, 9 0 2, 9 9 3, 0 0 1))")
    write_batches([plots, plots[:1].set_geometry([measured], crs=crs), plots], path)
    assert geoparquet_of(path) == ("2.0.0", None, "Geometry")
    for back in (gkext.read_parcels(path), gpd.read_parquet(path)):
        assert back.geometry.tolist() == [*SHAPES, measured, *SHAPES] and back.crs == crs
        assert shapely.has_m(back.geometry[3])
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", [".kml", ".gpkg", ".fgb", ".shp"])
@pytest.mark.parametrize("stop", [KeyboardInterrupt, MemoryError])
def test_an_interrupt_while_gdal_asks_for_rows_stays_one(tmp_path, monkeypatch, suffix, stop):
    def interrupt(*_):
        raise stop

    monkeypatch.setattr(Contents, "add_heights", interrupt)
    with pytest.raises(stop):
        write_batches([PLOTS], tmp_path / f"out{suffix}")
    assert not list(tmp_path.iterdir())
