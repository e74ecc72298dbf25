"""Small synthetic grids under the published names, whose values are linear and so interpolate exactly."""

import json
import struct

import numpy as np

from gkext.datums.official import grids


def geotiff(path, bands, origin, step, crs, items):
    """``bands`` run from the north-west node ``origin``. ``items`` are (name, band, value)."""
    count, rows, columns = bands.shape
    tags = "".join(
        f'<Item name="{name}"'
        + (
            ""
            if band is None
            else f' sample="{band}" role="{name.lower()}"'
            if name.isupper()
            else f' sample="{band}"'
        )
        + f">{value}</Item>"
        for name, band, value in items
    )
    projected = crs == 5514
    keys = [
        1,
        1,
        1,
        3,
        1024,
        0,
        1,
        1 if projected else 2,
        1025,
        0,
        1,
        2,
        3072 if projected else 2048,
        0,
        1,
        crs,
    ]
    fields = {
        256: ("I", [columns]),
        257: ("I", [rows]),
        258: ("H", [32] * count),
        259: ("H", [1]),
        262: ("H", [1]),
        273: ("I", [8]),
        277: ("H", [count]),
        278: ("I", [rows]),
        279: ("I", [bands.size * 4]),
        284: ("H", [1]),
        **({338: ("H", [0] * (count - 1))} if count > 1 else {}),
        339: ("H", [3] * count),
        33550: ("d", [step, step, 0]),
        33922: ("d", [0, 0, 0, *origin, 0]),
        34735: ("H", keys),
        42112: ("B", f"<GDALMetadata>{tags}</GDALMetadata>\0".encode()),
    }
    data, entries = np.moveaxis(bands, 0, 2).astype("<f4").tobytes(), b""
    for tag, (kind, values) in fields.items():
        packed = struct.pack(f"<{len(values)}{kind}", *values)
        inline = packed.ljust(4, b"\0") if len(packed) <= 4 else struct.pack("<I", 8 + len(data))
        data += packed + b"\0" * (len(packed) % 2) if len(packed) > 4 else b""
        entries += (
            struct.pack("<HHI", tag, {"B": 2, "H": 3, "I": 4, "d": 12}[kind], len(values)) + inline
        )
    path.write_bytes(
        b"II*\0"
        + struct.pack("<I", 8 + len(data))
        + data
        + struct.pack("<H", len(fields))
        + entries
        + bytes(4)
    )


def geoid(path, metres):
    items = [
        ("TYPE", None, "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"),
        ("DESCRIPTION", 0, "geoid_undulation"),
    ]
    geotiff(path, np.full((1, 9, 15), metres), (11, 55), 1, 4258, items)


def lattice(values, names, origin, step):
    about = {f"min{name}": at for name, at in zip(names, origin, strict=True)}
    return {"metadata": about | {f"step{name}": step for name in names}, "grid": values.tolist()}


def synthetic_grids(folder):
    """Czechia shifts by (0.25, −0.5) m, Slovakia by (0.02″, 0.01″) and Romania by (1, −2) m."""
    table = np.full((2, 9, 12), np.array([0.25, -0.5])[:, None, None])
    items = [("TYPE", None, "HORIZONTAL_OFFSET"), ("interpolation_method", None, "biquadratic")]
    for band, name in enumerate(("easting_offset", "northing_offset")):
        items += [
            ("DESCRIPTION", band, name),
            ("UNITTYPE", band, "metre"),
            ("constant_offset", band, -5e6),
        ]
    geotiff(folder / grids.CZECH_TABLE.name, table, (-950_000, -900_000), 50_000, 5514, items)
    items = [("TYPE", None, "HORIZONTAL_OFFSET"), ("positive_value", 1, "east")]
    for band, name in enumerate(("latitude_offset", "longitude_offset")):
        items += [("DESCRIPTION", band, name), ("UNITTYPE", band, "arc-second")]
    seconds = np.full((2, 4, 8), np.array([0.01, 0.02])[:, None, None])
    geotiff(folder / grids.SLOVAK_SHIFTS.name, seconds, (16, 50), 1, 8351, items)
    heights = {grids.CZECH_GEOID: 45, grids.SLOVAK_BPV: 42, grids.SLOVAK_EVRF: 41.875}
    for grid, metres in (
        heights | {grids.POLISH_EVRF: 31, grids.POLISH_EVRF_2011: 31.25, grids.POLISH_KRON: 31.5}
    ).items():
        geoid(folder / grid.name, metres)
    shifts = lattice(
        np.full((2, 9, 11), np.array([1.0, -2.0])[:, None, None]), "en", (0, 100_000), 100_000
    )
    heights = lattice(np.full((1, 7, 11), 38.0), ("la", "phi"), (20, 43), 1)
    (folder / grids.ROMANIAN.name).write_text(
        json.dumps({"grids": {"geodetic_shifts": shifts, "geoid_heights": heights}})
    )
    return folder
