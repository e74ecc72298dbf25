"""True areas, map projections and survey reductions for pandas and GeoPandas.

Importing the package registers the ``.geodesy`` accessor. The names in ``__all__`` and the
accessor's methods are the public interface; the other modules are internal. Each is imported when
it is first used.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from gkext import registration as _registration

if _TYPE_CHECKING:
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
    from gkext.files.books.read import read_field_book
    from gkext.files.parcels.read import read_parcels
    from gkext.files.points.read import read_points
    from gkext.files.tables.read import read_table
    from gkext.frames.local_key import fit_transformation
    from gkext.jobs.grid_files import install_grids
    from gkext.numerics.threads import set_threads
    from gkext.report.document import Report
    from gkext.report.plots import plot_projection

__version__ = "0.4.0"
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
    "read_field_book",
    "read_parcels",
    "read_points",
    "read_table",
    "rules",
    "set_threads",
]
_MODULES = ("datasets", "field_formulas", "rules")
_HOMES = {
    "Ellipsoid": "gkext.ellipsoid",
    "GaussKruger": "gkext.crs.builtin",
    "GaussKrugerSphere": "gkext.crs.builtin",
    "GeodesyError": "gkext.errors",
    "GeodesyWarning": "gkext.errors",
    "Krovak": "gkext.crs.builtin",
    "LambertConic": "gkext.crs.builtin",
    "ObliqueStereographic": "gkext.crs.builtin",
    "Projection": "gkext.crs.projection",
    "Report": "gkext.report.document",
    "fit_transformation": "gkext.frames.local_key",
    "get_projection": "gkext.crs.lookup",
    "install_grids": "gkext.jobs.grid_files",
    "plot_projection": "gkext.report.plots",
    "read_field_book": "gkext.files.books.read",
    "read_parcels": "gkext.files.parcels.read",
    "read_points": "gkext.files.points.read",
    "read_table": "gkext.files.tables.read",
    "set_threads": "gkext.numerics.threads",
}

_registration.register()


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not _TYPE_CHECKING:  # or a checker would let any misspelt name pass

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _import_module(f"gkext.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'gkext' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(_HOMES[name]), name)
        return globals()[name]
