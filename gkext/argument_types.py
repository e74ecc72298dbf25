"""The kinds of value that the public functions take."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Union

if TYPE_CHECKING:
    import pandas as pd
    import pyproj
    from numpy.typing import ArrayLike

    from gkext.crs.projection import Projection

AngleUnit: TypeAlias = Literal["deg", "rad", "gon", "arcsec", "cc"]
AreaUnit: TypeAlias = Literal["m2", "a", "ha", "km2", "acre", "ft2"]
LengthUnit: TypeAlias = Literal["m", "km", "ft", "mi"]
EdgeKind: TypeAlias = Literal["straight", "geodesic"]
OnError: TypeAlias = Literal["raise", "coerce"]
DecimalMark: TypeAlias = Literal[".", ","]
JoinKind: TypeAlias = Literal["inner", "left", "right"]
DistortionKind: TypeAlias = Literal["area", "length", "convergence"]
LanguageCode: TypeAlias = Literal["en", "cs", "sk", "pl", "ro"]
ReductionMethod: TypeAlias = Literal["exact", "series_start", "series_midpoint", "classical"]
Surface: TypeAlias = Literal["grid", "ground"]

# An EPSG code, a PROJ string, WKT, a pyproj CRS or a `gkext.Projection`
CrsLike: TypeAlias = Union[int, str, dict[str, Any], "pyproj.CRS", "Projection"]
# A column's name, or a list of them
ColumnNames: TypeAlias = Hashable | list[Hashable]
# A scalar, a column's name, an array, or a Series with the data's index
PerRow: TypeAlias = Union[float, str, "ArrayLike", "pd.Series"]
RuleName: TypeAlias = Literal["CZ", "SK", "PL", "RO", "TOLERANCE"]  # in the commands


class DefaultLimits:
    """What `diagnose` takes for a fault, in metres and degrees."""

    tolerance = 0.001
    sliver_width = 0.5
    spike_angle = 2.0
    slit_width = 0.5
