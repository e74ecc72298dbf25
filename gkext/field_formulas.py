"""Pocket formulas for scale and convergence, for a calculator in the field.

The Křovák formulas are those of Gašinec, Gašincová and Trembeczká. They take the surveyors'
positive X (southing) and Y (westing) in metres, as in EPSG:5513. `fit` makes such a formula for
any other projection or region.
"""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gkext.array_types import Floats
from gkext.design.fitting import FieldFormula, fit, warn_outside
from gkext.errors import GeodesyError, choose
from gkext.numerics.arrays import flat_pair, shaped

__all__ = [
    "FieldFormula",
    "fit",
    "krovak_convergence",
    "krovak_convergence_as_published",
    "krovak_scale",
]

_SLOVAKIA = (1130e3, 160e3, 1340e3, 590e3)
_BOTH_COUNTRIES = (930e3, 160e3, 1340e3, 910e3)


def _checked(
    southing: ArrayLike, westing: ArrayLike, fitted: bool = True
) -> tuple[Floats, Floats, tuple[int, ...]]:
    x, y, shape = flat_pair(southing, westing, ("southing", "westing"))
    if ((x <= 0) | (y < 0) | (y > x) | np.isinf(x)).any():
        raise GeodesyError(
            "These formulas take positive S-JTSK coordinates in metres, the southing X first, and "
            "it is the larger. From EPSG:5514, pass -y and -x."
        )
    warn_outside(
        _SLOVAKIA if fitted else _BOTH_COUNTRIES,
        x,
        y,
        f"This formula is for {'Slovakia' if fitted else 'the area of S-JTSK'}",
    )
    return x, y, shape


def krovak_scale(
    southing: ArrayLike, westing: ArrayLike, formula: Literal["series", "polynomial"] = "series"
) -> Floats:
    """The scale of S-JTSK.

    Parameters
    ----------
    formula : {"series", "polynomial"}
        The power series (11), good to 2·10⁻⁷, or the shorter polynomial (13), good to
        1.5·10⁻⁵ in Slovakia.

    Examples
    --------
    >>> print(f"{gkext.field_formulas.krovak_scale(1_300_000, 580_000, 'polynomial'):.8f}")
    1.00009316
    """
    fitted = choose("formula", formula, ("series", "polynomial")) == "polynomial"
    x, y, shape = _checked(southing, westing, fitted)
    rho = np.hypot(x, y)
    if fitted:
        return shaped(1.254621e-14 * rho**2 - 3.259913e-8 * rho + 1.02107493, shape)
    d = (rho - 1_298_039.0046) / 1e5
    return shaped(0.9999 + 0.00012282 * d**2 - 0.00000315 * d**3 + 0.00000018 * d**4, shape)


def _ratio_model(southing: ArrayLike, westing: ArrayLike, a: float, b: float, c: float) -> Floats:
    x, y, shape = _checked(southing, westing)
    return shaped(a * y / 1000 + b * y / x + c, shape)


def krovak_convergence(southing: ArrayLike, westing: ArrayLike) -> Floats:
    """The surveyors' meridian convergence C in degrees, good to 0.5′ in Slovakia.

    It is the paper's model (17), fitted again to true values. C is positive: it is the negative
    of the ``convergence`` that gkext gives elsewhere.

    Examples
    --------
    >>> print(f"{gkext.field_formulas.krovak_convergence(1_300_000, 580_000):.2f}")
    5.83
    """
    return _ratio_model(southing, westing, 0.00793267, 2.76427, -0.003711)


def krovak_convergence_as_published(southing: ArrayLike, westing: ArrayLike) -> Floats:
    """The paper's formula (20) for C, in degrees. **It is up to 24′ wrong.**

    It was fitted to values from which an arcsine had been left out. Use it only to reproduce
    earlier work, and `krovak_convergence` otherwise.

    Examples
    --------
    >>> print(f"{gkext.field_formulas.krovak_convergence_as_published(1_300_000, 580_000):.4f}")
    6.1073
    """
    return _ratio_model(southing, westing, 0.007355, 4.535749, -0.182248)
