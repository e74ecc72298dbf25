"""A page of HTML from its parts, whatever it reports on."""

from __future__ import annotations

import base64
import hashlib
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

from gkext.errors import optional
from gkext.files.atomic import PathLike, replacing
from gkext.report.fixed_map import Picture
from gkext.report.language import Language
from gkext.report.tables import Table
from gkext.text.messages import Message, say

_WORDS = {
    "map": say("Map of the parcels"),
    "hint": say("Drag to move, scroll to zoom, and click a parcel for its figures."),
    "zoom_in": say("Zoom in"),
    "zoom_out": say("Zoom out"),
    "fit": say("Show all"),
    "explore": say("Find a parcel or a finding"),
    "search": say("Parcel number, cadastral unit or kind of finding"),
    "more": say("Show more"),
    "rows": say("Rows shown"),
    "parcel": say("Parcel"),
    "finding": say("Finding"),
    "size": say("Difference or area (m²)"),
    "detail": say("Detail"),
    "method": say("Method"),
}


class Section(NamedTuple):
    heading: Message
    table: Table
    if_empty: str = ""  # the sentence in place of a table without rows


@dataclass(frozen=True, kw_only=True)
class Page:
    """In the order in which they are shown."""

    title: str
    lead: str
    headlines: list[tuple[str, str, str]]
    cautions: list[str]
    picture: Picture | None
    explorer: tuple[str, list[str]] | None  # its JSON, and notes on what that leaves out
    words: dict[str, str]  # in place of the usual ones
    sections: list[Section]
    method: dict[str, str]


def _resource(name: str) -> str:
    return files("gkext.report").joinpath(name).read_text(encoding="utf-8")


def as_html(page: Page, speak: Language, *, standalone: bool = True) -> str:
    """The page's HTML. In a notebook it is not ``standalone``, and has no head."""
    jinja = optional("jinja2", "report")
    environment = jinja.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    script = _resource("explorer.js")
    translated = {
        "words": {name: speak.heading(word) for name, word in _WORDS.items()} | page.words,
        "sections": [(speak(head), table, speak(text)) for head, table, text in page.sections],
        "method": {speak(name): speak(line) for name, line in page.method.items()},
    }
    html = environment.from_string(_resource("page.html")).render(
        vars(page) | translated,
        standalone=standalone,
        language=speak.code,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return str(html)


def write_page(html: str, path: PathLike) -> None:
    """Write it whole or not at all."""
    with replacing(path) as draft:
        draft.write_text(html, encoding="utf-8", errors="replace")
