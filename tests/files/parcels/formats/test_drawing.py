import contextlib
import warnings

import ezdxf
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gkext import GeodesyError, GeodesyWarning, read_parcels

X, Y = 450_000, 4_400_000
HALF_DISC = np.pi * 15**2 / 2


@pytest.fixture
def drawing():
    return ezdxf.new()


@pytest.fixture
def read(drawing, tmp_path):
    def save_and_read(form="asc", **options):
        drawing.saveas(tmp_path / "a.dxf", fmt=form)
        return read_parcels(tmp_path / "a.dxf", **options)

    return save_and_read


def outline(drawing, layer, left, right, bottom=0, top=30):
    corners = [
        (X + left, Y + bottom),
        (X + right, Y + bottom),
        (X + right, Y + top),
        (X + left, Y + top),
    ]
    return drawing.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})


def label(drawing, layer, text, east, north=15):
    drawing.modelspace().add_text(
        text, dxfattribs={"layer": layer, "insert": (X + east, Y + north)}
    )


def areas(data):
    return dict(zip(data["parcel_number"], data.area, strict=True))


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_closed_polylines_among_other_things(drawing, read, form):
    for left, number in ((0, "12.10"), (40, "12/1"), (80, "13")):
        outline(drawing, "A", left, left + 40)
        label(drawing, "B", number, left + 30)
        label(drawing, "REMARKS", "meadow", left + 30, 5)
    outline(drawing, "BUILDINGS", 5, 15, 5, 15)
    outline(drawing, "FRAME", -50, 200, -50, 100)
    assert areas(read(form, crs=25830)) == {"12.10": 1200, "12/1": 1200, "13": 1200}


def test_an_island_is_taken_out_and_a_filled_frame_is_no_parcel(drawing, read):
    for number, box in enumerate([(0, 40), (40, 80), (5, 15, 5, 15)]):
        outline(drawing, "0", *box)
        label(drawing, "0", str(number), box[1] - 2, 10)
    outline(drawing, "0", 0, 80)
    assert areas(read()) == {"0": 1100, "1": 1200, "2": 100}


def test_bulges_are_shared(drawing, read):
    space = drawing.modelspace()
    space.add_lwpolyline(
        [(X, Y, 0), (X + 40, Y, 1), (X + 40, Y + 30, 0), (X, Y + 30, 0)], "xyb", close=True
    )
    space.add_polyline2d(
        [(X + 40, Y, 0), (X + 80, Y, 0), (X + 80, Y + 30, 0), (X + 40, Y + 30, -1)],
        "xyb",
        close=True,
    )
    data = read()
    assert data.area.tolist() == pytest.approx([1200 + HALF_DISC, 1200 - HALF_DISC], abs=1e-4)
    assert shapely.coverage_is_valid(data.geometry.to_numpy(), gap_width=1)


def test_a_network_on_two_layers_with_an_arc_a_mirrored_circle_and_blocks(drawing, read):
    space = drawing.modelspace()
    outline(drawing, "OUTER BOUNDARY", 0, 80)
    inner = {"layer": "INNER BOUNDARY"}
    space.add_arc((X + 40, Y + 15), 15, -90, 90, dxfattribs=inner)
    space.add_line((X + 55, Y + 15), (X + 80, Y + 15), dxfattribs=inner)
    space.add_circle((-X - 20, Y + 15), 5, dxfattribs={**inner, "extrusion": (0, 0, -1)})
    drawing.blocks.new("TAG").add_attdef("NR", (0, 0))
    for number, place in {"1": (5, 5), "2": (70, 5), "3": (70, 25)}.items():
        space.add_blockref("TAG", np.add(place, (X, Y)).tolist(), {"layer": "NR"}).add_auto_attribs(
            {"NR": number}
        )
    space.add_mtext(r"{\fArial;4}", {"layer": "NR", "insert": (X + 20, Y + 15)})
    rest = (1200 - HALF_DISC) / 2
    expected = {"1": 1200 + HALF_DISC - 25 * np.pi, "2": rest, "3": rest, "4": 25 * np.pi}
    assert areas(read()) == pytest.approx(expected, abs=0.01)


