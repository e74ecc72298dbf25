"""Rebuild docs/api.md and docs/commands.md from the code: ``python -m tools.make_reference``."""

import inspect
import re
import textwrap
from pathlib import Path

import click

import gkext
from gkext.accessor import Geodesy
from gkext.cadastre.cleaning import Cleaned
from gkext.cli import gkext as program
from gkext.frames.adjusting import Adjustment
from gkext.frames.local_key import LocalKey
from gkext.projections.formulas import Factors
from gkext.rules import Rule

TARGET = Path(__file__).parents[1] / "docs" / "api.md"
COMMANDS = TARGET.with_name("commands.md")


def signature(function):
    """Without annotations, which the docstrings put better."""
    parameters = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]
    return str(inspect.Signature(parameters))


def entries(body):
    """NumPy-style items as a list: each unindented line, with the indented ones that follow it."""
    items = re.findall(r"^(\S.*)((?:\n +.*)*)", body, re.MULTILINE)
    lines = []
    for head, text in items:
        name, _, kind = head.partition(" : ")
        words = " ".join(text.split())
        lines.append(f"- `{name}`{f' ({kind})' if kind else ''}{f': {words}' if words else ''}")
    return "\n".join(lines)


def markdown(thing):
    text, *sections = re.split(
        r"\n(\w+)\n-{4,}\n", (inspect.getdoc(thing) or "").replace("``", "`")
    )
    blocks = [text.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            blocks.append(f"```python\n{textwrap.dedent(body).strip()}\n\n```")
        else:
            blocks += [f"**{title}**", body.strip() if title == "Notes" else entries(body)]
    return "\n\n".join(blocks)


def describe(name, thing, level, made_by_users=True):
    called = signature(thing) if callable(thing) and made_by_users else ""
    blocks = [
        f"{'#' * level} {name}",
        *([f"`{name.rpartition('.')[2]}{called}`"] if called else []),
        markdown(thing),
    ]
    members = (
        thing.__all__ if inspect.ismodule(thing) else vars(thing) if inspect.isclass(thing) else ()
    )
    for member in (m for m in members if not m.startswith("_") and not hasattr(Rule, m)):
        value = inspect.getattr_static(thing, member)
        if (
            inspect.isfunction(value)
            or inspect.isclass(value)
            or hasattr(value, "fget")
            or hasattr(value, "attrname")
        ):
            blocks += describe(f"{name}.{member}", value, level + 1, member != "FieldFormula")
    return blocks


def reference():
    blocks = [
        "# API reference",
        "This page is built from the docstrings. Nothing else is public.",
    ]
    blocks += ["## The `.geodesy` accessor", markdown(Geodesy).split("\n\ncrs")[0]]
    shared, _, last = (
        inspect.getdoc(Geodesy).replace("``", "`").split("\n\n", 2)[2].rpartition("\n\n")
    )
    blocks += [entries(shared), last]
    for group in Geodesy.__bases__:
        for name in (name for name in vars(group) if not name.startswith("_")):
            blocks += describe(f"geodesy.{name}", getattr(group, name), 3)
    blocks.append("## The package")
    for name in gkext.__all__:
        blocks += describe(
            name, getattr(gkext, name), 3, name not in ("Report", "GeodesyError", "GeodesyWarning")
        )
    blocks += [
        "## What methods return",
        "You get these from the methods above, and do not make them yourself.",
    ]
    for result in (Adjustment, Cleaned, Factors, LocalKey):
        blocks += describe(result.__name__, result, 3, made_by_users=False)
    return "\n\n".join(blocks) + "\n"


def commands():
    blocks = [
        "# Commands",
        "This page is built from the commands' own help. `gkext COMMAND --help` prints the same.",
        "To try them, let `gkext demo --samples .` write synthetic files. A command ends with the\n"
        "status 0 if it succeeds, 1 after an error in the data, and 2 after an error in its options.",
    ]
    for name, command in sorted(program.commands.items()):
        context = click.Context(command, info_name=name)
        usage = " ".join(["gkext", name, *command.collect_usage_pieces(context)])
        records = filter(None, (option.get_help_record(context) for option in command.params))
        options = [f"- `{flags}`: {text}".replace("  [", " [") for flags, text in records]
        blocks += [f"## gkext {name}", f"```text\n{usage}\n```", inspect.cleandoc(command.help)]
        blocks += ["\n".join(options)] if options else []
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    TARGET.write_text(reference(), encoding="utf-8")
    COMMANDS.write_text(commands(), encoding="utf-8")
