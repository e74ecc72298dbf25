"""Remake the README's pictures from synthetic data: ``python -m tools.make_pictures``. Needs Chromium."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import gkext
from tests.support.browser import browse

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def report():
    fabric = gkext.datasets.parcels("CZ", 900)
    made = fabric.geodesy.report(
        "district",
        "registered_area",
        gkext.rules.Czech(4),
        title="Area report: synthetic Czech parcels",
    )
    with tempfile.TemporaryDirectory() as folder:
        made.to_html(page := Path(folder, "report.html"))
        browse(
            page,
            f"--screenshot={IMAGES / 'report.png'}",
            "--window-size=960,1130",
            "--hide-scrollbars",
        )


def distortion():
    """Made-up regions across the range of Stereo 70."""
    rng = np.random.default_rng(3)
    land = shapely.affinity.scale(shapely.Point(5e5, 5e5).buffer(2.4e5), 1.35, 1)
    seeds = shapely.multipoints(rng.uniform((1e5, 2e5), (9e5, 8e5), (110, 2)))
    regions = gpd.GeoSeries(shapely.get_parts(shapely.voronoi_polygons(seeds)), crs=3844)
    ax = regions[regions.within(land.buffer(5e4))].geodesy.plot_distortion("length")
    ax.figure.savefig(IMAGES / "distortion.png", dpi=110, bbox_inches="tight")


if __name__ == "__main__":
    report()
    distortion()
