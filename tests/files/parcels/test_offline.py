"""Reading a file never makes a request."""

import contextlib
import json
import threading
import warnings
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import shapely

from gkext import GeodesyError, GeodesyWarning, read_parcels
from tests.support.catalogue import A
from tests.support.formats import feature, gml, gml_polygon

LOT = feature("Lot", g=gml_polygon(A, "EPSG:2180"))
SHAPE = shapely.geometry.mapping(A)


@pytest.fixture(scope="module")
def server():
    """Its address, and the paths that it was asked for."""
    asked = []

    class Recorder(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_POST = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Recorder) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}", asked
        listener.shutdown()


def collection(crs=None, shape=SHAPE):
    features = [{"type": "Feature", "properties": {}, "geometry": shape}]
    return json.dumps(
        {"type": "FeatureCollection", **({"crs": crs} if crs else {}), "features": features}
    )


def vrt(source):
    return f'<OGRVRTDataSource><OGRVRTLayer name="a">{source}</OGRVRTLayer></OGRVRTDataSource>'


DESCRIBE = (
    "URL/wfs?SERVICE=WFS&amp;VERSION=2.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=k:Lot"
)
LINK = {"type": "link", "properties": {"href": "URL/crs", "type": "ogcwkt"}}
REMOTE = vrt("<SrcDataSource>URL/a.geojson</SrcDataSource>")
WFS = (
    gml(LOT, root=f'xsi:schemaLocation="urn:example {DESCRIBE}"')
    .replace("gml:FeatureCollection", "wfs:FeatureCollection")
    .replace(" xmlns:k", ' xmlns:wfs="http://www.opengis.net/wfs/2.0" xmlns:k')
)
TEXTS = {
    "wfs": WFS,
    "schema": gml(LOT, root='xsi:schemaLocation="urn:example /vsicurl/URL/a.xsd"'),
    "srs": gml(feature("Lot", g=gml_polygon(A, "URL/crs"))),
    "link": collection(LINK),
    "url": collection({"type": "URL", "properties": {"url": "URL/crs"}}).replace('"URL"', '"url"'),
    "escaped link": collection(LINK)
    .replace('"crs"', '"\\u0063rs"')
    .replace('"link"', '"\\u004cink"'),
    "name": collection({"type": "name", "properties": {"name": "URL/crs"}}),
    "geometry's link": collection(shape={**SHAPE, "crs": LINK}),
    "vrt": REMOTE,
    "vrt by curl": vrt("<SrcDataSource>/vsicurl/URL/a.shp</SrcDataSource>"),
    "vrt by attribute": REMOTE.replace('"a"><SrcDataSource>', '"a" srcdatasource="').replace(
        "</SrcDataSource>", '">'
    ),
    "service": "<OGRWFSDataSource><URL>URL/wfs</URL></OGRWFSDataSource>".replace(
        "<URL>", "<Url>"
    ).replace("</URL>", "</Url>"),
    "algorithm": json.dumps(
        {"type": "gdal_streamed_alg", "command_line": "gdal vector pipeline read URL/a.json"}
    ),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("suffix", ["gml", "geojson", "vrt", "gpkg", "kml", "dat"])
def test_no_request(server, saved, monkeypatch, name, suffix):
    monkeypatch.delenv("GML_DOWNLOAD_SCHEMA", raising=False)
    address, asked = server
    asked.clear()
    with warnings.catch_warnings(), contextlib.suppress(GeodesyError):
        warnings.simplefilter("ignore")
        read_parcels(saved(TEXTS[name].replace("URL", address), name=f"a.{suffix}"))
    assert asked == []


def test_nor_for_a_schema_beside_the_file(server, saved):
    address, asked = server
    asked.clear()
    include = f'<xs:include schemaLocation="{address}/more.xsd"/>'
    saved(
        f'<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">{include}</xs:schema>',
        name="a.xsd",
    )
    assert len(read_parcels(saved(WFS.replace("URL", address), name="a.gml"))) == 1 and asked == []


def test_a_link_that_names_its_code_is_understood_and_another_is_reported(server, saved):
    link = {"type": "link", "properties": {"href": f"{server[0]}/ref/epsg/2180/proj4/"}}
    assert read_parcels(saved(collection(link), name="a.geojson")).crs == 2180
    with pytest.warns(GeodesyWarning, match="only as a link"):
        assert read_parcels(saved(collection(LINK), name="a.geojson"), crs=2180).crs == 2180


def test_a_vrt_of_a_local_table_is_read(saved):
    saved(f'id,WKT\n1,"{A.wkt}"\n', name="a.csv")
    local = vrt('<SrcDataSource relativeToVRT="1">a.csv</SrcDataSource>')
    assert read_parcels(saved(local, name="a.vrt")).geometry[0] == A
