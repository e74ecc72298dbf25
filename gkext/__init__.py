"""True areas, map projections and survey reductions for pandas and GeoPandas.

Importing the package registers the ``.geodesy`` accessor. The names in ``__all__`` and the
accessor's methods are the public interface; the other modules are internal.
"""

from gkext import accessor as _accessor  # noqa: F401
from gkext import datasets, field_formulas, rules
from gkext.crs.builtin import (
    GaussKruger,
    GaussKrugerSphere,
    Krovak,
    LambertConic,
    ObliqueStereographic,
)
from gkext.crs.lookup import get_projection
from gkext.crs.projection import Projection
from gkext.ellipsoid import Ellipsoid
from gkext.errors import GeodesyError, GeodesyWarning
from gkext.files.parcels.read import read_parcels
from gkext.files.points.read import read_points
from gkext.files.tables.read import read_table
from gkext.jobs.on_files.grid_files import install_grids
from gkext.jobs.on_frames.local_key import fit_transformation
from gkext.numerics.threads import set_threads
from gkext.report.document import Report
from gkext.report.plots import plot_projection

__version__ = "0.2.0"
__all__ = [
    "Ellipsoid",
    "GaussKruger",
    "GaussKrugerSphere",
    "GeodesyError",
    "GeodesyWarning",
    "Krovak",
    "LambertConic",
    "ObliqueStereographic",
    "Projection",
    "Report",
    "datasets",
    "field_formulas",
    "fit_transformation",
    "get_projection",
    "install_grids",
    "plot_projection",
    "read_parcels",
    "read_points",
    "read_table",
    "rules",
    "set_threads",
]
