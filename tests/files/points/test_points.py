import geopandas as gpd
import numpy as np
import pytest
import shapely

from gkext import GeodesyError, GeodesyWarning, read_points

KROVAK = [(-743101.01, -1043898.66), (-743150.5, -1043800.25)]


@pytest.mark.parametrize(
    "text",
    [
        "007 743101.01 1043898.66 251.3\n008 743150.5 1043800.25 0000.00\n",
        "007\t1043898,66\t743101,01\t251,30\n008\t1043800,25\t743150,5\t\n",
        "Seznam souřadnic 2024\n-----\n\nČíslo bodu   Y [m]   X [m]   Z [m]\n007 743101,01 "
        "1043898,66 251,3\n\n008 743150,5 1043800,25\n",
        " X ; Y ;H; NAME\n1 043 898,66;743 101,01;251,3;007\n1 043 800,25;743 150,5;;008\n",
        "# name,easting,northing,h\n007,-743101.01,-1043898.66,251.3\n# a "
        "remark\n008,-743150.5,-1043800.25,\n",
        '743101.01 1043898.66 251.3 "007"\n743150.5 1043800.25 0000.00 "008"\n',
        "007   743 101,01   1 043 898,66   251,3\n008   743 150,5   1 043 800,25\n",
    ],
)
def test_a_list_of_points_reads_the_same_however_it_was_typed(saved, text):
    points = read_points(saved(text, "cp1250"), crs=5514)
    assert list(points) == ["name", "height", "geometry"] and points.crs == 5514
    assert points["name"].tolist() == ["007", "008"]
    np.testing.assert_array_equal(points["height"], [251.3, np.nan])
    np.testing.assert_array_equal(points.get_coordinates(), KROVAK)


@pytest.mark.parametrize(
    "line",
    [
        "A 50.0395 15.7832",
        "A 15.7832 50.0395",
        "A 50°02'22.2\" 15°46'59.52\"",
        "A 15° 46′ 59,52″ E 50° 02′ 22,2″ N",
        "A 50 02 22.2 15 46 59.52",
        "A;50 2 22,2;15 46 59,52",
        "A,50:02:22.2N,15:46:59.52E",
        "A,50,2,22.2,15,46,59.52",
    ],
)
@pytest.mark.parametrize("crs", [4326, 4258, None])
def test_degrees(saved, line, crs):
    points = read_points(saved(line), crs)
    assert points["name"].item() == "A" and points.geometry[0].coords[0] == pytest.approx(
        (15.7832, 50.0395), abs=1e-12
    )


def test_national_axis_order_and_overrides(saved):
    for crs in (2180, 3844):
        for text in (
            "1 384642.86 460543.68 3",
            "nr,x,y\n1,384642.86,460543.68",
            "id,E,N\n1,460543.68,384642.86",
        ):
            points = read_points(saved(text), crs)
            assert points.geometry[0].coords[0] == (460543.68, 384642.86) and "height" not in points
    path = saved("1 384642.86 460543.68 3")
    points = read_points(path, 2180, xy=(1, 2), height=3, name=False, negate=True)
    assert points.geometry[0].coords[0] == (-384642.86, -460543.68) and points["height"].item() == 3
    with pytest.raises(GeodesyError, match="guess_crs"):
        read_points(path, 2178)


def test_a_name_with_a_space_does_not_shift_the_columns(saved):
    points = read_points(
        saved("TB 12 743101.01 1043898.66\n" + "8 743150.5 1043800.25\n" * 3), 5514
    )
    assert points["name"][0] == "TB 12" and points.geometry[0].coords[0] == KROVAK[0]


def test_units_and_totals_are_no_points(saved):
    text = "nr;y;x\n-;[m];[m]\n" + "1;743101.01;1043898.66\n" * 3 + "Total;2229303.03;3131695.98\n"
    with pytest.warns(GeodesyWarning, match="Line 6"):
        assert len(read_points(saved(text), 5514)) == 3


def listed(*tails, top="", between=" "):
    lines = (between.join([str(i), "743101.01", "1043898.66", *t]) for i, t in enumerate(tails, 1))
    return top + "\n".join(lines)


@pytest.mark.parametrize("top", ["", "CB Y X Z Kod\n"])
@pytest.mark.parametrize("between", [" ", "\t", ";", ","])
@pytest.mark.parametrize("code", ["3", "250", "plot"])
def test_a_missing_height_shifts_nothing(saved, top, between, code):
    text = listed(
        ["301.30", code],
        ["", code],
        ["302.10", code],
        top=top.replace(" ", between),
        between=between,
    )
    points = read_points(saved(text), 5514)
    np.testing.assert_array_equal(points["height"], [301.3, np.nan, 302.1])
    assert points.iloc[:, 2].astype(str).tolist() == [code] * 3


def test_a_number_that_could_be_either_is_an_error(saved):
    path = saved(listed(["2.30", "2.25"], ["2.20"], ["2.10", "2.15"]))
    with pytest.raises(GeodesyError, match=r"line 2 .*height="):
        read_points(path, 5514)
    assert read_points(path, 5514, height=3)["height"].tolist() == [2.3, 2.2, 2.1]


@pytest.mark.parametrize("between", [" ", ","])
@pytest.mark.parametrize("top", ["", "CB Y X Z Popis\n"])
def test_descriptions_stay_whole(saved, between, top):
    words = ["roh domu c. 12", "plot", "zed, nova", "12 m od plotu"]
    text = listed(*(["251.30", w] for w in words), top=top.replace(" ", between), between=between)
    points = read_points(saved(text), 5514)
    assert points.shape == (4, 4) and points.iloc[:, 2].tolist() == words


def test_titles_and_comments_are_no_points(saved):
    text = (
        "; job 12/2024\nScale 1 1000\n" + listed([], []) + "\n; 3 743101.01 1043898.66\nStage two\n"
    )
    with pytest.warns(GeodesyWarning, match="lines 2, 6"):
        assert read_points(saved(text + listed([])), 5514)["name"].tolist() == ["1", "2", "1"]


def test_a_receivers_export(saved):
    path = saved(
        "Name,Antenna height,Easting RMS,Latitude,Longitude,Ellipsoidal height,Easting,Northing,Elevation\n"
        "1,2.0,0.01,52.1,21.1,140.1,7503101.01,5843898.66,108.2\n"
    )
    for crs, place, height in (
        (4326, (21.1, 52.1), 140.1),
        (2178, (7503101.01, 5843898.66), 108.2),
    ):
        point = read_points(path, crs).iloc[0]
        assert point.geometry.coords[0] == place and point["height"] == height


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp"])
def test_a_spatial_file_is_read_by_its_geometry(tmp_path, suffix):
    shapes = shapely.points([(23.5, 47.1, 300), (23.6, 47.1, 310)])
    data = gpd.GeoDataFrame({"nr": [1, 2], "X": [600000.1] * 2}, geometry=shapes, crs=4326)
    data.to_file(path := tmp_path / f"marks{suffix}")
    points = read_points(path)
    assert points["name"].tolist() == ["1", "2"] and points["height"].tolist() == [300, 310]
    with pytest.warns(GeodesyWarning, match="longitude and latitude"):
        assert read_points(path, 3844).crs == 4326


def test_no_points_is_never_silent(saved, fabric_file):
    with pytest.warns(GeodesyWarning, match="no points"):
        assert read_points(saved("nr;y;x\n"), 5514).empty
    with pytest.raises(GeodesyError, match="read_parcels"):
        read_points(fabric_file)
