"""An instrument's file never passes for a list of points. All the samples are synthetic."""

import numpy as np
import pytest

from gkext import GeodesyError, read_field_book, read_points

SAMPLES = {
    "Trimble DC": "00NMSC V10-70       000003-Mar-24 08:15 113111\n"
    "69KI             4071204.51000000003310.2200000000012.400000000000\n",
    "Sokkia SET": "A,SET3B,10001,5802,5406,E0\n7,Ea,0000,?,1.500,0,17.244,92.3045,88.0705,4A\n",
    "Leica IDEX": "HEADER\n\tVERSION 1.20\nEND HEADER\n\t1,\t407,\t1204.510,\t3310.220;\n",
    "Zeiss R4 or R5": "For R5|Adr 00001|PI1    407 |Y   1204.510 m  |X   3310.220 m  |\n",
    "Zeiss Rec 500": f"   0001 {407:>20}{'':7} X     1204.510 Y      3310.220 Z    12.400\n",
    "Trimble JobXML": '<?xml version="1.0"?>\n<JOBFile jobName="a">\n<N>1204.51 3310.22</N>\n',
    "Topcon GTS-6": "_'1_(_)1.500_+407_ ?+00017244m0923045+0880705d+00017227t**+00+00101_*_,1.500\n",
    "Topcon GTS-7": "STN     1,1.500,\nSS      407,1.300,NAIL\nSD      88.07050,92.30450,17.2440\n",
    "Nikon RAW": "ST,1,,2,,1.500,0.0000,0.0000\nSS,407,1.300,17.244,88.0705,92.3045,08:15:02,\n",
    "TDS or Carlson RW5": "OC,OP1,N 1204.510,E 3310.220,EL12.4\nSS,OP1,FP407,AR88.0705,ZE92.3,SD17.2\n",
    "Geodimeter": "5=407\n37=1204.510\n38=3310.220\n39=12.400\n",
    "FOIF MES": "A,1,1204.5100,3310.2200,12.4000,1.5000,1,9,10,23,15,38,25,\nB,2,0.0000,\n",
}


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("name", SAMPLES)
def test_a_known_format_is_refused_by_its_name(saved, name, line_end):
    path = saved(SAMPLES[name].replace("\n", line_end))
    for options in ({}, {"crs": 2180}, {"xy": (1, 2), "errors": "coerce"}):
        with pytest.raises(GeodesyError, match=f"in the {name} format"):
            read_points(path, **options)
    with pytest.raises(GeodesyError, match=f"in the {name} format"):
        read_field_book(path)


@pytest.mark.parametrize("name", ["book.xml", "book.sdr", "book.txt"])
@pytest.mark.parametrize("command", ["convert --to-crs 4326", "area --corners-by 0"])
def test_the_commands_name_the_format_too(run, saved, tmp_path, name, command):
    path = saved(SAMPLES["Trimble JobXML" if name.endswith("xml") else "Nikon RAW"], name=name)
    status, _, err = run(*command.split(), path, "--crs", 2180, "-o", tmp_path / "out.gpkg")
    assert status == 1 and "instrument's file" in err


def test_the_records_of_sdr_are_known_without_their_header(saved):
    record = "08KI             4071204.5100000    3310.22000000   12.40000000     NAIL\n"
    with pytest.raises(GeodesyError, match="Sokkia SDR"):
        read_points(saved(record, "utf-16"))


def test_a_levelling_book_is_refused(saved):
    path = saved("A B 512 0.31207\nB C 180 -1.20411\nC A 655 0.89190\n")
    with pytest.raises(GeodesyError, match="levelling book"):
        read_points(path)
    with pytest.raises(GeodesyError, match="no header"):
        read_field_book(path)


@pytest.mark.parametrize("seed", range(8))
def test_shots_in_an_unknown_format_are_refused(saved, seed):
    rng = np.random.default_rng(seed)
    circle = (360, 400)[seed % 2]
    direction = [f"{value:.4f}" for value in rng.uniform(0, circle, 12)]
    zenith = [f"{value:.4f}" for value in rng.normal(circle / 4, 4, 12)]
    distance = [f"{value:.3f}" for value in rng.uniform(5, 300, 12)]
    angles = [direction, zenith][:: rng.choice([1, -1])]
    columns = [distance, *angles] if seed < 4 else [*angles, distance]
    delimiter = rng.choice([" ", ",", ";", "\t"])
    rows = zip(map(str, range(401, 413)), *columns, strict=True)
    path = saved("\n".join(map(delimiter.join, rows)))
    with pytest.raises(GeodesyError, match=r"field book.*xy="):
        read_points(path)
    assert len(read_points(path, xy=(1, 2))) == 12


def test_a_header_that_names_readings_is_refused(saved):
    with pytest.raises(GeodesyError, match="field book"):
        read_points(saved("station,target,direction,distance\nA,B,10.5,120.25\nA,1,47.2,50.75\n"))


@pytest.mark.parametrize(
    "text",
    [
        "1 21.0285 105.8542\n2 79.9042 101.4074\n3 3.1390 101.6869\n",  # latitude and longitude
        "1 10.250 100.000\n2 190.500 100.250\n3 120.125 95.750\n",  # a small local grid
        "1 71204.510 93310.220 10.0000 99.1000\n2 71304.510 93210.220 210.0000 101.3000\n"
        "3 71254.510 93260.220 310.0000 98.3000\n",  # coordinates, and then their shots
        "ST,1204.510,3310.220\nSS,1304.510,3210.220\nCO,1254.510,3260.220\n",
    ],
)
def test_a_list_that_only_resembles_a_field_book_is_read(saved, text):
    assert len(read_points(saved(text))) == 3
