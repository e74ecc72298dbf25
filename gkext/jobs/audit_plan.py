"""Which audit a report on a file makes: the one that was asked for, or else the national one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from gkext import rules
from gkext.errors import GeodesyError, listing
from gkext.files.parcels.fields import Cadastre, Fields, find_field
from gkext.files.parcels.formats.vfk import LENIENT_QUALITY
from gkext.frames.columns import value_or_column
from gkext.text.messages import say

_COARSEST_SLOVAK_MAP = 7200


class RuleKind(NamedTuple):
    build: Callable[..., rules.Rule]
    needed: list[str]  # each may be a column
    optional: list[str]


RULES = {
    "CZ": RuleKind(rules.Czech, ["quality"], []),
    "SK": RuleKind(rules.Slovak, ["map_scale"], ["numerical"]),
    "PL": RuleKind(rules.Polish, [], ["tolerance"]),
    "RO": RuleKind(rules.Romanian, ["percent"], []),
    "TOLERANCE": RuleKind(rules.Tolerance, [], ["absolute", "relative", "basis"]),
}


@dataclass(frozen=True, kw_only=True)
class AuditRequest:
    """The command's options, each None or absent unless it was given."""

    wanted: bool = True
    registered: str | None = None
    unit: str | None = None
    rule: str | None = None
    settings: dict[str, Any]  # the rule's own


class AuditPlan(NamedTuple):
    registered: str | None = None
    unit: str = "m2"
    rule: rules.Rule | None = None
    assumed: tuple[str, ...] = ()  # sentences for the reader
    sigma: rules.Czech | None = None  # if the quality codes are known, and not only assumed


def plan_audit(
    request: AuditRequest, cadastre: Cadastre | None, data: pd.DataFrame, crs: Any
) -> AuditPlan:
    """The audit to make: the one that was asked for, or else the national one, or none."""
    asked = bool(request.registered or request.rule or request.settings)
    if not request.wanted:
        if asked:
            raise GeodesyError(
                "--no-audit contradicts the options for an audit. Leave out one or the other."
            )
        return AuditPlan(unit=request.unit or "m2")
    registered = request.registered or _own_areas(cadastre, data, request.unit)
    country = cadastre and _country(cadastre, data, crs)
    name = request.rule or _implied_rule(request.settings, cadastre) or country
    if not asked and (registered is None or name not in RULES or name == "RO"):
        return AuditPlan(unit=request.unit or "m2", assumed=_why_not(cadastre, data, registered))
    if registered is None or name is None or name not in RULES:
        raise GeodesyError(
            "An audit needs both --registered and --rule. Give your own limit as in --rule TOLERANCE "
            f"--relative 0.01, or name a country's rule: {listing(list(RULES)[:-1])}."
        )
    settings, assumed = _completed(name, request.settings, cadastre, data)
    if cadastre and not (request.registered and request.rule):
        areas = registered if request.registered else find_field(data.columns, *cadastre.areas)
        said = say(
            "Recognised as {format}, and audited {column} by the rule for {rule}.",
            format=cadastre.title,
            column=areas or registered,
            rule=name,
        )
        assumed = [said, *assumed]
    rule = _rule(name, settings, data)
    has_codes = "quality" in request.settings or "quality" in data
    sigma = rule if isinstance(rule, rules.Czech) and has_codes else None
    return AuditPlan(registered, request.unit or "m2", rule, tuple(assumed), sigma)


def _own_areas(cadastre: Cadastre | None, data: pd.DataFrame, unit: str | None) -> str | None:
    """A unit that was given is that of the file's own field."""
    if cadastre is None:
        return None
    if unit is not None:
        return find_field(data.columns, *cadastre.areas)
    is_filled = "registered_area" in data and data["registered_area"].notna().any()
    return "registered_area" if is_filled else None


def _country(cadastre: Cadastre, data: pd.DataFrame, crs: Any) -> str | None:
    sample = pd.DataFrame(data.head(100)).select_dtypes(exclude="geometry")
    return cadastre.country(Fields(pa.Table.from_pandas(sample, preserve_index=False)), crs)


def _implied_rule(settings: dict[str, Any], cadastre: Cadastre | None) -> str | None:
    """For a recognised file, an option such as --absolute says which rule is meant."""
    owners = [
        name for name, kind in RULES.items() if settings.keys() & {*kind.needed, *kind.optional}
    ]
    return owners[0] if cadastre and owners else None


def _why_not(
    cadastre: Cadastre | None, data: pd.DataFrame, registered: str | None
) -> tuple[str, ...]:
    if cadastre is None:
        return ()
    if registered is None:
        return (
            say(
                "Recognised as {format}, but it has no registered areas to audit.",
                format=cadastre.title,
            ),
        )
    said = say(
        "Recognised as {format}, but not audited, since gkext knows no limit for its country. Give a "
        "limit with --rule TOLERANCE and --absolute or --relative.",
        format=cadastre.title,
    )
    if registered != "registered_area":
        return (said,)
    return said, say("Its registered areas add up to {area:,.0f} m².", area=data[registered].sum())


def _completed(
    name: str, given: dict[str, Any], cadastre: Cadastre | None, data: pd.DataFrame
) -> tuple[dict[str, Any], list[str]]:
    """With what a recognised file's rule needs and was not given, and a sentence on each."""
    if cadastre and name == "CZ" and "quality" not in given:
        if "quality" in data:
            return {**given, "quality": "quality"}, [
                say("Each parcel's quality code is that of its least accurate point.")
            ]
        said = say(
            "The file has no quality codes, so {code}, the most lenient, was assumed. Set it with --quality.",
            code=LENIENT_QUALITY,
        )
        return {**given, "quality": str(LENIENT_QUALITY)}, [said]
    if cadastre and name == "SK" and not given:
        said = say(
            "The file names no map scale, so 1:{scale}, the most lenient, was assumed. "
            "Set it with --map-scale.",
            scale=_COARSEST_SLOVAK_MAP,
        )
        return {"map_scale": str(_COARSEST_SLOVAK_MAP), "numerical": False}, [said]
    return given, []


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _rule(name: str, settings: dict[str, Any], data: pd.DataFrame) -> rules.Rule:
    kind = RULES[name]
    for option in kind.needed:
        if option not in settings:
            raise GeodesyError(f"--rule {name} needs {_flag(option)}. See gkext report --help.")
    for option in settings.keys() - {*kind.needed, *kind.optional}:
        raise GeodesyError(f"{_flag(option)} does not belong to --rule {name}. Leave it out.")
    columns = {option: value_or_column(settings[option], data) for option in kind.needed}
    return kind.build(**{**settings, **columns})
