import io
import threading
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

import gkext
from gkext.files.parcels import layers
from gkext.files.parcels.delivery import open_delivery
from gkext.files.parcels.formats import geoparquet
from gkext.geometry.wkb_columns import without_arcs

pytestmark = pytest.mark.filterwarnings("ignore:The rows lie in different areas")


@pytest.mark.parametrize("source", ["gpkg", "parquet"])
@pytest.mark.parametrize("target", ["gpkg", "parquet", "csv"])
def test_streaming_gives_what_one_batch_gives(run, fabric, tmp_path, monkeypatch, source, target):
    data = pd.concat(
        [fabric, fabric.set_geometry(fabric.translate(4e5, -1.4e5))], ignore_index=True
    ).geodesy.to_crs(4326)
    data["late"] = pd.array([None] * 500 + [7] * 100, "Int64")
    path = tmp_path / f"in.{source}"
    data.set_index("parcel_id").to_parquet(path) if source == "parquet" else data.to_file(path)
    monkeypatch.setattr(layers, "ROWS", 70)
    status, out, err = run("area", path, "--to-crs", 5514, "-o", tmp_path / f"out.{target}")
    assert (status, err) == (0, "") and "Parcels 600" in " ".join(out.split())
    written = gkext.read_parcels(tmp_path / f"out.{target}")
    assert (
        written["parcel_id"].tolist() == data["parcel_id"].tolist() and written["late"].sum() == 700
    )
    assert_array_equal(written["ellipsoid_area"], data.geodesy.to_crs(5514).geodesy.area())


@pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
def test_long_outlines_come_in_smaller_pieces(fabric, tmp_path, monkeypatch, suffix):
    data, path = fabric.set_geometry(fabric.segmentize(0.5)), tmp_path / f"in.{suffix}"
    data = pd.concat([data] * 3, ignore_index=True)
    data.to_parquet(path, use_dictionary=False) if suffix == "parquet" else data.to_file(path)
    monkeypatch.setattr(layers, "BYTES", 2_500_000)
    with open_delivery(path, layers.ReadOptions()) as delivery:
        tables = [piece.table for piece in delivery.pieces()]
    assert sum(map(len, tables)) == len(data) and len(tables) > 2
    assert max(table.nbytes for table in tables) < 3_000_000


def troubled(fabric):
    """Parcels of which some lie far away, one is repeated and two cannot be read, as a GeoParquet table."""
    data = fabric[:120].copy()
    far = [17, 64, 111]
    data.loc[far, "geometry"] = data.geometry[far].translate(0, -1e6)
    data.loc[90, "geometry"] = data.geometry[3]
    stream = io.BytesIO()
    data.assign(h=np.arange(120.0)).to_parquet(stream, index=False)
    table = pq.read_table(stream)
    blobs = table["geometry"].to_pylist()
    blobs[40], blobs[100] = blobs[40][:30], b"no WKB"
    return layers.with_values(table, "geometry", pa.array(blobs))


def write_groups(table, path, sizes):
    with pq.ParquetWriter(path, table.schema) as writer:
        for start, stop in pairwise(accumulate(sizes, initial=0)):
            writer.write_table(table[start:stop])


@pytest.mark.filterwarnings("always::gkext.GeodesyWarning")
@pytest.mark.parametrize("sizes", [[120], [1] * 120, [0, 7, 0, 50, 3, 3, 57, 0], [25, 25, 70]])
@pytest.mark.parametrize("options", [[], ["--height", "h"], ["--height", 300, "-o", "out.parquet"]])
def test_row_groups_change_no_total_and_no_row(run, fabric, tmp_path, monkeypatch, sizes, options):
    monkeypatch.chdir(tmp_path)
    table = troubled(fabric)
    write_groups(table, "in.parquet", [120])
    _, in_one_piece, _ = run("area", "in.parquet", "--where", "h >= 0", *options)
    expected = pq.read_table("out.parquet") if "-o" in options else None

    write_groups(table, "in.parquet", sizes)
    monkeypatch.setattr(layers, "ROWS", 10)
    status, out, err = run("area", "in.parquet", *options)
    assert (status, out) == (0, in_one_piece)
    far, broken, repeated = err.splitlines()
    assert "(index 17)" in far and "Later rows" in far
    assert "2 rows (index 40, 100" in broken and "1 repeated row" in repeated
    assert expected is None or pq.read_table("out.parquet").equals(expected)


@pytest.mark.filterwarnings("always::gkext.GeodesyWarning")
def test_rows_are_numbered_through_several_files(run, fabric, tmp_path, monkeypatch):
    table = troubled(fabric)
    (folder := tmp_path / "parts").mkdir()
    for name, part in {"a": table[:15], "b": table[:0], "c": table[15:]}.items():
        pq.write_table(part, folder / f"{name}.parquet", row_group_size=8)
    monkeypatch.setattr(layers, "ROWS", 10)
    status, _, err = run("area", folder, "-o", tmp_path / "out.parquet")
    assert status == 0 and "(index 17)" in err and "(index 40, 100" in err
    written = pq.read_table(tmp_path / "out.parquet")
    assert written["h"].to_pylist() == list(range(120))
    assert written["source_file"].to_pylist() == ["a.parquet"] * 15 + ["c.parquet"] * 105


@pytest.mark.filterwarnings("always::gkext.GeodesyWarning")
@pytest.mark.parametrize("group", [0, 2, 7])
def test_a_spoilt_row_group_names_its_own_file(run, fabric, tmp_path, monkeypatch, group):
    monkeypatch.setattr(layers, "ROWS", 10)
    table = pa.concat_tables([troubled(fabric)] * 3)
    for name in "ab":
        pq.write_table(table, tmp_path / f"{name}.parquet", row_group_size=40)
    path = tmp_path / "b.parquet"
    place = table.column_names.index("geometry")
    page = pq.read_metadata(path).row_group(group).column(place).data_page_offset
    with path.open("r+b") as file:
        file.seek(page)
        file.write(b"\xff" * 20)
    status, out, err = run("area", tmp_path / "a.parquet", path)
    assert (status, out) == (1, "") and "Cannot read b.parquet" in err


def test_the_thread_that_measures_a_piece_has_decoded_it(fabric, tmp_path, monkeypatch):
    fabric.to_parquet(path := tmp_path / "in.parquet", row_group_size=60)
    monkeypatch.setattr(layers, "ROWS", 20)
    decoders = {}

    def noting(column, *rest):
        decoders[column[0].as_py()] = threading.get_ident()
        return without_arcs(column, *rest)

    def is_own(piece, _):
        return decoders[piece.table["geometry"][0].as_py()] == threading.get_ident()

    monkeypatch.setattr(geoparquet, "without_arcs", noting)
    with open_delivery(path, layers.ReadOptions()) as delivery:
        delivery.narrow([])
        assert [own for _, own in delivery.shared_out(is_own)] == [True] * 15


@pytest.mark.parametrize(("may_be_long", "lengths"), [(True, [250, 50]), (False, [50] * 6)])
def test_a_large_row_group_can_be_shared_by_pieces(
    fabric, tmp_path, monkeypatch, may_be_long, lengths
):
    fabric.to_parquet(path := tmp_path / "in.parquet", row_group_size=250)
    monkeypatch.setattr(layers, "ROWS", 50)
    with open_delivery(path, layers.ReadOptions()) as delivery:
        assert [run.rows for run in delivery.layers[0].runs(may_be_long=may_be_long)] == lengths
