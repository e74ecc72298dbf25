"""The area report as one page of HTML."""

from __future__ import annotations

from gkext.array_types import Ints
from gkext.report import tables
from gkext.report.content import Content
from gkext.report.explorer import explorer
from gkext.report.language import Language
from gkext.report.layout import Page, Section, as_html
from gkext.report.parcel_map import parcel_map
from gkext.report.patterns import shared_faults
from gkext.report.sentences import cautions, headlines, lead
from gkext.text.messages import say


def render(content: Content, speak: Language, *, standalone: bool) -> str:
    """The page's HTML. In a notebook, where it is not ``standalone``, it has no script."""
    over = tables.over_the_limit(content)
    for_parcels = content.for_parcels(speak)
    page = Page(
        title=tables.shortened(speak(content.title)),
        lead=lead(content, speak),
        headlines=headlines(content, speak) if content.measured else [],
        cautions=[*map(speak, shared_faults(content)), *cautions(content, speak)],
        picture=parcel_map(content, over[: tables.MOST_DISCREPANCIES], speak),
        explorer=explorer(content, over, for_parcels) if standalone else None,
        words={},
        sections=_sections(content, over, speak),
        method=content.method,
    )
    return as_html(page, for_parcels, standalone=standalone)


def _sections(content: Content, over: Ints, speak: Language) -> list[Section]:
    heading = say("Areas by group") if content.keys else say("Totals")
    sections = [Section(heading, tables.groups_table(content, speak))]
    if content.rule:
        table = tables.discrepancies_table(content, over, speak)
        all_within = say("No parcel is over the limit.")
        sections.append(Section(say("Largest discrepancies"), table, all_within))
    all_sound = say("Nothing wrong was found in the geometry.")
    return [*sections, Section(say("Diagnosis"), tables.diagnosis_table(content, speak), all_sound)]
