"""The report on what has changed between two versions: its figures, its page and its workbook."""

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
from gkext.files.writing.batch import Draft, table_of
from gkext.files.writing.workbook import open_book
from gkext.geometry.flat import Unpacked, unpacked
from gkext.lazy import cached_property
from gkext.progress import Step
from gkext.report.content import NO_GROUP, is_area, library_versions
from gkext.report.drawing import for_drawing
from gkext.report.explorer import (
    MOST_PARCELS,
    MOST_VERTICES,
    area_list,
    as_json,
    plane_of,
    rings_of,
    rounded_list,
)
from gkext.report.fixed_map import FixedMap, Picture
from gkext.report.language import Language
from gkext.report.layout import Page, Section, as_html
from gkext.report.sentences import area_headline
from gkext.report.tables import MOST_GROUPS, Table, only_the_largest, shortened
from gkext.report.workbook import statements, with_headings, write_statements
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
# Grey, and then Okabe and Ito's palette for colour-blind readers, in the order of the kinds
_COLOURS = ("#ececec", "#f0e442", "#e69f00", "#56b4e9", "#0072b2", "#cc79a7", "#009e73", "#d55e00")
_LISTED = 30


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


def render(changes: Changes, speak: Language) -> str:
    """The page's HTML."""
    shapes = for_drawing(unpacked(changes.table["geometry"].to_numpy(object)), changes.chart)
    is_drawn = ~np.isnan(shapes.facts.boxes[:, 0])
    for_sums = speak.suited_to(changes.totals["old_area"])
    for_parcels = speak.for_parcels_of(np.median(changes.sizes))
    page = Page(
        title=shortened(speak(changes.title)),
        lead=changes.lead(speak),
        headlines=_headlines(changes, for_sums),
        cautions=list(map(speak, changes.notes)),
        picture=_picture(changes, shapes, np.flatnonzero(is_drawn), speak),
        explorer=_explorer(changes, shapes, is_drawn, for_parcels),
        words=_words(for_parcels),
        sections=_sections(changes, for_sums, for_parcels),
        method=changes.method,
    )
    return as_html(page, speak)


def _headlines(changes: Changes, speak: Language) -> list[tuple[str, str, str]]:
    remarks = {
        "old_area": say("the true area"),
        "lost": say("in no new parcel"),
        "gained": say("in no old parcel"),
        "new_area": say("the true area"),
    }
    return [
        area_headline(HEADINGS[name], changes.totals[name], remark, speak)
        for name, remark in remarks.items()
    ]


def _words(speak: Language) -> dict[str, str]:
    return {
        "explore": speak(say("Find a parcel or a change")),
        "search": speak(say("Parcel number, cadastral unit or kind of change")),
        "finding": speak(HEADINGS["change"]),
        "size": speak.heading(say("Area (m²)")),
    }


def _sections(changes: Changes, for_sums: Language, for_parcels: Language) -> list[Section]:
    return [
        Section(say("Balance"), _balance(changes, for_sums)),
        Section(say("Changes by kind"), _kinds(changes, for_sums)),
        Section(
            say("Largest changes"), _largest(changes, for_parcels), say("Nothing has changed.")
        ),
    ]


def _picture(changes: Changes, shapes: Unpacked, drawn: Ints, speak: Language) -> Picture | None:
    if not len(drawn):
        return None
    picture = FixedMap(shapes, drawn, changes.chart)
    kind = changes.table["kind"].to_numpy()[drawn]
    classes = [(name, _COLOURS[number], kind == number) for number, name in enumerate(KIND_NAMES)]
    picture.paint_classes(classes, speak)
    return picture.finished(
        [say("The ground that old and new parcels share, by kind of change.")], speak
    )


def _explorer(
    changes: Changes, shapes: Unpacked, is_drawn: np.ndarray, speak: Language
) -> tuple[str, list[str]] | None:
    """The changes come first, so that they are drawn on top and given up last."""
    unchanged = np.flatnonzero(changes.table["kind"] == UNCHANGED)
    every = np.concatenate([changes.changed, unchanged])
    every = every[is_drawn[every]]
    rows = every[:MOST_PARCELS]
    if not len(rows):
        return None
    plane = plane_of(changes.chart, shapes[rows])
    lines = changes.table.iloc[rows]
    kinds = list(map(speak, KIND_NAMES))
    figures = {
        speak.heading(HEADINGS[name]): (
            area_list(values, speak) if is_area(HEADINGS[name]) else rounded_list(values, 3)
        )
        for name, values in changes.figures.iloc[rows].items()
    }
    listed = enumerate(zip(lines["kind"], area_list(changes.sizes[rows], speak), strict=True))
    data = {
        "cell": plane.cell,
        "marks": speak.marks,
        "names": [_joined(old, new) for old, new in changes.names(lines, speak).to_numpy()],
        "status": lines["kind"].tolist(),
        "statuses": list(zip(kinds, _COLOURS, strict=True)),
        "figures": figures,
        "rings": rings_of(shapes[rows], plane, MOST_VERTICES),
        "entries": [[n, kinds[kind], size, ""] for n, (kind, size) in listed if kind != UNCHANGED],
    }
    notes = [only_the_largest(len(rows), len(every))] if len(rows) < len(every) else []
    return as_json(data), list(map(speak, notes))


