"""A file's own count of its rows may be stale: all rows come back once, or something is said."""

import json
import re
import shutil
import sqlite3
import warnings
from contextlib import closing

import numpy as np
import pyogrio
import pytest

from gkext import GeodesyError, GeodesyWarning, read_parcels
from gkext.files.parcels import layers
from gkext.files.parcels.delivery import open_delivery
from tests.support.catalogue import layer, square

COUNT = 30
PLOTS = layer([square(20 * i, 0, 20) for i in range(COUNT)], nr=np.arange(COUNT) + 100)
FILTERS = {None: range(100, 100 + COUNT), "CAST(nr AS integer) > 104": range(105, 100 + COUNT)}


def overwrite(path, at, value, size=4, order="little"):
    content = bytearray(path.read_bytes())
    content[at : at + size] = value.to_bytes(size, order)
    path.write_bytes(content)


def execute(path, *statements):
    with closing(sqlite3.connect(path)) as database, database:
        for statement in statements:
            database.execute(statement)


def in_geopackage(path, noted):
    execute(path, f"UPDATE gpkg_ogr_contents SET feature_count = {noted}")


def in_flatgeobuf(path, noted):
    overwrite(path, path.read_bytes().index(COUNT.to_bytes(8, "little")), noted, 8)


def in_dbf(path, noted):
    overwrite(path.with_suffix(".dbf"), 4, noted)


def in_shx(path, noted):
    overwrite(path.with_suffix(".shx"), 24, 50 + 4 * noted, order="big")


def in_dbf_and_shx(path, noted):
    in_dbf(path, noted)
    in_shx(path, noted)


def in_mapinfo(path, noted):
    overwrite(path.with_suffix(".dat"), 4, noted)


def in_geodatabase(path, noted):
    overwrite(max(path.glob("*.gdbtable")), 4, noted)


def in_parquet(path, noted):
    """The footer has the count before its list of row groups, doubled, as Thrift writes it."""
    content = path.read_bytes()
    overwrite(path, content.rindex(bytes([0x16, 2 * COUNT, 0x19, 0x3C])) + 1, 2 * noted, 1)


def in_geojson(path, noted):
    counts = dict.fromkeys(["numberReturned", "numberMatched"], noted)
    path.write_text(json.dumps(counts | json.loads(path.read_text())))


def in_gml(path, noted):
    path.with_suffix(".xsd").unlink()
    pyogrio.read_info(path)  # GDAL leaves a description, with the count
    described = path.with_suffix(".gfs")
    described.write_text(re.sub(r"(?<=<FeatureCount>)\d+", str(noted), described.read_text()))


FORMATS = {
    "gpkg": ("gpkg", {}, in_geopackage),
    "fgb": ("fgb", {"SPATIAL_INDEX": "NO"}, in_flatgeobuf),
    "indexed fgb": ("fgb", {}, in_flatgeobuf),
    "dbf": ("shp", {}, in_dbf),
    "shx": ("shp", {}, in_shx),
    "dbf and shx": ("shp", {}, in_dbf_and_shx),
    "tab": ("tab", {}, in_mapinfo),
    "gdb": ("gdb", {"driver": "OpenFileGDB"}, in_geodatabase),
    "parquet": ("parquet", {"row_group_size": 10}, in_parquet),
    "geojson": ("geojson", {}, in_geojson),
    "gml": ("gml", {}, in_gml),
}


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(layers, "ROWS", 7)


def whole(path, where):
    return read_parcels(path, where=where)["nr"].tolist()


def streamed(path, where):
    with open_delivery(path, layers.ReadOptions(where=where)) as delivery:
        return [number for piece in delivery.pieces() for number in piece.table["nr"].to_pylist()]


