"""How long work tells whoever is waiting what it is doing."""

from collections.abc import Callable

Step = Callable[[str], None]  # called at the start of each step, with its name
# Called with what is being done, the rows that are done, and the count of all rows
Tally = Callable[[str, int, int], None]


def unwatched(step: str) -> None:
    """The `Step` of work that nobody watches."""
