"""The report as one page of HTML."""

from __future__ import annotations

import base64
import hashlib
from importlib.resources import files

from gkext.errors import optional
from gkext.report import tables
from gkext.report.content import Content
from gkext.report.explorer import explorer
from gkext.report.language import Language
from gkext.report.parcel_map import parcel_map
from gkext.report.patterns import shared_faults
from gkext.report.sentences import cautions, headlines, lead
from gkext.text.messages import say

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
    "groups": say("Areas by group"),
    "totals": say("Totals"),
    "discrepancies": say("Largest discrepancies"),
    "all_within": say("No parcel is over the limit."),
    "diagnosis": say("Diagnosis"),
    "all_sound": say("Nothing wrong was found in the geometry."),
    "method": say("Method"),
}


def _resource(name: str) -> str:
    return files("gkext.report").joinpath(name).read_text(encoding="utf-8")


def render(content: Content, speak: Language, *, standalone: bool) -> str:
    """The page's HTML. In a notebook, where it is not ``standalone``, it has no script."""
    jinja = optional("jinja2", "report")
    environment = jinja.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    over = tables.over_the_limit(content)
    script = _resource("explorer.js")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    faults = list(map(speak, shared_faults(content)))
    discrepancies = tables.discrepancies_table(content, over, speak) if content.rule else None
    page = environment.from_string(_resource("page.html")).render(
        standalone=standalone,
        language=speak.code,
        words={name: speak(word) for name, word in _WORDS.items()},
        title=tables.shortened(speak(content.title)),
        lead=lead(content, speak),
        headlines=headlines(content, speak) if content.measured else [],
        cautions=faults + cautions(content, speak),
        picture=parcel_map(content, over[: tables.MOST_DISCREPANCIES], speak),
        explorer=explorer(content, over, speak) if standalone else None,
        script=script,
        script_hash=script_hash,
        grouped=bool(content.keys),
        groups=tables.groups_table(content, speak),
        discrepancies=discrepancies,
        diagnosis=tables.diagnosis_table(content, speak),
        method={speak(name): speak(line) for name, line in content.method.items()},
    )
    return str(page)
