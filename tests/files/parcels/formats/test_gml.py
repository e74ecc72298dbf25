import contextlib
import warnings

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gkext import GeodesyError, GeodesyWarning, read_parcels
from tests.support.formats import feature, gml, gml_polygon

POLISH = shapely.box(7_500_000, 5_700_000, 7_500_040, 5_700_030)
IN_1992 = shapely.box(460_000, 380_000, 460_040, 380_030)  # in Poland in either order
WESTERN = shapely.box(450_000, 5_400_000, 450_040, 5_400_030)
POINT = '<gml:Point srsName="{}"><gml:pos>450020 5400015</gml:pos></gml:Point>'


@pytest.fixture
def read(saved):
    return lambda *features, root="", **options: read_parcels(
        saved(gml(*features, root=root), name="a.gml"), **options
    )


def egib(shape=POLISH, srs="urn:ogc:def:crs:EPSG::2178", **fields):
    fields = {"idDzialki": "999999_9.0001.AR_2.12/3", **fields}
    return feature(
        "EGB_DzialkaEwidencyjna", geometria=gml_polygon(shape, srs, north_first=True), **fields
    )


@pytest.mark.parametrize(
    ("kind", "end"),
    [
        ("EGB_DzialkaEwidencyjna", "koniecWersjaObiekt"),
        ("EGB_DzialkaEwidencyjna", "koniecObiekt"),
        ("CadastralParcel", "endLifespanVersion"),
        ("CadastralParcel", "validTo"),
        ("AX_Flurstueck", "endet"),
    ],
)
def test_only_present_versions_are_read(read, kind, end):
    shape = gml_polygon(WESTERN, "EPSG:25832")
    dates = ["2020-01-01T00:00:00", None, "9999-12-31T00:00:00"]
    versions = [
        feature(kind, n=n, g=shape, **({end: date} if date else {})) for n, date in enumerate(dates)
    ]
    with pytest.warns(GeodesyWarning, match="1 row .*history=True"):
        assert read(*versions)["n"].tolist() == [1, 2]
    assert len(read(*versions, history=True)) == 3


def test_a_stored_copy_with_ended_versions_opens_whole(read, tmp_path):
    read(egib(koniecObiekt="2020-01-01T00:00:00"), egib(), history=True).to_file(
        tmp_path / "a.gpkg"
    )
    with pytest.warns(GeodesyWarning, match="all were read"):
        assert len(read_parcels(tmp_path / "a.gpkg")) == 2
    assert len(read_parcels(tmp_path / "a.gpkg", where="koniecObiekt IS NULL")) == 1


@pytest.mark.parametrize(
    ("entry", "area"),
    [
        (('uom="ha"', "0.1200"), 1200),
        (('uom="m2"', 1200), 1200),
        ("0.12", 1200),
        (('uom="a"', 12), 1200),
    ],
)
def test_egibs_columns(read, entry, area):
    unit = feature(
        "EGB_ObrebEwidencyjny", idObrebu="999999_9.0001", nazwaWlasna="Łąka", g=gml_polygon(POLISH)
    )
    row = read(unit, egib(poleEwidencyjne=entry)).iloc[0]
    assert row[["parcel_number", "cadastral_unit", "registered_area"]].tolist() == [
        "12/3",
        "Łąka",
        area,
    ]


def test_an_unstated_unit_goes_by_the_parcels_sizes_and_an_unknown_one_is_not_guessed(read):
    with pytest.warns(GeodesyWarning, match="in m², not the usual ha"):
        assert read(*[egib(poleEwidencyjne=1200)] * 2)["registered_area"].tolist() == [1200] * 2
    with pytest.warns(GeodesyWarning, match="'morga'"):
        assert read(egib(poleEwidencyjne=('uom="morga"', 2)))["registered_area"].isna().all()


@pytest.mark.parametrize(
    ("kind", "fields", "expected"),
    [
        (
            "CadastralParcel",
            {
                "label": "12.10",
                "areaValue": ('uom="m2"', 1200),
                "nationalCadastralReference": "600001-12/10",
            },
            ["12.10", "600001", 1200],
        ),
        (
            "AX_Flurstueck",
            {
                "zaehler": 7,
                "nenner": 2,
                "gemarkungsnummer": "0412",
                "amtlicheFlaeche": ('uom="urn:adv:uom:m2"', 1200),
            },
            ["7/2", "0412", 1200],
        ),
        (
            "Perceel",
            {
                "sectie": "B",
                "perceelnummer": 7,
                "kadastraleGemeenteWaarde": "Dorp",
                "kadastraleGrootteWaarde": 1200,
            },
            ["B 7", "Dorp", 1200],
        ),
    ],
)
def test_other_cadastres_columns(read, kind, fields, expected):
    data = read(feature(kind, g=gml_polygon(WESTERN, "EPSG:25832"), **fields))
    assert data[["parcel_number", "cadastral_unit", "registered_area"]].iloc[0].tolist() == expected


