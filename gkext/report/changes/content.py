"""What a report on changes knows, and what it says first."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gkext.array_types import Floats, Ints
from gkext.cadastre.changes import balance
from gkext.cadastre.changes.balance import Holdings
from gkext.cadastre.changes.kinds import FIGURES, KINDS, NONE, UNCHANGED
from gkext.cadastre.diagnosis.findings import Namer
from gkext.crs.chart import Chart
from gkext.lazy import cached_property
from gkext.report.content import library_versions
from gkext.report.language import Language
from gkext.text.messages import say

KIND_NAMES = (
    say("Unchanged"),
    say("Renumbered"),
    say("Boundary moved"),
    say("Split"),
    say("Merged"),
    say("Rearranged"),
    say("Added"),
    say("Removed"),
)
HEADINGS = {
    "old_count": say("Old parcels"),
    "new_count": say("New parcels"),
    "old_area": say("Old area (m²)"),
    "lost": say("Lost (m²)"),
    "gained": say("Gained (m²)"),
    "new_area": say("New area (m²)"),
    "old_registered": say("Old registered area (m²)"),
    "new_registered": say("New registered area (m²)"),
    "shared_area": say("Shared area (m²)"),
    "moved": say("Furthest move (m)"),
    "old_parcel": say("Old parcel"),
    "new_parcel": say("New parcel"),
    "change": say("Change"),
    "unit": say("Cadastral unit"),
}


@dataclass
class Changes:
    title: str
    table: pd.DataFrame  # as `compare` gives it
    old: Holdings
    new: Holdings
    old_namer: Namer
    new_namer: Namer
    chart: Chart
    tolerance: float
    notes: list[str] = field(default_factory=list)  # what the reader must know before the figures

    @cached_property
    def by_unit(self) -> pd.DataFrame:
        return balance.by_unit(self.table, self.old, self.new)

    @property
    def has_units(self) -> bool:
        return self.old.units is not None and self.new.units is not None

    @cached_property
    def totals(self) -> pd.Series:
        """The books of the whole, in which ground that passed between units is kept."""
        old, new = (holdings._replace(units=None) for holdings in (self.old, self.new))
        return balance.by_unit(self.table, old, new).iloc[0]

    @cached_property
    def by_kind(self) -> pd.DataFrame:
        """The counts and the areas of each kind's old and new parcels."""
        ranked = self.table.sort_values("is_main", ascending=False, kind="stable")
        columns = {}
        for side, holdings in (("old", self.old), ("new", self.new)):
            own = ranked[ranked[side] != NONE].drop_duplicates(side)
            areas = np.nan_to_num(holdings.areas[own[side]])
            columns[f"{side}_count"] = np.bincount(own["kind"], minlength=len(KINDS))
            columns[f"{side}_area"] = np.bincount(own["kind"], areas, len(KINDS))
        return pd.DataFrame(columns)[["old_count", "new_count", "old_area", "new_area"]]

    @cached_property
    def changed(self) -> Ints:
        """The table's rows that are changes, with the largest first."""
        rows = np.flatnonzero(self.table["kind"] != UNCHANGED)
        return rows[np.argsort(-self.sizes[rows], kind="stable")]

    @cached_property
    def sizes(self) -> Floats:
        """The area of each row's geometry, in m²."""
        figures = self.figures
        lone = np.fmax(figures["old_area"], figures["new_area"])
        return np.nan_to_num(figures["shared_area"].where(figures["shared_area"] > 0, lone))

    @cached_property
    def figures(self) -> pd.DataFrame:
        """The areas and the move of each of the table's rows."""
        return self.table[list(FIGURES)]

    def names(self, lines: pd.DataFrame, speak: Language) -> pd.DataFrame:
        """What the ``old`` and the ``new`` parcel of these lines are called, or "" where there is none."""
        columns = {}
        for side, namer in (("old", self.old_namer), ("new", self.new_namer)):
            rows = lines[side].to_numpy()
            names = np.full(len(rows), "", object)
            names[rows != NONE] = speak.parcel_names(namer(rows[rows != NONE]))
            columns[f"{side}_parcel"] = names
        return pd.DataFrame(columns, lines.index)

    def lead(self, speak: Language) -> str:
        """The first sentences: how many parcels have changed, and the balance of the whole."""
        totals = self.totals
        count = int(totals["old_count"])
        counts = say(
            "Old parcels that have changed: {changed:,} of {count:,}. Parcels in the new version: {new:,}.",
            changed=count - int(self.by_kind["old_count"][UNCHANGED]),
            count=count,
            new=int(totals["new_count"]),
        )
        books = say(
            "The old area of {old}, less {lost} lost, plus {gained} gained, is the new area of {new}.",
            old=speak.area(totals["old_area"]),
            lost=speak.area(totals["lost"]),
            gained=speak.area(totals["gained"]),
            new=speak.area(totals["new_area"]),
        )
        return f"{speak(counts)} {speak(books)}"

    @property
    def method(self) -> dict[str, str]:
        """The lines of the method, by their headings."""
        links = say(
            "Parcels are linked by the ground that they share. Boundaries within {tolerance:g} m of each "
            "other are the same. Areas are true areas on the ellipsoid.",
            tolerance=self.tolerance,
        )
        return {
            say("CRS"): self.chart.title,
            say("Comparison"): links,
            say("Versions"): library_versions(),
        }
