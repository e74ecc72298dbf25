"""Text with geometry as WKT or as hexadecimal WKB: a column of a table, or one shape after another."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import shapely

from gkext.array_types import Bools
from gkext.crs.lookup import get_chart
from gkext.errors import GeodesyError, listing
from gkext.files.encodings import read_text, start_of_text
from gkext.files.parcels.archives import private_folder
from gkext.files.parcels.damage import Damage, Parsed, marked, parsed
from gkext.files.parcels.layers import DataFile, Layer, Piece, Preview, ReadOptions
from gkext.files.tables.cells import read_rows
from gkext.files.tables.headers import find_header
from gkext.files.tables.read import table_from
from gkext.geometry.wkb import MAX_NESTING
from gkext.geometry.wkb_columns import (
    from_shapes,
    greatest_dimension,
    plain_binary,
    too_deep,
    without_arcs,
)
from gkext.lazy import cached_property
from gkext.text.names import find_name

LONGEST_LINE = 1 << 26
_CURVES = "CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE"
_KINDS = f"(?:MULTI)?(?:POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION|{_CURVES}"
_WKT = re.compile(rf"(?i)(?:SRID=\d+;)?\s*(?:{_KINDS})\s*[ZM]{{0,2}}\s*(?:\(|EMPTY)")
_HEX = re.compile(r"(?i)(?:\\x|0x)?(0[01](?:[0-9a-f]{2}){8,})$")
_NEXT_SHAPE = re.compile(rf"(?i)(?<=[)Y])[ \t]*\n\s*(?={_WKT.pattern[4:]})")
_USUAL_NAMES = ("geometry", "wkt", "geom", "the_geom")
_SRID_FLAG = 0x20000000


@dataclass
class WktLayer(Layer):
    file: DataFile
    name: str
    options: ReadOptions

    @cached_property
    def _piece(self) -> Piece:
        table = self._table()
        cells = table.pop(self._geometry_column(table)).astype(object)
        text = cells.where(cells.notna(), "").map(str).astype(object)
        is_hex = text.str.match(_HEX).to_numpy(bool)
        blobs = text[is_hex].map(lambda cell: bytes.fromhex(re.sub(r"(?i)^(\\x|0x)", "", cell)))
        crs = self._stated_crs(text, blobs)
        text = text.str.replace(r"(?i)^SRID=\d+;|\u00a0", " ", regex=True)
        shapes, damage = self._shapes(text, is_hex, blobs, self.options.metre(crs))
        if "geometry" in table.columns:
            table = table.rename(columns={"geometry": "geometry_input"})
        if (broken := shapely.is_missing(shapes) & (text != "").to_numpy()).any():
            table["unreadable_wkt"] = text.where(broken)
        columns = {name: pa.array(values, from_pandas=True) for name, values in table.items()}
        piece = Piece(pa.table({**columns, "geometry": from_shapes(shapes)}), crs)
        piece = marked(piece, broken, Damage.UNREADABLE_WKT)
        return marked(piece, damage == Damage.OPEN_RING, Damage.OPEN_RING)

    def read(self) -> Piece:
        return self._piece

    @property
    def preview(self) -> Preview:
        table = self._piece.table
        return Preview(tuple(table.column_names[:-1]), greatest_dimension(table["geometry"]))

    def _table(self) -> pd.DataFrame:
        options = self.options
        text = read_text(self.file.path, options.encoding, LONGEST_LINE).strip()
        if options.header is None and options.delimiter is None and _is_bare(text):
            return pd.DataFrame({"geometry": _NEXT_SHAPE.split(text)}, dtype=object)
        rows = read_rows(
            self.file.path, options.encoding, options.delimiter, None, longest_line=LONGEST_LINE
        )
        return table_from(find_header(rows, options.header, _is_geometry), options.decimal)

    def _geometry_column(self, table: pd.DataFrame) -> str:
        if self.options.geometry is not None:
            return str(find_name(table.columns, self.options.geometry))
        samples = {name: cells.dropna().head(20).astype(str) for name, cells in table.items()}
        found = [name for name, cells in samples.items() if any(map(_is_geometry, cells))]
        areal = [name for name in found if samples[name].str.contains("(?i)polygon|surface").any()]
        usual = [name for name in table.columns if name.lower() in _USUAL_NAMES]
        found = areal or found
        found = [name for name in usual if name in found] or found or usual
        if len(found) > 1:
            raise GeodesyError(
                f"{self.file.shown} has WKT in several columns: {listing(found)}.",
                "choose one with geometry=",
            )
        if not found:
            raise GeodesyError(
                f"{self.file.shown} needs a column of WKT geometry. "
                f"Its columns are {listing(table.columns)}.",
                "for a list of corner points use gkext.read_points() and .geodesy.to_parcels(by=...)",
                "for areas use gkext.read_table()",
                "for a list of corner points use --corners-by COLUMN",
                "for areas use gkext report --register",
            )
        return str(found[0])

    def _stated_crs(self, text: pd.Series, blobs: pd.Series) -> pyproj.CRS | None:
        codes = set(text.str.extract(r"(?i)^SRID=(\d+);", expand=False).dropna().map(int))
        codes = (codes | set(map(_srid, {blob[:9] for blob in blobs}))) - {0}
        if len(codes) > 1:
            raise GeodesyError(
                f"{self.file.shown} mixes the CRSs {listing(sorted(codes))}. Split it into a file for each."
            )
        return get_chart(int(codes.pop())).crs if codes else None

    def _shapes(self, text: pd.Series, is_hex: Bools, blobs: pd.Series, metre: float) -> Parsed:
        if max(map(_depth, text[text.str.count(r"\(") > MAX_NESTING]), default=0) > MAX_NESTING:
            raise too_deep(self.file.shown)
        curved = text.str.contains(f"(?i){_CURVES}").to_numpy(bool)
        binary = np.full(len(text), None)
        binary[is_hex] = blobs.to_numpy(object)
        if curved.any():
            binary[curved] = self._curves_as_wkb(text[curved])
        linear = without_arcs(pa.array(binary, pa.large_binary()), metre, self.file.shown)
        plain = ~is_hex & ~curved
        shapes, damage = parsed(shapely.from_wkb, linear.to_numpy(zero_copy_only=False))
        shapes[plain], damage[plain] = parsed(shapely.from_wkt, text[plain].to_numpy(object))
        return Parsed(shapes, damage)

    def _curves_as_wkb(self, text: pd.Series) -> np.ndarray:
        """GEOS's reader has no arcs, and GDAL's has."""
        import pyogrio

        path = private_folder(self.file.scratch) / "curves.csv"
        tidy = text.str.replace(r'[\s"]+', " ", regex=True).str.strip()
        pd.DataFrame({"row": 0, "WKT": tidy}).to_csv(path, index=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a row that cannot be read is named later
            _, table = pyogrio.read_arrow(path, MAX_LINE_SIZE=LONGEST_LINE)
        return plain_binary(table.columns[-1]).to_numpy(zero_copy_only=False)


def _is_geometry(cell: str) -> bool:
    """A long id could pass for WKB, but for the type that follows the byte order."""
    return bool(
        _WKT.match(cell)
        or (_HEX.match(cell) and re.match(r"(\\x|0x)?0(1..0[0-9a-fA-F]00|0..000)", cell))
    )


def _is_bare(text: str) -> bool:
    """Whether it is only shapes, so that its commas are no delimiters."""
    first = _NEXT_SHAPE.split(text[:LONGEST_LINE], maxsplit=1)[0]
    after_a_shape = re.search(r"\)\s*[;\t|]|\)\s*,\s*[^\s(A-Za-z]", first)
    return bool(_WKT.match(first)) and first.endswith((")", "EMPTY")) and not after_a_shape


def _srid(start: bytes) -> int:
    order: Literal["little", "big"] = "little" if start[0] else "big"
    has_srid = int.from_bytes(start[1:5], order) & _SRID_FLAG
    return int.from_bytes(start[5:9], order) if has_srid else 0


def _depth(wkt: str) -> int:
    brackets = np.frombuffer(wkt.encode("ascii", "ignore"), np.uint8)
    brackets = brackets[(brackets | 1) == ord(")")]
    return int(np.cumsum(np.where(brackets == ord("("), 1, -1)).max(initial=0))


def has_geometry(path: Path, encoding: str | None) -> bool:
    """Whether a text file's first rows have WKT or hexadecimal WKB."""
    text = start_of_text(path, 1 << 16, encoding)
    hexadecimal = re.findall(r"(?:\\x|0x)?[0-9A-Fa-f]{42,}", text)
    return bool(_WKT.search(text)) or any(map(_is_geometry, hexadecimal))
