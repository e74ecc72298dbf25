"""Synthetic field books, made from true points with pyproj's geocentric coordinates and plain vectors."""

import warnings
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

import gkext

COLUMNS = ["station", "target", "direction", "distance", "zenith", "ih", "th"]
HEIGHTS = {"instrument_height": "ih", "target_height": "th"}


def sightings(points, route, ih=1.6, th=2.1, geoid=0, refraction=0.13):
    """The book of an instrument that stands on the ellipsoid's normal, with its zero to the north."""
    crs = points.crs
    to_degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    to_space = pyproj.Transformer.from_pipeline(
        f"+proj=cart +a={crs.ellipsoid.semi_major_metre} +rf={crs.ellipsoid.inverse_flattening}"
    )
    lon, lat = to_degrees.transform(*shapely.get_coordinates(points.geometry).T)
    height = points["height"].to_numpy() + geoid
    stations, targets = zip(*route, strict=True)
    at, to = (pd.Index(points["name"]).get_indexer(names) for names in (stations, targets))
    start = to_space.transform(lon[at], lat[at], height[at] + ih)
    sight = np.subtract(to_space.transform(lon[to], lat[to], height[to] + th), start).T
    lon, lat = np.radians([lon[at], lat[at]])
    up = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.column_stack([-np.sin(lon), np.cos(lon), np.zeros(len(lon))])
    azimuth = np.arctan2(np.vecdot(sight, east), np.vecdot(sight, np.cross(up, east)))
    slope = np.linalg.norm(sight, axis=1)
    zenith = np.arccos(np.vecdot(sight, up) / slope)
    zenith -= refraction * slope * np.sin(zenith) / (2 * 6_378_000)
    values = stations, targets, np.degrees(azimuth) % 360, slope, np.degrees(zenith), ih, th
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))


class Case(NamedTuple):
    book: pd.DataFrame  # with the true `setup` of each row
    truth: gpd.GeoDataFrame
    known: gpd.GeoDataFrame
    has_zeniths: bool
    within: float  # the metres by which a right point may miss


def field_book(seed, *, awkward, noise=0.0):
    """A survey of a few set-ups, with readings that are off by ``noise`` times 2″ and 1 mm.

    In an ordinary book every set-up shows in the station or the instrument's height, and has a
    backsight. An awkward one has hidden set-ups, faces in any order, gaps, and at times a blunder.
    """
    random = np.random.default_rng(seed)
    has_zeniths = random.random() < 0.7
    truth = _points(random, has_zeniths)
    stations = ["A", "B", "C"]
    new_names = list(truth["name"][4:])
    rows = []
    station, ih, zero = "A", 1.5, 0.0
    is_unoriented = False
    for setup in range(random.integers(2, 6)):
        before = station
        station = station if random.random() < 0.5 else random.choice(stations)
        is_hidden = awkward and station == before and not is_unoriented and random.random() < 0.5
        # A set-up with neither a mark nor a backsight leaves no trace that anyone could find.
        is_unoriented = awkward and setup > 0 and not is_hidden and random.random() < 0.08
        ih += 0 if is_hidden else random.uniform(0.002, 0.05)
        zero += _turn(random)
        targets = [new_names.pop() for _ in range(random.integers(1, 4))]
        others = [name for name in ["D", *stations] if name != station]
        backsights = list(random.choice(others, random.integers(1, 3), replace=False))
        backsights = [] if is_unoriented else backsights
        stations.append(targets[0])
        shots = _round(random, backsights, targets, awkward, has_zeniths)
        rows += [(station, name, ih, zero, setup, face, name in backsights) for name, face in shots]
    plan = pd.DataFrame(rows, columns=["station", "target", "ih", "zero", "setup", "face", "back"])
    book = sightings(
        truth, zip(plan["station"], plan["target"], strict=True), plan["ih"].to_numpy()
    )
    book = _as_read(random, book, plan, has_zeniths, noise)
    if awkward:
        _spoil(random, book, plan["back"].to_numpy())
    return Case(book, truth, truth[:4], has_zeniths, 0.002 + 0.06 * noise)


