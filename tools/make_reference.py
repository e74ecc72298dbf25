"""Rebuild docs/api.md from the docstrings: ``python -m tools.make_reference``."""

import inspect
import re
import textwrap
from pathlib import Path

import gkext
from gkext.accessor import Geodesy
from gkext.rules import Rule

TARGET = Path(__file__).parents[1] / "docs" / "api.md"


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
        "Built from the docstrings by `python -m tools.make_reference`. Nothing else is public.",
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
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    TARGET.write_text(reference(), encoding="utf-8")
