"""Small synthetic files in the national formats."""

import numpy as np
import shapely

_VFK_BLOCKS = {
    "PAR": "ID N30;STAV_DAT N2;DATUM_ZANIKU D;KATUZE_KOD N6;DRUH_CISLOVANI_PAR N1;"
    "KMENOVE_CISLO_PAR N5;PODDELENI_CISLA_PAR N3;VYMERA_PARCELY N9",
    "KATUZE": "KOD N6;NAZEV T48",
    "SOBR": "ID N30;STAV_DAT N2;SOURADNICE_Y N10.2;SOURADNICE_X N10.2;KODCHB_KOD N2",
    "SPOL": "ID N30;STAV_DAT N2;SOURADNICE_Y N10.2;SOURADNICE_X N10.2;KODCHB_KOD N2",
    "SBP": "ID N30;STAV_DAT N2;DATUM_ZANIKU D;BP_ID N30;PORADOVE_CISLO_BODU N38;OB_ID N30;"
    "HP_ID N30;DPM_ID N30;PARAMETRY_SPOJENI T100;ZVB_ID N30",
    "HP": "ID N30;STAV_DAT N2;DATUM_ZANIKU D;TYPPPD_KOD N10;PAR_ID_1 N30;PAR_ID_2 N30",
    "OP": "ID N30;STAV_DAT N2;TYPPPD_KOD N10;SOURADNICE_Y N10.2;SOURADNICE_X N10.2;TEXT T255;PAR_ID N30",
}


class Vfk:
    """Rows are added to ``blocks`` as text, or lines with their points by `line`."""

    def __init__(self):
        self.blocks = {name: [] for name in _VFK_BLOCKS}
        self.points = {}

    def parcel(self, id, number, area, *, series=2, subdivision="", state=0, ended=""):
        self.blocks["PAR"].append(
            f'{id};{state};"{ended}";600001;{series};{number};{subdivision};{area}'
        )

    def line(self, points, left, right="", *, joint="4", state=0, ended="", code=3, id=None):
        """``points`` are in EPSG:5514."""
        id = id or len(self.blocks["HP"]) + 1
        self.blocks["HP"].append(f'{id};{state};"{ended}";21900;{left};{right}')
        for place, (x, y) in enumerate(points, 1):
            if (x, y) not in self.points:
                self.points[x, y] = len(self.points) + 1
                self.blocks["SOBR"].append(f"{self.points[x, y]};0;{-x:.2f};{-y:.2f};{code}")
            link = len(self.blocks["SBP"]) + 1
            self.blocks["SBP"].append(
                f'{link};{state};"{ended}";{self.points[x, y]};{place};;{id};;"{joint}";'
            )

    def text(self, leave_out=()):
        lines = ['&HVERZE;"5.5"', '&HCODEPAGE;"WE8ISO8859P2"', "&HZMENY;0"]
        for name, rows in self.blocks.items():
            if name not in leave_out:
                lines += [f"&B{name};{_VFK_BLOCKS[name]}", *(f"&D{name};{row}" for row in rows)]
        return "\r\n".join([*lines, "&K", ""])

    def save(self, path, leave_out=()):
        path.write_bytes(self.text(leave_out).encode("iso8859-2"))
        return path


def vfk_of(fabric):
    """A coverage in EPSG:5514, with a boundary line for each of its edges."""
    vfk, sides = Vfk(), {}
    for id, shape in enumerate(fabric.geometry, 1):
        vfk.parcel(id, id % 99_999, round(shape.area))
        for ring in shapely.get_rings(shape):
            for edge in zip(ring.coords[:-1], ring.coords[1:], strict=True):
                sides.setdefault(tuple(sorted(edge)), []).append(id)
    for edge, parcels in sides.items():
        vfk.line(edge, *parcels)
    return vfk


def pos_list(points):
    return f"<gml:posList>{' '.join(map(repr, np.ravel(points).tolist()))}</gml:posList>"


def gml_polygon(shape, srs=None, *, north_first=False):
    points = np.array(shape.exterior.coords)[:, :: -1 if north_first else 1]
    named = f' srsName="{srs}"' if srs else ""
    ring = f"<gml:LinearRing>{pos_list(points)}</gml:LinearRing>"
    return f"<gml:Polygon{named}><gml:exterior>{ring}</gml:exterior></gml:Polygon>"


def feature(kind, **fields):
    """A field's value is its content, or its attributes and its content."""
    parts = (
        (name, *(value if isinstance(value, tuple) else ("", value)))
        for name, value in fields.items()
    )
    inner = "".join(
        f"<k:{name} {attributes}>{value}</k:{name}>" for name, attributes, value in parts
    )
    return f"<gml:featureMember><k:{kind}>{inner}</k:{kind}></gml:featureMember>"


def gml(*features, root=""):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<gml:FeatureCollection '
        'xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:k="urn:example" '
        f'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" {root}>\n'
        + "\n".join(features)
        + "\n</gml:FeatureCollection>\n"
    )
