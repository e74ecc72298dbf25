import pandas as pd
import pytest

import gkext
from tests.survey.test_adjust import KNOWN, TRUTH, written


@pytest.fixture
def files(tmp_path):
    written("P:A,B,C,1").to_csv(tmp_path / "book.csv", index=False)
    known = KNOWN.drop(columns="geometry").assign(
        easting=KNOWN.geometry.x, northing=KNOWN.geometry.y
    )
    known.to_csv(tmp_path / "known.csv", index=False)
    return tmp_path / "book.csv", "--known", tmp_path / "known.csv"


@pytest.mark.parametrize("suffix", ["txt", "csv", "gpkg"])
def test_from_a_book_to_points(run, files, tmp_path, suffix):
    status, out, err = run("survey", *files, "--crs", 2180, "-o", tmp_path / f"out.{suffix}")
    assert (status, err) == (0, "")
    assert all(words in out for words in ("2, of which nothing checks 1", "Fit", "Worst residuals"))
    points = gkext.read_points(tmp_path / f"out.{suffix}", 2180).set_index("name")
    assert points.distance(TRUTH.set_index("name").loc[points.index]).max() < 0.002


@pytest.mark.parametrize("suffix", ["txt", "csv", "dxf", "gpkg"])
def test_a_local_plane(run, files, tmp_path, suffix):
    options = "--sigma-distance", 0.1, "-o", tmp_path / f"out.{suffix}"
    status, out, _ = run("survey", *files, *options)
    assert (status, "a local plane" in out) == (0, True)


def test_a_workbook_has_the_points_and_the_shots(run, files, tmp_path):
    assert run("survey", *files, "--crs", 2180, "-o", tmp_path / "out.xlsx")[0] == 0
    sheets = pd.read_excel(tmp_path / "out.xlsx", None, engine="openpyxl")
    assert sheets["Points"].set_index("name")["x"]["P"] == pytest.approx(760_150, abs=1e-3)
    assert sheets["Shots"]["distance_residual"].abs().max() < 1e-3
