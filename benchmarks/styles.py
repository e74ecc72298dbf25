"""How often lists and registers in random styles are read right: ``python -m benchmarks.styles``."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.harness import header, row
from tests.support import written_lists, written_registers
from tests.support.outcomes import REFUSED, RIGHT, WARNED, WRONG, outcome

KINDS = {
    "Point lists": (written_lists.written_list, written_lists.is_right),
    "Registers": (written_registers.written_register, written_registers.is_right),
}


def main(count=5000, first_seed=0):
    outcomes = RIGHT, WARNED, REFUSED, WRONG
    header("Files", *map(str.capitalize, outcomes))
    with tempfile.TemporaryDirectory() as folder:
        for kind, (write, is_right) in KINDS.items():
            seeds = range(first_seed, first_seed + count)
            counts = Counter(
                outcome(is_right, write(seed), Path(folder, "file"))[0] for seed in seeds
            )
            row(
                f"{kind}, {count:,}",
                *(f"{counts[name]:,} ({counts[name] / count:.1%})" for name in outcomes),
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
