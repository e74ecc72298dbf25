"""The commands in the README and the guides run on the sample files, and no link is dead."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs" / "guides").glob("*.md"))]


def commands_in(page):
    blocks = re.findall(r"^```sh\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("gkext ")]


@pytest.mark.filterwarnings("default::gkext.GeodesyWarning")
@pytest.mark.parametrize("page", list(filter(commands_in, PAGES)), ids=lambda page: page.stem)
def test_every_command_runs(page, run, grids, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for arguments in commands_in(page):
        if arguments[0] != "install-grids":  # it would download what the fixture stands in for
            status, _, error = run(*arguments)
            assert status == 0, f"{shlex.join(arguments)}: {error}"


def test_the_samples_replace_no_file(run, saved, tmp_path):
    own = saved("mine", name="known.txt")
    status, _, error = run("demo", "--samples", tmp_path)
    assert (status, "'known.txt' already" in error) == (1, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == [own.read_text()] == ["mine"]


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_no_link_is_dead(name):
    links = re.findall(r'(?:\]\(|src=")([^)"#]+)', (ROOT / name).read_text("utf-8"))
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []
