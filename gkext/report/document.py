"""The object that ``report()`` returns."""

from __future__ import annotations

from importlib.util import find_spec

import pandas as pd

from gkext.argument_types import AreaUnit, LanguageCode
from gkext.array_types import Ints
from gkext.files.atomic import PathLike
from gkext.files.parcels.layers import NO_TRAITS, Traits
from gkext.files.writing.writers import LAYERS, check_format, drafting, with_columns, write_batches
from gkext.frames.columns import stated_edges
from gkext.lazy import cached_property
from gkext.progress import Step, unwatched
from gkext.report import tables
from gkext.report.content import Content
from gkext.report.explorer import explorer
from gkext.report.language import Language
from gkext.report.language import language as spoken
from gkext.report.layout import Page, Section, as_html, write_page
from gkext.report.parcel_map import parcel_map
from gkext.report.sentences import cautions, headlines, lead, shared_faults
from gkext.report.workbook import write_workbook
from gkext.text.messages import say

FORMATS = (".html", ".htm", ".xlsx", *LAYERS)
NO_UNIT_IN_LAYERS = "The areas in a layer are always in m²."


def can_render() -> bool:
    """Whether the libraries for the page are installed."""
    return bool(find_spec("jinja2") and find_spec("matplotlib"))


class Report:
    """An area report, made by ``.geodesy.report()``. It shows itself in a notebook.

    The areas in its tables are in m².
    """

    def __init__(self, content: Content, data: pd.DataFrame) -> None:
        self._content, self._data = content, data

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row for each group, without the total.

        ``count``, ``grid_area``, ``ellipsoid_area``, ``correction`` and ``distortion_ppm``; with a
        height ``ground_area``; with a rule ``registered_area`` and a count for each audit status.
        With a sigma there is ``area_uncertainty``. Longitude and latitude have no grid columns.
        """
        return self._content.summary.copy()

    @cached_property
    def totals(self) -> pd.Series:
        """The sums of `summary`, and the distortion and the uncertainty of the whole."""
        return self._content.totals.copy()

    @cached_property
    def parcels(self) -> pd.DataFrame:
        """The input's rows, with the columns of ``area_distortion`` and ``audit``."""
        return with_columns(self._data, self._content.figures)

    def to_html(
        self,
        path: PathLike | None = None,
        language: LanguageCode = "en",
        *,
        unit: AreaUnit | None = None,
    ) -> str | None:
        """Write one self-contained page that prints on A4. Without a path, return its text.

        Its map can be zoomed and clicked, and its table searched. ``language`` is ``"en"``, ``"cs"``,
        ``"sk"``, ``"pl"`` or ``"ro"``. ``unit`` is the one in which areas are shown. The default is the
        register's if that is acres or square feet, and otherwise m², or km² for vast areas.
        """
        speak = spoken(language).in_unit(unit or self._content.unit)
        page = render(self._content, speak, standalone=True)
        if path is None:
            return page
        write_page(page, path)
        return None

    def to_excel(
        self, path: PathLike, language: LanguageCode = "en", *, unit: AreaUnit | None = None
    ) -> None:
        """Write a workbook of the summary, the parcels, the diagnosis and the method.

        ``unit`` is as in `to_html`, but vast areas stay in m² unless you ask.
        """
        check_format(path, [".xlsx"])
        write_report(self._content, self._data, path, language=language, unit=unit)

    def to_file(self, path: PathLike, language: LanguageCode = "en") -> None:
        """Write by extension: .html or .xlsx, or the parcels as a layer.

        A layer is .csv, .gpkg, .parquet, .geojson, .shp, .fgb, .dxf or .kml. One warning names whatever the
        format cannot hold.
        """
        edges = stated_edges(self._data, getattr(self._data, "crs", None))
        write_report(self._content, self._data, path, Traits(edges), language=language)

    def __repr__(self) -> str:
        return f"<Report: {lead(self._content)}>"

    def _repr_html_(self) -> str | None:
        speak = spoken().in_unit(self._content.unit)
        return render(self._content, speak, standalone=False) if can_render() else None


def write_report(
    content: Content,
    data: pd.DataFrame,
    path: PathLike,
    traits: Traits = NO_TRAITS,
    step: Step = unwatched,
    language: str = "en",
    unit: str | None = None,
) -> list[str]:
    """The remarks that a command should print, once the report is written in the format of the extension."""
    suffix = check_format(path, FORMATS)
    if suffix in LAYERS:
        return write_batches([with_columns(data, content.figures)], path, traits)
    speak = spoken(language).in_unit(unit or content.unit)
    if suffix == ".xlsx":
        with drafting(path) as draft:
            parcels = with_columns(data, content.figures)
            write_workbook(content, parcels, draft, step, speak)
    else:
        write_page(render(content, speak, standalone=True), path)
    return []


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
