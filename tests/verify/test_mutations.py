"""The quick part of `make mutations`: the larger size of each mutant, on the smallest map."""

import runpy
from types import SimpleNamespace

import pytest

import groundtools
from groundtools.release.folder import open_release
from groundtools.verify import closure

from support import ROOT

pytestmark = pytest.mark.xdist_group("mutations")

mutations = SimpleNamespace(**runpy.run_path(ROOT / "benchmarks" / "mutations.py"))


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mutations")
    config = mutations.write_config(folder, 64, "published")
    verdict = groundtools.generate_release(folder / "right", config, report=False)
    release = open_release(folder / "right")
    return release, closure.prepare_verification(release, release.tables), verdict


def test_the_right_tables_pass_and_name_the_worst_place_beside_a_dead_column(right):
    (check,) = (check for check in right[2].checks if "bad pixels" in check.name)
    y = float(check.reason.split("y = ")[1][:4])
    assert right[2].passed
    assert 0.02 < abs(y - 90.5 / 256) < 0.15


def test_no_mutant_that_matters_gets_through(right):
    release, verification, _ = right
    effect_of = mutations.effect_meter(release, verification.tables)
    mutants = [(n, m) for n, m in mutations.table_mutants(verification.tables, (0.3,)) if m]
    passing = [
        (n, m) for n, m in mutants if not mutations.first_failure(release, verification, m, False)
    ]
    assert len(mutants) > 80
    assert [name for name, mutant in passing if effect_of(mutant).matters] == []
    assert effect_of(dict(mutants)["error_radius.a +30%"]).matters


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ("T shifted by a bin", "Fourier table matches the PSF"),
        ("H with its axes swapped", "positions as expected"),
        ("weights without the area", "psf.fits matches the model"),
    ],
)
def test_a_fault_in_derive_fails_generate(right, fault, check, quick_closure):
    assert mutations.derived_with(fault, right[0])[1] == check
