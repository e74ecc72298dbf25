"""Remake the manual's pictures from synthetic data: ``python -m tools.make_pictures``. Needs Chromium."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

import gkext
from tests.support.books import sightings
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


COLOURS = ["#9ccbee", "#f5d08c", "#a8dcc4"]
EDGE = "#33404a"


def in_grid(*shapes):
    return gpd.GeoSeries(shapes, crs=2178).translate(7.5e6, 5.8e6)


def panels(name, *layers, colours=COLOURS):
    """A picture of titled layers side by side. A layer's index labels its shapes, if it is text."""
    figure = Figure(figsize=(7, 2.7), layout="constrained")
    for ax, (title, shapes) in zip(figure.subplots(1, len(layers)), layers, strict=True):
        shapes.plot(ax=ax, color=colours[: len(shapes)], edgecolor=EDGE)
        for label, point in shapes.representative_point().items():
            if isinstance(label, str):
                ax.annotate(label, (point.x, point.y), ha="center", va="center", fontsize=9)
        ax.set_title(title, fontsize=10)
        ax.set_axis_off()
    figure.savefig(IMAGES / f"{name}.png", dpi=110)


def buffer():
    circle = gpd.GeoSeries([shapely.Point(178.44, -18.14)], crs=4326).geodesy.buffer(300_000)
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    figure.suptitle(
        "A buffer of 300 km is cut at 180°, and its parts lie at both ends of the map", fontsize=10
    )
    for ax, limits in zip(
        figure.subplots(1, 2, sharey=True), [(-180, -174), (174, 180)], strict=True
    ):
        circle.plot(ax=ax, color=COLOURS[0], edgecolor=EDGE)
        ax.plot(178.44, -18.14, "o", color=EDGE)
        ax.set(xlim=limits, xlabel="Longitude (°)")
    figure.savefig(IMAGES / "buffer.png", dpi=110)


def gap():
    left = shapely.Polygon([(0, 0), (10, 0), (9.6, 4), (10, 8), (0, 8)])
    layer = in_grid(left, shapely.Polygon([(10, 0), (18, 0), (18, 8), (10, 8), (10.2, 5)]))
    closed, _ = layer.geodesy.clean(close_gaps=1)
    panels("gap", ("Before", layer), ("After clean(close_gaps=1)", closed))


PLOT = shapely.Polygon([(0, 0), (60, -4), (66, 30), (30, 38), (4, 28)])


def split():
    old = in_grid(PLOT).set_axis(["12/3"])
    new = old.geodesy.divide([2, 3], bearing=10).geometry.set_axis(["12/4", "12/5"])
    panels("split", ("Old", old), ("New", new))


def divided():
    def labelled(**cuts):
        parts = in_grid(PLOT).geodesy.divide([2, 1, 1], **cuts)
        return parts.geometry.set_axis([f"{area:,.1f} m²" for area in parts["ellipsoid_area"]])

    fan = labelled(through=in_grid(shapely.Point(0, 0)))
    panels(
        "divided", ("divide([2, 1, 1], bearing=0)", labelled(bearing=0)), ("through= a corner", fan)
    )


def traverse():
    x, y = [-60, 0, 110, 230, 330, 450, 560, 610], [70, 0, 40, -10, 50, 10, 45, -40]
    places = in_grid(*shapely.points(x, y))
    truth = gpd.GeoDataFrame({"name": list("AB1234CD"), "height": 0.0}, geometry=places)
    route = [(truth["name"][i], truth["name"][i + step]) for i in range(1, 7) for step in (-1, 1)]
    points = sightings(truth, route, 0, 0).geodesy.adjust(truth.iloc[[0, 1, 6, 7]]).points
    figure = Figure(figsize=(7, 2.3), layout="constrained")
    ax = figure.subplots()
    ax.plot(places.x, places.y, color=EDGE, lw=1)
    for _, point in points.iterrows():
        place = point.geometry.x, point.geometry.y
        ax.plot(*place, "^" if point["known"] else ".", color=EDGE, ms=8)
        ax.add_patch(
            Ellipse(place, 1e4 * point["sigma_x"], 1e4 * point["sigma_y"], color=COLOURS[0])
        )
        ax.annotate(point["name"], place, (0, 14), textcoords="offset points", ha="center")
    ax.set_title(
        "Known points are triangles. sigma_x and sigma_y are enlarged 5,000 times.",
        fontsize=10,
        pad=18,
    )
    ax.set_aspect("equal")
    ax.set_axis_off()
    figure.savefig(IMAGES / "traverse.png", dpi=110)


if __name__ == "__main__":
    for picture in (report, distortion, buffer, gap, split, divided, traverse):
        picture()
