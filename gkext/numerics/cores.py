"""How many processor cores this process has."""

from __future__ import annotations

import os
from contextlib import suppress
from functools import cache
from math import ceil
from pathlib import Path


def visible_cores() -> int:
    """The count of cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def usable_cores() -> int:
    """The count of cores worth using. A container sees all its host's, and is throttled beyond its quota."""
    return min(visible_cores(), cpu_quota() or visible_cores())


@cache
def cpu_quota(
    groups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> int | None:
    """In whole cores: the tightest limit on this process's control group or on those above it."""
    folders = {groups, groups / "cpu"}
    with suppress(OSError, ValueError):
        for line in membership.read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                top = groups / ("cpu" if controllers else "")
                own = Path(place.lstrip("/"))
                folders |= {top / folder for folder in (own, *own.parents)}
    return min(filter(None, map(_quota_in, folders)), default=None)


def _quota_in(folder: Path) -> int | None:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
        with suppress(OSError, ValueError):  # no limit is written "max"
            text = " ".join((folder / name).read_text() for name in names)
            quota, period = map(int, text.split())
            if quota > 0 and period > 0:
                return ceil(quota / period)
    return None
