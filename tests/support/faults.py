"""Known faults planted in a synthetic fabric, far enough apart not to disturb each other."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from shapely import Polygon, affinity

import gkext

SETTINGS = {
    "CZ": ("CZ", 5514, ["swapped_axes", "lost_signs"]),
    "PL-2000": ("PL", 2178, ["swapped_axes", "wrong_zone"]),
    "PL-1992": ("PL", 2180, ["swapped_axes", "wrong_zone"]),
    "RO": ("RO", 3844, ["swapped_axes"]),
    "degrees": ("RO", 4179, ["swapped_axes"]),
}
EVERYWHERE = [
    "missing_geometry",
    "empty_geometry",
    "invalid_geometry",
    "non_finite",
    "duplicate_geometry",
    "duplicate_id",
    "outside_area_of_use",
    "sliver",
    "spike",
    "overlap",
    "gap",
    "repeated_vertex",
]


def _with_vertices(polygon, *inserted):
    """Vertices put into the first edge, each as (fraction along it, metres to its left)."""
    ring = np.array(shapely.orient_polygons(polygon).exterior.coords)
    along = ring[1] - ring[0]
    left = np.array([-along[1], along[0]]) / np.hypot(*along)
    return Polygon([ring[0], *(ring[0] + t * along + d * left for t, d in inserted), *ring[1:]])


def _damage(problem, polygon, rng):
    ring = list(polygon.exterior.coords)
    size = rng.uniform(0.02, 0.3)
    if problem == "overlap":
        return _with_vertices(polygon, (0.5, -size))
    if problem == "gap":
        return _with_vertices(polygon, (0.5, size))
    if problem == "spike":
        return _with_vertices(polygon, (0.5, 0), (0.501, 6), (0.502, 0))
    if problem == "invalid_geometry":
        return _with_vertices(polygon, (0.4, 0), (0.6, 2), (0.4, 2), (0.6, 0))
    if problem == "sliver":
        x, y = polygon.point_on_surface().coords[0]
        return shapely.box(x - 3, y, x + 3, y + size)
    return Polygon([ring[0], ring[1], *ring[1:]]) if problem == "repeated_vertex" else polygon


def planted(setting, count=3000, each=3, seed=0):
    """A damaged fabric, the same fabric undamaged, and the rows that have each problem."""
    country, crs, displacements = SETTINGS[setting]
    sound = gkext.datasets.parcels(country, count, seed=seed)
    rng, problems = np.random.default_rng(seed), EVERYWHERE + displacements
    shapes = sound.geometry.to_numpy()
    taken, chosen = sound.intersects(sound.union_all("coverage").boundary) | (sound.area < 900), []
    taken |= sound.count_interior_rings() > 0
    for row in rng.permutation(count):
        if not taken[row] and len(chosen) < each * len(problems):
            chosen.append(row)
            taken |= shapely.dwithin(shapes, shapes[row], 10)
    truth = dict(zip(problems, np.reshape(chosen, (len(problems), each)), strict=True))

    data = sound.copy()
    for problem, rows in truth.items():
        data.loc[rows, "geometry"] = [_damage(problem, shapes[row], rng) for row in rows]
    data, sound = data.to_crs(crs), sound.to_crs(crs)
    rezone = pyproj.Transformer.from_crs(crs, 2177, always_xy=True).transform
    changes = {
        "missing_geometry": lambda g: None,
        "empty_geometry": lambda g: Polygon(),
        "non_finite": lambda g: Polygon([*g.exterior.coords[:2], (np.inf, 0)]),
        "outside_area_of_use": lambda g: affinity.translate(
            g, *np.array([30, 9]) * (1 if setting == "degrees" else 1e5)
        ),
        "swapped_axes": lambda g: shapely.transform(g, lambda xy: xy[:, ::-1]),
        "lost_signs": lambda g: shapely.transform(g, np.abs),
        "wrong_zone": lambda g: shapely.transform(g, rezone, interleaved=False),
    }
    for problem in changes.keys() & truth.keys():
        data.loc[truth[problem], "geometry"] = [
            changes[problem](g) for g in data.geometry[truth[problem]]
        ]
    copies = data.loc[truth["duplicate_geometry"]]
    copies = copies.assign(parcel_id=copies["parcel_id"] + "b", geometry=copies.reverse())
    data = pd.concat([data, copies], ignore_index=True)
    truth["duplicate_geometry"] = np.arange(count, count + each)
    data.loc[truth["duplicate_id"], "parcel_id"] = data["parcel_id"][0]
    return data, sound, truth


def score(findings, truth):
    """For each problem: how many were planted, how many found, and the false findings."""
    # A row that is missing, moved or shrunk leaves a real gap, and so does a notch in its side.
    vacated = [
        truth.get(p, []) for p in truth.keys() - {"overlap", "repeated_vertex", "duplicate_id"}
    ]
    counts = {}
    for problem in truth.keys() | set(findings["problem"]):
        rows, these = set(truth.get(problem, [])), findings[findings["problem"] == problem]
        shared = problem in ("gap", "overlap")
        blamed = [
            {row, *(near if shared else ())}
            for row, near in zip(these["row"], these["neighbours"], strict=True)
        ]
        explained = rows | set(np.concatenate(vacated)) if problem == "gap" else rows
        false = [not explained & named for named in blamed]
        if problem == "gap":
            false = np.array(false, bool) & (these["area"] < 800)  # planted rows are larger
        counts[problem] = len(rows), len(rows & set().union(*blamed)), int(np.sum(false))
    return counts


def jittered(data, metres=0.01, seed=0):
    """Each parcel with its own error at every vertex, as when they are digitised one by one."""
    shapes = data.geometry.to_numpy(copy=True)
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    _, corner = np.unique(np.column_stack([row, xy]), axis=0, return_inverse=True)
    noise = np.random.default_rng(seed).uniform(-metres, metres, (corner.max() + 1, 2))
    return data.set_geometry(shapely.set_coordinates(shapes, xy + noise[corner]), crs=data.crs)


def road(neighbours, seed=0, *, staggered=False):
    """A winding road whose neighbours' fronts are up to 2 cm off. ``staggered`` ones miss its vertices."""
    rng, along = np.random.default_rng(seed), np.arange(neighbours // 2 + 1) * 15.0
    x, y = along - 740_000, 45 * np.sin(along / 150) - 1_040_000
    shapes = [Polygon([*zip(x, y, strict=True), *zip(x[::-1], y[::-1] + 8, strict=True)])]
    for front, depth in ((y, -50), (y + 8, 50)):
        xs, ys = ((x[1:] + x[:-1]) / 2, (front[1:] + front[:-1]) / 2) if staggered else (x, front)
        line = np.column_stack([xs, ys + rng.uniform(-0.02, 0.02, len(xs))])
        bends = [np.column_stack([x, front])[1:-1]] * staggered
        corners = [line[:-1], *bends, line[1:], line[1:] + (0, depth), line[:-1] + (0, depth)]
        shapes += list(shapely.polygons(np.stack(corners, axis=1)))
    return gpd.GeoDataFrame(geometry=shapes, crs=5514)


def flats(count, seed=0):
    """Copies of one footprint, each 2 cm off."""
    footprint = affinity.rotate(shapely.box(-740_000, -1_040_000, -739_970, -1_039_986), 4)
    return jittered(gpd.GeoDataFrame(geometry=[footprint] * count, crs=5514), 0.02, seed)


def shifted(data, metres, seed=0):
    """A third of the parcels moved whole, each its own way."""
    rng, shapes = np.random.default_rng(seed), data.geometry.to_numpy(copy=True)
    for row in np.flatnonzero(rng.random(len(shapes)) < 1 / 3):
        shapes[row] = affinity.translate(shapes[row], *rng.uniform(-metres, metres, 2))
    return data.set_geometry(shapes, crs=data.crs)


def generalised(data, metres, seed=0):
    """Half of the parcels with fewer vertices than their neighbours."""
    shapes = data.geometry.to_numpy(copy=True)
    chosen = np.random.default_rng(seed).random(len(shapes)) < 0.5
    shapes[chosen] = shapely.simplify(shapes[chosen], 2 * metres)
    return data.set_geometry(shapes, crs=data.crs)


def overlap_growth(before, after):
    """By GEOS, the most that any two rows have come to share beyond what they did, in m²."""
    old, new = before.geometry.to_numpy(), after.geometry.to_numpy()
    one, other = shapely.STRtree(new).query(new, "intersects")
    one, other = one[one < other], other[one < other]
    had = shapely.area(shapely.intersection(old[one], old[other]))
    return (shapely.area(shapely.intersection(new[one], new[other])) - had).max(initial=0)
