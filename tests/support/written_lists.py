"""Synthetic lists of points, made first and then written down in a random everyday style."""

import random
from functools import cache
from typing import NamedTuple

import numpy as np
import pyproj

import gkext


class Grid(NamedTuple):
    crs: int | None
    middle: tuple[float, float]  # longitude and latitude, or local coordinates
    order: str  # of the columns, by custom
    headers: list[tuple[str, str]]  # of the easting and the northing
    sign: int = 1


ENGLISH = [("Easting", "Northing"), ("E", "N"), ("East [m]", "North [m]")]
DEGREES = [("Lon", "Lat"), ("Longitude", "Latitude"), ("L", "B"), ("lng", "lat")]
GRIDS = [
    Grid(
        5514,
        (15.5, 49.7),
        "EN",
        [("Y", "X"), ("Y [m]", "X [m]"), ("Souřadnice Y", "Souřadnice X")],
        -1,
    ),
    Grid(5514, (19.5, 48.8), "EN", [("Y", "X"), ("y", "x")], -1),
    Grid(5514, (14.5, 50.0), "EN", [("X", "Y"), *ENGLISH]),
    Grid(2178, (21.0, 52.0), "NE", [("Y", "X"), *ENGLISH]),
    Grid(2177, (18.0, 51.0), "NE", [("y", "x"), ("Y [m]", "X [m]")]),
    Grid(2180, (19.5, 52.0), "NE", [("Y", "X"), *ENGLISH]),
    Grid(3844, (25.0, 46.0), "NE", [("Y", "X"), ("Est", "Nord")]),
    Grid(25832, (9.0, 51.0), "EN", [("Rechtswert", "Hochwert"), *ENGLISH]),
    Grid(32735, (27.0, -26.0), "NE", ENGLISH),
    Grid(27700, (-1.5, 53.0), "EN", ENGLISH),
    Grid(4326, (17.0, 50.5), "NE", DEGREES),
    Grid(4937, (24.0, 46.5), "NE", DEGREES),
    Grid(4326, (-70.6, -33.4), "NE", DEGREES),
    Grid(4326, (145.0, -37.0), "EN", DEGREES),
    Grid(None, (1000, 5000), "EN", [("X", "Y"), *ENGLISH]),
]
NAMES = [
    "{n}", "{n}", "{n}", "{n:03}", "{n:015}", "40{n:02}", "5000{n:02}", "P{n}",
    "GPS{n:04}", "12-{n}", "{n}/1",
    "12.{n}", "TB {n}", "{n}a", "A_{n}", "{n}.1-7", "St.{n}", "{letter}", "{n}E", "Pkt {letter} {n}",
]  # fmt: skip
CODES = [
    ["3"], ["3", "4", "8"], ["K", "W", "S", "N", "E"], ["plot", "roh", "mez"], ["101", "305", "720"],
    ["roh domu", "plot", "zeď nová"], ["TREE", "FENCE1", "MH"],
]  # fmt: skip
LABELS = {
    "name": [
        "Name",
        "Point",
        "Nr",
        "ID",
        "Bod",
        "Číslo bodu",
        "Point ID",
        "Nr punktu",
        "PointName",
        "Pkt",
    ],
    "height": ["Z", "H", "Height", "Elevation", "Výška", "Z [m]", "Cota", "Elev", "Ortho Height"],
    "code": ["Code", "Kód", "Description", "Popis", "Opis", "Feature Code"],
    "time": ["Time", "Čas", "Date"],
    "mp": ["HRMS", "H Acc", "mp", "Sigma XY", "Horizontal accuracy"],
    "mh": ["VRMS", "V Acc", "mH", "Sigma Z", "Height RMS"],
    "antenna": ["Antenna height", "Ant. H", "Výška antény"],
    "satellites": ["Sats", "SV"],
}
TITLES = [
    "Seznam souřadnic", "Job: 2024-117 Lhota", "Wykaz współrzędnych punktów", "# exported 12.05.2024 10:15",
    "k.ú. 625035 Lhota", "Coordinate system: as agreed, metres", "// list 3 of 4", "==========", "",
]  # fmt: skip


