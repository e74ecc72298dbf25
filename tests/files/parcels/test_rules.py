"""The manual's smaller rules on reading, each on the least file that shows it."""

import json
import shutil
import sqlite3
import tarfile
import zipfile
from contextlib import closing

import ezdxf
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from gkext import GeodesyError, GeodesyWarning, read_parcels, read_points
from gkext.files.parcels import archives, layers
from gkext.files.parcels.delivery import open_delivery
from gkext.files.parcels.fields import find_field
from gkext.geometry.wkb_columns import (
    NO_GEOMETRY,
    WkbType,
    from_shapes,
    greatest_dimension,
    usual_dimension,
    wkb_types,
)
from tests.support.catalogue import layer, square
from tests.support.formats import feature, gml, gml_polygon

PLOTS = layer([square(20 * i, 0, 20) for i in range(3)], nr=["1", "2", "3"])


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_archives_are_read_three_deep_and_no_deeper(tmp_path):
    content = {"a.csv": PLOTS.to_csv(index=False)}
    for depth in (1, 2, 3):
        path = zipped(tmp_path / f"{depth}.zip", content)
        assert len(read_parcels(path)) == 3
        content = {path.name: path.read_bytes()}
    with pytest.raises(GeodesyError, match="more than 3 deep"):
        read_parcels(zipped(tmp_path / "4.zip", content))


@pytest.mark.parametrize("is_in_folder", [False, True])
def test_an_archive_may_unpack_to_500_times_its_size(tmp_path, is_in_folder):
    noise = np.random.default_rng(0).bytes(150_000)
    members = {"a.csv": PLOTS.to_csv(index=False), "noise": noise, "blank": bytes(65 << 20)}
    path = zipped(tmp_path / "a.zip", members)
    assert 100 < (65 << 20) / path.stat().st_size < archives.MAX_EXPANSION == 500
    assert len(read_parcels(tmp_path if is_in_folder else path)) == 3


