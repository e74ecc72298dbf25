import ctypes
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest

import gkext
from gkext.cli import main
from tests.support.grids import synthetic_grids

IS_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")


class _Unloadable:
    """Takes a library's place, and skips whichever test comes to use it."""

    def __init__(self, reason):
        self._reason = reason

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        pytest.skip(self._reason, allow_module_level=True)


# These are written in Rust, or use a library that is, and need a DLL that Wine 8 lacks.
for library in ("python_calamine", "nbclient", "nbformat") if IS_WINE else ():
    try:
        import_module(library)
    except ImportError:
        sys.modules[library] = _Unloadable(f"This Wine cannot load {library}")


@pytest.fixture
def run(capsys):
    """Run the command line, and return its exit status, stdout and stderr."""

    def call(*arguments):
        try:
            main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def fabric():
    return gkext.datasets.parcels("CZ", 300)


@pytest.fixture
def fabric_file(fabric, tmp_path):
    fabric.to_file(tmp_path / "in.gpkg")
    return tmp_path / "in.gpkg"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="file.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.fixture
def grids(tmp_path, monkeypatch):
    (folder := tmp_path / "my grids").mkdir()
    monkeypatch.setenv("GKEXT_GRIDS", str(folder))
    return synthetic_grids(folder)


@pytest.fixture(scope="session")
def links(tmp_path_factory):
    """Skip the test where symbolic links cannot be made."""
    folder = tmp_path_factory.mktemp("links")
    with suppress(OSError):
        (folder / "link").symlink_to(folder)
    if not (folder / "link").is_symlink():
        pytest.skip("Wine makes no symbolic links, and Windows allows them only to some users")


@pytest.fixture(scope="session")
def time_zones():
    """Skip the test under a Wine in which Arrow knows no time zone."""
    if IS_WINE and not Path(os.environ["SYSTEMROOT"], "system32", "icu.dll").exists():
        pytest.skip("This Wine lacks Windows' icu.dll, from which Arrow takes its time zones")
