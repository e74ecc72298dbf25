import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import gkext
from gkext.files import layers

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
