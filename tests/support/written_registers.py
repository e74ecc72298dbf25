"""Synthetic registers, made first and then written down in a random office's style."""

import csv
import io
import random
from typing import NamedTuple

import numpy as np
import openpyxl

import gkext
from gkext.cadastre.audit.comparison import registered_areas


class Office(NamedTuple):
    encodings: list[str]
    ids: list[str]
    areas: list[str]
    place: str
    count: str
    use: str
    places: list[str]
    uses: list[str]
    total: list[str]
    titles: list[list[str]]
    unknown: str
    note: str


OFFICES = [
    Office(
        ["cp1250", "iso8859-2"], ["Parcela", "Parcelní číslo", "Číslo parcely", "p.č.", "KN"],
        ["Výměra", "Výměra [m²]", "výměra m2", "Plocha"], "Katastrální území", "Poř. č.", "Druh pozemku",
        ["Děčany", "Žďár nad Sázavou", "Lhota, Dolní"], ["orná půda", "lesní pozemek", "zahrada"],
        ["Celkem", "Součet:", "Výměra celkem"],
        [["Výpis z katastru nemovitostí"], ["Obec:", "Lhota"], ["Okres", "Louny"],
         ["Stav k 1. 1. 2024, list 3"]],
        "neuvedeno", "ověřit",
    ),
    Office(
        ["cp1250"], ["Nr działki", "Działka", "Oznaczenie", "Identyfikator"],
        ["Powierzchnia", "Pow. [ha]", "Pole", "Pole powierzchni"], "Obręb", "Lp.", "Użytek",
        ["Łąki Wielkie", "Żabia Wola", "Międzyrzec"], ["RIVa", "ŁIII", "Ls"], ["Razem", "Ogółem:", "SUMA"],
        [["Wykaz działek, część 2"], ["Gmina:", "Łąki"], ["Rok", "2024"]], "brak", "sprawdzić",
    ),
    Office(
        [], ["Nr. cadastral", "Parcela", "Nr. topo"], ["Suprafața", "Suprafata (mp)", "Supr. ha"],
        "Localitate", "Nr. crt.", "Categorie", ["Florești", "Apahida", "Gilău"], ["arabil", "pășune"],
        ["Total", "TOTAL GENERAL"], [["Tabel parcelar"], ["Județ", "Cluj"]], "lipsă", "de verificat",
    ),
    Office(
        ["cp1252"], ["Parcel", "Lot", "parcel_id", "APN", "Title"],
        ["Area", "Area (m²)", "area_ha", "Extent"],
        "District", "#", "Land use", ["North End", "Hill; upper", "Riverside"], ["arable", "wood"],
        ["Total", "Grand total", "Sum"], [["Schedule of land"], ["Prepared:", "2024-05-12"]],
        "unknown", "check",
    ),
]  # fmt: skip
IDS = [
    "{n}",
    "{n}",
    "{n}/{k}",
    "{n}/{k}",
    "{n:04}",
    "{n}.{k}",
    "st. {n}",
    "221101_1.0001.{n}",
    "{n}-{k}",
    "A{n}",
]


class Written(NamedTuple):
    content: bytes
    suffix: str
    columns: tuple[int, int]  # of the ids and the areas
    ids: list[str]
    areas: np.ndarray  # in m²
    unit: str
    has_other_rows: bool  # such as totals, which a warning must name


def parcels(rng, count):
    form, start = rng.choice(IDS), rng.choice([1, 12, 101, 2500])
    numbers = np.cumsum([start, *(rng.choice([1, 1, 2, 7]) for _ in range(count - 1))])
    ids = [form.format(n=n, k=rng.choice([1, 2, 3, 10, 20, 25])) for n in numbers]
    areas = [
        rng.choice(
            [rng.randrange(20, 999), rng.randrange(1000, 60_000), 100 * rng.randrange(1, 20)]
        )
        for _ in ids
    ]
    return ids, np.array(areas, float)


