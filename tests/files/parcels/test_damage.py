"""Cut or spoil a sound file: all its rows come back, or something is said."""

import json
import shutil
import sqlite3
import warnings
from contextlib import closing

import ezdxf
import numpy as np
import pyarrow.parquet as pq
import pytest
import shapely

import gkext
from gkext import GeodesyError, GeodesyWarning, read_parcels
from tests.support.catalogue import X, Y, layer, square
from tests.support.formats import feature, gml, gml_polygon, vfk_of

COUNT = 30
TRIALS = 24
PLOTS = layer([square(20 * i, 0, 20) for i in range(COUNT)], nr=[f"{i}/1" for i in range(COUNT)])
DRIVERS = {"kml": "LIBKML", "kmz": "LIBKML", "gdb": "OpenFileGDB", "sqlite": "SQLite"}
SUFFIXES = "gpkg fgb shp geojson geojsonl gml mif tab parquet csv vfk dxf zip".split()  # noqa: SIM905


def save(folder, suffix):
    folder.mkdir(exist_ok=True)
    path = folder / f"plots.{suffix}"
    if suffix == "parquet":
        PLOTS.to_parquet(path)
    elif suffix == "csv":
        PLOTS.to_csv(path, index=False)
    elif suffix == "vfk":
        vfk_of(gkext.datasets.parcels("CZ", COUNT)).save(path)
    elif suffix == "zip":
        shutil.make_archive(folder / "plots", "zip", save(folder.parent / "loose", "shp").parent)
    elif suffix == "dxf":
        drawing = ezdxf.new()
        for number, shape in enumerate(PLOTS.geometry):
            drawing.modelspace().add_lwpolyline(shape.exterior.coords[:-1], close=True)
            drawing.modelspace().add_text(number, dxfattribs={"insert": shape.centroid.coords[0]})
        drawing.saveas(path)
    else:
        data = PLOTS.to_crs(4326) if suffix in ("kml", "kmz", "geojsonl") else PLOTS
        data.to_file(path, driver=DRIVERS.get(suffix))
    return path


