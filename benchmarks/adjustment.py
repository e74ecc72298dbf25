"""A synthetic survey of 500 stations and 50,000 detail shots: ``python -m benchmarks.adjustment``."""

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.harness import extra_memory, header, row, timed
from tests.support.books import sightings

STATIONS, DETAILS = 500, 100


def survey():
    """One traverse between two pairs of known points, with the noise of the default sigmas."""
    random = np.random.default_rng(0)
    turn = np.cumsum(random.normal(0, 0.3, STATIONS + 2))
    stations = np.cumsum(100 * np.exp(1j * turn))
    offsets = random.uniform(5, 80, STATIONS * DETAILS) * np.exp(
        2j * np.pi * random.random(STATIONS * DETAILS)
    )
    places = np.append(stations, stations[1:-1].repeat(DETAILS) + offsets) + 5e5 + 4e5j
    table = {"name": np.arange(len(places)), "height": 200 + random.uniform(0, 3, len(places))}
    truth = gpd.GeoDataFrame(table, geometry=shapely.points(places.real, places.imag), crs=2180)
    details = iter(range(len(stations), len(places)))
    route = [
        (station, target)
        for station in range(1, STATIONS + 1)
        for target in [station - 1, station + 1, *(next(details) for _ in range(DETAILS))]
    ]
    book = sightings(truth, route).rename(
        columns={"ih": "instrument_height", "th": "target_height"}
    )
    book["direction"] = (book["direction"] + random.normal(0, 5 / 3600, len(book))) % 360
    book["distance"] += random.normal(0, 0.005, len(book))
    return book.assign(setup=book["station"]), truth.iloc[[0, 1, STATIONS, STATIONS + 1]]


def measure(title, book, known):
    results = []
    memory = extra_memory(lambda: results.extend(timed(lambda: book.geodesy.adjust(known))))
    seconds, adjustment = results
    assert adjustment.points.geometry.notna().all()
    row(title, f"{seconds:.1f}", f"{memory:,.0f}", f"{adjustment.sigma0:.2f}")


if __name__ == "__main__":
    book, known = survey()
    book[:200].geodesy.adjust(known)  # so that the code is loaded
    header("The book", "`adjust()`, s", "Extra memory, MB", "sigma0")
    measure("With a column of set-ups", book, known)
    measure("Without one", book.drop(columns="setup"), known)
