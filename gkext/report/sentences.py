"""What a report says first: its lead, its headline figures and its cautions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gkext.cadastre.audit.comparison import CAUSES, Rule
from gkext.report.content import HEADINGS, NO_GROUP, Content
from gkext.report.language import Language, language
from gkext.text.messages import Message, say, say_count
from gkext.text.names import as_text
from gkext.units import NON_METRIC

# The area of such a parcel is in the totals, but may be wrong or counted twice.
_SUSPECT = (
    "invalid_geometry",
    "duplicate_geometry",
    "swapped_axes",
    "lost_signs",
    "wrong_zone",
    "outside_area_of_use",
)
_MANY, _FEWEST = 1 / 3, 5  # of the parcels that were checked
_NEARLY_ALL = 0.8  # of those that fail
_MOST_GROUPS = 8


def lead(content: Content, speak: Language | None = None) -> str:
    """The report's first sentences: what the parcels cover, and how the audit came out."""
    speak = speak or language().in_unit(content.unit)
    if not content.measured:
        return speak(
            say("There is no parcel with usable geometry: the layer has no polygon to measure.")
        )
    sentences = [_coverage(content, speak), _repeats(content, speak), _verdict(content.totals)]
    return " ".join(map(speak, filter(None, sentences)))


def _coverage(content: Content, speak: Language) -> Message:
    totals, count = content.totals, content.measured
    which = say(" with usable geometry") if count < totals["count"] else ""
    return say_count(
        "The {count:,} parcel{which} covers {area} on the ellipsoid{comparison}.",
        "The {count:,} parcels{which} cover {area} on the ellipsoid{comparison}.",
        count,
        which=which,
        area=speak.area(totals["ellipsoid_area"]),
        comparison=_comparison(totals["correction"], speak) if "grid_area" in totals else "",
    )


def _comparison(correction: float, speak: Language) -> Message:
    if abs(correction) < 0.05:
        return say(", the same as on the map grid")
    if correction > 0:
        return say(", {area} more than on the map grid", area=speak.area(correction))
    return say(", {area} less than on the map grid", area=speak.area(-correction))


def _repeats(content: Content, speak: Language) -> Message | None:
    rows, area = content.repeats
    if not rows:
        return None
    return say_count(
        "That includes {count:,} repeated row, so {area} is counted twice.",
        "That includes {count:,} repeated rows, so {area} is counted twice.",
        rows,
        area=speak.area(area),
    )


def _verdict(totals: pd.Series) -> Message | None:
    if "ok" not in totals:
        return None
    bad = int(totals["exceeds"])
    checked = int(totals["ok"] + totals["exceeds"])
    if not checked:
        return say("None could be checked against a registered area.")
    if not bad:
        return say(
            "Of the {checked:,} checked against the register, none is over the limit.",
            checked=checked,
        )
    return say_count(
        "Of the {checked:,} checked against the register, {count:,} is over the limit.",
        "Of the {checked:,} checked against the register, {count:,} are over the limit.",
        bad,
        checked=checked,
    )


def area_headline(
    heading: Message, area: float, remark: Message, speak: Language
) -> tuple[str, str, str]:
    """The name, the figure and the remark of a headline that gives an area."""
    figure = speak.amount(area, int(area < 1e9))
    return speak(heading).rpartition(" (")[0], f"{figure} {speak.symbol}", speak(remark)


def headlines(content: Content, speak: Language) -> list[tuple[str, str, str]]:
    """The name, the figure and the remark of each headline."""
    totals = content.totals
    speak = speak.suited_to(totals["ellipsoid_area"])

    def area(name: str, remark: Message) -> tuple[str, str, str]:
        return area_headline(HEADINGS[name], totals[name], remark, speak)

    lines = [area("ellipsoid_area", say("the true area"))]
    if totals.get("area_uncertainty", np.nan) >= 0:
        lines.append(area("area_uncertainty", say("from the errors of the corners")))
    if "grid_area" in totals:
        distortion = f"{speak.figure(totals['distortion_ppm'], 1, '+')} ppm"
        is_metric = speak.unit not in NON_METRIC
        in_percent = f"100 ppm = {speak.figure(0.01, 2)}%"
        lines += [
            area("grid_area", say("on the map")),
            (
                speak(say("Distortion")),
                distortion,
                "100 ppm = 1 m²/ha" if is_metric else in_percent,
            ),
        ]
    if "ground_area" in totals:
        lines.append(area("ground_area", say("at the given height")))
    if "ok" in totals:
        among = say("of {count:,.0f} checked", count=totals["ok"] + totals["exceeds"])
        lines.append((speak(HEADINGS["exceeds"]), speak.figure(totals["exceeds"]), speak(among)))
    return lines


def parcel_count(count: int) -> Message:
    """The count with the word for parcels."""
    return say_count("{count:,} parcel", "{count:,} parcels", count)


def cautions(content: Content, speak: Language) -> list[str]:
    """Sentences on what makes the totals doubtful."""
    findings = content.findings
    notes = list(content.notes)
    if unmeasured := int(content.figures["ellipsoid_area"].isna().sum()):
        notes.append(
            say(
                "Not in the areas, having no usable geometry: {parcels}.",
                parcels=parcel_count(unmeasured),
            )
        )
    if suspect := findings["row"][findings["problem"].isin(_SUSPECT)].nunique():
        notes.append(
            say(
                "Invalid, misplaced or duplicated, so that their areas may be wrong: "
                "{parcels}. See the diagnosis.",
                parcels=parcel_count(suspect),
            )
        )
    if (overlap := findings["area"][findings["problem"] == "overlap"].sum()) >= 0.05:
        notes.append(say("Overlaps between parcels count {area} twice.", area=speak.area(overlap)))
    return list(map(speak, notes))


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