def _joined(old: str, new: str) -> str:
    """Such as "12 → 12/1", or one name where there is no other."""
    return " → ".join(dict.fromkeys(shortened(name, 80) for name in (old, new) if name))


def _cells(figures: pd.DataFrame, speak: Language, digits: int = 0) -> list[list[str]]:
    def cell(name: str, value: float) -> str:
        if is_area(HEADINGS[name]):
            return speak.amount(value, digits)
        return speak.figure(value, 2 if name == "moved" else 0)

    return [[cell(*pair) for pair in line.items()] for _, line in figures.iterrows()]


def _table(
    first: list[str],
    labels: list[list[str]],
    figures: pd.DataFrame,
    speak: Language,
    digits: int = 0,
) -> Table:
    """Columns of words, and then of figures."""
    headings = [*map(speak, first), *(speak.heading(HEADINGS[name]) for name in figures)]
    rows = [
        words + cells for words, cells in zip(labels, _cells(figures, speak, digits), strict=True)
    ]
    return Table(headings, rows, [False] * len(first) + [True] * len(figures.columns))


def _in_balance(books: pd.DataFrame, speak: Language) -> pd.DataFrame:
    """With what was gained taken from the rounded others, so that each line adds up as it is printed."""
    step = 10.0**-speak.decimals / speak.converted(1.0)
    old, lost, new = (
        np.rint(books[name] / step) * step for name in ("old_area", "lost", "new_area")
    )
    shortfall = np.minimum(new - old + lost, 0)
    lost = lost - shortfall
    return books.assign(old_area=old, lost=lost, gained=new - old + lost, new_area=new)


def _balance(changes: Changes, speak: Language) -> Table:
    whole = _in_balance(changes.totals.to_frame().T, speak)
    if not changes.has_units:
        return _table([], [[]], whole, speak)
    units = changes.by_unit
    turnover = (units["lost"] + units["gained"]).to_numpy()
    shown = units.iloc[np.sort(np.argsort(-turnover, kind="stable")[:MOST_GROUPS])]
    names = [[speak(NO_GROUP) if pd.isna(name) else shortened(name)] for name in shown.index]
    notes: list[str] = [
        say(
            "Ground that passed between units is lost in one and gained in the other, but not in the total."
        )
    ]
    if len(shown) < len(units):
        notes.append(only_the_largest(len(shown), len(units)))
    table = _table([HEADINGS["unit"]], names, _in_balance(shown, speak), speak)
    total = [speak(say("Total")), *_cells(whole, speak)[0]]
    return table._replace(total=total, note=" ".join(map(speak, notes)))


def _kinds(changes: Changes, speak: Language) -> Table:
    kinds = changes.by_kind[changes.by_kind.any(axis=1)]
    names = [[speak(KIND_NAMES[kind])] for kind in kinds.index]
    return _table([HEADINGS["change"]], names, kinds, speak)


def _largest(changes: Changes, speak: Language) -> Table:
    rows = changes.changed[:_LISTED]
    lines = changes.table.iloc[rows]
    names = changes.names(lines, speak).map(shortened)
    words = names.assign(change=[speak(KIND_NAMES[kind]) for kind in lines["kind"]])
    first = [HEADINGS[name] for name in words]
    table = _table(list(first), words.to_numpy().tolist(), changes.figures.iloc[rows], speak, 1)
    if len(rows) == len(changes.changed):
        return table
    return table._replace(note=speak(only_the_largest(len(rows), len(changes.changed))))


def write_workbook(changes: Changes, draft: Draft, step: Step, speak: Language) -> None:
    """Write the balance, the changes, each parcel's books and the method."""
    sheets = {
        say("Balance"): _balance_sheet(changes, speak),
        say("Changes"): _changes_sheet(changes, speak),
        say("Parcels"): _parcels_sheet(changes, speak),
    }
    lines = statements(changes.title, changes.method, changes.notes, speak)
    with open_book(draft, step) as book:
        for name, table in sheets.items():
            book.table(speak(name), [table_of(with_headings(table, HEADINGS, speak))])
        write_statements(book, lines, speak)


def _balance_sheet(changes: Changes, speak: Language) -> pd.DataFrame:
    whole = changes.totals.to_frame(speak(say("Total"))).T
    units = changes.by_unit if changes.has_units else whole[:0]
    table = pd.concat([units, whole]).rename_axis("unit").reset_index()
    return table.fillna({"unit": speak(NO_GROUP)})


def _changes_sheet(changes: Changes, speak: Language) -> pd.DataFrame:
    """In English a kind keeps the library's code."""
    rows = np.sort(changes.changed)
    lines = changes.table.iloc[rows]
    kinds = np.array(KINDS if speak.code == "en" else list(map(speak, KIND_NAMES)), object)
    words = changes.names(lines, speak).assign(change=kinds[lines["kind"]])
    return pd.concat([words, changes.figures.iloc[rows]], axis=1)


def _parcels_sheet(changes: Changes, speak: Language) -> pd.DataFrame:
    books = balance.by_parcel(changes.table, changes.old.areas, changes.new.areas)
    return pd.concat([changes.names(books, speak), books.drop(columns=["old", "new"])], axis=1)
