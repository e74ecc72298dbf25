"""What Windows, macOS and other builds of the libraries do differently, simulated."""

import io
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import click.core
import geopandas as gpd
import numpy as np
import pytest
import shapely

import gkext
from gkext.cli import main
from gkext.jit import cache, helper
from gkext.jobs import grid_files


def test_a_draft_is_made_in_no_folder_with_an_owner_only_access_list(fabric, tmp_path, monkeypatch):
    """Windows gives one to a folder that is made with the mode 0o700, and its files keep it."""
    modes = {}
    make = os.mkdir

    def noting(path, mode=0o777, **rest):
        modes[Path(path).parent] = mode
        make(path, mode, **rest)

    monkeypatch.setattr(os, "mkdir", noting)
    fabric.geodesy.report().to_file(tmp_path / "out.csv")
    assert modes[tmp_path] != 0o700


def test_a_folder_without_write_rights_is_tried_once(fabric, tmp_path, monkeypatch):
    """On Windows, ``tempfile`` takes the refusal for a name that is in use, and tries the next."""
    report = fabric.geodesy.report()
    tries = []

    def refusing(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", refusing)
    monkeypatch.setattr(tempfile, "mkdtemp", lambda *_, **__: pytest.fail("it would not return"))
    with pytest.raises(gkext.GeodesyError, match="may write to the folder"):
        report.to_file(tmp_path / "out.csv")
    assert len(tries) == 1


def test_the_cache_asks_tempfile_about_no_folder(tmp_path, monkeypatch):
    """On Windows it tries almost for ever in a folder that it may not write to."""
    blocked = tmp_path / "a file"
    blocked.touch()
    monkeypatch.setattr(tempfile, "_mkstemp_inner", None)
    monkeypatch.setattr(cache, "folders", lambda: (blocked / "gkext", tmp_path / "own"))
    assert cache.writable_folder.__wrapped__() == tmp_path / "own"


def test_a_shapefile_typed_in_another_case(fabric, tmp_path, monkeypatch):
    """Links stand for the other spelling, and are hidden from listings as it would be."""
    fabric[["district", "geometry"]].to_file(tmp_path / "Parcely.shp")
    for part in list(tmp_path.iterdir()):
        if not (other := part.with_name(part.name.lower())).exists():
            other.hardlink_to(part)
    listing = Path.iterdir
    monkeypatch.setattr(
        Path,
        "iterdir",
        lambda folder: (p for p in listing(folder) if folder != tmp_path or p.stem != "parcely"),
    )
    assert gkext.read_parcels(tmp_path / "parcely.shp")["district"].equals(fabric["district"])


def test_click_is_left_to_expand_wildcards(monkeypatch, capsys):
    """It does so on Windows only if it reads the arguments itself."""
    given = []
    run = click.core.Command.main
    monkeypatch.setattr(
        click.core.Command,
        "main",
        lambda c, args, *a, **k: given.append(args) or run(c, args, *a, **k),
    )
    monkeypatch.setattr(sys, "argv", ["gkext", "--version"])
    monkeypatch.setattr("threading.main_thread", lambda: None)  # so that it sets no signal handler
    main()
    assert given == [None]
    assert gkext.__version__ in capsys.readouterr().out


def test_lambert_needs_no_long_double():
    script = "import gkext; print(*map(float.hex, gkext.get_projection(31370).forward(4.5, 50.5)))"
    runs = [
        subprocess.check_output([sys.executable, "-c", f"import numpy; {setup}; {script}"])
        for setup in ("pass", "import pandas, numba; numpy.longdouble = numpy.float64")
    ]
    assert runs[0] == runs[1]


def test_the_licence_reaches_a_pipe_that_lacks_its_letters(monkeypatch, tmp_path):
    done = grid_files.Installed(tmp_path, "Czechia", "ČÚZK")
    monkeypatch.setattr(grid_files, "install", lambda *_, **__: done)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    main(["install-grids", "CZ"])
    assert b"Licence: ?\xdaZK" in sys.stdout.buffer.getvalue()


def test_an_older_geos_is_named(monkeypatch):
    monkeypatch.setattr(shapely, "geos_version", (3, 13, 1))
    notched = shapely.box(0, 0, 40, 20) - shapely.box(15, 19.95, 25, 20)
    shapes = [notched, shapely.box(0, 20, 18, 40), shapely.box(18, 20, 40, 40)]
    ragged = gpd.GeoSeries(shapes, crs=2178).translate(7.5e6, 5.7e6)
    with pytest.raises(gkext.GeodesyError, match=r"GEOS 3\.14"):
        ragged.geodesy.clean(close_gaps=0.1, close_overlaps=0.1)
    assert np.isfinite(ragged.geodesy.area()).all()


def test_the_helper_waits_for_orders_elsewhere_than_on_standard_input(tmp_path):
    """On Windows, NumPy's and SciPy's libraries look at it as they load, and would wait too."""
    (tmp_path / "probe.py").write_text("""
import os, pathlib, stat
class kernel:
    def compile(answer):
        pathlib.Path(answer).write_text(str(stat.S_ISFIFO(os.fstat(0).st_mode)))
""")
    order = pickle.dumps(("probe", "kernel", str(tmp_path / "is a pipe")))
    with subprocess.Popen(
        [sys.executable, "-P", helper.__file__],
        bufsize=0,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as child:
        child.stdin.write(order.hex().encode() + b"\n")
        assert child.stdout.read(1) == b"."
    assert (tmp_path / "is a pipe").read_text() == "False"
