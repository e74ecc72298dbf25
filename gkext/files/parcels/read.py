"""Reading a layer of parcels."""

from __future__ import annotations

import geopandas as gpd

from gkext.advice import public
from gkext.argument_types import (
    CrsLike,
    DecimalMark,
)
from gkext.files.parcels.delivery import Files, open_delivery
from gkext.files.parcels.layers import ReadOptions


@public
def read_parcels(
    path: Files,
    *,
    layer: str | None = None,
    crs: CrsLike | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    header: int | bool | None = None,
    history: bool = False,
    where: str | None = None,
    geometry: str | None = None,
    labels: str | None = None,
) -> gpd.GeoDataFrame:
    """Read parcels from VFK, GML, DXF, GeoParquet, CSV with WKT, or whatever else GDAL reads.

    It finds the layer, the geometry field and the CRS by itself, and reads only present versions.
    A warning names damaged rows, and counts any polygons that it left out and that could be parcels.
    It makes no network request, and leaves no files beside its input.

    Parameters
    ----------
    path : path or list of paths
        A list, or a folder or archive of like files, is read as one layer with a ``source_file``
        column.
    layer : str, optional
        Needed where several layers could be the parcels. Several names, with commas between them,
        are read as one layer. In a drawing it names the layers of boundaries.
    crs : CRS, optional
        For a file that has none, or only its format's default. One that contradicts the file's is
        an error.
    encoding : str, optional
        Overrides what the file states or suggests.
    delimiter, decimal, header : optional
        For CSV, as in `read_table`.
    history : bool
        Keep past and proposed versions too.
    where : str, optional
        An SQL filter on the columns, such as ``"registered_area > 1000"``.
    geometry : str, optional
        One of several geometry fields.
    labels : str, optional
        In a drawing, the layers of text that number the parcels.

    Returns
    -------
    GeoDataFrame
        The file's own columns. VFK, RÚIAN, EGiB, INSPIRE, ALKIS and BRK also get ``parcel_number``,
        ``cadastral_unit`` and ``registered_area`` in m², as far as the file has them, and VFK gets
        each parcel's ``quality``.

    Examples
    --------
    >>> import gkext
    >>> gkext.datasets.parcels("PL", 50).to_file("parcels.gpkg")
    >>> gkext.read_parcels("parcels.gpkg").shape
    (50, 5)
    """
    options = ReadOptions(
        layer=layer,
        crs=crs,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        history=history,
        where=where,
        geometry=geometry,
        labels=labels,
    )
    with open_delivery(path, options) as delivery:
        return delivery.customary()
