"""What has happened to each parcel, judged by what has happened to most of its land.

A parcel *stays* if most of its land is in the other version too. Otherwise it is added or removed.
Main links join the parcels that stay into families, and a family's old and new members name its change.
The other links are strips that passed between families when a boundary moved. Old and new parcels are
nodes of one graph, so that no rule can treat the two versions differently.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.cadastre.changes.links import Links, find_links, joined
from gkext.cadastre.changes.twins import others
from gkext.cadastre.changes.versions import NO_ID, Version, furthest_moves
from gkext.numerics.arrays import group_sums, roots

NONE = -1  # in place of a row
KINDS = ("unchanged", "renumbered", "moved", "split", "merged", "rearranged", "added", "removed")
UNCHANGED, RENUMBERED, MOVED, SPLIT, MERGED, REARRANGED, ADDED, REMOVED = range(len(KINDS))
FIGURES = ("old_area", "new_area", "shared_area", "moved")
# A little off the round figures, so that rounding does not decide for an exact half or quarter
_MOST, _QUARTER = 0.5001, 0.2499
_CRUMBS = 0.05  # of a family's land


class _Graph(NamedTuple):
    """The old parcels and then the new ones as nodes, and the links between them."""

    is_old: Bools
    areas: Floats
    ids: Ints
    old: Ints  # of each link
    new: Ints
    shared: Floats
    is_twin: Bools

    def touched_by(self, links: Bools) -> Bools:
        """For each node, whether it is an end of one of these links."""
        return self.summed(links.astype(float)) > 0

    def summed(self, values: Floats) -> Floats:
        """For each node, the sum over its links."""
        count = len(self.areas)
        return group_sums(self.old, values, count) + group_sums(self.new, values, count)

    def at_both_ends(self, nodes: Bools) -> Bools:
        return nodes[self.old] & nodes[self.new]

    def at_either_end(self, nodes: Bools) -> Bools:
        return nodes[self.old] | nodes[self.new]

    def components(self, links: Bools) -> Ints:
        """For each node, the lowest that these links connect it with."""
        first, second = self.old[links], self.new[links]
        lowest = np.arange(len(self.areas))
        while (lowest[first] != lowest[second]).any():
            ends = lowest[first], lowest[second]
            np.minimum.at(lowest, np.maximum(*ends), np.minimum(*ends))
            lowest = roots(lowest)
        return lowest


class _Roles(NamedTuple):
    is_main: Bools  # of each link: it joins a parcel to its successor
    # It joins a parcel that an added one has swallowed, or what is left of a removed one.
    is_attachment: Bools
    is_lone: Bools  # of each node: added or removed


def compare(old: Version, new: Version, tolerance: float) -> pd.DataFrame:
    """A row for each link and for each added or removed parcel, in the old parcels' order.

    ``old`` and ``new`` are positions or `NONE`, and ``kind`` counts in `KINDS`. ``is_main`` marks the links
    to a parcel's successors, and ``is_strip`` those between families. The rows of one change have the same
    ``group`` and ``group_kind``. It also has the `FIGURES` and ``geometry``.
    """
    links, covered = find_links(old, new, tolerance)
    links = joined([links, _by_id_alone(links, old, new)])
    graph = _Graph(
        is_old=np.arange(len(old) + len(new)) < len(old),
        areas=np.nan_to_num(np.concatenate([old.areas, new.areas])),
        ids=np.concatenate([old.ids, new.ids]),
        old=links.old,
        new=len(old) + links.new,
        shared=links.areas,
        is_twin=~np.isnan(links.moved),
    )
    roles = _roles(graph, covered)
    family = graph.components(roles.is_main | roles.is_attachment)
    node_kind = _family_kinds(graph, family, roles.is_lone)[family]
    is_strip = family[graph.old] != family[graph.new]
    group_kind = np.where(is_strip, MOVED, node_kind[graph.old])
    kind = np.select([group_kind == ADDED, group_kind == REMOVED], [MERGED, SPLIT], group_kind)
    linked = {
        "old": links.old,
        "new": links.new,
        "kind": kind,
        "group": _groups(graph, family, is_strip, node_kind == MOVED),
        "group_kind": group_kind,
        "is_main": roles.is_main,
        "is_strip": is_strip,
        "shared_area": links.areas,
        "moved": _moves(links, roles.is_main & (kind == MOVED), old, new),
        "geometry": links.shapes,
    }
    nodes = np.flatnonzero(roles.is_lone)
    lone = {
        "old": np.where(graph.is_old[nodes], nodes, NONE),
        "new": np.where(graph.is_old[nodes], NONE, nodes - len(old)),
        "kind": node_kind[nodes],
        "group": family[nodes],
        "group_kind": node_kind[nodes],
        "is_main": False,
        "is_strip": False,
        "shared_area": 0.0,
        "moved": np.nan,
        "geometry": np.concatenate([old.shapes, new.shapes])[nodes],
    }
    table = pd.concat(map(pd.DataFrame, (linked, lone)))
    order = np.lexsort((table["new"], table["old"], table["old"] == NONE))
    table = table.iloc[order].reset_index(drop=True)
    return table.assign(old_area=_areas(old, table["old"]), new_area=_areas(new, table["new"]))


def _areas(version: Version, rows: pd.Series) -> Floats:
    """The areas of these rows, with NaN for `NONE`, which as −1 finds the value added at the end."""
    return np.append(version.areas, np.nan)[rows.to_numpy()]  # type: ignore[no-any-return]


def _by_id_alone(links: Links, old: Version, new: Version) -> Links:
    """Parcels that share no ground with any other, but have the same id."""

    def lone_ids(version: Version, linked: Ints) -> pd.Series:
        rows = others(len(version), linked)
        ids = pd.Series(rows, version.ids[rows])
        return ids[~ids.index.duplicated(keep=False) & (ids.index != NO_ID)]

    before, after = lone_ids(old, links.old).align(lone_ids(new, links.new), join="inner")
    old_rows = before.to_numpy(np.intp)
    new_rows = after.to_numpy(np.intp)
    are_both_bare = np.isnan(old.areas[old_rows]) & np.isnan(new.areas[new_rows])
    shapes = np.where(np.isnan(new.areas[new_rows]), old.shapes[old_rows], new.shapes[new_rows])
    moved = np.where(are_both_bare, 0.0, np.nan)
    return Links(old_rows, new_rows, shapes, np.zeros(len(old_rows)), moved)


def _roles(graph: _Graph, covered: Floats) -> _Roles:
    """``covered`` is the area of each node that the other version covers."""
    keeps_id = (graph.ids[graph.old] == graph.ids[graph.new]) & (graph.ids[graph.old] != NO_ID)
    has_left = graph.areas - covered > _MOST * graph.areas
    stays = ~has_left | graph.touched_by(keeps_id | graph.is_twin)
    both_stay = graph.at_both_ends(stays)

    sizes = graph.areas[graph.old], graph.areas[graph.new]
    is_large = graph.shared > _MOST * np.minimum(*sizes)
    is_large |= graph.shared >= _QUARTER * np.maximum(*sizes)
    # Where both parcels live on under their own ids, what passes between them is a strip.
    both_live_on = graph.at_both_ends(graph.touched_by(keeps_id))
    is_main = both_stay & np.where(both_live_on, keeps_id, is_large | keeps_id | graph.is_twin)

    # A parcel that is made mostly of strips, as a new road is, belongs with all that gave them.
    has_strips = graph.summed(graph.shared * both_stay) > _MOST * graph.summed(graph.shared)
    is_main |= both_stay & graph.at_either_end(has_strips & ~graph.touched_by(is_main))

    has_no_main = ~graph.touched_by(is_main)
    staying_end = np.where(stays[graph.old], graph.old, graph.new)
    is_loose = ~both_stay & (stays & has_no_main)[staying_end]
    largest = np.zeros(len(stays))
    np.maximum.at(largest, staying_end[is_loose], graph.shared[is_loose])
    is_attachment = is_loose & (graph.shared >= _QUARTER * largest[staying_end])
    is_attached = stays & graph.touched_by(is_attachment)
    return _Roles(is_main, is_attachment, has_no_main & ~is_attached)


def _family_kinds(graph: _Graph, family: Ints, is_lone: Bools) -> Ints:
    """The kind of each family, under its number."""
    count = len(family)

    def members(nodes: Bools) -> Ints:
        return np.bincount(family[nodes], minlength=count)

    def is_one_but_for_crumbs(nodes: Bools) -> Bools:
        largest = np.zeros(count)
        np.maximum.at(largest, family[nodes], graph.areas[nodes])
        return largest > (1 - _CRUMBS) * group_sums(family[nodes], graph.areas[nodes], count)

    is_old = graph.is_old
    was_one = members(is_old) == 1
    is_one = members(~is_old) == 1
    was_nearly_one = is_one_but_for_crumbs(is_old)
    is_nearly_one = is_one_but_for_crumbs(~is_old)
    has_same_id = graph.ids[graph.old] == graph.ids[graph.new]
    cases = {
        REMOVED: members(is_lone & is_old) > 0,
        ADDED: members(is_lone & ~is_old) > 0,
        UNCHANGED: members(graph.touched_by(graph.is_twin & has_same_id)) > 0,
        RENUMBERED: members(graph.touched_by(graph.is_twin)) > 0,
        MOVED: was_one & is_one,
        SPLIT: was_one | (was_nearly_one & ~is_nearly_one & ~is_one),
        MERGED: is_one | (is_nearly_one & ~was_nearly_one),
    }
    return np.select(list(cases.values()), list(cases), REARRANGED)


def _groups(graph: _Graph, family: Ints, is_strip: Bools, has_moved: Bools) -> Ints:
    """For each link, a number for its change. A strip goes with the parcels whose boundary it moved."""
    group = graph.components(~is_strip | graph.at_both_ends(has_moved))
    moved_end = np.where(has_moved[graph.new], graph.new, graph.old)
    stands_alone = is_strip & ~graph.at_either_end(has_moved)
    return np.where(stands_alone, len(family) + np.arange(len(is_strip)), group[moved_end])


def _moves(links: Links, has_moved: Bools, old: Version, new: Version) -> Floats:
    """The metres between twins, and between these parcels and their only successors."""
    is_drawn = ~np.isnan(old.areas[links.old] + new.areas[links.new])
    shifted = np.flatnonzero(has_moved & is_drawn)
    moves = links.moved.copy()
    moves[shifted] = furthest_moves(old, new, links.old[shifted], links.new[shifted])
    return moves