def test_hatches_serve_where_there_are_no_lines(drawing, read):
    hatch = drawing.modelspace().add_hatch()
    edges = hatch.paths.add_edge_path()
    edges.add_line((X, Y + 15), (X, Y - 15))
    edges.add_arc((X, Y), 15, -90, 90)
    assert read().area.item() == pytest.approx(HALF_DISC, abs=1e-4)


def test_an_unclear_drawing_lists_its_layers(drawing, read):
    for layer, text in (("OLD", "U"), ("NEW", "V")):
        outline(drawing, layer, 0, 40 + len(drawing.modelspace()))
        label(drawing, text, "7" + text, 20)
    with pytest.raises(GeodesyError, match=r"OLD.*NEW.*layer="):
        read()
    with pytest.raises(GeodesyError, match=r"'U', 'V'.*labels="):
        read(layer="old")
    assert areas(read(layer="old", labels="V")) == {"7V": 1200}
    assert len(read(layer="entities")) == 4


def test_loose_work_is_one_warning_and_no_parcel_an_error(drawing, read):
    drawing.modelspace().add_line((X + 5, Y), (X + 5, Y + 9))
    with pytest.raises(GeodesyError, match="enclose nothing"):
        read()
    outline(drawing, "0", 0, 40)
    outline(drawing, "0", 40, 80)
    label(drawing, "0", "1", 20)
    with pytest.warns(GeodesyWarning, match="1 loose end.*1 face with no label") as caught:
        assert len(read()) == 2
    assert len(caught) == 1


BARE = "0 SECTION 2 ENTITIES 0 LWPOLYLINE 8 A 90 3 70 1 10 0 20 0 42 1 10 30 20 0 10 15 20 0 "
BARE += "0 MTEXT 8 B 10 15 20 -5 1 7 0 ENDSEC 0 EOF"


def test_a_simple_exporters_file_and_half_of_it(saved):
    text = BARE.replace(" ", "\r\n")
    assert areas(read_parcels(saved(text, name="a.dxf"))) == pytest.approx({"7": HALF_DISC})
    with pytest.raises(GeodesyError, match="whole"):
        read_parcels(saved(text[:-20], name="a.dxf"))


def test_a_block_that_holds_itself(drawing, read):
    drawing.blocks.new("LOOP").add_blockref("LOOP", (0, 0))
    drawing.modelspace().add_blockref("LOOP", (0, 0))
    with pytest.raises(GeodesyError, match="limit"):
        read()


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 40),
            st.sampled_from(
                [
                    "0",
                    "10",
                    "42",
                    "1e308",
                    "nan",
                    "-1",
                    "CIRCLE",
                    "ARC",
                    "INSERT",
                    "HATCH",
                    "SPLINE",
                    "",
                    "x",
                ]
            ),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_damaged_text_gives_an_answer_or_an_error(saved, edits):
    lines = BARE.split()
    for place, new in edits:
        lines[place % len(lines)] = new
    with warnings.catch_warnings(), contextlib.suppress(GeodesyError):
        warnings.simplefilter("ignore", GeodesyWarning)
        assert len(read_parcels(saved("\n".join(lines), name="a.dxf"))) <= 3


def test_a_polyline_that_is_closed_twice_gains_no_vertex(drawing, read):
    outline(drawing, "parcels", 0, 20).append((X, Y))
    assert shapely.get_num_coordinates(read().geometry).tolist() == [5]


def numbered_row(drawing, layer, numbers):
    for number in numbers:
        outline(drawing, layer, 40 * number, 40 * number + 40)
        label(drawing, layer, str(number), 40 * number + 20)


@pytest.mark.parametrize("first", [1, 10, 19])
def test_parcels_on_two_layers_are_read_together(drawing, read, first):
    numbered_row(drawing, "PARCELS_LAND", range(first))
    numbered_row(drawing, "PARCELS_BUILT", range(first, 20))
    assert areas(read()) == dict.fromkeys(map(str, range(20)), 1200)


def test_numbered_faces_on_another_layer_are_counted(drawing, read):
    numbered_row(drawing, "PARCELS", range(5))
    numbered_row(drawing, "X", range(5, 7))
    with pytest.warns(GeodesyWarning, match=r"'X' \(2 polygons\)"):
        assert len(read()) == 5


