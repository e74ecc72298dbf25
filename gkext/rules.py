"""National rules on parcel area, for ``audit``.

The legal area is a different quantity in each country. Each rule computes its own, in its own
grid, whatever CRS the data is in. The acts were read in unofficial copies of the versions named,
and later amendments may apply.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from gkext.argument_types import PerRow
from gkext.array_types import Floats, Geometries
from gkext.cadastre.audit.comparison import Audited, Legal, Rule
from gkext.crs.chart import Chart, require_grid
from gkext.crs.lookup import get_chart, same_formulas
from gkext.errors import GeodesyError, choose, listing, number
from gkext.frames.measures import sigmas
from gkext.frames.rows import Rows
from gkext.geometry.flat import corners, flatten
from gkext.numerics.arrays import group_sums, with_nan_from
from gkext.text.messages import Message, say

__all__ = ["Czech", "Polish", "Romanian", "Slovak", "Tolerance"]

# a and b of the limit a·√P + b
_CZECH = {3: (0, 2), 4: (0.4, 4), 5: (1.2, 12), 6: (0.3, 3), 7: (0.8, 8), 8: (2.0, 20)}
# The standard deviation of a coordinate in metres, by annex points 13.9 and 15.6
_CZECH_SIGMAS = {3: 0.14, 4: 0.26, 5: 0.5, 6: 0.21, 7: 0.5, 8: 1.0}
_SLOVAK_NUMERICAL = {
    1000: (0.42, -0.4),
    1250: (0.53, -0.5),
    2000: (0.84, -0.8),
    2500: (1.05, -1),
    5000: (2.1, -2),
}
_SLOVAK_OTHER = {
    1000: (0.84, -0.8),
    1250: (1.05, -1.0),
    1440: (1.21, -1.2),
    2000: (1.68, -1.6),
    2500: (2.10, -2.0),
    2880: (2.42, -2.4),
    3600: (3.02, -3.0),
    5000: (4.20, -4.0),
    7200: (6.05, -6.0),
}
_Table = Mapping[int, tuple[float, float]]


def _check(name: str, value: Any, table: _Table) -> None:
    if value is None or (isinstance(value, Real) and value not in table):
        raise GeodesyError(
            f"{name} must be one of {listing(table)}, or a column of them, not {value!r}."
        )


def _root_limit(parcels: Audited, name: str, value: Any, table: _Table, area: Floats) -> Floats:
    keys = np.array(list(table))
    codes = value
    if not isinstance(value, Real):
        codes = parcels.per_row(
            value, name, lambda v: np.isin(v, keys), f"one of {listing(table)}", ~np.isnan(area)
        )
    coefficients = np.array(list(table.values()))
    a, b = coefficients[np.searchsorted(keys, codes) % len(keys)].T
    return _root(a, b, area)


def _root(a: Any, b: Any, area: Floats) -> Floats:
    return np.maximum(a * np.sqrt(area) + b, 0)


def _shown(value: Any, form: str = "{:g}") -> str:
    return form.format(value) if isinstance(value, Real) else say("as given for each parcel")


class _PlaneRule(Rule):
    def legal_area(self, parcels: Audited) -> Legal:
        grid = get_chart(self.grid_code)
        if same_formulas(parcels.chart, grid):
            return parcels.in_own_grid()
        _, legal = parcels.measured(grid)
        return legal


@dataclass(frozen=True)
class Czech(_PlaneRule):
    """The S-JTSK plane area in whole m², within the limit of Decree 357/2013 Sb., annex point 14.9.

    Parameters
    ----------
    quality : int or per-row value
        The quality code, 3 to 8, of the parcel's least accurate boundary point.

    Examples
    --------
    >>> import gkext
    >>> fabric = gkext.datasets.parcels("CZ", 200)
    >>> fabric.geodesy.audit("registered_area", gkext.rules.Czech(3))["tolerance"].max().item()
    2.0
    """

    quality: PerRow
    whole_metres, grid_code = True, 5514

    def __post_init__(self) -> None:
        _check("quality", self.quality, _CZECH)

    def limit(self, parcels: Audited, registered: Floats, computed: Floats) -> Floats:
        return _root_limit(
            parcels, "quality", self.quality, _CZECH, np.maximum(registered, computed)
        )

    def other_limits(self, registered: Floats, computed: Floats) -> list[tuple[Message, Floats]]:
        return [
            (
                say(
                    "Nearly all are within the limit for quality code {code}. Check the code.",
                    code=code,
                ),
                _root(a, b, np.maximum(registered, computed)),
            )
            for code, (a, b) in _CZECH.items()
        ]

    def statement(self) -> str:
        return say(
            "Czechia: the area in the S-JTSK plane, in whole m², within the limit for quality code {code}. "
            "Decree 357/2013 Sb., as amended through 346/2022, annex point 14.9; later amendments may apply.",
            code=_shown(self.quality),
        )


@dataclass(frozen=True)
class Slovak(_PlaneRule):
    """The S-JTSK plane area in whole m², within the limit of Decree 461/2009 Z. z., annex 14.

    Parameters
    ----------
    map_scale : int or per-row value
        The denominator of the cadastral map's scale, such as 2880.
    numerical : bool
        Whether it is a numerical map.
    """

    map_scale: PerRow
    numerical: bool = True
    whole_metres, grid_code = True, 5514

    def __post_init__(self) -> None:
        _check(f"With numerical={self.numerical}, map_scale", self.map_scale, self._table)

    @property
    def _table(self) -> _Table:
        return _SLOVAK_NUMERICAL if self.numerical else _SLOVAK_OTHER

    def limit(self, parcels: Audited, registered: Floats, computed: Floats) -> Floats:
        return _root_limit(
            parcels, "map_scale", self.map_scale, self._table, with_nan_from(registered, computed)
        )

    def other_limits(self, registered: Floats, computed: Floats) -> list[tuple[Message, Floats]]:
        return [
            (
                say(
                    "Nearly all are within the limit for the scale 1:{scale}. Check the scale.",
                    scale=scale,
                ),
                _root(a, b, registered),
            )
            for scale, (a, b) in self._table.items()
        ]

    def statement(self) -> str:
        return say(
            "Slovakia: the area in the S-JTSK plane, in whole m², within the limit for a "
            "{map} of scale {scale}. "
            "Decree 461/2009 Z. z., version of 2018-10-01, § 58a and annex 14; later amendments may apply.",
            map=say("numerical map") if self.numerical else say("non-numerical map"),
            scale=_shown(self.map_scale, "1:{:g}"),
        )


@dataclass(frozen=True)
class Polish(Rule):
    """The PL-2000 plane area less the projection correction of Dz.U. 2024 poz. 219, in whole m².

    Data in a PL-2000 zone stays in it. Other data goes to the zone of each parcel's longitude.

    Parameters
    ----------
    tolerance : float, optional
        In m². The regulation sets none, so the default is the rounding of the recorded value:
        0.5 m², or 50 m² for an entry in whole ares.
    """

    tolerance: float | None = None
    whole_metres, grid_code = True, 2178

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            number("tolerance", self.tolerance, 0)

    def legal_area(self, parcels: Audited) -> Legal:
        grids = {zone: get_chart(2171 + zone) for zone in (5, 6, 7, 8)}
        for zone, grid in grids.items():
            if same_formulas(parcels.chart, grid):
                return _corrected(*parcels.measured(), zone, parcels.chart)
        lon, _ = parcels.chart.inverse(*corners(parcels.geometries))
        zones = np.clip(np.rint(lon / 3), 5, 8)
        result: list[Any] = [*np.full((3, len(lon)), np.nan), np.zeros(len(lon), np.uint8)]
        for zone, grid in grids.items():
            if (rows := zones == zone).any():
                for whole, part in zip(
                    result, _corrected(*parcels.measured(grid, rows), zone, grid), strict=True
                ):
                    whole[rows] = part
        return Legal(*result)

    def limit(self, parcels: Audited, registered: Floats, computed: Floats) -> Floats:
        if self.tolerance is not None:
            return np.full(len(registered), float(self.tolerance))
        return np.where(registered % 100 == 0, 50.0, 0.5)

    def statement(self) -> str:
        return say(
            "Poland: the area in the PL-2000 plane less the projection correction, in "
            "whole m², within {limit}. "
            "Regulation on the land and building register, Dz.U. 2024 poz. 219, § 16 and annex 3; later "
            "amendments may apply.",
            limit=say("the rounding of the recorded value")
            if self.tolerance is None
            else say("{area:g} m²", area=self.tolerance),
        )


def _corrected(shapes: Geometries, measured: Legal, zone: int, grid: Chart) -> Legal:
    """Annex 3's polynomial, taken at the mean of the boundary points."""
    paths = flatten(shapes).paths
    path, first = paths.edges()  # each vertex once: a ring's last repeats its first
    row = paths.row[path]
    count = len(shapes)
    with np.errstate(all="ignore"):
        sums = grid.axes.to_grid(*(group_sums(row, values, count) for values in paths.xy[first].T))
        east, north = np.array(sums) / np.bincount(row, minlength=count)
        m_0 = 0.999923
        u = (north / m_0 - 5_800_000) * 2e-6
        v = (east - zone * 1e6 - 500_000) / m_0 * 2e-6
        sigma = -7.7 + m_0 * v**2 * (306.752873 - 0.312616 * u + 0.006382 * u**2 + 0.158591 * v**2)
        return measured._replace(area=measured.plane * (2 - (1 + sigma * 1e-5) ** 2))


