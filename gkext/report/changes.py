"""The report on what has changed between two versions: its figures, its page and its workbook."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gkext.array_types import Floats, Geometries, Ints
from gkext.cadastre.changes.balance import Books, adding_up, by_parcel
from gkext.cadastre.changes.comparison import Comparison
from gkext.cadastre.changes.events import SIDES, members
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
    "no_longer_twice": say("No longer covered twice (m²)"),
    "newly_twice": say("Newly covered twice (m²)"),
    "lost_slivers": say("Of the lost, within the tolerance (m²)"),
    "gained_slivers": say("Of the gained, within the tolerance (m²)"),
    "within_tolerance": say("Difference within the tolerance (m²)"),
    "new_area": say("New area (m²)"),
    "changed_hands": say("Changed hands (m²)"),
    "event": say("Event"),
    "parcels": say("Parcels"),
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
_LAND = {"lost": (say("Lost land"), "#7a1f00"), "gained": (say("Gained land"), "#004d38")}
_BALANCE = (
    *(
        "old_area",
        "lost",
        "lost_slivers",
        "gained",
        "gained_slivers",
        "no_longer_twice",
        "newly_twice",
    ),
    *("new_area", "old_registered", "new_registered"),
)
_IF_ANY = ("lost_slivers", "gained_slivers", "no_longer_twice", "newly_twice")
_LISTED = 30
_NAMED_ON_A_PAGE, _NAMED_IN_A_CELL = 8, 200  # parcels on each side of an event


@dataclass
class Changes:
    title: str
    comparison: Comparison
    books: Books
    namers: dict[str, Namer]  # for each of the `SIDES`
    unit_heading: str
    tolerance: float
    notes: list[str] = field(default_factory=list)  # what the reader must know before the figures

    @property
    def table(self) -> pd.DataFrame:
        return self.comparison.table

    @property
    def chart(self) -> Chart:
        return self.comparison.old.chart

    @cached_property
    def by_kind(self) -> pd.DataFrame:
        """The counts and the areas of the old and new parcels in each kind of event."""
        columns = {}
        for side in SIDES:
            parcels = members(self.table, side)
            areas = parcels[f"{side}_area"].fillna(0)
            columns[f"{side}_count"] = np.bincount(parcels["group_kind"], minlength=len(KINDS))
            columns[f"{side}_area"] = np.bincount(parcels["group_kind"], areas, len(KINDS))
        return pd.DataFrame(columns)[["old_count", "new_count", "old_area", "new_area"]]

    @cached_property
    def changed(self) -> Ints:
        """The table's rows that are changes, event by event, with each one's largest first."""
        rows = np.flatnonzero(self.table["kind"] != UNCHANGED)
        return rows[np.lexsort((-self.sizes[rows], self.table["event"].iloc[rows].to_numpy(int)))]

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
        for side, namer in self.namers.items():
            rows = lines[side].to_numpy()
            names = np.full(len(rows), "", object)
            names[rows != NONE] = speak.parcel_names(namer(rows[rows != NONE]))
            columns[f"{side}_parcel"] = names
        return pd.DataFrame(columns, lines.index)

    def event_lines(self, events: pd.Index, speak: Language, most: int) -> list[str]:
        """Such as "12/3 → 12/4, 12/5" for each of these events, with at ``most`` so many names a side."""
        rows = self.table[self.table["event"].isin(events)]
        has_members = rows["event"].isin(rows["event"][~rows["is_strip"]])
        rows = rows[~rows["is_strip"] | ~has_members]
        sides = []
        for side in SIDES:
            parcels = rows[rows[side] != NONE].drop_duplicates(["event", side])
            parcels = parcels.groupby("event").head(most + 1)
            names = self.names(parcels, speak)[f"{side}_parcel"]
            lists = names.groupby(parcels["event"]).agg(lambda own: _listed(own.tolist(), most))
            sides.append(lists.reindex(events, fill_value=""))
        return list(map(_joined, *sides))

    def lead(self, speak: Language) -> str:
        """The first sentences: how many parcels have changed, and the balance of the whole."""
        totals = self.books.whole
        count = int(totals["old_count"])
        counts = say(
            "Old parcels that have changed: {changed:,} of {count:,}. Parcels in the new version: {new:,}.",
            changed=count - int(self.by_kind["old_count"][UNCHANGED]),
            count=count,
            new=int(totals["new_count"]),
        )
        areas = {
            "old": speak.area(totals["old_area"]),
            "lost": speak.area(totals["lost"]),
            "gained": speak.area(totals["gained"]),
            "new": speak.area(totals["new_area"]),
        }
        books = say(
            "The old area of {old}, less {lost} lost, plus {gained} gained, is the new area of {new}.",
            **areas,
        )
        twice = totals["newly_twice"] - totals["no_longer_twice"]
        if round(twice, 1):
            books = say(
                "The old area of {old}, less {lost} lost, plus {gained} gained, and with a change of {twice} "
                "in what is covered twice, is the new area of {new}.",
                twice=speak.area(twice),
                **areas,
            )
        return f"{speak(counts)} {speak(books)}"

    @property
    def method(self) -> dict[str, str]:
        """The lines of the method, by their headings."""
        links = say(
            "Parcels are linked by the land that they share. Boundaries within {tolerance:g} m of each "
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
    for_sums = speak.suited_to(changes.books.whole["old_area"])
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
        area_headline(HEADINGS[name], changes.books.whole[name], remark, speak)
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
    sections = [
        Section(say("Balance"), _balance(changes, for_sums)),
        Section(say("Changes by kind"), _kinds(changes, for_sums)),
        Section(
            say("Largest changes"), _largest(changes, for_parcels), say("Nothing has changed.")
        ),
    ]
    if (units := changes.books.by_unit) is not None:
        sections.insert(1, Section(say("Areas by group"), _by_unit(changes, units, for_sums)))
    return sections


def _land(changes: Changes, name: str) -> Geometries:
    """The lost or the gained land, as a map must draw it."""
    return for_drawing(unpacked(getattr(changes.books, name)), changes.chart)[:]


def _picture(changes: Changes, shapes: Unpacked, drawn: Ints, speak: Language) -> Picture | None:
    if not len(drawn):
        return None
    land = {name: _land(changes, name) for name in _LAND}
    in_view = np.concatenate(list(land.values()))
    picture = FixedMap(shapes, drawn, changes.chart, in_view)
    for name, (label, colour) in _LAND.items():
        picture.hatch(land[name], speak(label), colour)
    kind = changes.table["kind"].to_numpy()[drawn]
    classes = [(name, _COLOURS[number], kind == number) for number, name in enumerate(KIND_NAMES)]
    picture.paint_classes(classes, speak)
    return picture.finished([say("Parcels by kind of change.")], speak)


def _explorer(
    changes: Changes, shapes: Unpacked, is_drawn: np.ndarray, speak: Language
) -> tuple[str, list[str]] | None:
    """What comes first is drawn on top and given up last: the land, the changes, and then the rest."""
    unchanged = np.flatnonzero(changes.table["kind"] == UNCHANGED)
    every = np.concatenate([changes.changed, unchanged])
    every = every[is_drawn[every]]
    rows = every[:MOST_PARCELS]
    if not len(rows):
        return None
    lines = changes.table.iloc[rows]
    pieces = [_land(changes, name)[:MOST_PARCELS] for name in _LAND]
    outlines = np.concatenate([*pieces, shapes[rows]])
    land_status = np.repeat(len(KINDS) + np.arange(len(_LAND)), list(map(len, pieces))).tolist()
    statuses = [*zip(KIND_NAMES, _COLOURS, strict=True), *_LAND.values()]
    labels = [speak(label) for label, _ in statuses]
    figures = {
        speak.heading(HEADINGS[name]): [None] * len(land_status)
        + (area_list(values, speak) if is_area(HEADINGS[name]) else rounded_list(values, 3))
        for name, values in changes.figures.iloc[rows].items()
    }
    names = [
        _joined(old, new) for old, new in changes.names(lines, speak).map(shortened).to_numpy()
    ]
    plane = plane_of(changes.chart, outlines)
    data = {
        "cell": plane.cell,
        "marks": speak.marks,
        "names": [labels[status] for status in land_status] + names,
        "status": land_status + lines["kind"].tolist(),
        "statuses": [(label, colour) for label, (_, colour) in zip(labels, statuses, strict=True)],
        "figures": figures,
        "rings": rings_of(outlines, plane, MOST_VERTICES),
        "entries": _entries(changes, lines, len(land_status), speak),
    }
    notes = [only_the_largest(len(rows), len(every))] if len(rows) < len(every) else []
    return as_json(data), list(map(speak, notes))


def _entries(changes: Changes, lines: pd.DataFrame, first: int, speak: Language) -> list[list[Any]]:
    """For each event: the number on the map of its largest line, its kind, its size and its parcels."""
    largest = lines["event"].reset_index(drop=True).dropna().drop_duplicates()
    events = changes.comparison.events.loc[largest.to_numpy(int)]
    columns = (
        (first + largest.index).tolist(),
        [speak(KIND_NAMES[kind]) for kind in events["kind"]],
        area_list(events["changed_hands"], speak),
        changes.event_lines(events.index, speak, _NAMED_ON_A_PAGE),
    )
    return list(map(list, zip(*columns, strict=True)))


def _listed(names: list[str], most: int) -> str:
    """The first few names. A semicolon separates them if they have commas of their own."""
    shown = [shortened(name, 80) for name in names[:most]] + (["…"] if names[most:] else [])
    return ("; " if any("," in name for name in shown) else ", ").join(shown)


def _joined(old: str, new: str) -> str:
    """Such as "12 → 12/1", or one name where there is no other."""
    return " → ".join(dict.fromkeys(filter(None, (old, new))))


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


def _as_printed(lines: pd.DataFrame, speak: Language) -> pd.DataFrame:
    """Rounded so that each line still adds up, and without the rarer figures where all are 0."""
    step = 10.0**-speak.decimals / speak.converted(1.0)
    areas = [name for name in _BALANCE if name in lines]
    lines = adding_up(lines.assign(**(np.rint(lines[areas] / step) * step)))
    return lines.drop(columns=[n for n in _IF_ANY if n in lines and lines[n].max() < step / 2])


def _balance(changes: Changes, speak: Language) -> Table:
    whole = _as_printed(changes.books.whole.to_frame().T, speak).iloc[0]
    names = [name for name in _BALANCE if name in whole]
    rows = [[speak.heading(HEADINGS[name]), speak.amount(whole[name])] for name in names]
    return Table([speak(say("Item")), speak(say("Total"))], rows, [False, True])


def _by_unit(changes: Changes, units: pd.DataFrame, speak: Language) -> Table:
    turnover = (units["lost"] + units["gained"]).to_numpy()
    shown = units.iloc[np.sort(np.argsort(-turnover, kind="stable")[:MOST_GROUPS])]
    names = [[speak(NO_GROUP) if pd.isna(name) else shortened(name)] for name in shown.index]
    notes: list[str] = [
        say(
            "Land that passed between groups is lost in one and gained in the other, but not in the total."
        )
    ]
    if len(shown) < len(units):
        notes.append(only_the_largest(len(shown), len(units)))
    table = _table([changes.unit_heading], names, _as_printed(shown, speak), speak)
    return table._replace(note=" ".join(map(speak, notes)))


def _kinds(changes: Changes, speak: Language) -> Table:
    kinds = changes.by_kind[changes.by_kind.any(axis=1)]
    names = [[speak(KIND_NAMES[kind])] for kind in kinds.index]
    return _table([HEADINGS["change"]], names, kinds, speak)


def _largest(changes: Changes, speak: Language) -> Table:
    events = changes.comparison.events
    shown = events[:_LISTED]
    lines = changes.event_lines(shown.index, speak, _NAMED_ON_A_PAGE)
    words = [
        [line, speak(KIND_NAMES[kind])] for line, kind in zip(lines, shown["kind"], strict=True)
    ]
    figures = shown[["changed_hands", "old_area", "new_area"]]
    table = _table([HEADINGS["parcels"], HEADINGS["change"]], words, figures, speak, 1)
    if len(shown) == len(events):
        return table
    return table._replace(note=speak(only_the_largest(len(shown), len(events))))


def write_workbook(changes: Changes, draft: Draft, step: Step, speak: Language) -> None:
    """Write the balance, the links, each parcel's books, the events and the method."""
    sheets = {
        say("Balance"): _balance_sheet(changes, speak),
        say("Changes"): _changes_sheet(changes, speak),
        say("Parcels"): _parcels_sheet(changes, speak),
        say("Events"): _events_sheet(changes, speak),
    }
    lines = statements(changes.title, changes.method, changes.notes, speak)
    with open_book(draft, step) as book:
        for name, table in sheets.items():
            book.table(speak(name), [table_of(with_headings(table, HEADINGS, speak))])
        write_statements(book, lines, speak)


