"""Published test vectors and real registers."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from gkext import GaussKruger, get_projection, read_parcels, read_points, rules
from gkext.cli import main
from tests.support.exact import ground_distance

pytestmark = pytest.mark.reference


@pytest.mark.parametrize(
    "name",
    ["gigs_5101_tmerc", "gigs_5104_sterea", "gigs_5113_tmerc_south", "epsg_gn72", "gda_points"],
)
def test_published_points(reference, name):
    for row in pd.read_csv(reference / "vectors" / f"{name}.csv").itertuples():
        projection = get_projection(row.proj)
        x, y = projection.forward(row.lon, row.lat)
        assert max(abs(x - row.easting), abs(y - row.northing)) <= row.tol_m, row.id
        assert (
            ground_distance(*projection.inverse(row.easting, row.northing), row.lon, row.lat)
            <= row.tol_m * 2**0.5
        )
        if not np.isnan(row.scale):
            factors = projection.factors(row.lon, row.lat)
            assert factors.scale == pytest.approx(row.scale, abs=1e-8)
            assert factors.convergence == pytest.approx(row.convergence_deg, abs=0.01 / 3600)


def test_planimeter(reference):
    for row in pd.read_csv(reference / "vectors" / "geographiclib_planimeter.csv").itertuples():
        ring = [tuple(map(float, vertex.split())) for vertex in row.vertices.split(";")]
        polygon = gpd.GeoSeries([shapely.Polygon(ring)], crs=row.crs).geodesy
        assert abs(polygon.area("geodesic").item() - row.area_m2) <= row.tol_area_m2, row.id
        if not np.isnan(row.perimeter_m):
            assert abs(polygon.length("geodesic").item() - row.perimeter_m) <= row.tol_perimeter_m


@pytest.mark.parametrize(
    ("name", "crs", "grid", "true", "within"),
    [
        ("cz-decany.gpkg", 5514, 12_372_589.910, 12_374_686.657, 1e-3),
        ("cz-jama.gpkg", 5514, 3_632_105.967, 3_631_897.905, 1e-3),
        ("pl-state.shp", None, 312_475_078_357, 312_679_531_535, 1),
        ("ro-mihai-viteazu.geojson", 3844, 571_420.7, 571_615.1, 0.1),
    ],
)
def test_real_totals(reference, name, crs, grid, true, within):
    data = gpd.read_file(reference / "data" / "parcels" / name)
    data = data.geodesy.to_crs(crs) if data.crs.is_geographic else data
    totals = data.geodesy.area_distortion().sum()
    assert (totals["grid_area"], totals["ellipsoid_area"]) == pytest.approx(
        (grid, true), abs=within, rel=0
    )
    assert data.head(200).geodesy.crosscheck()["ok"].all()


def test_poland_with_geodesic_edges(reference):
    state = gpd.read_file(reference / "data" / "parcels" / "pl-state.shp")
    assert state.geodesy.area("geodesic").item() == pytest.approx(312_679_532_136, abs=1)


def test_the_main_job(reference, capsys):
    main(["area", str(reference / "data" / "parcels" / "cz-decany.gpkg")])
    printed = capsys.readouterr().out
    assert all(
        figure in printed for figure in ("3,172", "12,372,589.910", "12,374,686.657", "-169.44")
    )


@pytest.mark.parametrize(
    ("name", "column", "rule", "unit", "statuses"),
    [
        (
            "cz-jama.vfk",
            "VYMERA_PARCELY",
            rules.Czech(3),
            "m2",
            {"ok": 613, "exceeds": 2, "no_geometry": 3},
        ),
        ("cz-decany-vfr.xml.gz", "VymeraParcely", rules.Czech(8), "m2", {"ok": 3172}),
        (
            "pl-miedzyrzec.geojson",
            "poleEwidencyjne",
            rules.Polish(0),
            "ha",
            {"ok": 298, "no_registered_area": 814},
        ),
    ],
)
def test_real_audits(reference, name, column, rule, unit, statuses):
    data = read_parcels(reference / "data" / "parcels" / name)
    assert data.geodesy.audit(column, rule, unit)["status"].value_counts().to_dict() == statuses


@pytest.mark.parametrize(
    ("native", "twin"),
    [("cz-jama.vfk", "cz-jama.gpkg"), ("cz-decany-vfr.xml.gz", "cz-decany.gpkg")],
)
def test_national_formats_are_valid_coverages(reference, tmp_path, native, twin):
    folder = reference / "data" / "parcels"
    data = read_parcels(shutil.copy(folder / native, tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == [native]
    assert np.allclose(
        np.sort(data.area), np.sort(read_parcels(folder / twin).area), equal_nan=True
    )
    assert set(data.geodesy.diagnose()["problem"]) <= {"sliver", "spike", "missing_geometry"}


def test_real_point_lists(reference):
    folder = reference / "data" / "points"
    gps, grid = (
        read_points(folder / "cz-czepos-etrs89.txt", 4258),
        read_points(folder / "cz-czepos-sjtsk.txt", 5514),
    )
    assert gps["name"].equals(grid["name"]) and gps.geodesy.to_crs(5514).distance(grid).max() < 0.8
    boundary = read_points(folder / "cz-boundary-points.txt", 5514)
    assert len(boundary) == 300 and boundary["name"][0] == "000970030" and "height" not in boundary
    control = read_points(folder / "pl-control-points.txt", 2179)
    assert control["name"][0] == "8_62" and control.geometry[0].coords[0] == (
        8419698.40,
        5910705.13,
    )


def test_flinders_peak_to_buninyong(reference):
    for _, row in pd.read_csv(reference / "vectors" / "gda_line.csv").iterrows():
        line = gpd.GeoSeries(
            [shapely.LineString([(row.e1, row.n1), (row.e2, row.n2)])], crs=row.proj
        )
        reduced = line.geodesy.reduce_lines().iloc[0]
        assert abs(reduced["ellipsoid_distance"] - row.ellipsoid_dist_m) <= row.tol_m
        assert abs(reduced["line_scale"] - row.line_scale) <= row.tol_scale
        assert abs(reduced["azimuth"] - row.azimuth_deg) * 3600 <= row.tol_arcsec
        assert abs(reduced["arc_to_chord"] * 3600 - row.t_minus_T_arcsec) <= row.tol_arcsec


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_the_whole_ellipsoid(reference, method):
    points = pd.read_csv(reference / "vectors" / "exact_gauss_kruger_grs80.csv")
    projection = GaussKruger(0, method=method)
    x, y = projection.forward(points.lon, points.lat)
    assert (np.hypot(x - points.easting, y - points.northing) / points.scale).max() < 20e-9
    assert (
        ground_distance(
            *projection.inverse(points.easting, points.northing), points.lon, points.lat
        ).max()
        < 20e-9
    )
    factors = projection.factors(points.lon, points.lat)
    assert np.abs(factors.scale - points.scale).max() < 1e-12
    assert np.abs(factors.convergence - points.convergence_deg).max() * 3600 < 1e-6


def test_a_projection_for_decany(reference):
    data = read_parcels(reference / "data" / "parcels" / "cz-decany.gpkg")
    corners = data.extract_unique_points().explode()
    local = corners.geodesy.to_crs(data.geodesy.design_projection(250))
    assert (local.geodesy.factors(250)["combined_factor"] - 1).abs().max() < 1e-6
    assert (corners.geodesy.factors(250)["combined_factor"] - 1).abs().max() > 100e-6


def test_jama_needs_no_options(reference, run, tmp_path):
    path = reference / "data" / "parcels" / "cz-jama-full.vfk"
    assert read_parcels(path)["quality"].value_counts().to_dict() == {3: 312, 8: 306}
    assert run("report", path, "-o", tmp_path / "a.csv")[0] == 0
    statuses = pd.read_csv(tmp_path / "a.csv")["status"].value_counts().to_dict()
    assert statuses == {"ok": 615, "no_geometry": 3}


def test_decany_by_number_and_name_and_from_its_lines(reference):
    data = read_parcels(reference / "data" / "parcels" / "cz-decany-vfr.xml.gz")
    assert data.loc[0, ["parcel_number", "cadastral_unit"]].tolist() == ["153/36", "Děčany"]
    built = data.geodesy.segments().geodesy.to_parcels(
        data.set_geometry(data.representative_point())
    )
    assert built["Id"].equals(data["Id"]) and built.geom_equals(data.geometry).all()
