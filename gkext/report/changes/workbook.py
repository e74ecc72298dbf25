"""The changes as an Excel workbook."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gkext.cadastre.changes import balance
from gkext.cadastre.changes.kinds import KINDS
from gkext.files.writing.batch import Draft, table_of
from gkext.files.writing.workbook import open_book
from gkext.progress import Step
from gkext.report.changes.content import HEADINGS, KIND_NAMES, Changes
from gkext.report.content import NO_GROUP
from gkext.report.language import Language
from gkext.report.workbook import statements, with_headings, write_statements
from gkext.text.messages import say


def write_workbook(changes: Changes, draft: Draft, step: Step, speak: Language) -> None:
    """Write the balance, the changes, each parcel's books and the method."""
    sheets = {
        say("Balance"): _balance(changes, speak),
        say("Changes"): _changes(changes, speak),
        say("Parcels"): _parcels(changes, speak),
    }
    lines = statements(changes.title, changes.method, changes.notes, speak)
    with open_book(draft, step) as book:
        for name, table in sheets.items():
            book.table(speak(name), [table_of(with_headings(table, HEADINGS, speak))])
        write_statements(book, lines, speak)


def _balance(changes: Changes, speak: Language) -> pd.DataFrame:
    whole = changes.totals.to_frame(speak(say("Total"))).T
    units = changes.by_unit if changes.has_units else whole[:0]
    table = pd.concat([units, whole]).rename_axis("unit").reset_index()
    return table.fillna({"unit": speak(NO_GROUP)})


def _changes(changes: Changes, speak: Language) -> pd.DataFrame:
    """In English a kind keeps the library's code."""
    rows = np.sort(changes.changed)
    lines = changes.table.iloc[rows]
    kinds = np.array(KINDS if speak.code == "en" else list(map(speak, KIND_NAMES)), object)
    words = changes.names(lines, speak).assign(change=kinds[lines["kind"]])
    return pd.concat([words, changes.figures.iloc[rows]], axis=1)


def _parcels(changes: Changes, speak: Language) -> pd.DataFrame:
    books = balance.by_parcel(changes.table, changes.old.areas, changes.new.areas)
    return pd.concat([changes.names(books, speak), books.drop(columns=["old", "new"])], axis=1)
