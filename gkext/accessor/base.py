"""What the accessor's groups of methods have in common."""

from __future__ import annotations

from gkext.advice import public
from gkext.errors import quietly
from gkext.frames.columns import Frame


class Methods:
    def __init__(self, data: Frame) -> None:
        self._data = data

    def __init_subclass__(cls) -> None:
        for name, method in list(vars(cls).items()):
            if not name.startswith("_"):
                setattr(cls, name, public(quietly(method)))
