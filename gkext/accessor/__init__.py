"""The ``.geodesy`` accessor: columns in, labelled results out."""

from gkext.accessor.cadastre import CadastreMethods
from gkext.accessor.coordinates import CoordinateMethods
from gkext.accessor.geometry import GeometryMethods
from gkext.accessor.grids import GridMethods
from gkext.accessor.measures import MeasureMethods
from gkext.accessor.reports import ReportMethods
from gkext.accessor.survey import SurveyMethods


class Geodesy(
    CoordinateMethods,
    MeasureMethods,
    GeometryMethods,
    SurveyMethods,
    GridMethods,
    CadastreMethods,
    ReportMethods,
):
    """Projections, true areas and survey reductions for whole columns.

    Results are new objects on the input's index. The methods share these keywords:

    crs
        The CRS or `Projection` of coordinate columns, or of geometry that has none.
    xy, start, end
        Pairs of column names in a plain frame: ``xy`` for points, ``start`` and ``end`` for lines.
    errors
        ``"raise"``, or ``"coerce"`` to get NaN for bad rows.
    angle_unit
        ``"deg"``, ``"rad"``, ``"gon"``, ``"arcsec"`` or ``"cc"``, for angles in and out.

    A per-row value is a scalar, a column name, an array, or a Series with an equal index.
    """