def test_a_frozen_layer_gives_way_to_a_live_one(drawing, read):
    drawing.layers.add("PARCELS_OLD").freeze()
    numbered_row(drawing, "PARCELS_OLD", range(4))
    outline(drawing, "NEW", 0, 160)
    label(drawing, "NEW", "9", 30)
    with pytest.warns(GeodesyWarning, match=r"'PARCELS_OLD' \(4 polygons\)"):
        assert areas(read()) == {"9": 4800}


BOX = [(0, 0), (40, 0), (40, 30), (0, 30)]


def test_a_hatchs_box_round_a_text_is_no_hole(drawing, read):
    hatch = drawing.modelspace().add_hatch()
    hatch.paths.add_polyline_path(BOX)
    hatch.paths.add_polyline_path([(5, 5), (9, 5), (9, 8), (5, 8)], flags=24)
    assert read().area.tolist() == [1200]


def test_a_block_in_rows_and_columns(drawing, read):
    drawing.blocks.new("plot").add_lwpolyline(BOX, close=True)
    drawing.modelspace().add_blockref("plot", (X, Y)).grid((2, 3), (30, 40))
    assert read().total_bounds.tolist() == [X, Y, X + 120, Y + 60]


def test_the_case_of_a_layers_name_does_not_count(drawing, read):
    outline(drawing, "Plots", 0, 40)
    outline(drawing, "PLOTS", 40, 80)
    assert len(read(layer="plots")) == 2


def test_an_mpolygon_is_placed_by_its_offset(drawing, read):
    polygon = drawing.modelspace().add_mpolygon(dxfattribs={"offset_vector": (X, Y)})
    polygon.paths.add_polyline_path(BOX)
    assert read().total_bounds.tolist() == [X, Y, X + 40, Y + 30]


def test_a_tilted_outline_is_seen_from_above(drawing, read):
    tilted = outline(drawing, "plots", 0, 40).translate(-X, -Y, 0).rotate_x(0.1).translate(X, Y, 0)
    assert tilted.dxf.elevation != 0
    np.testing.assert_allclose(
        read().total_bounds, [X, Y, X + 40, Y + 30 * np.cos(0.1)], atol=1e-6, rtol=0
    )


def test_another_unit_is_named(drawing, read):
    outline(drawing, "plots", 0, 40)
    drawing.units = ezdxf.units.FT
    with pytest.warns(GeodesyWarning, match="drawn in feet"):
        assert read().area.tolist() == [1200]
    assert len(read(crs=2263)) == 1


@pytest.mark.parametrize("mark", "#/^")
def test_a_stacked_number(drawing, read, mark):
    outline(drawing, "plots", 0, 40)
    drawing.modelspace().add_mtext(rf"\S7{mark}3;", dxfattribs={"insert": (X + 5, Y + 5)})
    assert read()["parcel_number"].tolist() == ["7/3"]


def test_blocks_are_counted_before_they_are_written_out(drawing, read):
    outline(drawing, "plots", 0, 40)
    drawing.blocks.new("tree").add_circle((0, 0), 1)
    drawing.modelspace().add_blockref("tree", (X, Y), {"layer": "trees"}).grid((3000, 3000), (3, 3))
    assert len(read(layer="plots")) == 1
    with pytest.raises(GeodesyError, match="5,000,000 entities"):
        read()


def test_invisible_entities_are_left_out_and_counted(run, drawing, read, tmp_path):
    outline(drawing, "PARCELS", 0, 40)
    label(drawing, "NUMBERS", "7", 20)
    outline(drawing, "PARCELS", 40, 80).dxf.invisible = 1
    hidden = {"layer": "NUMBERS", "insert": (X + 5, Y + 5), "invisible": 1}
    drawing.modelspace().add_text("6", dxfattribs=hidden)
    for name, is_invisible in (("shown", 0), ("unseen", 1)):
        corners = [(X + 80, Y), (X + 90, Y), (X + 90, Y + 9)]
        inner = {"layer": "PARCELS", "invisible": 1 - is_invisible}
        drawing.blocks.new(name).add_lwpolyline(corners, close=True, dxfattribs=inner)
        drawing.modelspace().add_blockref(name, (0, 0), {"invisible": is_invisible})
    assert areas(read()) == {"7": 1200}
    assert "'marked invisible' (4 objects)" in run("area", tmp_path / "a.dxf", "--crs", 25830)[1]
