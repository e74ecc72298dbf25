"""Writing rows, and hearing what is said about them."""

import warnings

import geopandas as gpd

from gkext.files.parcels.layers import NO_TRAITS
from gkext.files.writing.writers import write_batches


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, range(len(shapes)), geometry=list(shapes), crs=2180)


def write(path, *batches, traits=NO_TRAITS):
    """The warnings and then the remarks, each as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        remarks = write_batches(batches, path, traits)
    return " ".join(str(warning.message) for warning in caught), " ".join(remarks)
