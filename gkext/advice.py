"""Remedies that the caller can follow.

One fault can be met from many methods and commands, whose arguments differ. So a message gives its
remedies apart from its cause, each as a clause. A remedy is offered only if the present call has the
arguments that it names, and in a terminal they are spelt as options.

- ``layer=`` and ``errors="coerce"`` name arguments of the present call.
- A call such as ``.geodesy.clean()`` makes a remedy one for Python.
- ``--corners-by``, ``gkext clean`` or the words "in Python" make it one for a terminal.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from inspect import signature
from typing import Any, NamedTuple, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])
_VALUE = r'"[^"]*"|\'[^\']*\'|\([^)]*\)|-?\w+(?:\.\d+)?(?![\w.]*\()'
_NAMES = re.compile(
    r"(?P<call>[\w.]*\.\w+\([^)]*\)|gkext\.[\w.]*\w)"
    r"|(?P<command>gkext [a-z-]+(?: --[a-z-]+)*)"
    r"|--(?P<option>[a-z-]+)"
    rf"|\b(?P<keyword>[a-z_]+)=(?P<value>{_VALUE})?"
)


class Caller(NamedTuple):
    """The public function, method or command that is running."""

    arguments: Mapping[str, str]  # its own name for each keyword that a message may mention
    own_names: frozenset[str]
    is_command: bool


_caller: ContextVar[Caller | None] = ContextVar("caller", default=None)


@contextmanager
def _set(caller: Caller | None) -> Iterator[None]:
    token = _caller.set(caller)
    try:
        yield
    finally:
        _caller.reset(token)


@contextmanager
def called_with(arguments: Iterable[str], *, is_command: bool = False) -> Iterator[None]:
    """A block whose caller has these arguments. The outermost is the one that the user wrote."""
    names = frozenset(arguments)
    caller = Caller({name: name for name in names}, names, is_command)
    with _set(_caller.get() or caller):
        yield


def public(function: F) -> F:
    """The function, whose messages advise only the arguments that it has."""
    arguments = frozenset(signature(function).parameters)

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        with called_with(arguments):
            return function(*args, **kwargs)

    return cast(F, call)


@contextmanager
def renaming(**names: str | None) -> Iterator[None]:
    """A block in which these keywords stand for other arguments of the caller, or for none."""
    caller = _caller.get()
    if caller is not None:
        renamed = {**caller.arguments, **names}
        existing = {key: name for key, name in renamed.items() if name in caller.own_names}
        caller = caller._replace(arguments=cast(dict[str, str], existing))
    with _set(caller):
        yield


def argument(keyword: str, value: str | None = None) -> str:
    """How the caller writes this argument, as in ``header=False`` or ``--header 0``."""
    caller = _caller.get()
    name = keyword if caller is None else caller.arguments.get(keyword, keyword)
    if caller is None or not caller.is_command or keyword not in caller.arguments:
        return f"{name}={value or ''}"
    option = "--" + name.replace("_", "-")
    if value in (None, "True"):
        return option
    typed = "0" if value == "False" else str(value).strip("\"'()").replace(", ", ",")
    return f"{option} {typed}" if typed.strip() else f'{option} "{typed}"'


def _can_be_followed(remedy: str) -> bool:
    caller = _caller.get()
    is_command = caller is not None and caller.is_command
    if "in Python" in remedy:
        return is_command

    def exists(name: re.Match[str]) -> bool:
        if name["call"]:
            return not is_command
        if name["keyword"]:
            return caller is None or name["keyword"] in caller.arguments
        if caller is None or not is_command:
            return False
        return bool(name["command"]) or name["option"].replace("-", "_") in caller.own_names

    return all(map(exists, _NAMES.finditer(remedy)))


def _spelt(name: re.Match[str]) -> str:
    return argument(name["keyword"], name["value"]) if name["keyword"] else name[0]


def advice(*remedies: str) -> str:
    """One sentence of those remedies that the caller can follow, or "" if there is none."""
    clauses = [_NAMES.sub(_spelt, remedy) for remedy in remedies if _can_be_followed(remedy)]
    if not clauses:
        return ""
    *others, last = clauses
    sentence = f"{', '.join(others)}, or {last}." if others else f"{last}."
    return sentence[0].upper() + sentence[1:]


def with_advice(cause: str, *remedies: str) -> str:
    """The cause, and then the `advice`. The cause may begin with the keyword that it is about."""
    if (subject := _NAMES.match(cause)) and subject["keyword"]:
        cause = _spelt(subject) + cause[subject.end() :]
    return f"{cause} {advice(*remedies)}".rstrip()
