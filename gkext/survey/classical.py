"""Textbook reductions from the spherical excess (as in Buzilă, Moldovan, Ţibrea and Ursu).

Each end's correction is half the excess of the figure between the line and the projection's
undistorted part: a trapezium to the central meridian, or a triangle to the origin.
"""

from __future__ import annotations

from gkext.array_types import Floats
from gkext.ellipsoid import mean_radius
from gkext.numerics.arrays import with_nan_from
from gkext.projections.gauss_kruger import GaussKrugerFormulas
from gkext.projections.stereographic import StereographicFormulas
from gkext.survey.chords import Chords, Reduction

Textbook = GaussKrugerFormulas | StereographicFormulas


def radius(grid: Textbook, lat: Floats) -> Floats:
    """The radius of the sphere that stands in for the ellipsoid."""
    if isinstance(grid, GaussKrugerFormulas):
        return grid.k_0 * mean_radius(grid.ellipsoid, lat)
    return with_nan_from(mean_radius(grid.ellipsoid, grid.lat_0), lat)  # the tables leave k₀ out


def reduce_classically(grid: Textbook, chords: Chords) -> Reduction:
    """The lines' reductions, by the textbook formulas."""
    middle = chords.middle
    east = middle.east - grid.x_0
    north = middle.north - grid.y_0
    r2 = radius(grid, middle.lat) ** 2
    if isinstance(grid, GaussKrugerFormulas):
        forward = -east * chords.d_north / (2 * r2)
        growth = (east**2 + chords.d_east**2 / 12) / (2 * r2)
    else:
        forward = (north * chords.d_east - east * chords.d_north) / (4 * r2)
        mean_square = east**2 + north**2 + chords.length**2 / 12
        growth = mean_square / (4 * r2 * grid.k_0**2)
    return Reduction(1 / (grid.k_0 * (1 + growth)), forward, -forward)
