"""Each piece of our own against the library that also does it: ``python -m benchmarks.own_code``."""

import io
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

import gkext
from benchmarks.harness import header, medians, row
from gkext.cadastre.diagnosis.arrangement import arranged
from gkext.cadastre.shapes import Ruler
from gkext.files.writing.delimited import Lines, quoted
from gkext.files.writing.writers import write_batches
from gkext.geometry.directed_edges import directed_edges
from gkext.geometry.validity import validity
from gkext.geometry.wkb import Wkb, plain_rings
from gkext.numerics.box_tree import box_tree, meets_any
from gkext.text.numbers import numbers_in
from gkext.topology.noding import TOUCHING, node_edges

METRES = Ruler(None, 1.0, np.ones(2))


def against(name, ours, peer_name, peer):
    ours()  # so that its kernels are loaded
    mine, theirs = medians(ours, peer, rounds=3)
    row(name, peer_name, f"{theirs:.3f}", f"{mine:.3f}", f"{theirs / mine:.1f}×")


def misfitting(count):
    """Parcels that are each moved by up to a centimetre, so that all neighbours overlap or part."""
    shapes = gkext.datasets.parcels("CZ", count).geometry.to_numpy()
    moves = np.random.default_rng(0).uniform(-0.01, 0.01, (count, 2))
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    return shapely.set_coordinates(shapes.copy(), xy + moves[owner])


def topology():
    shapes = misfitting(10_000)
    edges = directed_edges(shapes)
    local = edges.xy - edges.xy[0]
    outlines = shapely.geometrycollections(shapely.boundary(shapes))
    against(
        "Noding",
        lambda: node_edges(local, edges.start, edges.end),
        "`node`, and an `STRtree` query for each piece's edges",
        lambda: pieces_and_edges(outlines, edges),
    )

    arrangement = arranged(shapes, edges, METRES)
    is_open = np.ones(len(edges.row), bool)
    pieces = shapely.get_parts(shapely.node(outlines))
    against(
        "Tracing overlaps and gaps",
        lambda: (arrangement.overlaps(), arrangement.gaps(is_open, 0.0)),
        "`polygonize` and an `STRtree` query",
        lambda: faces_and_holders(pieces, shapes),
    )

    hairlines = arrangement.overlaps().shapes[:50]
    precision = METRES.mean_width(hairlines) / 100
    against(
        "The inscribed circle",
        lambda: METRES.width(hairlines),
        "`maximum_inscribed_circle`",
        lambda: shapely.maximum_inscribed_circle(hairlines, precision),
    )


def pieces_and_edges(outlines, edges):
    """GEOS does not say which edges a piece came from, and the overlaps and gaps need that."""
    pieces = shapely.get_parts(shapely.node(outlines))
    middles = shapely.line_interpolate_point(pieces, 0.5, normalized=True)
    lines = shapely.linestrings(edges.xy[np.column_stack([edges.start, edges.end])])
    return shapely.STRtree(lines).query(middles, "dwithin", distance=TOUCHING)


def faces_and_holders(pieces, shapes):
    faces = shapely.get_parts(shapely.polygonize(pieces))
    return shapely.STRtree(shapes).query(shapely.point_on_surface(faces), "within")


def geometry():
    shapes = gkext.datasets.parcels("CZ", 200_000).geometry.to_numpy()
    boxes = shapely.bounds(shapes)
    few = boxes[::20]
    against(
        "The box tree",
        lambda: meets_any(box_tree(few[:, :2], few[:, 2:]), boxes),
        "`box` and `STRtree`",
        lambda: shapely.STRtree(shapely.box(*few.T)).query(shapely.box(*boxes.T)),
    )

    stored = shapely.to_wkb(shapes)
    column = Wkb(pa.array(stored, pa.large_binary()), shapely.from_wkb)
    against(
        "Rings from WKB",
        lambda: plain_rings(column),
        "`from_wkb` and `get_coordinates`",
        lambda: shapely.get_coordinates(shapely.from_wkb(stored)),
    )
    against(
        "The validity screen, on WKB",
        lambda: validity(column),
        "`from_wkb` and `is_valid`",
        lambda: shapely.is_valid(shapely.from_wkb(stored)),
    )


def text(folder):
    numbers = np.random.default_rng(0).uniform(0, 1e6, 1_000_000).round(2)
    cells = pa.array(numbers).cast(pa.large_string())
    column = cells.to_pandas()
    against(
        "Numbers with either decimal mark",
        lambda: numbers_in(cells),
        "`to_numeric` for one mark",
        lambda: pd.to_numeric(column, errors="coerce"),
    )

    parcels = gkext.datasets.parcels("CZ", 50_000)
    theirs = folder / "theirs.geojson"
    table = parcels.to_wkt().astype("str")
    columns = [pa.array(table[name], pa.large_string()) for name in table]
    against(
        "Joining cells into CSV's lines",
        lambda: Lines(io.BytesIO(), ",").write([quoted(cells, '[",]') for cells in columns]),
        "`to_csv`",
        lambda: table.to_csv(io.BytesIO(), index=False),
    )
    against(
        "Writing GeoJSON, with its check",
        lambda: write_batches([parcels], folder / "ours.geojson"),
        "`to_file` and `read_file`",
        lambda: (parcels.to_file(theirs), gpd.read_file(theirs)),
    )


if __name__ == "__main__":
    gkext.set_threads(1)
    header("Piece", "Library", "Library, s", "Ours, s", "Ratio")
    topology()
    geometry()
    with tempfile.TemporaryDirectory() as scratch:
        text(Path(scratch))
