"""Synthetic shots are written in each format, and must come back, or something must be said."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gkext import GeodesyError, GeodesyWarning, read_field_book, read_points

TURNS = {"deg": 360, "gon": 400}
FEET = 0.3048
seeded = settings(max_examples=15, derandomize=True, deadline=None)


def truth(seed):
    """Three set-ups, with angles in steps of 81″, which every unit writes exactly."""
    rng = np.random.default_rng(seed)
    setup = np.repeat([1, 2, 3], 4)
    return pd.DataFrame(
        {
            "setup": setup,
            "station": [f"S{number}" for number in setup],
            "target": [str(number) for number in range(101, 113)],
            "direction": rng.integers(0, 16000, 12) * 0.0225,
            "zenith": rng.integers(3800, 4200, 12) * 0.0225 + rng.choice([0, 180], 12),
            "distance": rng.uniform(2, 400, 12).round(3),
            "instrument_height": rng.uniform(1, 2, 4).round(3)[setup],
            "target_height": rng.uniform(0, 3, 12).round(3),
            "code": rng.choice(["WALL", "PEG"], 12),
        }
    )


def written(degrees, unit):
    if unit != "dms":
        return degrees * TURNS[unit] / 360
    seconds = round(degrees * 3600)
    return seconds // 3600 + seconds // 60 % 60 / 100 + seconds % 60 / 1e4


def setups(book, unit):
    """The first shot of each set-up and all of them, with the angles in that unit."""
    angles = {
        name: [written(value, unit) for value in book[name]] for name in ("direction", "zenith")
    }
    for _, shots in book.assign(**angles).groupby("setup"):
        yield shots.iloc[0], shots.itertuples()


def gsi(book, unit, width=16):
    def line(*words):
        return "*" * (width == 16) + "".join(f"{head}+{data:0>{width}} " for head, data in words)

    flag = {"gon": 2, "deg": 3, "dms": 4}[unit]
    for first, shots in setups(book, unit):
        yield line(("110001", first.station), ("88..10", round(first.instrument_height * 1e3)))
        for shot in shots:
            yield line(
                ("110002", shot.target),
                (f"21.32{flag}", round(shot.direction * 1e5)),
                (f"22.32{flag}", round(shot.zenith * 1e5)),
                ("31..06", round(shot.distance * 1e4)),
                ("87..17", round(shot.target_height / FEET * 1e4)),
                ("71....", shot.code),
            )


def sdr_record(kind, *fields):
    return kind + "".join(
        f"{field:>16}" if isinstance(field, str) else f"{field:<16.8f}" for field in fields
    )


def sdr(book, unit):
    yield f"00NMSDR33 V04-04.02     03-Mar-24 08:15 {1 if unit == 'deg' else 2}23111"
    for first, shots in setups(book, unit):
        yield sdr_record("02TP", first.station, 0, 0, 0, first.instrument_height / FEET)
        for shot in shots:
            yield sdr_record("03NM", shot.target_height / FEET)
            readings = shot.distance / FEET, shot.zenith, shot.direction
            yield sdr_record("09F1", shot.station, shot.target, *readings, shot.code)


def m5_line(name, code, *values):
    blocks = [f"{kind:2} {value:14.5f} {unit:4}" for kind, value, unit in values] + [" " * 22] * 3
    return (
        f"For M5|Adr 00001|{'PI1' if name else 'TI '} {code:>15}{name:>12}|{'|'.join(blocks[:3])}| "
    )


def m5(book, unit):
    flag = {"gon": "grd", "deg": "DEG", "dms": "DMS"}[unit]
    for first, shots in setups(book, unit):
        yield m5_line(first.station, "S", ("Y", 0, "m"), ("X", 0, "m"))
        for shot in shots:
            yield m5_line(
                "", "", ("th", shot.target_height, "m"), ("ih", shot.instrument_height, "m")
            )
            angles = ("Hz", shot.direction, flag), ("V1", shot.zenith, flag)
            yield m5_line(shot.target, shot.code, ("SD", shot.distance, "m"), *angles)


def mapa2(book, unit):
    yield from [";Synthetic", "9999", "999999999", "100001", "1", "3", "0", "2"]
    for first, shots in setups(book, unit):
        yield f"1 {first.station} {first.instrument_height}"
        for at, shot in enumerate(shots):
            readings = (
                f"{shot.distance} {shot.target_height} {shot.direction:.4f} {shot.zenith:.4f}"
            )
            yield f"{shot.target} {readings} * {shot.code}"
            if at == 0:
                yield "-1"
        yield "/"
    yield "-2"


def table(book, unit):
    yield f"Stanovisko;Cíl;Směr [{unit}];Zenitový úhel;Šikmá délka (m);Výška stroje;Výška cíle;Kód"
    for _, shots in setups(book, unit):
        for shot in shots:
            numbers = (f"{value:.5f}".replace(".", ",") for value in shot[4:9])
            yield ";".join([shot.station, shot.target, *numbers, shot.code])


def gsi8(book, unit):
    return gsi(book, unit, 8)


STYLES = [(writer, unit) for writer in (gsi, gsi8, m5, table) for unit in ("deg", "gon", "dms")]
STYLES += [(sdr, "deg"), (sdr, "gon"), (mapa2, "gon")]


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("books") / "book.txt"

    def save_lines(lines, end="\n"):
        path.write_bytes("".join(line + end for line in lines).encode())
        return path

    return save_lines


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=0, atol=2e-5)


@pytest.mark.parametrize(("writer", "unit"), STYLES)
@settings(seeded, max_examples=4)
@given(seed=st.integers(0, 999), end=st.sampled_from(["\n", "\r\n", "\r"]))
def test_the_shots_come_back(save, writer, unit, seed, end):
    book = truth(seed)
    assert_same(read_field_book(save(writer(book, unit), end)), book)


@pytest.mark.parametrize("writer", [gsi, gsi8, sdr, m5, mapa2, table])
@seeded
@given(seed=st.integers(0, 999))
def test_a_spoiled_figure_is_never_read_in_silence(save, writer, seed):
    book = truth(seed)
    text = "\n".join(writer(book, "gon"))
    rng = np.random.default_rng(seed)
    at = rng.choice([at for at, letter in enumerate(text) if letter.isdigit()])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            found = read_field_book(save([text[:at] + "?" + text[at + 1 :]]))
        except (GeodesyError, GeodesyWarning):
            return
    figures = list(book.columns[3:8])  # since a name may be anything
    assert_same(found[figures], book[figures])


@pytest.mark.parametrize("writer", [gsi, gsi8, sdr, m5, mapa2])
@pytest.mark.parametrize("lost", [9, 25, 41])
def test_a_file_cut_within_a_line_is_reported(saved, writer, lost):
    with pytest.warns(GeodesyWarning, match="1 line|cut short"):
        read_field_book(saved("\n".join(writer(truth(1), "gon"))[:-lost]))


@pytest.mark.parametrize(("order", "place"), [(1, (-743101, -1043898)), (2, (-1043898, -743101))])
def test_the_header_of_sdr_gives_the_order_of_coordinates(save, order, place):
    header = f"00NMSDR33 V04-04.02     03-Mar-24 08:15 1131{order}1"
    path = save([header, sdr_record("08KI", "007", 1043898, 743101, 251.3, "PEG")])
    points = read_points(path, 5514) if order == 1 else read_points(path, negate=True)
    assert points.iloc[0, :3].tolist() == ["007", 251.3, "PEG"]
    assert points.geometry[0].coords[0] == place


def test_a_backsight_of_sdr_stands_in_until_it_is_observed(save):
    header, station, *_ = sdr(truth(0), "deg")
    lines = [header, station, sdr_record("07TP", "S1", "B", 10, 25)]
    assert read_field_book(save(lines))["direction"].tolist() == [25]
    lines.append(sdr_record("09F1", "S1", "B", 30, 90, 25.5))
    assert read_field_book(save(lines))["direction"].tolist() == [25.5]


def test_a_backsight_of_m5_turns_with_the_circle(save):
    lines = [
        m5_line("7", "A", ("Hz", 100, "DEG")),
        m5_line("1", "S", ("Y", 20, "m"), ("X", 30, "m")),
        m5_line("", "", ("Om", 290, "DEG")),
    ]
    assert read_field_book(save(lines)).iloc[0, 1:4].tolist() == ["1", "7", 30]
    assert read_points(save(lines)).geometry[0].coords[0] == (20, 30)


def test_coordinates_from_another_station_are_reported(save):
    station = "110001+0000000A 84..10+00100000 85..10+00200000 88..10+00001500"
    shot = "110002+0000000B 21.322+10000000 32..00+00010000 81..00+00{}000 82..00+00200000"
    assert read_points(save([station, shot.format(110)])).geometry.x.tolist() == [100, 110]
    with pytest.warns(GeodesyWarning, match="do not follow.*: 2"):
        read_field_book(save([station, shot.format(115)]))


@pytest.mark.parametrize(("unit", "doubt"), [("gon", "round 100"), ("dms", "DDD.MMSS")])
def test_an_unstated_unit_is_doubted(save, unit, doubt):
    book = truth(2)
    book["direction"] /= 2.5
    path = save(line.replace(f" [{unit}]", "") for line in table(book, unit))
    with pytest.warns(GeodesyWarning, match=doubt):
        read_field_book(path)
    assert np.allclose(read_field_book(path, angle_unit=unit)["zenith"], book["zenith"])


def test_a_workbook_with_level_distances_and_no_heights(tmp_path):
    columns = {"Stanowisko": ["A", None], "Cel": [1, 2], "V": [30, None], "HD": [10, 20]}
    pd.DataFrame(columns).to_excel(tmp_path / "book.xlsx", index=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of so steep a sight
        book = read_field_book(tmp_path / "book.xlsx")
    assert book[["station", "target", "target_height"]].to_numpy().tolist() == [
        ["A", "1", 0],
        ["A", "2", 0],
    ]
    assert np.allclose(book["distance"], 20)


def test_a_station_of_mapa2_is_no_shot_where_the_stroke_before_it_is_lost(save):
    shot = "7 20.5 1.5 50.0 100.0"
    with pytest.warns(GeodesyWarning, match="2 lines.*: 4, 5"):
        book = read_field_book(save(["1 4001 1.35", "-1", shot, "1 4003 1.45", shot, "/", "-2"]))
    assert book["distance"].tolist() == [20.5]


def test_a_code_block_of_gsi_sets_up_and_a_wider_word_has_a_point(save):
    station = "*410001+0000000000000021 42....+00000000000000P4 43....+0000000000001538"
    shot = "*110002+0000000000000007 21.324+00000001163000.36 32..06+000000000004670.2"
    (row,) = read_field_book(save([station, shot])).itertuples()
    assert (row.station, row.target) == ("P4", "7")
    assert [row.instrument_height, row.direction, row.distance] == pytest.approx(
        [1.538, 116.5001, 4.6702]
    )
