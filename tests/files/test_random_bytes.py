import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gkext
from gkext import GeodesyError

pytestmark = pytest.mark.filterwarnings(
    "ignore::gkext.GeodesyWarning", "ignore:invalid value:RuntimeWarning:shapely"
)


PIECES = [
    b"\n",
    b"\n",
    b";",
    b",",
    b" ",
    b"\t",
    b'"',
    b"x",
    b"y",
    b"743101.5",
    b"1043898,5",
    b"12",
    b"007",
    b"1e999",
    b"#",
    b"-",
    b"\xb0",
    b"N",
]
PIECES += [
    b"POINT(1 2)",
    b"POLYGON((",
    b"wkt",
    b"\xff\xfe",
    b"\xef\xbb\xbf",
    b"sep=",
    b"\r",
    b"\0",
    b"SRID=1;",
    b"[m]",
]


@pytest.mark.parametrize(
    "reader",
    [
        gkext.read_table,
        gkext.read_points,
        lambda path: gkext.read_points(path, 5514),
        gkext.read_parcels,
    ],
)
@settings(max_examples=250)
@given(
    content=st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=40).map(b"".join)
)
def test_random_bytes(reader, content, tmp_path):
    (path := tmp_path / "file.csv").write_bytes(content)
    with contextlib.suppress(GeodesyError):
        assert len(reader(path)) <= content.count(b"\n") + content.count(b"\r") + 1
