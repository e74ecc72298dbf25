import geopandas as gpd
import pandas as pd

from tests.support import faults


def test_the_clean_command(run, tmp_path):
    data, _, _ = faults.planted("CZ", 1500, each=1)
    data.to_parquet(tmp_path / "in.parquet")
    status, out, _ = run(
        "clean", tmp_path / "in.parquet", "-o", tmp_path / "out.gpkg", "--drop-duplicates"
    )
    assert status == 0 and "1,501 read, 1,500 written" in out and "restored signs" in out
    log = pd.read_csv(tmp_path / "out_log.csv")
    assert len(gpd.read_file(tmp_path / "out.gpkg")) == 1500
    assert {"made valid", "left as it is"} <= set(log["action"]) and log["id"].equals(
        data["parcel_id"][log["row"]].reset_index(drop=True)
    )
    assert "is the input" in run("clean", tmp_path / "in.parquet", "-o", tmp_path / "in.parquet")[2]


def test_the_log_as_a_layer(run, fabric, tmp_path):
    fabric.loc[[7], "geometry"] = fabric.geometry[[7]].translate(0.3, 0.3)
    fabric.loc[[9], "geometry"] = fabric.geometry[[9]].scale(-1, -1, origin=(0, 0))
    fabric.to_file(tmp_path / "in.gpkg")
    run("clean", tmp_path / "in.gpkg", "-o", tmp_path / "out.gpkg", "--log", tmp_path / "log.gpkg")
    log = gpd.read_file(tmp_path / "log.gpkg")
    assert log.crs == 5514 and log.is_valid.all() and {"overlap", "gap"} <= set(log["problem"])
    assert log["parcel"][0] == fabric["parcel_id"][9] and log["severity"][1] == "error"
