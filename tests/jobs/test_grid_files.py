"""Installing grids, from a folder and from a server of our own."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import gkext
from gkext.datums.official.grids import PUBLICATIONS, Grid


@pytest.fixture
def home(grids, tmp_path, monkeypatch):
    """Czechia's publication is the synthetic grids on 127.0.0.1, and none is installed."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("GKEXT_GRIDS", str(tmp_path / "home"))
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=grids)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        files = [
            Grid(g.name, hashlib.sha256((grids / g.name).read_bytes()).hexdigest())
            for g in PUBLICATIONS["CZ"].grids
        ]
        own = PUBLICATIONS["CZ"]._replace(
            address=f"http://127.0.0.1:{server.server_port}", grids=tuple(files)
        )
        monkeypatch.setitem(PUBLICATIONS, "CZ", own)
        yield tmp_path / "home"
        server.shutdown()


@pytest.mark.parametrize("copied", [False, True])
def test_grids_are_installed_with_their_licence(run, home, grids, copied):
    status, out, err = run("install-grids", "cz", *["--source", grids] * copied)
    assert status == 0 and "CC BY 4.0" in out and "100%" in err
    assert {path.name for path in home.iterdir()} == {
        grid.name for grid in PUBLICATIONS["CZ"].grids
    }


@pytest.mark.parametrize(("damage", "message"), [("write_bytes", "checksum"), ("unlink", "404")])
def test_nothing_is_kept_unless_all_is_right(home, grids, damage, message):
    getattr(grids / PUBLICATIONS["CZ"].grids[-1].name, damage)(b"cut")
    with pytest.raises(gkext.GeodesyError, match=message):
        gkext.install_grids("CZ")
    assert not list(home.iterdir())


@pytest.mark.reference
@pytest.mark.parametrize("country", PUBLICATIONS)
def test_the_checksums_are_the_published_files(reference, tmp_path, monkeypatch, country):
    monkeypatch.setenv("GKEXT_GRIDS", str(tmp_path))
    assert len(list(gkext.install_grids(country, reference / "grids").iterdir())) == len(
        PUBLICATIONS[country].grids
    )
