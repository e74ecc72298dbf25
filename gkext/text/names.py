"""Column and layer names, matched as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any

from gkext.errors import GeodesyError, listing


def words(name: Any) -> list[str]:
    """In lower case and without accents: "Číslo_parcely" gives ["cislo", "parcely"]."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower().replace("ł", "l")
    decomposed = unicodedata.normalize("NFKD", text)
    unaccented = "".join(c for c in decomposed if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", unaccented)


def key(name: Any) -> str:
    """The name's `words` run together, for comparing names."""
    return "".join(words(name))


def find_name(names: Iterable[Any], wanted: Any, what: str = "column") -> Any:
    """``wanted`` itself, or the only name that differs from it just in case, accents and spacing."""
    names = list(names)
    if isinstance(wanted, Hashable) and wanted in names:
        return wanted
    wanted_key = key(wanted) if isinstance(wanted, str) else ""
    alike = [name for name in names if wanted_key and key(name) == wanted_key]
    if len(alike) != 1:
        raise GeodesyError(
            f"There is no {what} {repr(wanted)[:60]}. The {what}s are {listing(names)}."
        )
    return alike[0]


def free_name(name: str, taken: set[str]) -> str:
    """``name``, numbered if it is among the lower-case ``taken``, which it then joins."""
    result = name
    count = 1
    while result.lower() in taken:
        count += 1
        if count > 9:  # no long search among many twins
            count = max(count, len(taken))
        result = f"{name}_{count}"
    taken.add(result.lower())
    return result


def as_text(value: object) -> str:
    """The value as text. A code stays 7 even where missing values have made it 7.0."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


# The keys of the columns that hold a parcel's number, with the surest first
PARCEL_NUMBERS = """
    parcelnumber parcelno parcelnr parcelnicislo parcelnecislo cisloparcely parcela parcel
    numerdzialki nrdzialki dzialka nrcadastral numarcadastral nr numer cislo number pin apn lot label
    parcelid iddzialki
""".split()  # noqa: SIM905
_IDENTIFIERS = {
    *("id", "nr", "no", "number", "numer", "numar", "nummer", "cislo", "kod", "code", "key"),
    *("parcel", "parcela", "dzialka", "lot", "label", "reference", "ref", "tekst", "text"),
    *("zaehler", "nenner", "identificatie", "identifier", "identyfikator", "identificator"),
    *("parcely", "parcelni", "parcelne", "parc", "dzialki", "cis", "cod", "tarla", "topo", "plot"),
    *("oznaczenie", "oznaczenia", "oznaceni", "oznacenie"),
    *("parcelle", "parcels", "dzialek", "flurstuck"),
}
_IDENTIFIER_ENDINGS = ("nummer", "kennzeichen", "schluessel", "code")
_ROW_COUNTERS = {"lp", "nrcrt", "pc", "porc", "porcislo", "poradi", "lfdnr", "row"}
_AREAS = {
    *("area", "hectares", "acres", "vymera", "vymery", "plocha", "rozloha", "pole", "powierzchnia"),
    *("pow", "suprafata", "supr", "aria", "flaeche", "flache", "ha", "m2", "km2", "mp", "sqm"),
    *("surface", "superficie", "oppervlakte", "grootte", "contenance", "terulet", "size", "extent"),
}


def names_an_area(name: Any) -> bool:
    """Whether a column so named holds areas."""
    return bool(_AREAS.intersection(words(name)))


def counts_rows(name: Any) -> bool:
    """Whether a column so named only numbers the lines of a table."""
    return str(name) == "#" or key(name) in _ROW_COUNTERS


def names_an_identifier(name: Any) -> bool:
    """Whether a column so named labels things, and so holds text however much like numbers."""
    parts = words(name)
    listed = any(word in _IDENTIFIERS or word.endswith(_IDENTIFIER_ENDINGS) for word in parts)
    return listed and not names_an_area(name)


_PARCEL_STEMS = (
    *("parcel", "parzel", "perceel", "percel", "particell", "dzialk", "flurst", "grundst"),
    *("liegenschaft", "imobil", "taxlot"),
)
_PARCEL_WORDS = ("lot", "lots", "par", "gst")
_BUILDING_STEMS = (
    *("building", "house", "budov", "budyn", "stavebniobj", "stavb", "gebaeude", "gebaude"),
    *("pand", "bebouwing", "batiment", "cladir", "construc", "edific", "fabbricat"),
)


def speaks_of_parcels(name: str) -> bool:
    """Whether a layer or file so named holds parcels."""
    parts = words(name)
    said = any(word.startswith(_PARCEL_STEMS) or word in _PARCEL_WORDS for word in parts)
    return said and not speaks_of_buildings(name)


def speaks_of_buildings(name: str) -> bool:
    """Whether a layer or file so named holds buildings."""
    return any(word.startswith(_BUILDING_STEMS) for word in [*words(name), key(name)])
