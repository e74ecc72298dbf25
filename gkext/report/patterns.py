"""What the parcels of a group have in common, where many of them fail the audit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gkext.cadastre.audit.comparison import CAUSES, Rule
from gkext.report.content import NO_GROUP, Content
from gkext.text.messages import Message, say
from gkext.text.names import as_text

_MANY, _FEWEST = 1 / 3, 5  # of the parcels that were checked
_NEARLY_ALL = 0.8  # of those that fail
_MOST_GROUPS = 8


def shared_faults(content: Content) -> list[Message]:
    """A sentence on the layer if much of it fails and, unless one cause explains that, on each such group."""
    if content.rule is None:
        return []
    figures = content.figures.reset_index(drop=True)
    checked = figures[figures["status"].isin(["ok", "exceeds"])]
    fails = checked["status"] == "exceeds"
    overall = _are_many(fails.sum(), len(fails))
    if overall and ((cause := _cause(checked[fails], content.rule)) or not content.keys):
        return [_sentence(say("The whole layer"), fails, cause)]
    keys = [key.reset_index(drop=True)[checked.index] for key in content.keys]
    if not keys:
        return []
    groups = fails.groupby(keys, dropna=False, observed=True, sort=False).ngroup()
    counts = (
        fails.groupby(groups)
        .agg(["sum", "size"])
        .sort_values("sum", ascending=False, kind="stable")
    )
    sentences = []
    for group in counts.index[_are_many(counts["sum"], counts["size"])][:_MOST_GROUPS]:
        own = fails[groups == group]
        values = [key[own.index[0]] for key in keys]
        name = (
            " / ".join(as_text(value) for value in values if pd.isna(value) is not True) or NO_GROUP
        )
        sentences.append(_sentence(name, own, _cause(checked.loc[own.index[own]], content.rule)))
    return sentences


def _are_many(failing: pd.Series | int, checked: pd.Series | int) -> pd.Series | bool:
    return (failing >= _FEWEST) & (failing >= _MANY * checked)


def _sentence(group: str, fails: pd.Series, cause: Message | None) -> Message:
    return say(
        "{group}: {failing:,} of {checked:,} parcels are over the limit. {cause}",
        group=group,
        failing=int(fails.sum()),
        checked=len(fails),
        cause=cause or say("No common cause was found."),
    )


def _cause(failing: pd.DataFrame, rule: Rule) -> Message | None:
    registered, computed, limit = (
        failing[n].to_numpy() for n in ("registered_area", "computed_area", "tolerance")
    )

    def explains(expected: np.ndarray, allowed: np.ndarray) -> bool:
        return bool((np.abs(computed - expected) <= allowed + 1e-7).mean() >= _NEARLY_ALL)

    named = failing["likely_cause"].value_counts(normalize=True).drop("", errors="ignore")
    if len(named) and named.iloc[0] > 0.5:
        return say(
            "Most have one likely cause: {cause}.", cause=CAUSES[CAUSES.index(named.index[0])]
        )
    offset = np.median(computed - registered)
    ratio = np.median(computed / registered)
    if abs(offset) > np.median(limit) and explains(registered + offset, limit + 0.5):
        return say("They share an offset of about {offset:+,.0f} m².", offset=offset)
    if explains(registered * ratio, limit + 0.5 * (1 + ratio)):
        return say(
            "Their computed areas are about {ratio:.5g} times the registered ones. Check the unit.",
            ratio=ratio,
        )
    others = sorted(rule.other_limits(registered, computed), key=lambda other: other[1].mean())
    passing = [(np.abs(computed - registered) <= looser).mean() for _, looser in others]
    if others and max(passing) >= _NEARLY_ALL:  # the strictest that does as well as any
        return next(
            said
            for (said, _), share in zip(others, passing, strict=True)
            if share >= max(passing) - 0.01
        )
    return None
