"""What the accessor's groups of methods have in common."""

from __future__ import annotations

from gkext.accessor.source import Frame


class Methods:
    def __init__(self, data: Frame) -> None:
        self._data = data
