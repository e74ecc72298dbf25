"""Options and output that the commands share."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import pandas as pd

from gkext.units import SQUARE_METRES

FILE = click.Path(path_type=Path, readable=False)
Decorator = Callable[[Any], Any]


def options(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


reading = options(
    click.argument("file", type=FILE),
    click.option("--layer", help="The layer to read, where the file has several."),
    click.option("--crs", help="The CRS of a file that has none, such as 2180."),
    click.option("--encoding", help="The text encoding, where the file does not state it."),
)


def measuring(unit_help: str) -> Decorator:
    return options(
        click.option("--to-crs", help="Reproject to this grid first."),
        click.option(
            "--edges",
            type=click.Choice(["straight", "geodesic"]),
            help="[default: straight on a grid]",
        ),
        click.option(
            "--height", help="Metres above the ellipsoid, or a column of them, for ground areas."
        ),
        click.option(
            "--unit",
            type=click.Choice(list(SQUARE_METRES)),
            default="m2",
            show_default=True,
            help=unit_help,
        ),
    )


def progress(total: int | None, unit: str = "step") -> Any:
    """A bar that shows only in a terminal, and only once the work has taken a second."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        unit=unit,
        unit_scale=unit != "step",
        delay=1,
        miniters=0,
        leave=False,
        disable=None,
    )


@contextmanager
def steps(total: int) -> Iterator[Callable[[str], None]]:
    """Call the result at the start of each step, with its name."""
    with progress(total) as bar:
        stop, name = threading.Event(), ""

        def tick() -> None:  # so that the clock runs during a long step
            while not stop.wait(0.5):
                bar.update(0)

        def begin(step: str) -> None:
            nonlocal name
            bar.set_description(step, refresh=False)
            bar.update(int(bool(name) and bar.n < total - 1))
            name = step

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield begin
        finally:
            stop.set()
            ticker.join()


def value_or_column(text: str | None, data: pd.DataFrame) -> Any:
    if text is None or text in data.columns:
        return text
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text


def show(lines: dict[str, str]) -> None:
    width = max(map(len, lines)) + 2
    for name, value in lines.items():
        click.echo(f"{name:<{width}}{value}")
