"""The C reference, built once, and the trials of a small tuned release."""

import runpy
import shutil
from types import SimpleNamespace

import pytest

from groundtools.conform.trials import make_trials
from groundtools.release.folder import open_release

from support import ROOT

# Without -no-pie, older sanitizers fail to start under the address randomization of newer kernels.
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
SANITIZERS += ["-fno-pie", "-no-pie"]


@pytest.fixture(scope="session")
def ports():
    module = SimpleNamespace(**runpy.run_path(ROOT / "benchmarks" / "ports.py"))
    if shutil.which(module.CC[0]) is None:
        pytest.skip("there is no C compiler")
    return module


@pytest.fixture(scope="session")
def build(ports, tmp_path_factory):
    return ports.Build(tmp_path_factory.mktemp("plain"), [*ports.STRICT, "-O1"])


@pytest.fixture(scope="session")
def sanitized(ports, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(
            "ASAN_OPTIONS", "detect_leaks=0"
        )  # there is no heap, and it fails in sandboxes
        yield ports.Build(tmp_path_factory.mktemp("sanitized"), [*ports.STRICT, "-Og", *SANITIZERS])


@pytest.fixture(scope="session")
def small():
    """Extended and tuned, with N_D = 64."""
    return open_release(ROOT / "tests" / "formats" / "release-v2")


@pytest.fixture(scope="session")
def trials(small):
    return {trial.name: trial for trial in make_trials(small.tables, small.psf, seed=0)}
