import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import gkext


@pytest.mark.parametrize("country", ["PL", "CZ", "RO"])
def test_synthetic_fabrics_are_seeded_valid_coverages(country):
    fabric = gkext.datasets.parcels(country, 700, seed=3)
    assert_geodataframe_equal(fabric, gkext.datasets.parcels(country, 700, seed=3))
    assert fabric.is_valid.all() and shapely.coverage_is_valid(fabric.geometry.to_numpy())
    assert fabric["parcel_id"].is_unique and fabric["district"].nunique() == 4
    assert [len(gkext.datasets.parcels(country, n)) for n in (0, 1, 7, 101)] == [0, 1, 7, 101]