@dataclass(frozen=True)
class Romanian(_PlaneRule):
    """The Stereo 70 plane area, within a percentage of the registered area.

    Parameters
    ----------
    percent : float or per-row value
        It has no default, because we have not seen the legal text. Secondary sources give 5
        outside built-up areas, and 10 or 15 inside.
    """

    percent: PerRow
    grid_code = 3844

    def __post_init__(self) -> None:
        if self.percent is None or isinstance(self.percent, Real):
            number("percent", self.percent, 0, 100)

    def limit(self, parcels: Audited, registered: Floats, computed: Floats) -> Floats:
        needed = ~np.isnan(registered + computed)

        def is_percentage(values: Floats) -> Any:
            return (values >= 0) & (values <= 100)

        percent = parcels.per_row(self.percent, "percent", is_percentage, "0 to 100", needed)
        return registered / 100 * percent

    def statement(self) -> str:
        return say(
            "Romania: the area in the Stereo 70 plane, within a share of the registered area ({share}). That "
            "share is the user's choice, and was not checked against the legal text.",
            share=_shown(self.percent, "{:g}%"),
        )


@dataclass(frozen=True)
class Tolerance(Rule):
    """A limit of ``absolute + relative * registered``, for anywhere else.

    Parameters
    ----------
    absolute : float
        In m².
    relative : float
        A fraction: 0.01 is 1%.
    basis : {"ellipsoid", "grid"}
        The true area, or the plane area in the data's own CRS.
    """

    absolute: float = 0
    relative: float = 0
    basis: Literal["ellipsoid", "grid"] = "ellipsoid"

    def __post_init__(self) -> None:
        number("absolute", self.absolute, 0)
        number("relative", self.relative, 0)
        choose("basis", self.basis, ("ellipsoid", "grid"))

    def legal_area(self, parcels: Audited) -> Legal:
        if self.basis == "grid":
            require_grid(parcels.chart, 'basis="grid"')
        legal = parcels.in_own_grid()
        return legal if self.basis == "grid" else legal._replace(area=legal.true)

    def limit(self, parcels: Audited, registered: Floats, computed: Floats) -> Floats:
        return self.absolute + self.relative * registered

    def statement(self) -> str:
        return say(
            "The {basis}, within {absolute:g} m² plus {percent:g}% of the registered area. This limit is the "
            "user's choice, and has no legal source.",
            basis=say("grid area") if self.basis == "grid" else say("ellipsoid area"),
            absolute=self.absolute,
            percent=self.relative * 100,
        )


@sigmas.register
def _czech_sigmas(rule: Czech, source: Rows) -> Floats:
    given = source.values(rule.quality, "quality")
    codes = pd.to_numeric(given, errors="coerce").astype(float)
    values = codes.map(_CZECH_SIGMAS).to_numpy(float)
    is_unknown = np.isnan(values) & given.notna().to_numpy()
    source.reject(is_unknown, "an unknown quality code", f"give one of {listing(_CZECH_SIGMAS)}")
    return values  # type: ignore[no-any-return]
