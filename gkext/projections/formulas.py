"""What a projection supplies: forward, inverse and factors, in the axes of its CRS.

Our own projections share `CompiledFormulas`: EPSG's parameters, and the running of their three kernels.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from gkext.array_types import Floats, Pair
from gkext.ellipsoid import Ellipsoid
from gkext.errors import Explanations
from gkext.jit.intrinsics import fma, select
from gkext.jit.kernels import scalar
from gkext.lazy import cached_property
from gkext.numerics.elementary import NAN
from gkext.numerics.threads import elementwise

DEGREES, METRES, RATIO = "degree", "metre", "unity"


class GridAxes(NamedTuple):
    """The directions of the x and y axes as (east, north), and their unit in metres."""

    x_east: float = 1.0
    x_north: float = 0.0
    y_east: float = 0.0
    y_north: float = 1.0
    unit: float = 1.0

    def to_grid(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Easting and northing in metres, of a point or of a difference."""
        if self.x_east:
            return x * (self.x_east * self.unit), y * (self.y_north * self.unit)
        return y * (self.y_east * self.unit), x * (self.x_north * self.unit)

    def from_grid(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Stored x and y, from easting and northing in metres."""
        if self.x_east:
            return east / (self.x_east * self.unit), north / (self.y_north * self.unit)
        return north / (self.x_north * self.unit), east / (self.y_east * self.unit)

    @property
    def handedness(self) -> float:
        """1 where x turns into y anticlockwise on the ground, −1 where the axes are mirrored."""
        return self.x_east * self.y_north - self.x_north * self.y_east


class Placement(NamedTuple):
    """For kernels: the axes, and the stored coordinates of the formulas' own origin."""

    axes: GridAxes
    x_0: float
    y_0: float


@scalar
def place(p: Placement, east: float, north: float, valid: bool) -> tuple[float, float]:
    """Stored x and y from metres east and north of the origin, or NaN if not ``valid``."""
    f = p.axes
    per_metre = 1.0 / f.unit
    x = fma(fma(f.x_east, east, f.x_north * north), per_metre, p.x_0)
    y = fma(fma(f.y_east, east, f.y_north * north), per_metre, p.y_0)
    return select(valid, x, NAN), select(valid, y, NAN)


@scalar
def unplace(p: Placement, x: float, y: float) -> tuple[float, float]:
    """Metres east and north of the origin, from stored x and y."""
    f = p.axes
    dx, dy = (x - p.x_0) * f.unit, (y - p.y_0) * f.unit
    return fma(f.x_east, dx, f.y_east * dy), fma(f.x_north, dx, f.y_north * dy)


@dataclass(frozen=True, eq=False)
class Factors:
    """Point distortion, as returned by `Projection.factors`.

    Attributes
    ----------
    scale : ndarray
        Grid length over ellipsoid length. Where that depends on the direction, √areal_scale.
    convergence : ndarray
        Degrees from true north clockwise to grid north.
    scale_min, scale_max : ndarray
        The semi-axes of Tissot's ellipse. They equal ``scale`` in a conformal projection.
    """

    scale: Floats
    convergence: Floats
    scale_min: Floats
    scale_max: Floats

    @property
    def areal_scale(self) -> Floats:
        """Grid area over ellipsoid area."""
        return self.scale * self.scale


def conformal(scale: Floats, convergence: Floats) -> Factors:
    """The factors of a projection whose scale is the same in every direction."""
    return Factors(scale, convergence, scale, scale)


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


class Parameter(NamedTuple):
    """One of EPSG's projection parameters, and the keyword that takes it."""

    keyword: str
    code: int
    name: str
    unit: str
    low: float
    high: float
    sign: int = 1  # of EPSG's value against ours


NATURAL_ORIGIN = (
    Parameter("lat_0", 8801, "Latitude of natural origin", DEGREES, -90, 90),
    Parameter("lon_0", 8802, "Longitude of natural origin", DEGREES, -360, 360),
    Parameter("k_0", 8805, "Scale factor at natural origin", RATIO, 1e-9, 1e9),
    Parameter("x_0", 8806, "False easting", METRES, -1e9, 1e9),
    Parameter("y_0", 8807, "False northing", METRES, -1e9, 1e9),
)


class Method(NamedTuple):
    """One of EPSG's ways to state a projection."""

    code: int
    name: str
    parameters: tuple[Parameter, ...]


class Kernels(NamedTuple):
    """Loops over (constants, placement, two inputs, two outputs). ``factors`` takes no placement."""

    forward: Callable[..., None]
    inverse: Callable[..., None]
    factors: Callable[..., None]
    inverse_with_scale: Callable[..., None] | None = None  # where together they cost much less


@dataclass(frozen=True, kw_only=True)
class CompiledFormulas(Formulas):
    """A projection with exact and cheap factors. Angles are degrees, and lengths metres."""

    variants: ClassVar[tuple[Method, ...]]
    parameters: ClassVar[tuple[Parameter, ...]] = NATURAL_ORIGIN
    kernels: ClassVar[Kernels]

    ellipsoid: Ellipsoid
    lon_0: float
    lat_0: float = 0.0
    k_0: float = 1.0
    x_0: float = 0.0
    y_0: float = 0.0
    axes: GridAxes = field(default=GridAxes())

    @property
    def exported(self) -> Method:
        """The variant in which it is written as a CRS."""
        return self.variants[0]

    @cached_property
    def constants(self) -> Any:
        """What the kernels need, derived once from the parameters."""
        raise NotImplementedError

    @cached_property
    def northing_at_origin(self) -> float:
        """What the kernels give at (lon_0, lat_0)."""
        return 0.0

    @cached_property
    def placement(self) -> Placement:
        axes = self.axes
        east = self.x_0
        north = self.y_0 - self.northing_at_origin
        x = axes.x_east * east + axes.x_north * north
        y = axes.y_east * east + axes.y_north * north
        return Placement(axes, x / axes.unit, y / axes.unit)

    def forward(self, lon: Floats, lat: Floats) -> Pair:
        return self._run("forward", lon, lat, self.placement)

    def inverse(self, x: Floats, y: Floats) -> Pair:
        return self._run("inverse", x, y, self.placement)

    def factors(self, lon: Floats, lat: Floats) -> Factors:
        return conformal(*self._run("factors", lon, lat))

    def inverse_with_scale(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        if (kernel := self.kernels.inverse_with_scale) is None:
            return super().inverse_with_scale(x, y)
        lon, lat, scale = elementwise(kernel, (self.constants, self.placement), (x, y), 3)
        return lon, lat, scale

    def _run(self, operation: str, a: Floats, b: Floats, *placement: Placement) -> Pair:
        kernel = getattr(self.kernels, operation)
        first, second = elementwise(kernel, (self.constants, *placement), (a, b), 2)
        return first, second