def _balance_sheet(changes: Changes, speak: Language) -> pd.DataFrame:
    whole = changes.books.whole.to_frame(speak(say("Total"))).T
    table = _with_newer_columns_last(pd.concat([changes.books.by_unit, whole]))
    groups = table.index.fillna(speak(NO_GROUP))
    table.insert(0, speak(changes.unit_heading), groups, allow_duplicates=True)
    return table


def _with_newer_columns_last(table: pd.DataFrame) -> pd.DataFrame:
    """Users' formulas refer to the first columns by their letters."""
    return table[sorted(table, key=(*_IF_ANY, "within_tolerance").__contains__)]


def _kind_words(kinds: pd.Series, speak: Language) -> np.ndarray:
    """In English a kind keeps the library's code."""
    return np.array(KINDS if speak.code == "en" else list(map(speak, KIND_NAMES)), object)[kinds]


def _events_sheet(changes: Changes, speak: Language) -> pd.DataFrame:
    events = changes.comparison.events
    words = {
        "parcels": changes.event_lines(events.index, speak, _NAMED_IN_A_CELL),
        "change": _kind_words(events["kind"], speak),
    }
    return events.assign(**words)[[*words, "changed_hands", "old_area", "new_area"]].reset_index()


def _changes_sheet(changes: Changes, speak: Language) -> pd.DataFrame:
    lines = changes.table.iloc[np.sort(changes.changed)]
    words = changes.names(lines, speak).assign(change=_kind_words(lines["kind"], speak))
    return pd.concat([words, lines[[*FIGURES, "event"]]], axis=1)


def _parcels_sheet(changes: Changes, speak: Language) -> pd.DataFrame:
    books = by_parcel(changes.table, changes.comparison.old.areas, changes.comparison.new.areas)
    figures = _with_newer_columns_last(books.drop(columns=list(SIDES)))
    return pd.concat([changes.names(books, speak), figures], axis=1)
