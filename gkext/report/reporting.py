"""The figures of an area report, for a whole frame or for one of its batches."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Floats
from gkext.cadastre.audit.comparison import ColumnFacts, OwnMeasures, Rule, audit_columns
from gkext.cadastre.naming import names_of
from gkext.datums.shift_selection import Coverage
from gkext.errors import Fault, GeodesyError, warn
from gkext.files.writing.writers import with_columns
from gkext.frames.columns import Frame, column, geometry_of, identifiers
from gkext.frames.coordinates import plan_to_crs
from gkext.frames.measures import area_columns, sigmas
from gkext.frames.rows import Rows
from gkext.frames.source import Source, source_of
from gkext.geometry.flat import Shapes, as_geometries
from gkext.geometry.validity import Inspection
from gkext.measure.edges import edge_kind
from gkext.measure.uncertainty import row_uncertainties
from gkext.numerics.threads import slices
from gkext.report.content import AREA_COLUMNS, DEFAULT_TITLE, Content
from gkext.report.document import Report
from gkext.report.summary import combined, finished, partial_sums
from gkext.rules import Czech
from gkext.text.messages import say
from gkext.units import NON_METRIC, square_metres

_GLANCE = 1000  # rows, among which a polygon is nearly always found
NO_POLYGONS = "The layer has only points or lines, which have no area."
TO_GET_POLYGONS = (
    "choose the polygons with layer= or geometry=",
    "build them with .geodesy.to_parcels()",
    "build them from corner points with --corners-by COLUMN",
)


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    """The arguments of ``report()`` that bear on its figures."""

    by: Any = None
    registered: Any = None
    rule: Rule | None = None
    unit: str = "m2"
    height: Any = None
    sigma: Any = None
    edges: str | None = None
    to_crs: Any = None
    decimal: str | None = None
    crs: Any = None
    errors: str = "coerce"
    # For one batch of a frame, what was decided over all of them
    coverage: Coverage | None = None
    facts: ColumnFacts | None = None


class _Measured(NamedTuple):
    source: Source  # in the grid that the areas are from
    keys: list[pd.Series]
    figures: pd.DataFrame
    remarks: dict[str, str]


def _group_key(source: Source, name: Any) -> pd.Series:
    if pd.api.types.is_list_like(name):
        return source.values(name, "by")
    is_level = isinstance(name, str) and name in source.index.names
    if is_level and name not in getattr(source.data, "columns", ()):
        return source.index.get_level_values(name).to_series(index=source.index)
    return column(source.data, name)


def _group_keys(source: Source, by: Any) -> list[pd.Series]:
    if by is None:
        return []
    return [_group_key(source, name) for name in (by if isinstance(by, list | tuple) else [by])]


def _reprojected(source: Source, options: ReportOptions) -> tuple[Source, str]:
    """In the grid that the report was asked for, and a line on how it got there."""
    move = plan_to_crs(source.data, options.to_crs, from_crs=options.crs, errors=options.errors)
    transform = move.transform(options.coverage)
    moved = source_of(move.run_on(transform), move.route.target, errors=options.errors)
    if not transform.used:
        return moved, say("From {crs}", crs=source.chart.title)
    return moved, say(
        "From {crs}, by {shift}", crs=source.chart.title, shift="; ".join(transform.used)
    )


def source_for(data: Frame, options: ReportOptions) -> Source:
    """The data as a source, in the options' CRS."""
    return source_of(data, options.crs, errors=options.errors)


def _measure(source: Source, options: ReportOptions) -> _Measured:
    """The row-wise part of a report."""
    if (options.registered is None) != (options.rule is None):
        raise GeodesyError(
            "An audit needs the registered areas and a rule.",
            "give both registered= and rule=, as in rule=gkext.rules.Czech(quality=3)",
        )
    measured = source
    keys = _group_keys(source, options.by)
    remarks: dict[str, str] = {}
    if options.to_crs is not None:
        measured, remarks[say("Reprojection")] = _reprojected(source, options)
    if (height := options.height) is not None:
        given = (
            say("{height:,g} m", height=height)
            if isinstance(height, int | float)
            else say("each parcel's own height")
        )
        remarks[say("Ground area")] = say(
            "The level area at {height} above the ellipsoid", height=given
        )
    is_shared = options.rule is not None and measured is source and not source.chart.geographic
    is_shared = is_shared and source.edges(options.edges) != "geodesic"
    found = Inspection(source.shapes) if is_shared else None
    areas = area_columns(measured, options.edges, height, also=found)
    own_measures = None
    if found is not None:
        plane, true = areas["grid_area"], areas["ellipsoid_area"]
        own_measures = OwnMeasures(found, plane, true, source.faults.copy())
    audited = {}
    if options.rule is not None:  # it has its own grid, so it gets the data as it came
        audited = audit_columns(
            source,
            options.registered,
            options.rule,
            options.unit,
            options.decimal,
            options.facts,
            own_measures,
        )
    measured.note(np.minimum(source.faults, np.uint8(Fault.FAR)))
    return _Measured(measured, keys, measured.frame(areas).assign(**audited), remarks)


