"""The Czech cadastre's exchange format, VFK."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import shapely

from gkext.array_types import Ints
from gkext.cadastre.naming import VFK_NUMBER_FIELDS, czech_number
from gkext.errors import GeodesyError, listing, plural, warn
from gkext.files.parcels.archives import link, private_folder
from gkext.files.parcels.fields import Cadastre, Fields
from gkext.files.parcels.formats.vfk_blocks import Blocks, read_blocks
from gkext.files.parcels.formats.vfk_outlines import (
    PRESENT,
    VERSION,
    ParcelOutlines,
    build_outlines,
    eras,
)
from gkext.files.parcels.gdal import GdalLayer, layer_names
from gkext.files.parcels.layers import PAST_VERSIONS, DataFile, Layer, Piece, Preview, ReadOptions
from gkext.geometry.wkb_columns import from_shapes
from gkext.lazy import cached_property
from gkext.text.names import key

LENIENT_QUALITY = 8
_PARCELS = "PAR"
_NUMBER_LABELS = {"18": "", "28": "st. "}  # by TYPPPD_KOD


def _number(fields: Fields) -> pd.Series:
    return czech_number(*map(fields.text, VFK_NUMBER_FIELDS))


VFK = Cadastre(
    title="Czech VFK",
    layers=(_PARCELS,),
    marks=("KMENOVE_CISLO_PAR", "VYMERA_PARCELY"),
    number=_number,
    unit=lambda fields: fields.text("KATUZE_KOD"),
    unit_names=("KATUZE", "KOD", "NAZEV"),
    areas=("VYMERA_PARCELY",),
    country=lambda *_: "CZ",
)


def vfk_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The parcels. GDAL reads any other block that is asked for, and writes a database beside it."""
    parcels = VfkLayer(file, _PARCELS, options)
    if options.layer is None or key(options.layer) == key(_PARCELS):
        filled = parcels.blocks.filled
        if {_PARCELS, "HP"} & set(filled):
            return [parcels]
        raise GeodesyError(
            f"{file.shown} has neither parcels (PAR) nor their boundaries (HP), but only "
            f"{listing(filled) or 'empty blocks'}.",
            "read one of those with layer=",
            "export it again",
        )
    path = link(file.path, private_folder(file.scratch) / "blocks.vfk")
    others = [
        GdalLayer(file, name, options, path) for name in layer_names(path) if name != _PARCELS
    ]
    return [parcels, *others]


def join_maps_to_registers(layers: list[Layer]) -> None:
    """Give the outlines of each map-only export to the export without a map that lists its parcels.

    The map keeps only the parcels that this register lacks.
    """
    exports = [layer for layer in layers if isinstance(layer, VfkLayer)]
    if len(exports) < 2:
        return
    maps = [export for export in exports if _PARCELS not in export.blocks.filled]
    registers = [export for export in exports if "HP" not in export.blocks.filled]
    for export in maps if registers else ():
        drawn = export.ids_on_the_map
        shared = [np.intersect1d(drawn, register.registered_ids) for register in registers]
        best = int(np.argmax([len(ids) for ids in shared]))
        if len(shared[best]):
            registers[best].maps.append(export)
            export.given_away = shared[best]


