"""Bringing an old or local system onto common points, by a least-squares key. Points are complex numbers.

Every model is Z = Z̄ + k(z − z̄) + m·conj(z − z̄). Only the affine one has m, and the rigid one
has |k| = 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from gkext.advice import public
from gkext.array_types import Bools, Faults, Floats
from gkext.crs.chart import require_grid
from gkext.crs.lookup import get_chart, same_grid
from gkext.errors import Fault, GeodesyError, choose, listing, name_rows, plural, warn
from gkext.frames.columns import Frame
from gkext.frames.source import source_of
from gkext.geometry.rebuilding import map_coordinates
from gkext.lazy import cached_property
from gkext.numerics.threads import slices
from gkext.text.names import as_text

Points = NDArray[np.complex128]
UNKNOWNS = {"rigid": 3, "similarity": 4, "affine": 6}
_RISK = 0.01  # of calling a blunder in a set that has none
_BEYOND = 0.1  # of the nearest side of the common points' outline, as Czech Decree 31/1995 allows
_NOISE = 0.001  # metres
_ENOUGH = 4  # common points, as Czech Decree 31/1995 asks


class Key(NamedTuple):
    old: complex
    new: complex
    k: complex
    m: complex

    def __call__(self, z: Points) -> Points:
        return self.new + self.k * (z - self.old) + self.m * np.conj(z - self.old)


def _design(z: Points, model: str, k: complex) -> Floats:
    """How x and y of each point change with each unknown, of shape (points, 2, unknowns)."""
    one = np.ones_like(z)
    shifts = [one, 1j * one]
    turn_and_scale = [1j * k * z, k * z]
    shears = [z.conj(), 1j * z.conj()]
    columns = (shifts + turn_and_scale + shears)[: UNKNOWNS[model]]
    return np.stack([np.real(columns).T, np.imag(columns).T], axis=1)


@dataclass
class Fit:
    old: Points
    new: Points
    model: str

    @cached_property
    def key(self) -> Key:
        z = self.old - self.old.mean()
        w = self.new - self.new.mean()
        terms = np.column_stack([z, z.conj()] if self.model == "affine" else [z])
        solution, _, rank, _ = np.linalg.lstsq(terms, w, rcond=1e-7)
        if rank < terms.shape[1] or (self.new == self.new[0]).all():
            shape = "on one line" if self.model == "affine" else "in one place"
            raise GeodesyError(
                f"The common points lie {shape}, and settle no {self.model} key. Add points."
            )
        k, m = (*solution, 0j)[:2]
        if self.model == "rigid":
            k = np.exp(1j * np.angle(k))  # k is 0 for the mirror image of a regular figure
        return Key(self.old.mean(), self.new.mean(), k, m)

    @cached_property
    def residuals(self) -> Points:
        return self.new - self.key(self.old)

    @property
    def freedom(self) -> int:
        return 2 * len(self.old) - UNKNOWNS[self.model]

    @property
    def sigma(self) -> float:
        """The standard deviation of one coordinate, or NaN if there are no points to spare."""
        if not self.freedom:
            return np.nan
        return float(np.sqrt((np.abs(self.residuals) ** 2).sum() / self.freedom))

    def worst(self, noise: float) -> int | None:
        """The point that a fit without it misses by most, if that is beyond chance by Fisher's test."""
        if (spare := self.freedom - 2) < 1:
            return None
        design = _design(self.old - self.key.old, self.model, self.key.k or 1)
        basis, _ = np.linalg.qr(design.reshape(2 * len(self.old), -1))
        blocks = basis.reshape(len(self.old), 2, -1)
        v = np.column_stack([self.residuals.real, self.residuals.imag])
        # What the sum of squares would lose with each point, without fitting again.
        redundancy = np.eye(2) - blocks @ blocks.transpose(0, 2, 1)
        drop = np.einsum("ni,nij,nj->n", v, np.linalg.pinv(redundancy, 1e-9), v)
        variance_without = ((v**2).sum() - drop) / spare
        ratio = drop / 2 / np.maximum(variance_without, noise**2)
        limit = spare / 2 * ((_RISK / len(v)) ** (-2 / spare) - 1)
        return int(ratio.argmax()) if ratio.max() > limit else None

    def suspects(self, noise: float) -> Bools:
        """The points that look like blunders. No coordinate is surer than ``noise``.

        They are found one at a time, since a blunder swells all residuals.
        """
        suspect = np.zeros(len(self.old), bool)
        while (
            worst := Fit(self.old[~suspect], self.new[~suspect], self.model).worst(noise)
        ) is not None:
            suspect[np.flatnonzero(~suspect)[worst]] = True
        return suspect

    def spread(self, z: Points) -> Points:
        """Hausbrandt's correction: the mean of the residuals, weighted by the inverse square of distance."""
        result = np.empty_like(z)
        for part in slices(len(z), 1 + (1 << 20) // len(self.old)):
            weights = 1 / np.maximum(np.abs(z[part, None] - self.old) ** 2, 1e-200)
            result[part] = weights @ self.residuals / weights.sum(axis=1)
        return result

    def are_beyond(self, shapes: np.ndarray) -> Bools:
        """Whether each geometry reaches well outside the outline of the common points."""
        hull = shapely.multipoints(np.column_stack([self.old.real, self.old.imag])).convex_hull
        corners = shapely.get_coordinates(hull)
        sides = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
        allowed = shapely.union_all([hull, *shapely.buffer(sides, _BEYOND * shapely.length(sides))])
        shapely.prepare(allowed)
        return ~shapely.covers(allowed, shapes) & (shapely.get_num_coordinates(shapes) > 0)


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
    >>> import geopandas as gpd, shapely, gkext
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
