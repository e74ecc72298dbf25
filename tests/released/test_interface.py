"""A program written against a release keeps working. Additions pass, and any loss fails."""

import copy
import json
from pathlib import Path

import pytest

from tools.interface import interface

RECORDS = sorted(Path(__file__).parent.glob("interface-*.json"))


def lost_arguments(old, new):
    by_name = {name: (at, kind, default) for at, (name, kind, default) in enumerate(new)}
    for at, (name, kind, default) in enumerate(old):
        if name not in by_name:
            yield f"{name} is gone"
            continue
        new_at, new_kind, new_default = by_name.pop(name)
        if kind != "KEYWORD_ONLY" and (new_at, new_kind) != (at, kind):
            yield f"{name} has moved"
        if default is not None and new_default != default:
            yield f"{name} has another default"
    yield from (f"{name} is required" for name, (*_, default) in by_name.items() if default is None)


def lost_options(old, new):
    for flag, was in old.items():
        now = new.get(flag)
        if now is None:
            yield f"{flag} is gone"
        elif (now["default"], now["flag"]) != (was["default"], was["flag"]):
            yield f"{flag} has another default"
        elif now["choices"] and not (was["choices"] and set(was["choices"]) <= set(now["choices"])):
            yield f"{flag} has lost a choice"
    for flag, now in new.items():
        if now["required"] and not old.get(flag, {}).get("required"):
            yield f"{flag} is required"


def lost_fields(old, new):
    if [name for name in new if name in old] != old:
        yield f"{new} does not hold {old} in that order"


def losses(old, new):
    checks = {"names": lost_arguments, "results": lost_fields, "commands": lost_options}
    for part, lost in checks.items():
        for name, was in old[part].items():
            if name not in new[part]:
                yield f"{name} is gone"
            elif was is not None:
                now = new[part][name] or type(was)()
                yield from (f"{name}: {loss}" for loss in lost(was, now))


@pytest.fixture(scope="module")
def present():
    return interface()


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_nothing_released_is_lost(record, present):
    assert list(losses(json.loads(record.read_text("utf-8")), present)) == []


@pytest.mark.parametrize(
    ("change", "noticed"),
    [
        (lambda i: i["names"].pop("gkext.rules.Czech"), True),
        (lambda i: i["names"]["geodesy.area"].pop(), True),
        (
            lambda i: i["names"]["geodesy.area"].insert(0, ["new", "POSITIONAL_OR_KEYWORD", "1"]),
            True,
        ),
        (lambda i: i["names"]["geodesy.area"][2].__setitem__(2, "'ha'"), True),
        (lambda i: i["names"]["geodesy.area"].append(["new", "KEYWORD_ONLY", None]), True),
        (lambda i: i["results"]["audit"].remove("status"), True),
        (lambda i: i["commands"]["area"].pop("-o"), True),
        (lambda i: i["commands"]["area"]["--unit"]["choices"].pop(), True),
        (lambda i: i["names"]["geodesy.area"].append(["new", "KEYWORD_ONLY", "1"]), False),
        (lambda i: i["results"]["audit"].append("new"), False),
        (lambda i: i["commands"]["area"]["--unit"]["choices"].append("new"), False),
    ],
)
def test_a_loss_is_noticed_and_an_addition_is_not(present, change, noticed):
    changed = copy.deepcopy(present)
    change(changed)
    assert bool(list(losses(present, changed))) == noticed
