"""What the formats' specifications allow, and simple readers overlook."""

import json

import geopandas as gpd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely

from gkext import GeodesyError, GeodesyWarning, read_parcels
from tests.support.formats import feature, gml, gml_polygon

URN = "urn:ogc:def:crs:EPSG::4326"
DUTCH = shapely.box(5.5, 52.1, 5.501, 52.101)
KENYAN = shapely.box(36.9, -1.401, 36.901, -1.4)


def envelope(shape):
    west, south, east, north = shape.bounds
    return (
        f'<gml:boundedBy><gml:Envelope srsName="{URN}"><gml:lowerCorner>{south} {west}</gml:lowerCorner>'
        f"<gml:upperCorner>{north} {east}</gml:upperCorner></gml:Envelope></gml:boundedBy>"
    )


@pytest.mark.parametrize("north_first", [False, True])
def test_an_inspire_file_with_a_short_name_lands_in_europe(saved, north_first):
    text = gml(
        feature("CadastralParcel", g=gml_polygon(DUTCH, "EPSG:4326", north_first=north_first))
    )
    assert read_parcels(saved(text, name="a.gml")).geometry[0].equals(DUTCH)


def test_the_envelope_shows_the_order_of_a_world_wide_crs(saved):
    def read(north_first):
        plot = feature("plots", g=gml_polygon(KENYAN, URN, north_first=north_first))
        return read_parcels(saved(gml(envelope(KENYAN), plot), name="a.gml")).geometry[0]

    assert read(north_first=True).equals(KENYAN)
    with pytest.warns(GeodesyWarning, match="other order"):
        assert read(north_first=False).equals(KENYAN)


def test_a_likely_swap_that_nothing_proves_is_only_named(saved):
    plot = feature("plots", g=gml_polygon(shapely.box(21, 52, 21.001, 52.001), URN))
    with pytest.warns(GeodesyWarning, match="latitude 21.*may mean latitude 52"):
        assert read_parcels(saved(gml(plot), name="a.gml")).total_bounds[0] == 52


@pytest.mark.parametrize(
    ("name", "written", "expected"),
    [
        ("DE_DHDN_3GK3", 510_000, 3_510_000),
        ("DE_DHDN_3GK3", 3_510_000, 3_510_000),
        ("ETRS89_UTM33", 33_410_000, 410_000),
    ],
)
def test_a_german_easting_with_or_without_its_zone(saved, name, written, expected):
    shape = gml_polygon(
        shapely.box(written, 5.7e6, written + 40, 5.7e6 + 30), f"urn:adv:crs:{name}"
    )
    assert (
        read_parcels(saved(gml(feature("AX_Flurstueck", g=shape)), name="a.xml")).total_bounds[0]
        == expected
    )


def test_a_transaction_gives_its_features_and_says_if_it_only_lists_changes(saved):
    shape = gml_polygon(shapely.box(4e5, 5.7e6, 4e5 + 40, 5.7e6 + 30), "urn:adv:crs:ETRS89_UTM32")
    parcels = "".join(
        f'<AX_Flurstueck gml:id="p{n}"><position>{shape}</position></AX_Flurstueck>' for n in (1, 2)
    )

    def read(more):
        spaces = (
            'xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:wfs="http://www.opengis.net/wfs/2.0"'
        )
        changes = f"<wfs:Transaction><wfs:Insert>{parcels}</wfs:Insert>{more}</wfs:Transaction>"
        return read_parcels(saved(f"<NBA {spaces}>{changes}</NBA>", name="a.xml"))

    assert read("").area.tolist() == [1200, 1200]
    with pytest.warns(GeodesyWarning, match="lists changes"):
        read("<wfs:Delete/>")


def test_geojson_in_a_script(saved):
    script = f"// plots\nvar plots = {gpd.GeoSeries([DUTCH]).to_json()};\n"
    assert read_parcels(saved(script, name="plots.js")).geometry[0].equals(DUTCH)


def test_landxml_is_named(saved):
    with pytest.raises(GeodesyError, match="is LandXML"):
        read_parcels(saved('<?xml version="1.0"?><LandXML version="1.2"/>', name="a.xml"))


class Wkb(pa.ExtensionType):
    """What Arrow writes as Parquet's own GEOMETRY or GEOGRAPHY."""

    def __init__(self, about):
        self.about = about
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps(self.about).encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, _, serialized):
        return cls(json.loads(serialized))


@pytest.mark.parametrize(
    ("about", "crs"),
    [
        ({"crs": "EPSG:4258"}, "EPSG:4258"),
        ({"crs": "OGC:CRS84", "edges": "spherical"}, "OGC:CRS84"),
    ],
)
def test_parquets_own_geometry_types(tmp_path, about, crs):
    shapes = pa.ExtensionArray.from_storage(Wkb(about), pa.array([DUTCH.wkb]))
    pq.write_table(
        pa.table({"n": [1], "shape": shapes}), tmp_path / "a.parquet", store_schema=False
    )
    data = read_parcels(tmp_path / "a.parquet")
    assert data.crs == crs
    assert data.geometry[0].equals(DUTCH)


@pytest.mark.parametrize(
    ("stated", "encoding"),
    [
        ("28592", "ISO-8859-2"),
        ("88592", "ISO-8859-2"),
        ("65001", "UTF-8"),
        ("1250", "CP1250"),
        ("unheard of", "UTF-8"),
    ],
)
def test_a_shapefiles_code_page(tmp_path, stated, encoding):
    data = gpd.GeoDataFrame({"place": ["Świętokrzyskie"]}, geometry=[DUTCH], crs=4326)
    data.to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").write_text(stated)
    assert read_parcels(tmp_path / "a.shp")["place"][0] == "Świętokrzyskie"


def test_reading_leaves_no_gdal_option_set(tmp_path):
    gpd.GeoSeries([DUTCH], crs=4326).to_file(tmp_path / "a.fgb")
    read_parcels(tmp_path / "a.fgb")
    assert pyogrio.get_gdal_config_option("OGR_FLATGEOBUF_STREAM_BASE_IMPL") is None