def written_register(seed):
    rng = random.Random(seed)
    office, count = rng.choice(OFFICES), rng.choice([2, 3, 5, 8, 20, 60])
    delimiter = rng.choice([";", ";", ",", "\t", "|", "workbook", "workbook"])
    mark = (
        ","
        if delimiter != "workbook" and rng.random() < (0.1 if delimiter == "," else 0.6)
        else "."
    )
    ids, areas = parcels(rng, count)
    unit, decimals = rng.choice([("m2", 0), ("m2", 0), ("m2", 2), ("ha", 4)])
    grouping, names_unit = rng.choice(["", "", " ", "\u00a0"]), rng.random() < 0.12

    def area(size):
        value = size / 10_000 if unit == "ha" else size
        if delimiter == "workbook" and not names_unit:
            return value
        text = f"{value:_.{decimals}f}".replace(".", mark).replace("_", grouping)
        return f"{text} {'ha' if unit == 'ha' else 'm2'}" if names_unit else text

    is_typed = delimiter == "workbook" and ids[0].isdecimal() and ids[0][0] != "0"
    table = {"id": list(map(int, ids)) if is_typed else ids, "area": list(map(area, areas))}
    if count > 4 and rng.random() < 0.15:
        at = rng.choice([0, rng.randrange(count)])
        areas[at], table["area"][at] = np.nan, rng.choice(["", "-", office.unknown])
    order = ["id", "area"]
    if rng.random() < 0.45:
        places = sorted(rng.choices(office.places, k=count))
        is_merged = rng.random() < 0.4
        table["place"] = [
            p if not is_merged or p not in places[:n] else "" for n, p in enumerate(places)
        ]
        order.insert(rng.choice([0, 0, 1]), "place")
    if rng.random() < 0.4:
        table["use"] = rng.choices(office.uses, k=count)
        order.insert(rng.choice([len(order) - 1, len(order)]), "use")
    if rng.random() < 0.2:
        table["count"] = list(range(1, count + 1))
        order.insert(0, "count")
    labels = {"id": rng.choice(office.ids), "area": rng.choice(office.areas)}
    header = [labels.get(name) or getattr(office, name) for name in order]
    rows = [[table[name][n] for name in order] for n in range(count)]
    if rng.random() < 0.12:
        rng.choice(rows).extend([""] * rng.choice([0, 0, 1]) + [office.note])

    has_total = rng.random() < 0.25
    if has_total:
        total = dict.fromkeys(order, "") | {"area": area(np.nansum(areas))}
        total[rng.choice([order[0], "id"])] = rng.choice(
            [*office.total, ""] if count > 2 else office.total
        )
        rows += [[]] * rng.choice([0, 0, 1]) + [list(total.values())]
    top = [header]
    if rng.random() < 0.1:
        top.append(["[ha]" if unit == "ha" else "[m2]" if name == "area" else "" for name in order])
        top[-1] = [
            cell if name == "area" else "" for cell, name in zip(top[-1], order, strict=True)
        ]
    titles = rng.sample(office.titles, rng.choice([0, 0, 0, 1, 2]))
    above = [*titles, []] if titles and rng.random() < 0.7 else titles
    rows = [*above, *top, *[[]] * (rng.random() < 0.08), *rows]
    content, suffix = saved(rng, rows, delimiter, office)
    return Written(
        content, suffix, (order.index("id"), order.index("area")), ids, areas, unit, has_total
    )


def saved(rng, rows, delimiter, office):
    if delimiter == "workbook":
        book, stored, margin = openpyxl.Workbook(), io.BytesIO(), [None] * rng.choice([0, 0, 1])
        for row in rows:
            book.active.append([*margin, *(None if cell == "" else cell for cell in row)])
        book.save(stored)
        return stored.getvalue(), ".xlsx"
    if rng.random() < 0.6:  # as a spreadsheet pads its rows
        width = max(map(len, rows))
        rows = [row + [""] * (width - len(row)) for row in rows]
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if rng.random() < 0.1 else csv.QUOTE_MINIMAL
    csv.writer(
        text, delimiter=delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])
    ).writerows(rows)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", *office.encodings, *office.encodings])
    try:
        return text.getvalue().encode(encoding), ".csv"
    except UnicodeEncodeError:
        return text.getvalue().encode(), ".csv"


def is_right(written, path):
    """Whether `read_table` gives back the ids and the areas that were written."""
    path = path.with_suffix(written.suffix)
    path.write_bytes(written.content)
    table = gkext.read_table(path)
    if len(table) != len(written.ids) or table.shape[1] <= max(written.columns):
        return False
    ids, areas = (table.iloc[:, at] for at in written.columns)
    if areas.dtype.kind not in "if":
        areas = areas.where(areas.astype(str).str.contains(r"\d"))
    same_areas = np.allclose(
        registered_areas(areas, written.unit, None), written.areas, equal_nan=True
    )
    return ids.astype(str).tolist() == written.ids and same_areas
