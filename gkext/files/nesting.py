"""The limit on collections within collections. GEOS reads them by recursion, and would crash."""

from __future__ import annotations

import json
import struct
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gkext.errors import GeodesyError

MAX_NESTING = 32
_HARMLESS = 2000  # bytes of WKB, which cannot nest deeply enough to hurt


def _check(depths: Iterable[int], name: str) -> None:
    if max(depths, default=0) > MAX_NESTING:
        raise GeodesyError(
            f"{name} has geometry nested more than {MAX_NESTING} deep, which is the limit. Flatten it."
        )


def _wkt_depth(wkt: str) -> int:
    brackets = np.frombuffer(wkt.encode("ascii", "ignore"), np.uint8)
    brackets = brackets[(brackets | 1) == ord(")")]
    return int(np.cumsum(np.where(brackets == ord("("), 1, -1)).max(initial=0))


def _wkb_depth(wkb: bytes) -> int:
    """It stops once past the limit. What is malformed is left for GEOS to name."""
    at, deepest, waiting = 0, 0, [1]
    with suppress(struct.error, IndexError):
        while waiting and deepest <= MAX_NESTING:
            if not waiting[-1]:
                waiting.pop()
                continue
            waiting[-1] -= 1
            number = struct.Struct("<I" if wkb[at] else ">I").unpack_from
            code = number(wkb, at + 1)[0]
            iso, kind = divmod(code & 0xFFFF, 1000)
            size = 8 * (2 + max((iso + 1) // 2, (code >> 31) + (code >> 30 & 1)))
            at += 5 + 4 * (code >> 29 & 1)  # an SRID
            count, at = (1, at) if kind == 1 else (number(wkb, at)[0], at + 4)
            if kind in (1, 2, 8):
                at += count * size
            elif kind == 3:
                for _ in range(count):
                    at += 4 + number(wkb, at)[0] * size
            else:
                waiting.append(count)
                deepest = max(deepest, len(waiting))
    return deepest


def check_wkt(texts: Any, name: str) -> None:
    _check(map(_wkt_depth, texts[texts.str.count(r"\(") > MAX_NESTING]), name)


def check_wkb(column: Any, name: str) -> None:
    """For an Arrow array."""
    import pyarrow.compute as pc

    blobs = getattr(column, "storage", column)
    _check(
        map(_wkb_depth, blobs.filter(pc.greater(pc.binary_length(blobs), _HARMLESS)).to_pylist()),
        name,
    )


def geo_metadata(schema: Any) -> dict[str, Any]:
    return dict(json.loads((schema.metadata or {}).get(b"geo", "{}")))


def check_parquet(path: Path) -> None:
    import pyarrow.dataset as ds

    dataset = ds.dataset(path)
    described = geo_metadata(dataset.schema).get("columns", {})
    for batch in dataset.to_batches(
        [name for name, about in described.items() if about.get("encoding") == "WKB"]
    ):
        for column in batch.columns:
            check_wkb(column, path.name)
