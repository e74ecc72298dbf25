import pytest

import gkext
from gkext.cli import main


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