@dataclass
class VfkLayer(Layer):
    maps: list[VfkLayer] = field(default_factory=list)  # other files, with its parcels' outlines
    given_away: Ints | None = None  # the ids of its parcels that another file's register lists

    @property
    def preview(self) -> Preview:
        return Preview(VFK.marks, 2)

    @cached_property
    def blocks(self) -> Blocks:
        return read_blocks(self.file, self.options.encoding)

    def sibling(self, name: str) -> pa.Table:
        return self.blocks.table(name)

    @cached_property
    def outlines(self) -> ParcelOutlines:
        """Those of its own lines, or else of its maps'."""
        if not self.maps:
            return build_outlines(self.blocks, self.options.history)
        parcels = pd.concat([export.outlines.parcels for export in self.maps])
        parcels = parcels.iloc[np.argsort(parcels["shape"].isna().to_numpy(), kind="stable")]
        has_codes = any(export.outlines.has_codes for export in self.maps)
        broken = sum(export.outlines.broken for export in self.maps)
        return ParcelOutlines(parcels[~parcels.index.duplicated()], has_codes, 0, broken)

    @property
    def ids_on_the_map(self) -> Ints:
        return np.asarray(_from_the_map(self.blocks, self.outlines)["ID"])

    @cached_property
    def registered_ids(self) -> Ints:
        """Of the parcels that it gives a row."""
        register = self.blocks.table(_PARCELS, ["ID", *VERSION])
        return np.asarray(_versions(register, self.options.history)[0]["ID"].drop_null())

    def read(self) -> Piece:
        outlines = self.outlines
        register = self.blocks.table(_PARCELS)
        if len(register) and "ID" in register.column_names:
            table, past = _versions(register, self.options.history)
        else:
            table = _from_the_map(self.blocks, outlines)
            past = 0
        if self.given_away is not None:
            table = table.filter(~np.isin(table["ID"], self.given_away))
        ids = table["ID"].to_pandas(types_mapper=lambda _: pd.Int64Dtype())
        own = outlines.parcels.reindex(pd.MultiIndex.from_arrays([ids, eras(table)]))
        present_era = np.full(len(table), PRESENT)
        present = outlines.parcels.reindex(pd.MultiIndex.from_arrays([ids, present_era]))
        # A version that has no closed lines of its own changes only the parcel's entry.
        own = own.reset_index(drop=True)
        present = present.reset_index(drop=True)
        found = own.where(own["shape"].notna(), present, axis=0)
        shapes = found["shape"].to_numpy(object, na_value=None)
        self._warn(outlines, ids[found["quality"].notna().to_numpy() & shapely.is_missing(shapes)])
        if outlines.has_codes:
            quality = found["quality"].fillna(LENIENT_QUALITY).to_numpy(np.int32)
            table = table.append_column("quality", pa.array(quality))
        table = table.append_column("geometry", from_shapes(shapes))
        return Piece(table, pyproj.CRS(5514), left_out={PAST_VERSIONS: past})

    def _warn(self, outlines: ParcelOutlines, unclosed: pd.Series) -> None:
        blocks = self.blocks
        troubles = []
        if not blocks.is_whole:
            troubles.append("is cut short, having no closing &K line")
        if len(strays := blocks.stray_lines):
            troubles.append(
                f"has {plural(len(strays), 'line')} of no block, left out (line {listing(strays[:6], 5)})"
            )
        if blocks.holds_changes:
            troubles.append("holds only the changes of a period, not the whole cadastre")
        lacking = [name for name in ("HP", "SBP", "SOBR") if name not in blocks.declarations]
        if lacking and not self.maps:
            troubles.append(
                f"lacks the map's {' and '.join(lacking)}, so its parcels have no outlines"
            )
        elif len(unclosed) and outlines.broken:
            troubles.append(
                f"lacks points of {plural(outlines.broken, 'boundary line')}, which leaves "
                f"{plural(len(unclosed), 'parcel')} (ID "
                f"{listing(unclosed[:6], 5)}) without geometry"
            )
        if outlines.curves:
            troubles.append(
                f"has {plural(outlines.curves, 'spline')}, read as straight between their points"
            )
        if troubles:
            warn(f"{self.file.shown} {', and '.join(troubles)}. Check the export.")


def _versions(register: pa.Table, history: bool) -> tuple[pa.Table, int]:
    """Each row once, and without history each parcel once. Also how many were left out."""
    integers = {pa.int64(): pd.Int64Dtype()}
    rows = register.to_pandas(types_mapper=integers.get)
    if history:
        return register.filter(~rows.duplicated().to_numpy()), 0
    present = rows[eras(register) == PRESENT]
    if "STAV_DAT" in present:
        present = present.sort_values("STAV_DAT", ascending=False, kind="stable")
    kept = np.sort(present.index[~present["ID"].duplicated() | present["ID"].isna()])
    return register.take(pa.array(kept, pa.int64())), len(register) - len(kept)


def _from_the_map(blocks: Blocks, outlines: ParcelOutlines) -> pa.Table:
    """A map-only export has no register, but its lines name their parcels and OP has their labels."""
    named = outlines.parcels[outlines.parcels.index.get_level_values("era") == PRESENT]
    ids = named.index.get_level_values("ID").to_numpy(np.int64)
    numbers = _numbers_on_the_map(blocks).reindex(ids)
    # The outer lines also name the neighbours, which have neither an outline here nor a label.
    ours = named["shape"].notna().to_numpy() | numbers.notna().to_numpy()
    table = pa.table({"ID": ids, "parcel_number": pa.array(numbers, pa.string(), from_pandas=True)})
    return (table if numbers.notna().any() else table.select(["ID"])).filter(ours)


def _numbers_on_the_map(blocks: Blocks) -> pd.Series:
    """By parcel id. A parcel's own label says which series it is of, and one on an arrow does not."""
    labels = blocks.table("OP", ["PAR_ID", "TYPPPD_KOD", "TEXT", *VERSION])
    labels = Fields(labels.filter(eras(labels) == PRESENT))
    text = labels.text("TEXT")
    prefix = labels.text("TYPPPD_KOD").astype(object).map(_NUMBER_LABELS)
    ids = labels.table["PAR_ID"].to_pandas(types_mapper=lambda _: pd.Int64Dtype())
    numbers = (prefix.astype(text.dtype).fillna("") + text).set_axis(ids)
    is_number = text.str.fullmatch(r"\d+(/\d+)?").fillna(False).to_numpy(bool)
    is_on_arrow = prefix.isna().to_numpy()[is_number]
    numbers = numbers[is_number].iloc[np.argsort(is_on_arrow, kind="stable")]
    return numbers[~numbers.index.duplicated()]
