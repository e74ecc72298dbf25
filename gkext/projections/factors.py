"""What a projection does to lengths and directions at a point."""

from __future__ import annotations

from dataclasses import dataclass

from gkext.array_types import Floats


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
