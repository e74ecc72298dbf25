"""What a drawing's blocks hold, counted without writing them out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gkext.errors import GeodesyError

MAX_BLOCK_DEPTH = 8
MOST_ENTITIES = 5_000_000  # with the blocks written out
TEXTS = ("TEXT", "MTEXT", "ATTRIB")


class Kind(NamedTuple):
    layer: str
    is_text: bool


def layer_of(entity: Any, block_layer: str) -> str:
    """The name of the entity's layer. In a block, layer 0 is that of the reference."""
    layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
    return block_layer if layer == "0" else str(layer)


@dataclass
class BlockCounts:
    name: str  # of the file
    _blocks: dict[str, Counter[Kind]] = field(default_factory=dict)

    def of_reference(self, insert: Any, layer: str, depth: int = 0) -> Counter[Kind]:
        """How many entities an INSERT on that layer draws, in all its rows and columns."""
        if depth >= MAX_BLOCK_DEPTH:
            raise self.too_large()
        if (block := insert.block()) is None:
            return Counter()
        if block.name not in self._blocks:
            self._blocks[block.name] = self._of_entities(block, depth + 1)
        drawn: Counter[Kind] = Counter()
        for kind, count in self._blocks[block.name].items():
            placed = kind._replace(layer=layer) if kind.layer == "0" else kind
            drawn[placed] += count * insert.mcount
        return drawn

    def _of_entities(self, entities: Iterable[Any], depth: int) -> Counter[Kind]:
        drawn: Counter[Kind] = Counter()
        for entity in entities:
            layer = layer_of(entity, "0")
            if entity.dxftype() == "INSERT":
                drawn.update(self.of_reference(entity, layer, depth))
                drawn.update(Kind(layer_of(attribute, layer), True) for attribute in entity.attribs)
            else:
                drawn[Kind(layer, entity.dxftype() in TEXTS)] += 1
        return drawn

    def too_large(self) -> GeodesyError:
        return GeodesyError(
            f"{self.name} nests its blocks over {MAX_BLOCK_DEPTH} deep or has over "
            f"{MOST_ENTITIES:,} entities, which are the limits. Export only the parcels."
        )