def is_lost_in_silence(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = read_parcels(path)
        except GeodesyError:
            return False
    is_said = any(issubclass(warning.category, GeodesyWarning) for warning in caught)
    return (
        not is_said and shapely.get_num_coordinates(data.geometry.array).astype(bool).sum() < COUNT
    )


def damage(part, rng, *, cut):
    content = bytearray(part.read_bytes())
    at = rng.integers(len(content))
    if cut:
        del content[at:]
    else:
        content[at : at + 12] = rng.bytes(len(content[at : at + 12]))
    part.write_bytes(content)
    return content


@pytest.mark.parametrize("suffix", [*SUFFIXES, *DRIVERS])
def test_all_rows_come_back_or_something_is_said(tmp_path, suffix):
    sound = save(tmp_path / "sound", suffix)
    assert len(read_parcels(sound)) == COUNT
    rng = np.random.default_rng(0)
    for trial in range(TRIALS):
        folder = shutil.copytree(sound.parent, tmp_path / str(trial))
        parts = sorted(path for path in folder.rglob("*") if path.is_file() and path.stat().st_size)
        sizes = np.array([part.stat().st_size for part in parts])
        part = parts[rng.choice(len(parts), p=sizes / sizes.sum())]
        left = damage(part, rng, cut=trial % 2)
        # A file of lines that is cut between two of them is a sound, shorter file.
        if suffix not in ("csv", "geojsonl") or not left.endswith((b"\n", b')"', b"} }")):
            assert not is_lost_in_silence(folder / sound.name), (trial, part.name)


def lots(*geometries):
    return gml(*(feature("Lot", nr=f"n{i}", g=shape) for i, shape in enumerate(geometries)))


def ring(content):
    return f'<gml:Polygon srsName="EPSG:2180"><gml:exterior>{content}</gml:exterior></gml:Polygon>'


def curve(points):
    line = f"<gml:LineString><gml:posList>{points}</gml:posList></gml:LineString>"
    return f"<gml:curveMember>{line}</gml:curveMember>"


BROKEN_RINGS = [
    f"<gml:Ring>{curve('0 0 9 0 9 9')}{curve('9 9.01 0 9 0 0')}</gml:Ring>",
    "<gml:LinearRing/>",
    "<gml:LinearRing><gml:posList>0 0 9 0 9 9 0</gml:posList></gml:LinearRing>",
]


@pytest.mark.parametrize("broken", BROKEN_RINGS)
@pytest.mark.parametrize("at", [0, 2, 4])
def test_a_broken_feature_in_gml_costs_only_its_geometry(saved, broken, at):
    shapes = [gml_polygon(shape, "EPSG:2180") for shape in PLOTS.geometry[:5]]
    shapes[at] = ring(broken)
    with pytest.warns(GeodesyWarning, match=rf"1 row \(index {at}\b"):
        data = read_parcels(saved(lots(*shapes), name="a.gml"))
    assert data["nr"].tolist() == [f"n{i}" for i in range(5)]
    assert data.geometry.tolist() == [None if i == at else PLOTS.geometry[i] for i in range(5)]


def test_broken_xml_is_an_error_with_its_line(saved):
    text = lots(*(gml_polygon(shape, "EPSG:2180") for shape in PLOTS.geometry))
    with pytest.raises(GeodesyError, match="line 23"):
        read_parcels(saved(text.replace(">n20<", ">A & B<"), name="a.gml"))
    assert len(read_parcels(saved(text + "\0\0", name="a.gml"))) == COUNT


def geojson(*coordinates, kind="Polygon", **members):
    features = [
        {
            "type": "Feature",
            "properties": {"near": [1, 2]},
            "geometry": {"type": kind, "coordinates": c},
        }
        for c in coordinates
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


RING = [[X, Y], [X + 9, Y], [X + 9, Y + 9], [X, Y]]


def test_a_row_that_has_lost_a_part_has_no_geometry(saved):
    text = geojson([[RING]], [[RING], [[[X, None], *RING]]], kind="MultiPolygon")
    with pytest.warns(GeodesyWarning, match=r"cannot be read in 1 row \(index 1\)"):
        assert read_parcels(saved(text, name="a.geojson")).geometry.isna().tolist() == [False, True]


def test_a_page_of_geojson_says_what_it_lacks(saved):
    with pytest.warns(GeodesyWarning, match="lacks 4 features"):
        read_parcels(saved(geojson([RING], numberMatched=5), name="a.geojson"))


@pytest.mark.filterwarnings("always")  # for the command to print
def test_an_open_ring_is_named_in_the_warning_and_in_the_log(run, saved, tmp_path):
    path = saved(geojson([RING], [[[x + 20, y] for x, y in RING[:3]]]), name="a.geojson")
    status, _, err = run("clean", path, "--crs", 2180, "-o", tmp_path / "out.gpkg")
    assert status == 0 and "open ring in 1 row (index 1)" in err
    log = gkext.read_table(tmp_path / "out_log.csv")
    assert log[["row", "action"]].to_numpy().tolist() == [[1, "closed ring"]]


def test_a_stray_byte_leaves_text(tmp_path):
    text = geojson([RING]).replace("[1, 2]", '"Žďár, Děčín@"')
    (path := tmp_path / "a.geojson").write_bytes(text.encode().replace(b"@", b"\xeb"))
    with pytest.warns(GeodesyWarning, match="index 0.*encoding="):
        assert "Žďár, Děčín\ufffd" in read_parcels(path).to_csv()


def test_damaged_rows_are_named_by_their_place_after_a_filter(tmp_path):
    table = pq.read_table(path := save(tmp_path, "parquet"))
    blobs = table["geometry"].to_pylist()
    blobs[7] = blobs[7][:30]
    place = table.column_names.index("geometry")
    pq.write_table(table.set_column(place, table.field(place), [blobs]), path)
    with pytest.warns(GeodesyWarning, match=r"\(index 1\)"):
        assert read_parcels(path, where="nr IN ('3/1', '7/1')").geometry.isna().tolist() == [0, 1]


@pytest.mark.parametrize("where", [None, "nr <> '1/1'"])
def test_a_flatgeobuf_cut_between_features_is_an_error(tmp_path, where):
    PLOTS.to_file(path := tmp_path / "a.fgb", SPATIAL_INDEX="NO")
    PLOTS[:20].to_file(tmp_path / "b.fgb", SPATIAL_INDEX="NO")
    path.write_bytes(path.read_bytes()[: (tmp_path / "b.fgb").stat().st_size])
    with pytest.raises(GeodesyError, match="after 20 of its 30 rows"):
        read_parcels(path, where=where)


def test_deleted_records_of_a_shapefile_are_counted(tmp_path):
    table = save(tmp_path, "shp").with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b" 4/1 ", b"*4/1 "))
    with pytest.warns(GeodesyWarning, match="Left out 1 row.*deleted"):
        assert len(read_parcels(table.with_suffix(".shp"))) == COUNT - 1


def test_a_geopackage_whose_stored_count_is_stale_is_read(tmp_path):
    with closing(sqlite3.connect(path := save(tmp_path, "gpkg"))) as database, database:
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = 35")
    with pytest.warns(GeodesyWarning, match="35"):
        assert len(read_parcels(path)) == COUNT
    for noted in (0, 20):
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(f"UPDATE gpkg_ogr_contents SET feature_count = {noted}")
        assert len(read_parcels(path)) == COUNT


def test_a_loss_is_found_without_pyogrios_insides(tmp_path, monkeypatch):
    path = save(tmp_path, "fgb")
    path.write_bytes(path.read_bytes()[:-300])
    monkeypatch.delattr("pyogrio._err.capture_errors")
    with pytest.raises(GeodesyError, match="of its 30 rows"):
        read_parcels(path)


@pytest.mark.parametrize("command", ["area", "clean", "report", "convert --to-crs 4326"])
def test_a_command_that_finds_no_rows_fails(run, tmp_path, command):
    PLOTS[:0].to_file(tmp_path / "empty.gpkg")
    target = tmp_path / "out.gpkg"
    for arguments in ([tmp_path / "empty.gpkg"], [save(tmp_path, "gpkg"), "--where", "nr = 'x'"]):
        status, _, err = run(*command.split(), *arguments, "-o", target)
        assert status == 1 and "rows" in err and not target.exists()
