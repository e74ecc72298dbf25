"""Synthetic files to try the commands on. All are in the Czech grid, and every name is made up."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext import datasets
from gkext.errors import GeodesyError, listing
from gkext.files.atomic import replacing
from gkext.files.writing.writers import write_batches

_PARCELS = 400
_TEXTS = {
    "corners.csv": """\
parcel,point,Y,X
12/3,1,743120.00,1043880.00
12/3,2,743180.00,1043880.00
12/3,3,743180.00,1043840.00
12/3,4,743120.00,1043840.00
12/4,4,743120.00,1043840.00
12/4,3,743180.00,1043840.00
12/4,5,743175.00,1043810.00
12/4,6,743120.00,1043815.00
""",
    "gnss.csv": """\
name,lat,lon,height
101,50.08012345,14.42054321,295.120
102,50.08101234,14.42231098,297.845
103,50.07934567,14.42310987,293.502
""",
    "known.txt": """\
4001 743100.00 1043900.00 250.00
4002 743300.00 1043900.00 252.00
4003 743100.00 1043600.00 246.00
""",
    # A free station that sights the known points, and then the corners of 12/3
    "book.gsi": """\
410001+00000021 42....+00005001 43....+00001550
110002+00004001 21.322+00000000 22.322+09971251 31..00+00099002 87..10+00001600
110003+00004002 21.322+11855500 22.322+09894411 31..00+00147687 87..10+00001600
110004+00004003 21.322+26880819 22.322+10093947 31..00+00240474 87..10+00001600
110005+00000001 21.322+39999939 22.322+09959755 31..00+00070722 87..10+00001600
110006+00000002 21.322+06256634 22.322+09868945 31..00+00051006 87..10+00001600
110007+00000003 21.322+09999926 22.322+09977474 31..00+00014146 87..10+00001600
110008+00000004 21.322+36256642 22.322+10006331 31..00+00050997 87..10+00001600
""",
}


def write_samples(folder: Path) -> list[str]:
    """The names of the files, once they are in the folder. No file is replaced."""
    fabric = datasets.parcels("CZ", _PARCELS).drop(columns="land_use").assign(quality=4)
    fabric = fabric.rename(columns={"parcel_id": "parcel_number", "district": "cadastral_unit"})
    register = fabric[["parcel_number"]].assign(area=fabric["registered_area"].astype(int))
    texts = _TEXTS | {"register.csv": register.to_csv(index=False, lineterminator="\n")}
    layers = {
        "parcels.gpkg": _with_faults(fabric),
        "may.gpkg": fabric,
        "june.gpkg": _with_changes(fabric),
        "soil.gpkg": _zones(fabric),
    }
    names = [*layers, *texts]
    if taken := [name for name in names if (folder / name).exists()]:
        raise GeodesyError(
            f"{folder} has {listing(taken)} already. Give --samples another folder, or move them away."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GeodesyError(
            f"Cannot make {folder}: {error.strerror}. Name another folder."
        ) from error
    for name, layer in layers.items():
        write_batches([layer], folder / name)
    for name, text in texts.items():
        with replacing(folder / name) as draft:
            draft.write_text(text, encoding="utf-8")
    return names


def _with_faults(fabric: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """One parcel is shifted by 5 cm, which leaves a gap and an overlap, and another is there twice."""
    result = pd.concat([fabric, fabric[40:41]], ignore_index=True)
    result.loc[[150], "geometry"] = fabric[150:151].translate(0.04, 0.03)
    return result


def _with_changes(fabric: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """One parcel is split, two are merged, and one is removed."""
    shapes = fabric.geometry
    west, south, _, north = shapes[200].bounds
    western = shapely.box(west, south, shapes[200].centroid.x, north)
    neighbour = shapes.drop(60).intersection(shapes[60]).length.idxmax()
    new_shapes = [shapes[200] & western, shapes[200] - western, shapes[60] | shapes[neighbour]]
    new = fabric.loc[[200, 200, 60]].set_geometry(new_shapes, crs=fabric.crs)
    new["parcel_number"] = ["9001", "9002", "9003"]
    new["registered_area"] = new.area.round()
    return pd.concat([fabric.drop([200, 60, neighbour, 120]), new], ignore_index=True)


def _zones(fabric: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Three bands of soil across the parcels."""
    west, south, east, north = fabric.total_bounds
    borders = np.linspace(west - 10, east + 10, 4)
    bands = shapely.box(borders[:-1], south - 10, borders[1:], north + 10)
    return gpd.GeoDataFrame({"soil": ["clay", "loam", "sand"]}, geometry=bands, crs=fabric.crs)
