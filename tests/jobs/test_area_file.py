import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import gkext
from gkext.files.parcels import layers
from gkext.files.parcels.delivery import open_delivery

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
