"""Which files hold geometry, by their extensions. Every reader and command goes by these lists."""

TEXT = (".csv", ".tsv", ".txt", ".wkt")
PARQUET = (".parquet", ".geoparquet", ".pq")
JSON = (".geojson", ".json", ".topojson", ".geojsonl", ".geojsons")
ARCHIVES = (".zip", ".gz", ".tar", ".tgz")

# In a folder these are the data, and a file of any other spatial format is more often an export of it.
PRINCIPAL = (
    *(".shp", ".gpkg", ".vfk", ".fgb", ".sqlite", ".tab", ".kml", ".gdb", ".dxf"),
    *(".gml", ".xml", ".geojson", ".json", *PARQUET),
)
SPATIAL = frozenset((*PRINCIPAL, *JSON, ".kmz", ".mif", ".gpx", ".dgn", ".vrt", ".wkt"))

# What lies beside a file under the same stem, and is read with it
COMPANIONS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qix", ".qpj", ".sbn", ".sbx"),
    ".tab": (".dat", ".id", ".map", ".ind", ".dbf"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".xml": (".xsd", ".gfs"),
}
