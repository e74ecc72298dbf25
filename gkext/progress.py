"""How long work tells whoever is waiting what it is doing."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Step = Callable[[str], None]  # called at the start of each step, with its name
# Called with what is being done, the rows that are done, and the count of all rows
Tally = Callable[[str, int, int], None]


def unwatched(step: str) -> None:
    """The `Step` of work that nobody watches."""


def uncounted(doing: str, done: int, total: int) -> None:
    """The `Tally` of work that nobody watches."""


def is_watched() -> bool:
    """Whether someone sees what is printed as it happens: in a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _bar(total: int | None, unit: str) -> Any:
    """A bar that appears once the work has taken a second, and is cleared at its end."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        unit=unit,
        unit_scale=unit != "step",
        delay=1,
        miniters=0,
        leave=False,
    )


@contextmanager
def steps(total: int, is_shown: bool) -> Iterator[Step]:
    """A bar of steps, and the function to call at the start of each with its name."""
    if not is_shown:
        yield unwatched
        return
    with _bar(total, "step") as bar:
        stop = threading.Event()
        name = ""

        def tick() -> None:  # so that the clock runs during a long step
            while not stop.wait(0.5):
                bar.update(0)

        def begin(step: str) -> None:
            nonlocal name
            bar.set_description(step, refresh=False)
            if name and bar.n < total - 1:
                bar.update(1)
            name = step

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield begin
        finally:
            stop.set()
            ticker.join()


@contextmanager
def counting_rows(is_shown: bool) -> Iterator[Tally]:
    """A bar of rows, and the function that moves it on."""
    if not is_shown:
        yield uncounted
        return
    with _bar(None, " rows") as bar:

        def tally(doing: str, done: int, total: int) -> None:
            bar.set_description(doing, refresh=False)
            bar.total = total
            bar.update(done - bar.n)

        yield tally
