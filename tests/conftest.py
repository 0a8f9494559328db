import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run one process a core

import shutil
import signal
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import onboard_model
from groundtools.cli import main
from groundtools.compute import workers
from groundtools.derive import products
from groundtools.release.folder import open_release
from groundtools.report.canvas import Canvas
from groundtools.verify import closure

from support import BASELINE, DATA

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command in this process, on one core, from an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workers, "_cores", lambda: 1)
    handler = signal.getsignal(signal.SIGTERM)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    yield run
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture(scope="session", autouse=True)
def each_picture_once():
    """Rendering is most of a report's cost, so a process renders each caption's picture only once.

    Every figure is still built.
    """
    rendered, render = {}, Canvas.picture

    def picture(self, caption):
        if caption not in rendered:
            rendered[caption] = render(self, caption)
        return rendered[caption]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Canvas, "picture", picture)
        yield


@pytest.fixture
def quick_closure(monkeypatch):
    """No random maps, in the trial of the laws or in closure, for tests that only need a release.

    It still derives the reference tables and compares. No test that uses this asserts a verdict.
    """
    monkeypatch.setattr(products, "derive_corrections", lambda *_: {})
    monkeypatch.setattr(closure, "check_truth", lambda *_: [])
    monkeypatch.setattr(closure, "measure_limits", lambda *_: [])
    monkeypatch.setattr(closure, "measure_requirement", lambda *_: [])


@pytest.fixture
def rng():
    return np.random.default_rng(2209_13330)


@pytest.fixture(scope="session")
def tables():
    return onboard_model.load_tables(BASELINE)


@pytest.fixture(scope="session")
def psf():
    return open_release(BASELINE).psf


@pytest.fixture
def release(tmp_path):
    """A copy of the baseline that a test may spoil."""
    return shutil.copytree(BASELINE, tmp_path / "release")


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip(f"the reference data are not at {DATA}; MXT_TEST_DATA names their folder")
    return DATA
