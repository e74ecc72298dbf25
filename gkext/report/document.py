"""The object that ``report()`` returns."""

from __future__ import annotations

from importlib.util import find_spec

import pandas as pd

from gkext.cadastre.diagnosis import Step
from gkext.files.atomic import PathLike, replacing
from gkext.files.writers import WRITERS, check_format, with_columns, write_batches
from gkext.lazy import cached_property
from gkext.report.content import Content
from gkext.report.page import lead, render
from gkext.report.workbook import write_workbook

FORMATS = (".html", ".htm", ".xlsx", *WRITERS)


def can_render() -> bool:
    """Whether the libraries for the page are installed."""
    return bool(find_spec("jinja2") and find_spec("matplotlib"))


class Report:
    """An area report, made by ``.geodesy.report()``. It shows itself in a notebook.

    All areas are in m².
    """

    def __init__(self, content: Content, data: pd.DataFrame) -> None:
        self._content, self._data = content, data
        self._step: Step = lambda _: None

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row for each group, without the total.

        ``count``, ``grid_area``, ``ellipsoid_area``, ``correction`` and ``distortion_ppm``; with a
        height ``ground_area``; with a rule ``registered_area`` and a count for each audit status.
        Longitude and latitude have no grid columns.
        """
        return self._content.summary.copy()

    @cached_property
    def totals(self) -> pd.Series:
        """The sums of `summary`, and the distortion of the whole."""
        return self._content.totals.copy()

    @cached_property
    def parcels(self) -> pd.DataFrame:
        """The input's rows, with the columns of ``area_distortion`` and ``audit``."""
        return with_columns(self._data, self._content.figures)

    def to_html(self, path: PathLike | None = None) -> str | None:
        """Write one self-contained page that prints on A4. Without a path, return its text."""
        page = render(self._content, standalone=True)
        if path is None:
            return page
        with replacing(path) as draft:
            draft.write_text(page, encoding="utf-8", errors="replace")
        return None

    def to_excel(self, path: PathLike) -> None:
        """Write a workbook of the summary, the parcels, the diagnosis and the method."""
        check_format(path, [".xlsx"])
        with replacing(path) as draft:
            write_workbook(
                self._content, with_columns(self._data, self._content.figures), draft, self._step
            )

    def to_file(self, path: PathLike) -> None:
        """Write by extension: .html or .xlsx, or the parcels as .csv, .gpkg, .parquet or .geojson."""
        suffix = check_format(path, FORMATS)
        if suffix in WRITERS:
            write_batches([self.parcels], path)
        elif suffix == ".xlsx":
            self.to_excel(path)
        else:
            self.to_html(path)

    def __repr__(self) -> str:
        return f"<Report: {lead(self._content)}>"

    def _repr_html_(self) -> str | None:
        return render(self._content, standalone=False) if can_render() else None
