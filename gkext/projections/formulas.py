"""What a projection supplies: forward, inverse and factors."""

from __future__ import annotations

from gkext.array_types import Floats, Pair
from gkext.errors import Explanations
from gkext.projections.axes import GridAxes
from gkext.projections.factors import Factors


class Formulas:
    """The three operations on flat float64 arrays. A point that has no answer gives NaN.

    Longitudes are degrees east of Greenwich, and x and y follow ``axes``.
    """

    axes = GridAxes()
    nearly_conformal = False  # so nearly that its surveyors reduce directions as if it were
    equal_area = False  # on its own ellipsoid
    geographic = False  # x and y are angles, and the axes' unit is in degrees

    def forward(self, lon: Floats, lat: Floats) -> Pair:
        raise NotImplementedError

    def inverse(self, x: Floats, y: Floats) -> Pair:
        raise NotImplementedError

    def factors(self, lon: Floats, lat: Floats) -> Factors:
        raise NotImplementedError

    def scale(self, lon: Floats, lat: Floats) -> Floats:
        return self.factors(lon, lat).scale

    def inverse_with_scale(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The longitude, the latitude and the scale at these points of the plane."""
        lon, lat = self.inverse(x, y)
        return lon, lat, self.scale(lon, lat)

    @property
    def explanations(self) -> Explanations | None:
        """Causes and remedies that suit these formulas better than the usual ones."""
        return None
