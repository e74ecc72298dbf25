"""What checking a draft adds to writing Parquet: ``python -m benchmarks.writing``."""

import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.files import tiled
from benchmarks.harness import header, row, timed
from gkext.files.parcels.layers import NO_TRAITS
from gkext.files.writing import parquet_file
from gkext.files.writing.batch import batch_of
from gkext.files.writing.writers import write_batches


def writing_and_checking(batches, path):
    """The seconds of each, in one run."""
    checking = []

    def watched(name):
        function = getattr(parquet_file, name)

        def call(*arguments):
            checking.append(timed(lambda: function(*arguments))[0])

        return mock.patch.object(parquet_file, name, call)

    with watched("_note"), watched("_check"):
        whole, _ = timed(lambda: write_batches(batches, path))
    return whole - sum(checking), sum(checking)


if __name__ == "__main__":
    batches = [batch_of(part, NO_TRAITS) for part in tiled(1)]
    with tempfile.TemporaryDirectory() as folder:
        runs = [writing_and_checking(batches, Path(folder, "out.parquet")) for _ in range(7)]
    writing, checking = np.median(runs, axis=0)
    header("Parcels", "Writing, s", "Checking, s", "Share")
    row("1,000,000", f"{writing:.2f}", f"{checking:.3f}", f"{checking / writing:.1%}")
