"""True areas, map projections and survey reductions for pandas and GeoPandas.

Importing the package registers the ``.geodesy`` accessor. The names in ``__all__`` and the
accessor's methods are the public interface; the other modules are internal.
"""

from gkext import accessor as _accessor  # noqa: F401
from gkext import datasets, field_formulas, rules
from gkext.ellipsoid import Ellipsoid
from gkext.errors import GeodesyError, GeodesyWarning
from gkext.files.parcels import read_parcels
from gkext.files.points import read_points
from gkext.files.tables import read_table
from gkext.numerics.threads import set_threads
from gkext.projections.base import Projection
from gkext.projections.gauss_kruger import GaussKruger
from gkext.projections.krovak import Krovak
from gkext.projections.lookup import get_projection
from gkext.projections.sphere_map import GaussKrugerSphere
from gkext.projections.stereographic import ObliqueStereographic
from gkext.report.document import Report
from gkext.report.plots import plot_projection

__version__ = "0.1.0"
__all__ = [
    "Ellipsoid",
    "GaussKruger",
    "GaussKrugerSphere",
    "GeodesyError",
    "GeodesyWarning",
    "Krovak",
    "ObliqueStereographic",
    "Projection",
    "Report",
    "datasets",
    "field_formulas",
    "get_projection",
    "plot_projection",
    "read_parcels",
    "read_points",
    "read_table",
    "rules",
    "set_threads",
]