def numbers_and_words(read, path, where):
    """The parcels' numbers in order, or None for a refusal, and whether anything was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            numbers = sorted(map(int, read(path, where)))
        except GeodesyError:
            return None, True
    return numbers, any(issubclass(warning.category, GeodesyWarning) for warning in caught)


@pytest.mark.parametrize("name", FORMATS)
def test_every_row_comes_back_once_or_something_is_said(tmp_path, name):
    suffix, options, note = FORMATS[name]
    (tmp_path / "sound").mkdir()
    sound = tmp_path / "sound" / f"plots.{suffix}"
    plots = PLOTS.astype({"nr": "int32"})
    (plots.to_parquet if suffix == "parquet" else plots.to_file)(sound, **options)
    rng = np.random.default_rng(list(FORMATS).index(name))
    low, high = rng.integers([1, COUNT + 1], [COUNT, 2 * COUNT]).tolist()
    for noted in (COUNT, 0, low, high):
        path = shutil.copytree(sound.parent, tmp_path / str(noted)) / sound.name
        note(path, noted)
        for where, expected in FILTERS.items():
            for read in (whole, streamed):
                numbers, is_said = numbers_and_words(read, path, where)
                assert numbers == list(expected) or is_said, (noted, where, read.__name__)
                assert noted != COUNT or not is_said


@pytest.mark.parametrize("seed", range(2))
def test_a_geopackage_that_was_edited_as_plain_sqlite_gives_the_rows_that_it_has(tmp_path, seed):
    PLOTS.to_file(path := tmp_path / "plots.gpkg", SPATIAL_INDEX="NO")
    rng = np.random.default_rng(seed)
    gone = rng.choice(np.arange(101, 99 + COUNT), 2 + 15 * seed, replace=False).tolist()
    execute(path, f"DELETE FROM plots WHERE nr IN {tuple(gone)}")
    for noted in (COUNT, 0, 3, COUNT - len(gone), COUNT + 9):
        in_geopackage(path, noted)
        for where, expected in FILTERS.items():
            for read in (whole, streamed):
                numbers, is_said = numbers_and_words(read, path, where)
                assert numbers == [number for number in expected if number not in gone]
                assert is_said == (noted > COUNT - len(gone))


def test_a_key_with_gaps_is_kept_although_the_note_hides_them(tmp_path):
    PLOTS[:4].to_file(path := tmp_path / "plots.gpkg", SPATIAL_INDEX="NO")
    execute(path, "DELETE FROM plots WHERE fid = 2")
    in_geopackage(path, 4)
    with pytest.warns(GeodesyWarning, match="notes 4 rows for 'plots', but holds 3"):
        assert read_parcels(path)["fid"].tolist() == [1, 3, 4]


@pytest.mark.parametrize("where", [None, "nr > 104", "abs(nr) > 104"])
def test_a_type_that_is_spelt_with_a_space_gets_no_warning(tmp_path, where):
    PLOTS.set_geometry([None, *PLOTS.geometry[1:]], crs=2180).to_file(path := tmp_path / "a.gpkg")
    execute(path, "ALTER TABLE a ADD COLUMN note TEXT (7) DEFAULT 'meadow'")
    assert set(read_parcels(path, where=where)["note"]) == {"meadow"}
    assert streamed(path, where)[-1] == 99 + COUNT


def test_more_rows_than_are_noted_get_a_warning(tmp_path):
    PLOTS.to_parquet(path := tmp_path / "plots.parquet", row_group_size=10)
    in_parquet(path, COUNT - 1)
    with pytest.warns(GeodesyWarning, match="notes 29 rows for 'plots', but 30 were read"):
        assert len(read_parcels(path)) == COUNT


@pytest.mark.parametrize("count", [1, 16, 17, 257])
def test_a_flatgeobufs_features_are_found_after_an_index_of_any_depth(tmp_path, count):
    layer([square(20 * i, 0, 20) for i in range(count)]).to_file(path := tmp_path / "plots.fgb")
    path.write_bytes(path.read_bytes() + bytes(8))
    assert len(read_parcels(path)) == count
