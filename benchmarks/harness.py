"""Timing ours and a peer in turn, and printing the ratios as a Markdown table."""

import ctypes
import gc
import re
import time
from pathlib import Path

import numpy as np

import gkext


def timed(job):
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def best(job, repeats=5):
    return min(timed(job)[0] for _ in range(repeats))


def extra_memory(job):
    """How far the process's peak resident memory rises during the job, in MB. Linux only."""

    def status(name):
        return (
            int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024e-6
        )

    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or freed memory would be reused unseen
    Path("/proc/self/clear_refs").write_text("5")
    before = status("VmRSS")
    job()
    return status("VmHWM") - before


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def race_header():
    header(
        "Job", "Peer", "Peer, ns", "One thread, ns", "All cores, ns", "Floor, ns", "Ratio", "Target"
    )


def race(name, ours, peer_name, peer, *, count, floor, target, within, compare=None, rounds=3):
    """One row of times per item. It stops unless the results agree ``within`` a tolerance."""
    result, times = ours(), {"peer": [], 1: [], None: []}
    for _ in range(rounds):
        seconds, expected = timed(peer)
        times["peer"].append(seconds)
        for threads in (1, None):
            gkext.set_threads(threads)
            times[threads].append(best(ours, 3))
    if compare is not None:
        result, expected = compare(result, expected)
    np.testing.assert_allclose(result, expected, rtol=0, atol=within, err_msg=name)
    theirs, one, every = (min(seconds) for seconds in times.values())
    figures = [f"{seconds / count * 1e9:,.1f}" for seconds in (theirs, one, every, best(floor))]
    row(name, peer_name, *figures, f"{theirs / one:.1f}× / **{theirs / every:.1f}×**", f"{target}×")
