"""The memory of ``gkext area`` on a very large file: ``python -m benchmarks.memory [MILLIONS]``."""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.files import OURS, python, tiled
from benchmarks.harness import header, row
from gkext.files.writing.writers import write_batches

JOBS = {
    "`gkext area`": [],
    "The same to GeoParquet": ["-o", "out.parquet"],
    "The same to GeoPackage": ["-o", "out.gpkg"],
}


def main(path, millions=25):
    write_batches(tiled(float(millions)), path)
    header("Job", "Processor, s", "Peak memory, MB")
    for name, options in JOBS.items():
        before = os.times()
        printed = python(OURS, "area", path, *options, GKEXT_THREADS="2")
        seconds = sum(os.times()[2:4]) - sum(
            before[2:4]
        )  # the child's, in its own code and the system's
        row(name, f"{seconds:.1f}", f"{int(printed.split()[-1]) * 1024e-6:,.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch, "in.parquet"), *sys.argv[1:])
