"""Like layers are read together, and what is left out is named with its count."""

import zipfile

import pytest

from gkext import GeodesyError, GeodesyWarning, read_parcels
from tests.support.catalogue import layer, square


def village(north, count=3):
    return layer([square(20 * i, north, 20) for i in range(count)], nr=list("abcde"[:count]))


def kml(**folders):
    def placemark(east):
        ring = f"{east},5 {east + 0.001},5 {east + 0.001},5.001 {east},5"
        boundary = f"<LinearRing><coordinates>{ring}</coordinates></LinearRing>"
        return f"<Placemark><Polygon><outerBoundaryIs>{boundary}</outerBoundaryIs></Polygon></Placemark>"

    content = "".join(
        f"<Folder><name>{name}</name>{''.join(map(placemark, places))}</Folder>"
        for name, places in folders.items()
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{content}</Document></kml>'


def test_a_name_that_means_parcels_does_not_hide_its_like(tmp_path):
    for north, name in enumerate(["lhota", "ves_parcely", "ujezd"]):
        village(100 * north).to_file(tmp_path / f"{name}.geojson")
    assert len(read_parcels(tmp_path)) == 9


@pytest.mark.parametrize("other", ["zones.gpkg", "export.mif", "copy.csv"])
def test_a_layer_on_the_same_ground_is_counted_and_not_joined(tmp_path, other):
    village(0).to_file(tmp_path / "parcels.gpkg")
    save = village(0, 2).to_csv if other.endswith("csv") else village(0, 2).to_file
    save(tmp_path / other)
    with pytest.warns(GeodesyWarning, match=rf"{other.partition('.')[0]}' \(2 polygons\)"):
        assert len(read_parcels(tmp_path)) == 3
    assert len(read_parcels(tmp_path, layer="parcels")) == 3


def test_a_command_names_all_that_it_did_not_read(run, saved, tmp_path):
    saved("Read me", name="in/notes.md")
    village(0).to_file(tmp_path / "in" / "parcels.shp")
    village(0, 2).to_file(tmp_path / "in" / "buildings.shp")
    status, out, err = run("area", tmp_path / "in")
    assert (status, err) == (0, "")
    assert "Not read: 'buildings' (2 features); 1 file without geometry ('notes.md')." in out


def test_the_folders_of_a_kml(saved):
    path = saved(kml(lot=[10], hill=[10.01, 10.02], wood=[10.03]), name="a.kml")
    assert read_parcels(path)["source_layer"].tolist() == ["lot", "hill", "hill", "wood"]
    assert read_parcels(path, layer="wood, hill")["source_layer"].tolist() == [
        "wood",
        "hill",
        "hill",
    ]
    with pytest.raises(GeodesyError, match=r"old.*new.*layer="):
        read_parcels(saved(kml(old=[10], new=[10]), name="a.kml"))


def test_kml_and_kmz_together(saved, tmp_path):
    saved(kml(a=[10]), name="a.kml")
    with zipfile.ZipFile(tmp_path / "b.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(b=[11]))
    assert read_parcels(tmp_path)["source_file"].tolist() == ["a.kml", "b.kmz"]


@pytest.mark.parametrize("suffix", ["mif", "geojsonl", "kml", "fgb"])
def test_every_command_takes_the_same_files_for_spatial(run, tmp_path, suffix):
    (folder := tmp_path / "in").mkdir()
    (folder / "notes.txt").write_text("Surveyed in May")
    village(0).to_crs(4326).to_file(path := folder / f"a.{suffix}")
    assert len(read_parcels(folder)) == 3
    assert run("convert", path, "--to-crs", 2180, "-o", tmp_path / "out.gpkg")[0] == 0
