"""Lists and registers in random everyday styles, whose truth is known before they are written."""

from collections import Counter

import pytest

from tests.support import written_lists, written_registers
from tests.support.outcomes import RIGHT, WRONG, outcome


@pytest.mark.parametrize(
    ("write", "is_right"),
    [
        (written_lists.written_list, written_lists.is_right),
        (written_registers.written_register, written_registers.is_right),
    ],
    ids=["lists", "registers"],
)
def test_none_is_silently_wrong_and_nearly_all_are_plainly_right(write, is_right, tmp_path):
    outcomes = {seed: outcome(is_right, write(seed), tmp_path / "file")[0] for seed in range(400)}
    assert [seed for seed, found in outcomes.items() if found == WRONG] == []
    assert Counter(outcomes.values())[RIGHT] >= 0.97 * len(outcomes)
