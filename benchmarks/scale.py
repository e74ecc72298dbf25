"""Time and memory on large columns: ``python -m benchmarks.scale``. Linux only."""

import geopandas as gpd
import numpy as np
import shapely

import gkext
from benchmarks.harness import extra_memory, header, median, row

SIZES = (500_000, 5_000_000)


def in_memory(data):
    header(
        "`area()` of", "Seconds", "Times `get_coordinates`", "Memory beyond input and result, MB"
    )
    angle = np.linspace(0, 2 * np.pi, 5_000_000)
    circle = shapely.polygons(5e5 + 2e5 * np.column_stack([np.cos(angle), np.sin(angle)]))
    cases = {f"{size:,} parcels": data.geometry[:size] for size in SIZES}
    for name, shapes in (
        cases | {"One polygon of 5,000,000 vertices": gpd.GeoSeries([circle], crs=2180)}
    ).items():
        seconds = median(shapes.geodesy.area, 3)
        floor = median(lambda s=shapes: shapely.get_coordinates(np.asarray(s.array)), 2)
        row(
            name,
            f"{seconds:.2f}",
            f"{seconds / floor:.1f}×",
            f"{extra_memory(shapes.geodesy.area) - 8e-6 * len(shapes):.0f}",
        )


if __name__ == "__main__":
    parcels = gkext.datasets.parcels("CZ", SIZES[1])
    in_memory(parcels)
