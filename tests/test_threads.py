import multiprocessing
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import gkext
from gkext.numerics.threads import cpu_quota, map_stream, thread_count, visible_cores
from tests.support.catalogue import layer


def job(_=None):
    data = gkext.datasets.parcels("CZ", 20_000)
    few = data[:200].geodesy
    audited = few.to_crs(4326).geodesy.audit("registered_area", gkext.rules.Czech(3))
    return np.concatenate(
        [data.geodesy.area(), few.to_crs(3035).geodesy.area(), audited["difference"]]
    )


def test_threads_at_once():
    expected, filters = job(), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(job, range(6), timeout=120)), [expected] * 6)
    assert warnings.filters == filters


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "how", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods()))
)
def test_other_processes(how):
    expected = job()  # so that the pool's threads are running
    with multiprocessing.get_context(how).Pool(2) as pool:
        assert_array_equal(pool.map_async(job, range(2)).get(120), [expected] * 2)


def test_a_bad_thread_count_in_the_environment(monkeypatch):
    monkeypatch.setenv("GKEXT_THREADS", "many")
    with pytest.raises(gkext.GeodesyError, match="GKEXT_THREADS"):
        layer([None] * 20_000).geodesy.area()


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "400000 100000"}, 1),
        (
            "4:cpu,cpuacct:/x",
            {"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"},
            3,
        ),
        (
            "4:cpu,cpuacct:/",
            {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"},
            None,
        ),
        ("nonsense", {}, None),
    ],
)
def test_a_containers_quota(tmp_path, membership, files, quota):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path, tmp_path / "membership") == quota


def test_the_quota_bounds_only_the_default(monkeypatch):
    monkeypatch.setattr("gkext.numerics.threads.cpu_quota", lambda: 1)
    monkeypatch.delenv("GKEXT_THREADS", raising=False)
    assert thread_count() == 1
    monkeypatch.setenv("GKEXT_THREADS", "2")
    assert thread_count() == min(2, visible_cores())


def test_a_stream_keeps_its_order_and_reads_only_a_little_ahead():
    read = []

    def items():
        for number in range(50):
            read.append(number)
            yield number

    for expected, result in enumerate(map_stream(lambda number: -number, items())):
        assert result == -expected
        assert len(read) <= expected + thread_count() + 2


def test_a_streams_first_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(map_stream(lambda number: 1 / number, range(-20, 20)))
