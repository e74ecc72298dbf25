"""Sentences that a report can give in another language.

A `Message` is English text that remembers how it was made. The catalogues are keyed by the
templates that are passed to `say` and `say_count`.
"""

from __future__ import annotations

from typing import Any


class Message(str):
    templates: tuple[str, ...]  # two, where it depends on ``count``
    values: dict[str, Any]


def _made(templates: tuple[str, ...], chosen: str, values: dict[str, Any]) -> Message:
    message = Message(chosen.format(**values))
    message.templates, message.values = templates, values
    return message


def say(template: str, /, **values: Any) -> Message:
    """The template filled in, as a message that can be translated."""
    return _made((template,), template, values)


def say_count(one: str, several: str, /, count: int, **values: Any) -> Message:
    """As `say`, with the singular or the plural template as ``count`` calls for."""
    return _made((one, several), one if count == 1 else several, {"count": count, **values})
