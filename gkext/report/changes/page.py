"""The changes as one page of HTML."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gkext.array_types import Ints
from gkext.cadastre.changes.kinds import UNCHANGED
from gkext.geometry.unpacked import Unpacked, unpacked
from gkext.report.changes.content import HEADINGS, KIND_NAMES, Changes
from gkext.report.content import NO_GROUP, is_area
from gkext.report.explorer import MOST_PARCELS, MOST_VERTICES
from gkext.report.fixed_map import FixedMap, Picture
from gkext.report.language import Language
from gkext.report.layout import Page, Section, as_html
from gkext.report.map_data import area_list, as_json, plane_of, rings_of, rounded_list
from gkext.report.sentences import area_headline
from gkext.report.tables import MOST_GROUPS, Table, only_the_largest, shortened
from gkext.report.world import for_drawing
from gkext.text.messages import say

# Grey, and then Okabe and Ito's palette for colour-blind readers, in the order of the kinds
_COLOURS = ("#ececec", "#f0e442", "#e69f00", "#56b4e9", "#0072b2", "#cc79a7", "#009e73", "#d55e00")
_LISTED = 30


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
