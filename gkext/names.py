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
    return re.findall(
        r"[^\W_]+",
        "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)),
    )


def key(name: Any) -> str:
    return "".join(words(name))


def find_name(names: Iterable[Any], wanted: Any, what: str = "column") -> Any:
    """``wanted`` itself, or the only name that differs from it just in case, accents and spacing."""
    names = list(names)
    if isinstance(wanted, Hashable) and wanted in names:
        return wanted
    alike = [
        name
        for name in names
        if isinstance(wanted, str) and key(wanted) and key(name) == key(wanted)
    ]
    if len(alike) != 1:
        raise GeodesyError(
            f"There is no {what} {repr(wanted)[:60]}. The {what}s are {listing(names)}."
        )
    return alike[0]


def free_name(name: str, taken: set[str]) -> str:
    """``name``, numbered if it is among the lower-case ``taken``, which it then joins."""
    result, count = name, 1
    while result.lower() in taken:
        count = (
            count + 1 if count < 9 else max(count + 1, len(taken))
        )  # no long search among many twins
        result = f"{name}_{count}"
    taken.add(result.lower())
    return result


def as_text(value: object) -> str:
    """A code stays 7 even where missing values have made it 7.0."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
