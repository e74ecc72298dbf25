"""The books of a reading: every file, layer and row of the input is read, or left out and named."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gkext.advice import with_advice
from gkext.array_types import Ints
from gkext.errors import SHOWN, GeodesyError, listing, plural, warn
from gkext.files.parcels.damage import Damage
from gkext.files.parcels.fields import find_field
from gkext.files.parcels.layers import PAST_VERSIONS, Layer, LeftOut, Piece

_NAMED = 12  # layers or files in one sentence
_NAMING_FIELDS = ("parcel_number", "gml_id", "id")
_DAMAGE = {
    Damage.BROKEN_GEOMETRY: "{name} has geometry that cannot be read in {rows}{cause}. Such rows are "
    "kept without geometry. Mend them in the source.",
    Damage.UNREADABLE_WKT: "{name} has unreadable WKT in {rows}. It is kept in the column "
    "unreadable_wkt.",
    Damage.OPEN_RING: "{name} has an open ring in {rows}, which was closed with a straight edge. "
    "Check that no corner is missing.",
    Damage.INVALID_TEXT: "{name} has bytes that are no text in its encoding in {rows}. They were read "
    "as \ufffd.",
}


@dataclass
class Ledger:
    """What became of the files and layers. `RowLedger` does the same for the layers that are read."""

    opened: list[Path] = field(default_factory=list)  # which no output may replace
    left_out: list[LeftOut] = field(default_factory=list)
    other_files: list[str] = field(default_factory=list)  # that hold no geometry

    def enter(self, parts: list[LeftOut]) -> None:
        """Add what a reader has left out. A second pass adds nothing."""
        self.left_out += [part for part in parts if part.count and part not in self.left_out]

    def warn_of_doubts(self, name: str) -> None:
        """Of what was left out although it could be parcels."""
        if doubtful := [part for part in self.left_out if part.could_be_parcels]:
            warn(
                f"Left out of {name}, though they could be parcels too: {_listed(doubtful)}.",
                'name the layers to read with layer=, as in layer="A,B"',
            )

    @property
    def remarks(self) -> list[str]:
        """A line for a command to print on all the rest, if anything was left out."""
        parts = []
        if unrelated := [part for part in self.left_out if not part.could_be_parcels]:
            parts.append(_listed(unrelated))
        if self.other_files:
            names = listing(self.other_files, SHOWN)
            parts.append(f"{plural(len(self.other_files), 'file')} without geometry ({names})")
        return [f"Not read: {'; '.join(parts)}."] if parts else []


def _listed(parts: list[LeftOut]) -> str:
    shown = ", ".join(map(str, parts[:_NAMED]))
    more = parts[_NAMED:]
    if not more:
        return shown
    features = sum(part.count for part in more)
    return f"{shown}, and {plural(len(more), 'more layer')} with {plural(features, 'feature')}"


@dataclass
class RowLedger:
    """One pass over the chosen layers. Rows are numbered as they are handed on."""

    name: str
    rows: int = 0  # handed on
    rows_found: int = 0  # before any was filtered out
    _left_out: Counter[str] = field(default_factory=Counter)  # by the reason
    _damaged: dict[Damage, list[Ints]] = field(default_factory=dict)
    _examples: dict[Damage, str] = field(default_factory=dict)
    _errors: list[str] = field(default_factory=list)
    _read_of_layer: int = 0  # the present layer's rows, as its reader gave them
    _left_out_of_layer: int = 0  # and those that its reader left out

    def receive(self, piece: Piece) -> None:
        """Enter rows as their reader gives them."""
        self._read_of_layer += len(piece.table)
        self._left_out_of_layer += sum(piece.left_out.values())
        self._left_out.update(piece.left_out)
        self._errors += piece.errors

    def leave_out(self, count: int, reason: str) -> None:
        self._left_out[reason] += count

    def hand_on(self, piece: Piece) -> None:
        """Enter rows as the caller gets them."""
        if piece.damage is not None:
            for damage in Damage:
                self._enter_damage(damage, np.flatnonzero(piece.damage & np.uint8(damage)), piece)
        self.rows += len(piece.table)

    def _enter_damage(self, damage: Damage, rows: Ints, piece: Piece) -> None:
        if len(rows):
            self._damaged.setdefault(damage, []).append(self.rows + rows)
            self._examples.setdefault(damage, _identified(piece, rows))

    def balance(self, layer: Layer) -> None:
        """Raise if the layer has fewer rows than its source says, and warn if it has more."""
        read = self._read_of_layer
        found = read + self._left_out_of_layer
        if layer.is_filtered:
            read = found = layer.unfiltered_rows()
        self.rows_found += found
        self._read_of_layer = self._left_out_of_layer = 0
        stated = layer.stated_rows
        if stated is None:
            return
        if found < stated:
            raise cut_short(layer, f"{found:,} of its {plural(stated, 'row')}", self._errors)
        if read > stated:
            warn(
                f"{layer.file.shown} notes {plural(stated, 'row')} for {layer.name!r}, but {read:,} "
                "were read. Check that none is there twice, or export it again."
            )

    def damaged(self, damage: Damage) -> Ints:
        """The numbers of the rows that had it."""
        return np.concatenate([np.empty(0, np.intp), *self._damaged.get(damage, [])])

    def warn_of_losses(self) -> None:
        for reason, count in self._left_out.items():
            if count:
                remedies = ["pass history=True to keep them"] if reason == PAST_VERSIONS else []
                warn(f"Left out {plural(count, 'row')} of {self.name}, {reason}.", *remedies)
        if self._examples:
            warn(" ".join(map(self._described, self._examples)))
        if self._errors and Damage.BROKEN_GEOMETRY not in self._examples:
            warn(
                f"{self.name} is damaged{_quoted(self._errors)}. Check the rows, or export it again."
            )

    def _described(self, damage: Damage) -> str:
        rows = self.damaged(damage)
        first = listing(rows[: SHOWN + 1], SHOWN)
        named = f"{plural(len(rows), 'row')} (index {first}{self._examples[damage]})"
        cause = _DAMAGE[damage].format(name=self.name, rows=named, cause=_quoted(self._errors))
        if damage == Damage.INVALID_TEXT:
            return with_advice(cause, "if other letters look wrong too, pass encoding=")
        return cause


def cut_short(layer: Layer, extent: str, errors: list[str]) -> GeodesyError:
    """The error for a layer that could be read only to that ``extent``."""
    return GeodesyError(
        f"Cannot read {layer.file.shown} to its end: {layer.name!r} stops after {extent}"
        f"{_quoted(errors)}. Check that the file is whole, or export it again."
    )


def warn_of_other_pages(name: str, unsent: int) -> None:
    """Say that a web service has left features for later pages: ``unsent`` of them, if it says how many."""
    lacking = plural(unsent, "feature") if unsent > 0 else "the rest"
    warn(
        f"{name} is one page of a web service's answer, and lacks {lacking} of it. Download "
        "the other pages, and read them together."
    )


def _quoted(errors: list[str]) -> str:
    return f" (GDAL says: {errors[0][:200].rstrip('. ')})" if errors else ""


def _identified(piece: Piece, rows: Ints) -> str:
    """The first rows' ids for a message, if the layer has any."""
    column = find_field(piece.table.column_names, *_NAMING_FIELDS)
    if column is None:
        return ""
    ids = piece.table[column].take(rows[: SHOWN + 1]).drop_null().to_pylist()
    return f"; {column} {listing(ids, SHOWN)}" if ids else ""
