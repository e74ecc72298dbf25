"""Run the tests on exactly the lowest versions that pyproject.toml allows: ``python -m tools.lowest``.

Further arguments go to pytest. Use the oldest Python that gkext supports.
"""

import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def lowest_versions():
    """A pin for each library that gkext or one of its users' extras needs."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["report"], *extras["dask"]]
    return [requirement.replace(">=", "==") for requirement in wanted]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "Scripts" if sys.platform == "win32" else "bin", "python")
        install = [python, "-m", "pip", "install", "--quiet", "-e", f"{ROOT}[test]"]
        subprocess.run([*install, *lowest_versions()], check=True)
        sys.exit(
            subprocess.run([python, "-m", "pytest", "-n", "2", *sys.argv[1:]], cwd=ROOT).returncode
        )
