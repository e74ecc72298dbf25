"""The report as an Excel workbook."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gkext.errors import GeodesyError, optional, warn
from gkext.files.writers import geometry_names
from gkext.numerics.threads import slices
from gkext.report.content import HEADINGS, NO_GROUP, Content

SHEET_ROWS = 1_048_576  # Excel's limits
_CELL_TEXT = 32_767
_FORMATS = {"(m²)": "#,##0.00", "(ppm)": "0.00", "(m)": "0.000"}


class _Book:
    def __init__(self, workbook: Any) -> None:
        self.workbook, self.cut = workbook, 0
        self.header = workbook.add_format(
            {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top", "bg_color": "#E8EEF4"}
        )
        self.numbers = {
            unit: workbook.add_format({"num_format": form}) for unit, form in _FORMATS.items()
        }
        self.date = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def put(self, sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
        """Text is always written as text, never as a formula or a link."""
        if isinstance(value, bool | np.bool_):
            sheet.write_boolean(row, column, bool(value), style)
        elif (isinstance(value, float | np.floating) and isfinite(value)) or (
            isinstance(value, int | np.integer) and abs(int(value)) < 10**15
        ):
            sheet.write_number(row, column, value, style)
        elif pd.isna(value) is True:
            return
        elif (
            isinstance(value, datetime.date)
            and not getattr(value, "tzinfo", None)
            and value.year > 1900
        ):
            sheet.write_datetime(row, column, value, self.date)
        elif text := str(value):
            self.cut += len(text) > _CELL_TEXT
            if text.startswith("<r>") and text.endswith(
                "</r>"
            ):  # XlsxWriter would take it for its own XML
                sheet.write_rich_string(row, column, "<", "r", text[2:_CELL_TEXT])
            else:
                sheet.write_string(row, column, text[:_CELL_TEXT], style)

    def table(self, name: str, frame: pd.DataFrame, step: Callable[[str], None]) -> None:
        """On as many sheets as it needs, with the header and the first column frozen."""
        headings = list(map(str, frame.columns))
        styles = [self.numbers.get(heading.rpartition(" ")[2]) for heading in headings]
        for number, part in enumerate(slices(len(frame), SHEET_ROWS - 1) or [slice(0, 0)], 1):
            sheet = self.workbook.add_worksheet(name if number == 1 else f"{name} {number}")
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, part.stop - part.start, len(headings) - 1)
            for column, heading in enumerate(headings):
                longest = (
                    14
                    if styles[column]
                    else max((len(str(v)) for v in frame.iloc[:200, column]), default=0)
                )
                sheet.set_column(column, column, min(max(longest, len(heading)) + 3, 70))
                self.put(sheet, 0, column, heading, self.header)
            for row, values in enumerate(frame.iloc[part].itertuples(index=False, name=None), 1):
                for column, value in enumerate(values):
                    self.put(sheet, row, column, value, styles[column])
                if row % 20_000 == 0:
                    step(f"Writing row {part.start + row:,} of {len(frame):,}")


def _with_index(frame: pd.DataFrame, unnamed: str) -> pd.DataFrame:
    index = frame.index
    labels = {i: index.get_level_values(i).array for i in range(index.nlevels)}
    front = pd.DataFrame(labels).set_axis([name or unnamed for name in index.names], axis=1)
    return pd.concat([front, frame.reset_index(drop=True)], axis=1)


def write_workbook(
    content: Content, parcels: pd.DataFrame, path: Path, step: Callable[[str], None]
) -> None:
    xlsxwriter = optional("xlsxwriter", "report")
    summary = _with_index(content.summary.rename(columns=HEADINGS), "Group")
    for level in range(content.summary.index.nlevels):
        names = summary.iloc[:, level].astype(object)
        summary.isetitem(level, names.where(names.notna(), NO_GROUP))
    rows = pd.DataFrame(parcels).drop(columns=geometry_names(parcels))
    rows = rows.rename(columns={name: HEADINGS[name] for name in content.figures.columns})
    found = content.findings
    findings = pd.DataFrame(
        {
            "Parcel": ["" if pd.isna(row) else content.name_of(int(row)) for row in found["row"]],
            "Finding": found["problem"],
            "Area (m²)": found["area"],
            "Width (m)": found["width"],
            "Detail": [
                content.detail_of(detail, near)
                for detail, near in zip(found["detail"], found["neighbours"], strict=True)
            ],
        }
    )
    lines = {"Title": content.title, **content.method}
    lines |= {f"Note {number}": note for number, note in enumerate(content.notes, 1)}
    lines |= {f"Total: {HEADINGS[name]}": value for name, value in content.totals.items()}
    try:
        with xlsxwriter.Workbook(
            path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": len(rows) > 500_000}
        ) as workbook:
            book = _Book(workbook)
            book.table("Summary", summary, step)
            book.table(
                "Parcels",
                rows
                if isinstance(rows.index, pd.RangeIndex) and content.ids is not None
                else _with_index(rows, "Row"),
                step,
            )
            book.table("Diagnosis", findings, step)
            sheet, wrapped = (
                workbook.add_worksheet("Method"),
                workbook.add_format({"text_wrap": True, "valign": "top", "align": "left"}),
            )
            sheet.set_column(0, 0, 30)
            sheet.set_column(1, 1, 100)
            sheet.freeze_panes(1, 0)
            for row, cells in enumerate([("Item", "Statement"), *lines.items()]):
                for column, value in enumerate(cells):
                    book.put(sheet, row, column, value, wrapped if row else book.header)
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise GeodesyError(
            f"Cannot write {path.name}: {error}. Check the free space, or write a .parquet file."
        ) from error
    if book.cut:
        warn(
            f"Excel holds {_CELL_TEXT:,} characters a cell, so {book.cut:,} longer texts were "
            "cut. A .parquet file keeps them."
        )