def _points(random, is_hilly):
    """Four known points and fifteen new ones, no two of them nearer than 50 m."""
    cells = random.choice(25, 19, replace=False)
    xy = np.column_stack(np.divmod(cells, 5)) * 90 + random.uniform(0, 40, (19, 2))
    height = 300 + (random.uniform(-15, 15, 19) if is_hilly else np.zeros(19))
    table = {"name": [*"ABCD", *map(str, range(1, 16))], "height": height}
    return gpd.GeoDataFrame(table, geometry=shapely.points(xy + (760e3, 420e3)), crs=2180)


def _turn(random):
    tiny = random.choice([-1, 1]) * 10 ** random.uniform(-3, 0)
    return random.choice([random.uniform(0, 360), tiny, 180, 0], p=[0.45, 0.3, 0.15, 0.1])


def _round(random, backsights, targets, awkward, has_zeniths):
    """The targets of one set-up in their order, each with its face, 0 or 1."""
    orders = [
        backsights + targets,
        backsights + targets + backsights[:1],
        targets + backsights,
        backsights[:1] + targets + backsights[1:],
    ]
    names = orders[random.choice(4, p=[0.5, 0.25, 0.15, 0.1])]
    first, second = ([(name, face) for name in names] for face in (0, 1))
    styles = [first, first, first + second[::-1]]
    if awkward or has_zeniths:
        pairs = [(name, face) for name in names for face in random.permutation(2)]
        styles += [pairs, second + first]
    if has_zeniths:
        styles.append([(name, random.integers(2)) for name in names])
    return styles[random.integers(len(styles))]


def _as_read(random, book, plan, has_zeniths, noise):
    errors = noise * random.normal(size=(3, len(book)))
    direction = book["direction"] - plan["zero"] + 180 * plan["face"] + errors[0] / 1800
    zenith = book["zenith"] + errors[1] / 1800
    distance = book["distance"] + errors[2] / 1000
    if not has_zeniths:
        distance *= np.sin(np.radians(book["zenith"]))
    return book.assign(
        direction=direction % 360,
        zenith=zenith.mask(plan["face"] == 1, 360 - zenith) if has_zeniths else np.nan,
        distance=distance.mask(plan["back"] & (random.random(len(book)) < 0.3)),
        setup=plan["setup"],
    )


def _spoil(random, book, is_backsight):
    """Lose some readings, and make a blunder where another shot of its set-up could show it."""
    for column in ("direction", "distance", "zenith"):
        book.loc[random.random(len(book)) < 0.015, column] = np.nan
    is_whole = book[["direction", "distance"]].notna().all(axis=1)
    is_whole &= book["zenith"].notna() | book["zenith"].isna().all()
    kind = book["target"].mask(is_backsight, "backsight")
    is_checked = is_whole & (is_whole.groupby([book["setup"], kind]).transform("sum") > 1)
    if random.random() < 0.25 and is_checked.any():
        row = random.choice(np.flatnonzero(is_checked))
        column = random.choice(["direction", "distance"])
        book.loc[row, column] = (book.loc[row, column] + random.choice([0.3, 1, 10])) % 3600
        book["direction"] %= 360


def outcome(case, **options):
    """ "right" or "wrong", which may be followed by " with a warning", or else "refused"."""
    zenith = "zenith" if case.has_zeniths else None
    book = case.book[COLUMNS] if case.has_zeniths else case.book[COLUMNS].drop(columns="zenith")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gkext.GeodesyWarning)
        try:
            result = book.geodesy.radiate(case.known, zenith=zenith, **HEIGHTS, **options)
        except gkext.GeodesyError:
            return "refused"
    doubts = [warning for warning in caught if "gave no point" not in str(warning.message)]
    truth = case.truth.set_index("name").loc[result["name"]]
    miss = result.distance(truth.geometry, align=False).to_numpy()
    miss = np.fmax(miss, np.abs(result["height"].to_numpy() - truth["height"].to_numpy()))
    is_wrong = (miss > case.within).any() or (result.geometry.isna().any() and not caught)
    return ("wrong" if is_wrong else "right") + (" with a warning" if doubts else "")