def test_hidden_files_are_passed_over_and_a_tar_is_read(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name in ("a.csv", ".b.csv"):
        PLOTS.to_csv(folder / name, index=False)
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        archive.add(folder, "in")
    assert len(read_parcels(folder)) == len(read_parcels(tmp_path / "a.tar.gz")) == 3


@pytest.mark.usefixtures("links")
def test_a_folder_names_a_lost_shapefile_and_a_linked_folder(tmp_path):
    PLOTS.to_file(tmp_path / "a.shp")
    shutil.copy(tmp_path / "a.shx", tmp_path / "b.shx")
    (tmp_path / "again").symlink_to(tmp_path)
    with pytest.warns(GeodesyWarning) as caught:
        assert len(read_parcels(tmp_path)) == 3
    link, lost = (str(warning.message) for warning in caught)
    assert link.startswith("Left out again, which is a link") and lost.startswith(
        "b.shx has no .shp"
    )


def test_the_files_of_a_list_are_told_apart_and_must_agree(tmp_path):
    paths = [tmp_path / folder / "a.parquet" for folder in "xy"]
    for path in paths:
        path.parent.mkdir()
        PLOTS.to_parquet(path)
    assert set(read_parcels(paths)["source_file"]) == {path.as_posix() for path in paths}
    assert set(read_parcels(paths[:1])["source_file"]) == {"a.parquet"}
    for files, cause in (([], "is empty"), (paths[:1] * 2, "listed twice")):
        with pytest.raises(GeodesyError, match=cause):
            read_parcels(files)
    PLOTS.set_crs(None, allow_override=True).to_parquet(paths[1])
    for order in (1, -1):
        with pytest.raises(GeodesyError, match=r"y/a\.parquet has no CRS"):
            read_parcels(paths[::order])


def test_a_long_list_of_other_layers_is_cut_and_summed(run, tmp_path):
    PLOTS.to_file(path := tmp_path / "a.gpkg", layer="parcels")
    for number in range(14):
        PLOTS.centroid.to_file(path, layer=f"m{number:02}")
    assert "'m11' (3 features), and 2 more layers with 6 features." in run("area", path)[1]


def test_a_table_without_geometry_is_named_with_its_rows(run, tmp_path):
    PLOTS.to_file(path := tmp_path / "a.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE notes AS SELECT 'a' AS note UNION SELECT 'b'")
    assert "Not read: 'notes' (2 rows)." in run("area", path)[1]


def test_a_warning_names_five_damaged_rows_with_their_ids(saved):
    rows = "".join(f'{10 + i},"POLYGON ((0 0, 9 0, 9 9))"\n' for i in range(7))
    named = r"7 rows \(index 0, 1, 2, 3, 4, …; id 10, 11, 12, 13, 14, …\)"
    with pytest.warns(GeodesyWarning, match=named):
        read_parcels(saved("id,wkt\n" + rows, name="a.csv"))


def test_a_field_is_found_in_any_case_at_a_paths_end_or_cut_to_ten_letters():
    for name in ("VYMERAPARCELY", "a|b|VymeraParcely", "VymeraParc"):
        assert find_field(["x", name], "y", "VymeraParcely") == name
    assert find_field(["VymeraPar", "VymeraParce"], "VymeraParcely") is None


def test_the_dimensions_and_types_of_wkb():
    point, line, area = "POINT (0 0)", "LINESTRING (0 0, 1 1)", "POLYGON ((0 0, 1 0, 1 1, 0 0))"

    def column(*texts):
        return from_shapes(shapely.from_wkt(np.array(texts, object)))

    singles = shapely.from_wkt([point, line, area])
    gather = shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon
    for dimension, (single, multi) in enumerate(zip(singles, gather, strict=True)):
        for shape in (single, multi([single])):
            assert greatest_dimension(column(shape.wkt, None)) == dimension
            assert wkb_types(column(shape.wkt, None)) == {WkbType(shape.geom_type, False, False)}
    assert greatest_dimension(column(f"GEOMETRYCOLLECTION ({area})")) == 2
    assert usual_dimension(column(point, point, area, None, None, None)) == 0
    assert usual_dimension(column(line, area)) == 2
    assert usual_dimension(column(None)) == greatest_dimension(column(None)) == NO_GEOMETRY
    for kind, more in (("Z", "1"), ("M", "1"), ("ZM", "1 1")):
        shape = shapely.from_wkt(f"POINT {kind} (0 0 {more})")
        for flavor in ("iso", "extended"):
            blobs = pa.array([shapely.to_wkb(shape, flavor=flavor)], pa.large_binary())
            assert wkb_types(blobs) == {WkbType("Point", "Z" in kind, "M" in kind)}


@pytest.mark.parametrize(
    ("ends", "is_ended"), [(-1, True), (0, True), (2, False), ("0001-01-01", False), ("", False)]
)
def test_a_version_ends_on_its_date(tmp_path, ends, is_ended):
    if isinstance(ends, int):
        ends = f"{pd.Timestamp.now() + pd.Timedelta(days=ends):%Y-%m-%d}"
    plots = PLOTS.assign(nationalCadastralReference="1", endLifespanVersion=["", "", ends])
    plots.to_file(path := tmp_path / "CadastralParcel.fgb", SPATIAL_INDEX="NO")
    if is_ended:
        with pytest.warns(GeodesyWarning, match="Left out 1 row"):
            assert len(read_parcels(path)) == 2
    else:
        assert len(read_parcels(path)) == 3


@pytest.mark.parametrize(
    ("members", "lacking"),
    [
        ({"totalFeatures": 4}, "1 feature"),
        ({"exceededTransferLimit": True}, "the rest"),
        ({"numberMatched": 3, "exceededTransferLimit": True}, "the rest"),
    ],
)
def test_a_page_of_a_services_answer(saved, members, lacking):
    path = saved(json.dumps(PLOTS.to_geo_dict() | members), name="a.geojson")
    with pytest.warns(GeodesyWarning, match=f"lacks {lacking} of it"):
        read_parcels(path)


def test_a_member_that_is_no_feature_is_counted(saved):
    collection = PLOTS.to_geo_dict()
    collection["features"][1]["type"] = "Parcel"
    with pytest.warns(GeodesyWarning, match="Left out 1 row.*not valid GeoJSON features"):
        assert read_parcels(saved(json.dumps(collection), name="a.geojson"))["nr"].tolist() == [
            "1",
            "3",
        ]


def test_kml_names_the_placemark_whose_coordinates_are_spoilt(tmp_path):
    plots = PLOTS.set_geometry(shapely.box([1, 3, 5], 1, [2, 4, 6], 2), crs=4326)
    plots.to_file(path := tmp_path / "a.kml", driver="KML")
    path.write_text(path.read_text().replace("3,2", "3,x"))
    with pytest.warns(GeodesyWarning, match="first in its placemark 2,"):
        read_parcels(path)


def test_a_parcel_takes_the_text_that_is_like_a_number(tmp_path):
    drawing = ezdxf.new()
    space = drawing.modelspace()
    space.add_lwpolyline([(0, 0), (40, 0), (40, 30), (0, 30)], close=True)
    for text, east in (("meadow", 10), ("12/3", 20), ("wet", 30)):
        space.add_text(text, dxfattribs={"insert": (east, 15)})
    drawing.saveas(tmp_path / "a.dxf")
    with pytest.warns(GeodesyWarning, match="several"):
        assert read_parcels(tmp_path / "a.dxf")["parcel_number"].tolist() == ["12/3"]
    with pytest.raises(GeodesyError, match="has no points"):
        read_points(tmp_path / "a.dxf")


def test_the_points_of_a_drawing_come_by_layer(tmp_path):
    drawing = ezdxf.new()
    for east, name in enumerate(["MARKS", "TREES", "MARKS"]):
        drawing.modelspace().add_point((east, 5, 7), {"layer": name})
    drawing.saveas(path := tmp_path / "a.dxf")
    with pytest.raises(GeodesyError, match="several layers of points: 'MARKS', 'TREES'"):
        read_points(path)
    marks = read_points(path, 2180, layer="marks")
    assert marks.geometry.tolist() == [shapely.Point(0, 5, 7), shapely.Point(2, 5, 7)]
    assert marks["name"].isna().all()


def test_a_piece_has_at_most_so_many_rows_and_about_so_many_bytes():
    assert layers.rows_per_piece(0) == layers.rows_per_piece(100) == layers.ROWS
    assert layers.rows_per_piece(layers.BYTES / 10) in (10, 11)
    assert layers.rows_per_piece(2 * layers.BYTES) == 1


def features(*members):
    listed = [{"type": "Feature", "geometry": None, "properties": {}, **one} for one in members]
    return json.dumps({"type": "FeatureCollection", "features": listed})


@pytest.mark.parametrize(
    ("values", "read"),
    [
        (["2026/03/01", "2026/03/02"], None),
        (["2026-03-01", "2026-03-01T08:00:00"], None),
        ([7, "ž"], ["7", "ž"]),
        ([{"a": "ž"}, "b"], None),
    ],
)
def test_geojsons_values_stay_as_they_were_written(saved, values, read):
    text = features(*({"properties": {"v": value}} for value in values))
    assert read_parcels(saved(text, name="a.geojson"))["v"].tolist() == (read or values)


@pytest.mark.parametrize(
    ("ids", "own", "columns"),
    [
        ([5, 5], [], {"id": [5, 5]}),
        (["a", "b"], ["a", "b"], {"id": ["a", "b"]}),
        (["a", "b"], ["c", "d"], {"feature_id": ["a", "b"], "id": ["c", "d"]}),
        (["a", "b"], ["c"], {"feature_id": ["a", "b"], "id": ["c", ""]}),
    ],
)
def test_geojsons_ids_are_kept_beside_a_property_of_that_name(saved, ids, own, columns):
    properties = [{"id": value} for value in own] + [{}, {}]
    text = features(*({"id": i, "properties": p} for i, p in zip(ids, properties, strict=False)))
    data = read_parcels(saved(text, name="a.geojson")).drop(columns="geometry")
    assert list(data.fillna("").to_dict("list").items()) == list(columns.items())


@pytest.mark.parametrize(
    ("kind", "entry"), [("mif", "plots.mid"), ("shp", "plots.dbf"), ("shp", "plots.shp")]
)
def test_a_companion_that_lacks_its_last_record_is_an_error(tmp_path, kind, entry):
    PLOTS.to_file(path := tmp_path / f"plots.{kind}")
    (tmp_path / entry).write_bytes((tmp_path / entry).read_bytes()[:-4])
    with pytest.raises(GeodesyError, match=r"shorter than its header|of its 3 rows"):
        read_parcels(path)


def test_a_shapefiles_rows_without_geometry_are_no_damage_with_or_without_an_index(tmp_path):
    plots = PLOTS.set_geometry([PLOTS.geometry[0], None, PLOTS.geometry[2]], crs=2180)
    plots.to_file(path := tmp_path / "a.shp")
    for _ in range(2):
        assert read_parcels(path).area.fillna(0).tolist() == [400, 0, 400]
        path.with_suffix(".shx").unlink(missing_ok=True)


@pytest.mark.parametrize(
    ("draw", "area"),
    [
        (lambda space: space.add_circle((5, 7), 10), 100 * np.pi),
        (lambda space: space.add_ellipse((5, 7), (10, 0), 0.5), 50 * np.pi),
        (
            lambda space: [space.add_arc((5, 7), 10, *a) for a in ((300, 40), (40, 300))],
            100 * np.pi,
        ),
        (lambda space: space.add_polyline3d([(0, 2, 1), (10, 2, 2), (5, 17, 3)], close=True), 75),
        (lambda space: space.add_hatch().paths.add_edge_path().add_arc((5, 7), 10), 100 * np.pi),
    ],
)
def test_each_kind_of_outline_has_its_area_and_its_place(tmp_path, draw, area):
    draw((drawing := ezdxf.new()).modelspace())
    drawing.saveas(tmp_path / "a.dxf")
    (shape,) = read_parcels(tmp_path / "a.dxf").geometry
    assert shape.area == pytest.approx(area, abs=0.01)
    assert shape.centroid.distance(shapely.Point(5, 7)) < 1e-3


@pytest.mark.parametrize(
    ("halign", "valign", "is_at_anchor"),
    [(0, 0, 0), (1, 0, 1), (0, 2, 1), (3, 0, 0), (4, 0, 1), (5, 0, 0)],
)
def test_an_aligned_text_stands_at_its_anchor(tmp_path, halign, valign, is_at_anchor):
    space = (drawing := ezdxf.new()).modelspace()
    space.add_lwpolyline([(0, 0), (40, 0), (40, 30), (0, 30)], close=True)
    start, anchor = [(20, 15), (90, 15)][:: -1 if is_at_anchor else 1]
    placed = {"insert": start, "align_point": anchor, "halign": halign, "valign": valign}
    space.add_text("7", dxfattribs=placed)
    drawing.saveas(tmp_path / "a.dxf")
    assert read_parcels(tmp_path / "a.dxf")["parcel_number"].tolist() == ["7"]


def test_an_attribute_called_geometry_takes_a_free_name(saved):
    text = features({"properties": {"geometry": "a", "geometry_input": "b"}})
    row = read_parcels(saved(text, name="a.geojson")).iloc[0]
    assert row[["geometry_input_2", "geometry_input"]].tolist() == ["a", "b"]


@pytest.mark.parametrize("zone", [3, 4, 5])
def test_the_german_names_of_the_grids_on_pulkovo(saved, zone):
    east = zone * 1e6 + 5e5
    plot = gml_polygon(
        shapely.box(east, 57e5, east + 9, 57e5 + 9), f"urn:adv:crs:DE_42-83_3GK{zone}"
    )
    crs = read_parcels(saved(gml(feature("Lot", g=plot)), name="a.gml")).crs
    assert crs.name.startswith(f"Pulkovo 1942(83) / 3-degree Gauss-Kruger zone {zone}")


def test_a_layers_title_counts_its_files_only_if_there_are_several(tmp_path):
    for name, title in (("a", "lots"), ("b", "lots, from 2 files")):
        PLOTS.to_file(tmp_path / f"{name}.gpkg", layer="lots")
        with open_delivery(tmp_path, layers.ReadOptions()) as delivery:
            assert delivery.title == title


def test_of_two_fields_of_points_the_primary_one_is_read(tmp_path):
    marks = PLOTS.assign(b=PLOTS.centroid.translate(5), geometry=PLOTS.centroid).rename_geometry(
        "a"
    )
    marks.to_parquet(tmp_path / "a.parquet")
    assert read_parcels(tmp_path / "a.parquet").active_geometry_name == "a"
