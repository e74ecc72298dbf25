"""Timing ours and a peer in turn, and printing the ratios as a Markdown table."""

import gc
import re
import time
from pathlib import Path

import numpy as np

import gkext
from gkext.numerics.memory import release_free_memory


def timed(job):
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def median(job, repeats=5):
    return medians(job, rounds=repeats)[0]


def medians(*jobs, rounds=5):
    """The median time of each job, from equally many runs that take turns."""
    return np.median([[timed(job)[0] for job in jobs] for _ in range(rounds)], axis=0)


def extra_memory(job):
    """How far the process's peak resident memory rises during the job, in MB. Linux only."""

    def status(name):
        return (
            int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024e-6
        )

    gc.collect()
    release_free_memory()  # or freed memory would be reused unseen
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
    header("Job", "Peer, on one thread", "Peer, ns", "One thread, ns", "All cores, ns", "Ratio")


def race(name, ours, peer_name, peer, *, count, within, compare=None, rounds=5):
    """One row of median times per item. It stops unless the results agree ``within`` a tolerance."""
    result, times = ours(), {"peer": [], 1: [], None: []}
    for _ in range(rounds):
        seconds, expected = timed(peer)
        times["peer"].append(seconds)
        for threads in (1, None):
            gkext.set_threads(threads)
            times[threads].append(timed(ours)[0])
    if compare is not None:
        result, expected = compare(result, expected)
    np.testing.assert_allclose(result, expected, rtol=0, atol=within, err_msg=name)
    theirs, one, every = map(np.median, times.values())
    figures = [f"{seconds / count * 1e9:,.1f}" for seconds in (theirs, one, every)]
    row(name, peer_name, *figures, f"{theirs / one:.1f}× / **{theirs / every:.1f}×**")
