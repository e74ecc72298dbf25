"""The report as an Excel workbook."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gkext.cadastre.audit.comparison import CAUSES
from gkext.files.writing.batch import Draft, geometry_names, table_of
from gkext.files.writing.workbook import Book, open_book
from gkext.progress import Step
from gkext.report.content import HEADINGS, NO_GROUP, Content, is_area
from gkext.report.language import Language
from gkext.report.sentences import shared_faults
from gkext.report.tables import PROBLEMS, SEVERITIES, details_of, parcels_of
from gkext.text.messages import Message, say


def write_workbook(
    content: Content, parcels: pd.DataFrame, draft: Draft, step: Step, speak: Language
) -> None:
    """Write the report's four sheets. In English a status and a finding keep the library's codes."""
    with open_book(draft, step) as book:
        book.table(speak(say("Summary")), [table_of(_summary(content, speak))])
        book.table(speak(say("Parcels")), [table_of(_parcels(content, parcels, speak))])
        book.table(speak(say("Diagnosis")), [table_of(_findings(content, speak))])
        _write_method(book, content, speak)


def with_headings(
    table: pd.DataFrame, headings: dict[str, Message], speak: Language
) -> pd.DataFrame:
    """The table with these of its columns under their headings, and their areas in the reader's unit."""
    ours = {name: heading for name, heading in headings.items() if name in table}
    areas = {name: speak.converted(table[name]) for name in ours if is_area(ours[name])}
    return table.assign(**areas).rename(columns={name: speak.heading(ours[name]) for name in ours})


def _worded(codes: pd.Series, words: dict[str, Message], speak: Language) -> pd.Series:
    if speak.code == "en":
        return codes
    return codes.map({code: speak(word) for code, word in words.items()})


def _with_index(frame: pd.DataFrame, unnamed: str) -> pd.DataFrame:
    index = frame.index
    labels = {i: index.get_level_values(i).array for i in range(index.nlevels)}
    front = pd.DataFrame(labels).set_axis([name or unnamed for name in index.names], axis=1)
    return pd.concat([front, frame.reset_index(drop=True)], axis=1)


def _summary(content: Content, speak: Language) -> pd.DataFrame:
    summary = _with_index(with_headings(content.summary, HEADINGS, speak), speak(say("Group")))
    for level in range(content.summary.index.nlevels):
        names = summary.iloc[:, level].astype(object)
        summary.isetitem(level, names.where(names.notna(), speak(NO_GROUP)))
    if not content.keys and speak.code != "en":
        summary.isetitem(0, speak(say("Total")))
    return summary


def _parcels(content: Content, parcels: pd.DataFrame, speak: Language) -> pd.DataFrame:
    rows = pd.DataFrame(parcels).drop(columns=geometry_names(parcels))
    if "status" in content.figures:
        causes = _worded(rows["likely_cause"], dict(zip(CAUSES, CAUSES, strict=True)), speak)
        rows = rows.assign(status=_worded(rows["status"], HEADINGS, speak), likely_cause=causes)
    rows = with_headings(rows, {name: HEADINGS[name] for name in content.figures}, speak)
    if not isinstance(rows.index, pd.RangeIndex) or content.ids is None:
        rows = _with_index(rows, speak(say("Row")))
    if content.has_names:
        rows.insert(
            0,
            speak(say("Parcel")),
            content.names(np.arange(len(rows)), speak),
            allow_duplicates=True,
        )
    return rows


def _findings(content: Content, speak: Language) -> pd.DataFrame:
    found = content.findings
    columns = {
        say("Parcel"): parcels_of(content, found, speak),
        say("Finding"): _worded(found["problem"], PROBLEMS, speak),
        say("Area (m²)"): speak.converted(found["area"]),
        say("Width (m)"): found["width"],
        say("Detail"): details_of(content, found, speak),
        say("Severity"): _worded(found["severity"], SEVERITIES, speak),
    }
    return pd.DataFrame({speak.heading(heading): values for heading, values in columns.items()})


def _write_method(book: Book, content: Content, speak: Language) -> None:
    notes = [*content.notes, *shared_faults(content)]
    lines = statements(content.title, content.method, notes, speak)
    totals = [
        (
            speak.heading(say("Total: {name}", name=HEADINGS[name])),
            speak.converted(value) if is_area(HEADINGS[name]) else value,
        )
        for name, value in content.totals.items()
    ]
    write_statements(book, [*lines, *totals], speak)


def statements(
    title: str, method: dict[str, str], notes: list[str], speak: Language
) -> list[tuple[str, str]]:
    """The lines of the sheet Method in the reader's language: headings, title, method and notes."""
    lines = [(say("Item"), say("Statement")), (say("Title"), title), *method.items()]
    lines += [(say("Note {number}", number=number), note) for number, note in enumerate(notes, 1)]
    return [(speak(item), speak(statement)) for item, statement in lines]


def write_statements(book: Book, lines: Iterable[Iterable[Any]], speak: Language) -> None:
    """Write the sheet Method, whose lines are pairs and begin with their headings."""
    sheet = book.workbook.add_worksheet(speak(say("Method")))
    wrapped = book.workbook.add_format({"text_wrap": True, "valign": "top", "align": "left"})
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 1, 100)
    sheet.freeze_panes(1, 0)
    for row, cells in enumerate(lines):
        for column, value in enumerate(cells):
            book.put(sheet, row, column, value, wrapped if row else book.header)
