"""Bringing an old or local system onto common points."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from gkext.advice import public
from gkext.array_types import Faults, Floats
from gkext.crs.chart import require_grid
from gkext.crs.lookup import get_chart, same_grid
from gkext.datums.local_keys import UNKNOWNS, Fit
from gkext.errors import Fault, GeodesyError, choose, listing, name_rows, plural, warn
from gkext.frames.columns import Frame
from gkext.frames.source import source_of
from gkext.geometry.moving import map_coordinates
from gkext.text.names import as_text

_NOISE = 0.001  # metres
_ENOUGH = 4  # common points, as Czech Decree 31/1995 asks


@public
def fit_transformation(
    source: Any, target: Any, model: Literal["rigid", "similarity", "affine"] = "similarity"
) -> LocalKey:
    """Fit a local key from points that are known in two systems.

    It warns of too few points, of names that only one side has, and of a blunder.

    Parameters
    ----------
    source, target : GeoDataFrame or GeoSeries of points
        They are matched by the column ``name`` if both have it, and otherwise by index.
    model : {"rigid", "similarity", "affine"}
        A shift and a rotation; those and one scale; or any linear map.

    Examples
    --------
    >>> old = gpd.GeoSeries(shapely.points([0, 100, 100, 0], [0, 0, 100, 100]))
    >>> key = gkext.fit_transformation(old, old.translate(7.5e6, 5.8e6).set_crs(2178))
    >>> key.apply(gpd.GeoSeries([shapely.Point(30, 40)])).to_wkt(rounding_precision=3).item()
    'POINT (7500030 5800040)'
    """
    choose("model", model, UNKNOWNS)
    by_name = all(isinstance(data, pd.DataFrame) and "name" in data for data in (source, target))
    old, old_crs = _points(source, "source", by_name)
    new, new_crs = _points(target, "target", by_name)
    common = old.index.intersection(new.index, sort=False)
    if len(common) < (least := (UNKNOWNS[model] + 1) // 2):
        raise GeodesyError(
            f"The {model} key needs {least} common points, and there are {len(common)}. They are matched "
            f"by {'name' if by_name else 'index'}: source has {listing(old.index, 4)}, "
            f"and target {listing(new.index, 4)}."
        )
    unmatched = new.index.difference(common)  # the source may well hold the new points too
    if len(unmatched):
        warn(
            f"Left out {plural(len(unmatched), 'point')} of target that source lacks: "
            f"{listing(unmatched, 8)}."
        )
    fit = Fit(old.loc[common].to_numpy(), new.loc[common].to_numpy(), model)
    key = LocalKey(fit, _parameters(fit), _residuals(fit, common, new_crs), old_crs, new_crs)
    _warn_of_weakness(key, Fit(fit.old.conj(), fit.new, model))
    return key


def _points(data: Any, role: str, by_name: bool) -> tuple[pd.Series, Any]:
    """As complex numbers, without those that have no place or no name."""
    if not isinstance(data, pd.DataFrame | pd.Series):
        raise GeodesyError(
            f"{role} must be a GeoDataFrame or a GeoSeries of points, as read_points gives."
        )
    source = source_of(data)
    x, y = source.points()
    source.settle()
    if source.label is not None:
        require_grid(source.chart, "A local key")
    names = (
        pd.Index(data["name"].map(as_text, na_action="ignore"), name="name")
        if by_name
        else data.index
    )
    is_usable = ~np.isnan(x + y) & names.to_flat_index().notna()
    points = pd.Series(x + 1j * y, names)[is_usable]
    if len(twice := points.index[points.index.duplicated()]):
        raise GeodesyError(
            f"{role} has several points called {listing(twice.unique(), 8)}. Keep one of each."
        )
    return points, source.label


def _parameters(fit: Fit) -> pd.Series:
    _, _, k, m = fit.key
    offset = fit.key(np.zeros(1, complex))[0]
    scale = np.sqrt(abs(abs(k) ** 2 - abs(m) ** 2))
    parameters = {"scale": scale, "rotation": np.angle(k, deg=True)}
    parameters |= {"a": (k + m).real, "b": (m - k).imag, "d": (k + m).imag, "e": (k - m).real}
    parameters |= {"x_offset": offset.real, "y_offset": offset.imag}
    return pd.Series(parameters)


def _residuals(fit: Fit, names: pd.Index, crs: Any) -> pd.DataFrame:
    v = fit.residuals
    noise = _NOISE / (get_chart(crs).axes.unit if crs else 1)
    columns = {"dx": v.real, "dy": v.imag, "distance": np.abs(v), "suspect": fit.suspects(noise)}
    return pd.DataFrame(columns, names)


def _warn_of_weakness(key: LocalKey, mirrored: Fit) -> None:
    residuals = key.residuals
    enough = _ENOUGH + 1 if mirrored.model == "affine" else _ENOUGH
    if len(residuals) < enough:
        warn(
            f"There are only {len(residuals)} common points, too few to show up a blunder. Add more."
        )
    if residuals["suspect"].any():
        names = listing(residuals.index[residuals["suspect"]], 8)
        warn(
            f"The key that the other points give misses {names}. Check for a blunder, and "
            "fit again without it."
        )
    if 10 * mirrored.sigma < key.sigma > _NOISE:
        warn(
            "The two systems are mirror images, so the key is useless.",
            "swap x and y in one",
            'pass model="affine"',
        )


class LocalKey:
    """The result of `fit_transformation`. Lengths are in the target's unit.

    Attributes
    ----------
    parameters : Series
        ``scale``, and ``rotation`` in degrees anticlockwise; for an affine key, their means. Also
        the six of X = a·x + b·y + x_offset and Y = d·x + e·y + y_offset.
    sigma : float
        The standard error of one coordinate, or NaN if no point is to spare.
    residuals : DataFrame
        For each common point ``dx``, ``dy`` and ``distance``, as target less transformed source.
        ``suspect`` marks one that a fit without it misses by more than chance.
    """

    def __init__(
        self, fit: Fit, parameters: pd.Series, residuals: pd.DataFrame, old_crs: Any, new_crs: Any
    ) -> None:
        self._fit = fit
        self._old_crs = old_crs
        self._new_crs = new_crs
        self.parameters = parameters
        self.residuals = residuals
        self.sigma = fit.sigma

    def apply(self, data: Frame, spread_residuals: bool = False) -> Any:
        """The same kind of object in the target's system, with Z kept. It warns of extrapolation.

        Parameters
        ----------
        spread_residuals : bool
            Add Hausbrandt's correction, so that the common points land exactly.
        """
        source = source_of(data)
        if source.label and self._old_crs and not same_grid(source.chart, get_chart(self._old_crs)):
            raise GeodesyError(
                f"The key is from {self._old_crs.name}, and the data is in "
                f"{source.label.name}. Reproject it first."
            )
        shapes, faults = map_coordinates(source.geometries, partial(self._move, spread_residuals))
        source.note(faults)
        source.settle()
        if (beyond := self._fit.are_beyond(source.geometries)).any():
            warn(
                f"The key was extrapolated for {name_rows(beyond, source.index)}, well "
                "outside the outline of "
                "the common points. Add common points round them."
            )
        return source.replaced(shapes, self._new_crs)

    def _move(
        self, spread: bool, x: Floats, y: Floats, z: Floats | None
    ) -> tuple[Floats, Floats, Floats | None, Faults]:
        old = x + 1j * y
        new = self._fit.key(old) + (self._fit.spread(old) if spread else 0)
        faults = np.where(np.isinf(old), Fault.NON_FINITE, Fault.NONE).astype(np.uint8)
        return new.real, new.imag, z, faults

    def __repr__(self) -> str:
        return f"<LocalKey: {self._fit.model}, {len(self.residuals)} common points, sigma {self.sigma:.4f}>"
