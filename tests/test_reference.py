"""Published test vectors and real registers."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from gkext import get_projection
from gkext.cli import main
from tests.exact import ground_distance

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
