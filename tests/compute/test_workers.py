import multiprocessing
import sys
import time
import warnings
from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest

from groundtools import InputWarning, start_workers
from groundtools.compute.workers import SERIAL
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, anywhere


@pytest.fixture
def positions(tables, psf, rng):
    scenes = [Scenes.single(anywhere(rng, n), 200, 600) for n in (600, 30)]

    def run(workers):
        results = MonteCarlo(Optic(psf), 7, workers).run("test", tables, scenes)
        return np.concatenate([trials.found.y for trials in results])

    return run


def test_results_do_not_depend_on_the_number_of_workers(positions):
    seen = []
    with start_workers(3, progress=lambda *step: seen.append(step)) as workers:
        np.testing.assert_array_equal(positions(workers), positions(SERIAL))
    assert seen == [("test", done, 4) for done in range(5)]


def test_a_dask_cluster_gives_the_same_results(positions):
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    local = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
        "processes": False,
    }
    with distributed.LocalCluster(n_workers=0, threads_per_worker=2, **local) as cluster:
        # Its worker is started only once the warning has said that there is none.
        said = []

        def start_one(message, category, *_):
            if category is InputWarning:
                said.append(str(message))
                cluster.scale(1)

        with warnings.catch_warnings(action="always"):
            warnings.showwarning = start_one
            with start_workers(cluster=cluster.scheduler_address) as workers:
                assert workers.count == 2
                np.testing.assert_array_equal(positions(workers), positions(SERIAL))
    assert ["has no workers, so this waits" in one for one in said] == [True]


def test_an_error_does_not_wait_for_the_jobs_that_are_running():
    with pytest.raises(KeyboardInterrupt), start_workers(2) as workers:
        for _ in range(4):
            workers.start(partial(time.sleep, 3600))
        raise KeyboardInterrupt
    assert multiprocessing.active_children() == []


@pytest.mark.parametrize(("platform", "expected"), [("win32", 61), ("linux", 96)])
@pytest.mark.parametrize("asked", [None, 96])
def test_windows_gets_no_more_workers_than_its_pool_allows(monkeypatch, platform, expected, asked):
    module, started = "groundtools.compute.workers", []
    monkeypatch.setattr(f"{module}._cores", lambda: 96)
    monkeypatch.setattr(f"{module}._processes", lambda count: nullcontext(started.append(count)))
    monkeypatch.setattr(f"{module}.threadpool_limits", lambda limits: nullcontext())
    monkeypatch.setattr(sys, "platform", platform)
    with start_workers(asked) as workers:
        assert started == [workers.count] == [expected]
