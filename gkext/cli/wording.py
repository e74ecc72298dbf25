"""The library's messages in the terms of the command line."""

from __future__ import annotations

import re
from collections.abc import Collection

_PHRASES = {
    "history=True": "--history",
    "xy=(2, 1)": "--xy 2,1",
    "header=False": "--header 0",
    ".geodesy.to_crs()": "--to-crs",
    ".geodesy.clean(close_overlaps=0.1)": "gkext clean --close-overlaps 0.1",
    "zones.set_crs": "--zones-crs",
    "new.set_crs": "--new-crs",
    ".set_crs(4326, allow_override=True)": "--crs 4326 for a file that has no CRS",
    "from_crs= or .set_crs": "--crs",
    ".geodesy.diagnose()": "gkext clean",
    ".geodesy.clean()": "gkext clean",
    ".geodesy.guess_crs()": "gkext.guess_crs in Python",
    "gkext.read_points and .geodesy.to_parcels(by=...)": "--corners-by COLUMN, or gkext convert",
    "build them with .geodesy.to_parcels()": "build them from corner points with --corners-by COLUMN",
    "gkext.read_points": "gkext convert",
    "gkext.read_table": "gkext report --register",
    "to get NaN for them": "to leave them blank",
}
_KEYWORD = re.compile(r'(?<![\w+/"\'-])([a-z_]+)=(?:"([\w,.;: ]+)"|(\w+))?')


def for_terminal(message: object, options: Collection[str]) -> str:
    """One line, with keywords spelt as those ``options`` that exist."""

    def as_option(match: re.Match[str]) -> str:
        option = "--" + match[1].replace("_", "-")
        value = match[2] or match[3] or ""
        if option not in options:
            return match[0]
        return option if value in ("", "True") else f"{option} {value}"

    text = " ".join(str(message).split())
    for phrase, ours in _PHRASES.items():
        text = text.replace(phrase, ours)
    return _KEYWORD.sub(as_option, text)
