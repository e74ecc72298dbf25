"""Field books, from an instrument's file or a table."""

from __future__ import annotations

import pandas as pd

from gkext.advice import public
from gkext.argument_types import DecimalMark
from gkext.errors import GeodesyError, choose
from gkext.files.atomic import PathLike
from gkext.files.books.book import Shot
from gkext.files.books.formats import instrument_book
from gkext.files.books.table import table_shots
from gkext.files.encodings import existing
from gkext.files.tables.cells import read_rows
from gkext.units import FULL_TURN


@public
def read_field_book(
    path: PathLike,
    *,
    angle_unit: str | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a total station's shots, ready for `adjust`.

    It reads Leica GSI-8 and GSI-16, Sokkia SDR33, Trimble M5, MAPA2 (.zap), and a CSV or a workbook
    whose header names its columns. The content tells the format. A warning counts and names the
    lines that are not understood. `read_points` gives the coordinates that such a file holds.

    Parameters
    ----------
    angle_unit : {"deg", "gon", "dms", "rad"}, optional
        The unit of a table's angles, where "dms" is DDD.MMSS. By default it is the header's, as in
        "Hz [gon]", or else degrees. An instrument's file has its own units.
    sheet, delimiter, decimal, encoding : optional
        As in `read_table`.

    Returns
    -------
    DataFrame
        A row for each shot, in decimal degrees and metres, with NaN for what the file leaves out.
        ``setup`` numbers the set-ups from 1. ``station``, ``target`` and ``code`` are text.
        ``direction`` is the clockwise circle reading, and a ``zenith`` over 180° marks the second
        face. ``distance`` is along the slope where there is a zenith angle, and else horizontal.
        ``instrument_height`` and ``target_height`` are 0 in a table that has no such column.

    Examples
    --------
    >>> import gkext
    >>> with open("book.csv", "w") as file:
    ...     print("Station;Target;Hz [gon];Distance", "4001;007;50,0000;24,07", sep="\\n", file=file)
    >>> gkext.read_field_book("book.csv")[["setup", "station", "target", "direction", "distance"]]
       setup station target  direction  distance
    0      1    4001    007       45.0     24.07
    """
    if angle_unit is not None:
        choose("angle_unit", angle_unit, [*FULL_TURN, "dms"])
    found = existing(path)
    book = instrument_book(found, encoding)
    if book is None:
        shots = table_shots(read_rows(found, encoding, delimiter, sheet), angle_unit, decimal)
    else:
        book.warn_of_lines()
        book.warn_of_shots()
        shots = pd.DataFrame(book.shots, columns=Shot._fields)
    if not len(shots):
        raise GeodesyError(
            f"{found.name} has no shots.",
            "read its coordinates with gkext.read_points()",
            "check that it is the right file",
        )
    shots = shots.reset_index(drop=True)
    return shots.assign(setup=pd.factorize(shots["setup"])[0] + 1)
