"""How long work tells whoever is waiting what it is doing."""

import sys
from collections.abc import Callable

Step = Callable[[str], None]  # called at the start of each step, with its name
# Called with what is being done, the rows that are done, and the count of all rows
Tally = Callable[[str, int, int], None]


def unwatched(step: str) -> None:
    """The `Step` of work that nobody watches."""


def is_watched() -> bool:
    """Whether someone sees what is printed as it happens: in a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
