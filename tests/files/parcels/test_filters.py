"""``where=`` means the same in every format."""

import geopandas as gpd
import pytest
import shapely

from gkext import GeodesyError, read_parcels

FORMATS = [".gpkg", ".sqlite", ".shp", ".fgb", ".geojson", ".parquet", ".gml"]


@pytest.fixture
def stored(tmp_path):
    def store(suffix):
        shapes = [
            shapely.box(5e5, 5e6 + 100 * at, 5e5 + 10, 5e6 + 100 * at + 10 * (at + 1))
            for at in range(3)
        ]
        data = gpd.GeoDataFrame(
            {"n": [1, 2, 3], "use": ["Wood", "wood", None]}, geometry=shapes, crs=25832
        )
        path = tmp_path / f"a{suffix}"
        data.to_parquet(path) if suffix == ".parquet" else data.to_file(path)
        return path

    return store


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_same_rows_pass(stored, suffix):
    path = stored(suffix)
    expected = {
        "use = 'wood'": [1, 2],
        "use LIKE 'w%'": [2],
        "\"use\" ILIKE 'w%'": [1, 2],
        "use IS NULL OR N < 2": [1, 3],
        "OGR_GEOM_AREA > 250": [3],
    }
    assert {where: sorted(read_parcels(path, where=where)["n"]) for where in expected} == expected


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("where", ["\"usse\" <> 'wood'", "usse = 'wood'"])
def test_a_misspelt_column_is_an_error(stored, suffix, where):
    with pytest.raises(GeodesyError, match=r"cannot read the filter.*use"):
        read_parcels(stored(suffix), where=where)


@pytest.mark.parametrize("where", ["upper(use) = 'WOOD'", "fid < 3"])
def test_a_database_still_takes_its_own_sql(stored, where):
    assert read_parcels(stored(".gpkg"), where=where)["n"].tolist() == [1, 2]
