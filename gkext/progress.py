"""How long work tells whoever is waiting what it is doing."""

from collections.abc import Callable

Step = Callable[[str], None]  # called at the start of each step, with its name
Tally = Callable[
    [str, int, int], None
]  # called with what is being done, the rows done, and all rows


def unwatched(step: str) -> None:
    """The `Step` of work that nobody watches."""