def as_table(data: Frame) -> pd.DataFrame:
    """A copy of the data as a frame."""
    if isinstance(data, pd.DataFrame):
        return data.copy()
    return gpd.GeoDataFrame(geometry=gpd.GeoSeries(geometry_of(data.copy()), data.index))


def lacks_polygons(shapes: Shapes) -> bool:
    """Whether there is geometry, and none of it encloses anything."""
    has_geometry = False
    for rows in slices(len(shapes), _GLANCE):
        geometries = as_geometries(shapes[rows])
        dimensions = shapely.get_dimensions(geometries)
        if (dimensions == 2).any():
            return False
        has_geometry |= bool((~shapely.is_empty(geometries) & (dimensions >= 0)).any())
    return has_geometry


def _checked_sigmas(source: Source, sigma: Any) -> Floats:
    """A bad sigma is refused, and costs no row its area. A bad quality code is the audit's to name."""
    apart = Rows(source.data)
    values = sigmas(sigma, apart)
    if not isinstance(sigma, Czech):
        apart.raise_for_faults()
    return values


def _sigma_statement(sigma: Any) -> str:
    given = say("as given for each parcel")
    if isinstance(sigma, Czech):
        given = say("by quality code, after Decree 357/2013 Sb., annex points 13.9 and 15.6")
    elif isinstance(sigma, int | float):
        given = say("{height:,g} m", height=sigma)
    return say(
        "The error of each coordinate ({sigma}) is taken to be independent from corner to corner. "
        "A corner that neighbours share moves for both, so inner boundaries cancel in a total.",
        sigma=given,
    )


def report_content(given: Source, options: ReportOptions, id: Any, title: str) -> Content:
    """All that a report on these rows says."""
    square_metres(options.unit)  # refuses an unknown one
    ids = identifiers(given.data, id)
    names = names_of(given.data, id, or_ids=True)
    deviations = None if options.sigma is None else _checked_sigmas(given, options.sigma)
    source, keys, figures, remarks = _measure(given, options)
    if lacks_polygons(source.shapes):
        if options.errors == "raise":
            raise GeodesyError(NO_POLYGONS, *TO_GET_POLYGONS)
        warn(NO_POLYGONS, *TO_GET_POLYGONS)
        figures[[name for name in figures if name in AREA_COLUMNS]] = np.nan
    if deviations is not None:
        deviations = np.where(figures["ellipsoid_area"].isna(), np.nan, deviations)
        figures["area_uncertainty"] = row_uncertainties(source.shapes, source.chart, deviations)
        remarks[say("Standard deviation")] = _sigma_statement(options.sigma)
    is_for_showing = options.unit != "m2" and (options.rule is None or options.unit in NON_METRIC)
    text = title if isinstance(title, str) else str(title)  # a `Message` keeps its translations
    return Content(
        title=DEFAULT_TITLE if title == DEFAULT_TITLE else text,
        shapes=source.shapes.copy(),  # since the frame may be changed
        chart=source.chart,
        figures=figures,
        keys=[key.copy() for key in keys],
        ids=ids,
        namer=names,
        has_names=bool(names.parts),
        edges=edge_kind(source.edges(options.edges), source.chart),
        rule=options.rule,
        remarks=remarks,
        sigmas=deviations,
        unit=options.unit if is_for_showing else None,
    )


def report(data: Frame, options: ReportOptions, id: Any, title: str) -> Report:
    """The report on a whole frame."""
    return Report(report_content(source_for(data, options), options, id, title), as_table(data))


def _measure_batch(data: Frame, options: ReportOptions) -> _Measured:
    return _measure(source_for(data, options), options)


def batch_parcels(data: Frame, **options: Any) -> pd.DataFrame:
    """One batch of ``Report.parcels``."""
    return with_columns(as_table(data), _measure_batch(data, ReportOptions(**options)).figures)


def batch_sums(data: Frame, **options: Any) -> pd.DataFrame:
    """One batch's share of ``Report.summary``."""
    measured = _measure_batch(data, ReportOptions(**options))
    return partial_sums(measured.figures, measured.keys)


def summary_of(shares: list[pd.DataFrame]) -> pd.DataFrame:
    """``Report.summary``, from each batch's share of it."""
    filled = [share for share in shares if len(share)]
    return finished(combined(pd.concat(filled or shares[:1])))
