"""All the figures of the manual's page on speed, in one run: ``python -m benchmarks [FILE.parquet]``.

The file has five million parcels, and is made if none is named.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import speed
from benchmarks.harness import race_header
from benchmarks.parcels import tiled
from gkext.files.writing.writers import write_batches


def run(name, *arguments):
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *map(str, arguments)], check=True)


if __name__ == "__main__":
    race_header()
    for code in (2180, 5514, 3844):
        speed.projections(code)
    speed.areas("CZ")
    speed.reductions(2180)
    for name in ("geodesics", "geometry", "cleaning", "changes", "adjustment", "startup"):
        run(name)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(sys.argv[1]) if sys.argv[1:] else Path(scratch, "parcels.parquet")
        if not sys.argv[1:]:
            write_batches(tiled(5), path)
        run("files", path, 1)