@pytest.mark.parametrize(
    ("srs", "north_first", "code"),
    [
        ("urn:ogc:def:crs:EPSG::2180", True, 2180),
        ("urn:x-ogc:def:crs:EPSG:6.9:2180", True, 2180),
        ("http://www.opengis.net/def/crs/EPSG/0/2180", True, 2180),
        ("EPSG:2180", False, 2180),
        ("2180", False, 2180),
        ("http://www.opengis.net/gml/srs/epsg.xml#2180", False, 2180),
        ("urn:adv:crs:ETRS89_UTM33*DE_DHHN92_NH", False, 25833),
    ],
)
@pytest.mark.parametrize("place", ["geometry", "envelope"])
def test_a_crs_stated_anywhere_with_its_order(read, srs, north_first, code, place):
    envelope = f'<gml:boundedBy><gml:Envelope srsName="{srs}"/></gml:boundedBy>' * (
        place == "envelope"
    )
    shape = gml_polygon(IN_1992, srs if place == "geometry" else None, north_first=north_first)
    data = read(envelope, feature("Lot", g=shape))
    assert data.crs == code and data.geometry[0].equals(IN_1992)


def test_egib_has_northing_first_however_its_crs_is_given(read):
    assert read(egib(IN_1992, "EPSG:2180")).geometry[0].equals(IN_1992)
    assert read(egib(IN_1992, None), crs=2180).geometry[0].equals(IN_1992)


def test_an_order_that_is_impossible_is_not_followed(read):
    with pytest.warns(GeodesyWarning, match="other order"):
        data = read(feature("Lot", g=gml_polygon(POLISH, "urn:ogc:def:crs:EPSG::2178")))
    assert data.geometry[0].equals(POLISH)


def test_the_parcels_own_crs_counts_and_a_mixture_is_refused(read):
    mark = feature("Mark", g=POINT.format("EPSG:25833"))
    lots = [feature("Lot", g=gml_polygon(WESTERN, f"EPSG:{code}")) for code in (25832, 25831)]
    assert read(mark, lots[0]).crs == 25832
    with pytest.raises(GeodesyError, match="mixes CRSs"):
        read(*lots)


@pytest.mark.parametrize("order", [1, -1])
def test_the_polygon_beside_a_label_point(read, order):
    fields = [
        ("outline", gml_polygon(WESTERN, "EPSG:25832")),
        ("anchor", POINT.format("EPSG:25832")),
    ]
    lot = feature("Lot", **dict(fields[::order]))
    assert read(lot).geometry[0].equals(WESTERN)
    assert read(lot, geometry="anchor").geom_type[0] == "Point"


def test_two_polygon_fields_are_a_question(read):
    lot = feature("Lot", old=gml_polygon(WESTERN), new=gml_polygon(POLISH))
    with pytest.raises(GeodesyError, match=r"'old', 'new'.*geometry="):
        read(lot)
    assert read(lot, geometry="old").geometry[0].equals(WESTERN)


def test_labels_stay_text_and_measures_stay_numbers(read):
    rows = [("12.10", "007", "1.10", "3.50", 4), ("12.1", "8", "1.1", "2.0", 5)]
    names = ("label", "district", "sheet", "area", "floors")
    data = read(
        *(
            feature("Lot", g=gml_polygon(WESTERN), **dict(zip(names, row, strict=True)))
            for row in rows
        )
    )
    assert data[list(names)].iloc[0].tolist() == ["12.10", "007", "1.10", 3.5, 4]


def test_one_page_of_a_services_answer_says_so(read):
    with pytest.warns(GeodesyWarning, match="lacks 499 features"):
        read(egib(), root='numberMatched="500" numberReturned="1"')


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 2000),
            st.integers(0, 30),
            st.sampled_from(
                [
                    "",
                    "<",
                    ">",
                    '"',
                    "</k:geometria>",
                    "<gml:Point>",
                    ' srsName="x" ',
                    "<!--",
                    "1e999",
                    "\0",
                    "ż",
                ]
            ),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_damaged_text_gives_an_answer_or_an_error(saved, edits):
    text = gml(egib(poleEwidencyjne="0.12", anchor=POINT.format("EPSG:2178")), egib())
    for place, length, new in edits:
        text = text[: place % len(text)] + new + text[place % len(text) + length :]
    with warnings.catch_warnings(), contextlib.suppress(GeodesyError):
        warnings.simplefilter("ignore")
        assert len(read_parcels(saved(text, name="a.gml"))) <= 2
