"""What our own projections share: EPSG's parameters, and the running of their three kernels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from gkext.array_types import Floats, Pair
from gkext.ellipsoid import Ellipsoid
from gkext.lazy import cached_property
from gkext.numerics.threads import elementwise
from gkext.projections.axes import GridAxes, Placement
from gkext.projections.factors import Factors, conformal
from gkext.projections.formulas import Formulas

DEGREES, METRES, RATIO = "degree", "metre", "unity"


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