class Written(NamedTuple):
    content: bytes
    crs: int | None
    xy: np.ndarray
    names: list[str] | None
    heights: np.ndarray | None
    tolerance: float


@cache
def to_grid(crs):
    return pyproj.Transformer.from_crs(pyproj.CRS(crs).geodetic_crs, crs, always_xy=True).transform


def places(rng, grid, count):
    """x and y, and whether they are degrees."""
    if grid.crs is None:
        x, y, spread = *grid.middle, 200
    else:
        x, y = to_grid(grid.crs)(*(value + rng.uniform(-1, 1) for value in grid.middle))
        spread = 0.005 if abs(x) < 400 and abs(y) < 400 else 400
    steps = [[rng.uniform(-spread, spread) for _ in "xy"] for _ in range(count)]
    return np.array([x, y]) + steps, spread < 1


def angle(value, letters, style):
    seconds = round(abs(value) * 3600, 3)
    d, m, s = int(seconds // 3600), int(seconds % 3600 // 60), seconds % 60
    parts = {
        "d": d,
        "m": m,
        "s": s,
        "letter": letters[int(value < 0)],
        "sign": "-" if value < 0 else "",
    }
    return style.format(**parts, size=abs(value))


ANGLES = [
    "{sign}{d}°{m:02}'{s:06.3f}\"", "{d}°{m:02}'{s:06.3f}\"{letter}", "{sign}{d}:{m:02}:{s:06.3f}",
    "{sign}{d} {m:02} {s:06.3f}", "{size:.7f}{letter}", "{letter}{size:.7f}", "{d} {m:02} {s:06.3f} {letter}",
    "{size:.7f} {letter}", "{d}° {m:02}′ {s:06.3f}″ {letter}",
]  # fmt: skip


def written_list(seed):
    rng = random.Random(seed)
    grid, count = rng.choice(GRIDS), rng.choice([1, 2, 3, 5, 8, 12, 30, 60])
    delimiter = rng.choice([" ", " ", "aligned", "\t", ";", ";", ",", ",", "|"])
    mark = "," if delimiter != "," and rng.random() < 0.3 else "."
    has_header = rng.random() < 0.55
    xy, in_degrees = places(rng, grid, count)
    decimals = rng.choice([6, 8, 9] if in_degrees else [0, 2, 2, 3, 3, 4] if grid.crs else [2, 3])
    is_trimmed = rng.random() < 0.15  # as a spreadsheet saves numbers

    def number(value, places=decimals):
        text = f"{value:.{places}f}"
        return (text.rstrip("0").rstrip(".") if is_trimmed and places else text).replace(".", mark)

    columns = {
        "E": [number(x * grid.sign) for x in xy[:, 0]],
        "N": [number(y * grid.sign) for y in xy[:, 1]],
    }
    if in_degrees and rng.random() < 0.4:
        style = rng.choice(ANGLES)
        for axis, values, letters in (("E", xy[:, 0], "EW"), ("N", xy[:, 1], "NS")):
            columns[axis] = [angle(value, letters, style).replace(".", mark) for value in values]
    east, north = rng.choice(grid.headers)
    is_free = has_header and (east, north) not in [("X", "Y")] and rng.random() < 0.3
    order = list(grid.order[::-1] if is_free else grid.order)

    names = None
    if rng.random() < 0.9:
        form, start = rng.choice(NAMES), rng.choice([1, 1, 7, 21])
        letters = ["ABCDEFGHJKLMNPRSTUVW"[n % 20] * (n // 20 + 1) for n in range(count)]
        names = columns["name"] = [
            form.format(n=start + n, letter=letters[n]) for n in range(count)
        ]
        order.insert(0, "name")
    heights = None
    if rng.random() < 0.75:
        level, places_ = (
            rng.uniform(12, 1500),
            rng.choice([2, 3]) if decimals else rng.choice([0, 1, 2]),
        )
        heights = np.array([level + rng.uniform(0, 15) for _ in range(count)]).round(places_)
        columns["height"] = [number(height, places_) for height in heights]
        if count > 4 and places_ and not is_trimmed and rng.random() < 0.2:
            at = rng.randrange(count)
            heights[at], columns["height"][at] = np.nan, ""
        order.append("height")
    extras = {
        "code": lambda codes=rng.choice(CODES): rng.choice(codes),  # noqa: B008
        "mp": lambda: number(rng.uniform(0.005, 0.03), 3),
        "mh": lambda: number(rng.uniform(0.01, 0.05), 3),
        "time": lambda: f"10:{rng.randrange(60):02}:{rng.randrange(60):02}",
        "satellites": lambda: str(rng.randrange(7, 22)),
        "antenna": lambda: number(1.8, 3),
    }
    wanted = [["mp", "mh"], ["time"], ["satellites"], ["antenna"], ["code"]]
    chances = [0.2, 0.15, 0.08, 0.08, 0.45]
    for group, chance in zip(wanted, chances, strict=True):
        # Without a header, these could not be told from a height, nor a code from a name.
        is_unclear = (heights is None and group[0] in ("antenna", "satellites")) or (
            group == ["code"]
            and (names is None or (heights is None and (in_degrees or not decimals)))
        )
        if rng.random() < chance and (
            has_header or not (is_unclear or (names is None and group == ["satellites"]))
        ):
            columns |= {name: [extras[name]() for _ in range(count)] for name in group}
            is_early = group == ["time"] and names and rng.random() < 0.5
            order[1 if is_early else len(order) : 1 if is_early else len(order)] = group
    is_plain = names and " " not in names[0] and count > 2 and order[-1] in ("E", "N", "height")
    if (
        is_plain
        and rng.random() < 0.1
        and (has_header or not names[0].replace(".", "").isdecimal())
    ):
        order = [*order[1:], "name"]

    labels = {name: rng.choice(choices) for name, choices in LABELS.items()} | {
        "E": east,
        "N": north,
    }
    rows = [[columns[name][n] for name in order] for n in range(count)]
    rows = [[labels[name] for name in order], *rows] if has_header else rows
    lines = [*rng.sample(TITLES, rng.choice([0, 0, 0, 1, 2])), *joined(rng, rows, delimiter)]
    encoding = rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"])
    content = rng.choice(["\n", "\r\n"]).join([*lines, ""]).encode(encoding)
    return Written(
        content, grid.crs, xy, names, heights, 1e-6 if in_degrees else 0.51 / 10**decimals
    )


def joined(rng, rows, delimiter):
    if delimiter == "aligned":
        widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
        justify = rng.choice([str.ljust, str.rjust])
        return ["".join(map(justify, row, widths)) for row in rows]
    if delimiter == " ":  # where a label of two words could not be told from two labels
        rows[0] = [
            cell.replace(" ", "_") if any(cell in names for names in LABELS.values()) else cell
            for cell in rows[0]
        ]
    elif rng.random() < 0.15:
        rows = [['"' + cell.replace('"', '""') + '"' for cell in row] for row in rows]
    between = delimiter + " " if delimiter in ",;" and rng.random() < 0.15 else delimiter
    return [between.join(row) for row in rows]


def is_right(written, path):
    """Whether `read_points` gives back the points, names and heights that were written."""
    path = path.with_suffix(".txt")
    path.write_bytes(written.content)
    points = gkext.read_points(path, written.crs)
    if len(points) != len(written.xy) or points.geometry.isna().any():
        return False
    names = points["name"].tolist() if "name" in points else None
    if ("height" in points) != (written.heights is not None) or names != written.names:
        return False
    if "height" in points and not np.allclose(
        points["height"], written.heights, 0, 1e-9, equal_nan=True
    ):
        return False
    return np.allclose(points.get_coordinates(), written.xy, rtol=0, atol=written.tolerance)
