"""TopoJSON, in the one form that GDAL reads rightly.

GDAL skips a position that has a third number, and so moves all that follow it in an arc of
differences. It also skips an arc that is not there, and looks for a CRS only on the topology itself.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from gkext.errors import warn

_TYPE = re.compile(rb'"type"\s*:\s*"Topology"')


class Topology(NamedTuple):
    text: bytes
    members: dict[str, int]  # how many geometries each collection has


def plain_topology(data: bytes, name: str) -> Topology | None:
    """The topology with two numbers to a position and its CRS at the top, or None if it is none."""
    if b'"Topology"' not in data or not _TYPE.search(data):  # the first test is the quicker
        return None
    text = data.decode("utf-8", "replace")
    root, _ = json.JSONDecoder(strict=False).raw_decode(text, text.find("{"))  # or the first record
    if not isinstance(root, dict) or root.get("type") != "Topology":
        return None
    try:
        objects = root["objects"]
        objects = objects if isinstance(objects, dict) else dict(enumerate(objects))
        geometries = list(chain.from_iterable(map(_with_members, objects.values())))
        _check_arcs(geometries, len(root["arcs"]))
        _cut_to_two_numbers(list(_positions(root["arcs"], geometries)), name)
        _move_crs_to_the_top(root, geometries)
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError("it is not valid TopoJSON") from error
    members = {
        label: len(one["geometries"]) for label, one in objects.items() if "geometries" in one
    }
    return Topology(json.dumps(root).encode(), members)


def _with_members(geometry: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield geometry
    for member in geometry.get("geometries", ()):
        yield from _with_members(member)


def _numbers_in(nested: Any) -> Iterator[Any]:
    if isinstance(nested, list):
        yield from chain.from_iterable(map(_numbers_in, nested))
    else:
        yield nested


def _check_arcs(geometries: list[dict[str, Any]], count: int) -> None:
    """A negative number stands for an arc that is followed backwards."""
    for number in _numbers_in([geometry.get("arcs") or [] for geometry in geometries]):
        if type(number) is not int or not -count <= number < count:
            raise ValueError(f"it uses the arc {number!r}, which it does not have")


def _positions(arcs: list[list[Any]], geometries: list[dict[str, Any]]) -> Iterator[list[Any]]:
    yield from chain.from_iterable(arcs)
    for geometry in geometries:
        if geometry.get("type") == "Point" and geometry.get("coordinates"):
            yield geometry["coordinates"]
        elif geometry.get("type") == "MultiPoint":
            yield from geometry["coordinates"]


def _cut_to_two_numbers(positions: list[list[Any]], name: str) -> None:
    if any(any(position[2:]) for position in positions):
        warn(
            f"{name} has more than two numbers in its positions, and only x and y were read. If the "
            "others are heights, export it as GeoJSON."
        )
    for position in positions:
        del position[2:]
        if len(position) < 2 or not all(type(value) in (int, float) for value in position):
            raise ValueError(f"its position {position!r} is no pair of numbers")


def _move_crs_to_the_top(root: dict[str, Any], geometries: list[dict[str, Any]]) -> None:
    stated = [member["crs"] for member in (root, *geometries) if member.get("crs")]
    if any(crs != stated[0] for crs in stated):
        raise ValueError("its objects state different CRSs")
    if stated:
        root["crs"] = stated[0]
