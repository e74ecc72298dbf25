"""Options and output that the commands share."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from gkext.advice import called_with
from gkext.units import SQUARE_METRES

FILE = click.Path(path_type=Path, readable=False)
Decorator = Callable[[Any], Any]
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Command(click.Command):
    """A command whose messages advise only the options that it has."""

    def invoke(self, ctx: click.Context) -> Any:
        flags = [flag for option in self.params for flag in option.opts if flag.startswith("--")]
        with called_with((flag[2:].replace("-", "_") for flag in flags), is_command=True):
            return super().invoke(ctx)


def options(*decorators: Decorator) -> Decorator:
    """Several of Click's decorators as one."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


_READING = options(
    click.argument("file", type=FILE, nargs=-1, required=True),
    click.option("--layer", help="The layer to read, where several could be the parcels."),
    click.option("--geometry", help="The geometry field to read, where a layer has several."),
    click.option("--labels", help="In a drawing, the layer of text that numbers the parcels."),
    click.option("--where", help="An SQL filter on the columns."),
    click.option("--history", is_flag=True, help="Keep past and proposed versions too."),
    click.option("--crs", help="The CRS of a file that has none, as an EPSG code."),
    click.option("--encoding", help="The text encoding, where the file does not state it."),
    click.option("--delimiter", help="The delimiter of a CSV file."),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark, where the numbers leave it open.",
    ),
)
_READ_OPTIONS = (
    "layer",
    "geometry",
    "labels",
    "corners_by",
    "where",
    "history",
    "crs",
    "encoding",
    "delimiter",
    "decimal",
)


def reading(command: Callable[..., None]) -> Any:
    """Add the options for reading parcels, and hand them on as ``files`` and ``reading``."""

    @wraps(command)
    def call(file: tuple[Path, ...], **given: Any) -> None:
        from gkext.jobs.inputs import ReadOptions

        chosen = ReadOptions(**{name: given.pop(name, None) for name in _READ_OPTIONS})
        command(files=file[0] if len(file) == 1 else list(file), reading=chosen, **given)

    return _READING(call)


from_corners = click.option(
    "--corners-by",
    metavar="COLUMN",
    help="Build the parcels from a list of corner points. This column names each point's parcel.",
)
coercing = click.option(
    "--errors",
    type=click.Choice(["raise", "coerce"]),
    default="raise",
    help="coerce leaves bad rows blank.",
)


def measuring(unit_help: str) -> Decorator:
    """The options that say how areas are measured."""
    return options(
        click.option("--to-crs", help="Reproject to this grid first."),
        click.option(
            "--edges",
            type=click.Choice(["straight", "geodesic"]),
            help="How edges run between corners. [default: straight on a grid, geodesic in degrees]",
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


def echo(*lines: str, err: bool = False) -> None:
    """Print lines without control characters, with which a file's text could command the terminal."""
    for line in lines:
        click.echo(_CONTROL.sub("?", line), err=err)


def show(lines: dict[str, str]) -> None:
    """Print names and values in two columns."""
    width = max(map(len, lines)) + 2
    echo(*(f"{name:<{width}}{value}" for name, value in lines.items()))
