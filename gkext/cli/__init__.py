"""The command line. Each command imports its job as it runs, so that the help needs only pandas."""

from __future__ import annotations

import atexit
import gc
import io
import re
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from gkext import __version__
from gkext.cli.commands import (
    apportion,
    area,
    changes,
    clean,
    compile_all,
    convert,
    demo,
    install_grids,
    report,
    survey,
)
from gkext.cli.common import echo
from gkext.errors import GeodesyError


@click.group(
    commands=[
        apportion,
        area,
        changes,
        clean,
        compile_all,
        convert,
        demo,
        install_grids,
        report,
        survey,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="gkext")
def gkext() -> None:
    """True areas of parcels, and what is wrong with them."""


def _say(kind: str, message: object) -> None:
    echo(f"{kind}: {' '.join(str(message).split())}", err=True)


def _fail(message: object, status: int = 1) -> NoReturn:
    _say("Error", message)
    sys.exit(status)


def main(args: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an old console has no "²"
    if threading.current_thread() is threading.main_thread() and args is None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a draft is cleared away
        gc.set_threshold(100_000)  # the imports make many objects, and no garbage
        atexit.register(gc.freeze)  # or Python spends half a second on garbage as it ends
    # Given None, Click reads the arguments itself, and on Windows expands *.gml as a shell would.
    arguments = args if (sys.argv[1:] if args is None else args) else ["--help"]
    with warnings.catch_warnings(record=True) as caught:  # held back, so that an error stands alone
        try:
            gkext.main(arguments, "gkext", standalone_mode=False)
        except click.ClickException as error:
            _fail(f"{error.format_message()} See gkext --help.", 2)
        except click.Abort:
            _fail("Interrupted.", 130)
        except GeodesyError as error:
            _fail(error)
        except Exception as error:
            _fail(f"Unexpected {type(error).__name__}: {error}")
    kinds: dict[str, dict[str, None]] = {}  # a long file repeats a warning for each batch of rows
    for message in (str(warning.message) for warning in caught):
        kinds.setdefault(re.sub(r"[\d,]+ rows? \(index .*?\)", "", message), {})[message] = None
    for first, *others in kinds.values():
        _say("Warning", f"{first} Later rows have this too." if others else first)
