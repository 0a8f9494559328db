"""Releases for the paper's flight software: their promises, their closure and their commands."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml

import groundtools
from groundtools.release.folder import open_release
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.scenes import Scenes, anywhere, central, ring
from groundtools.tables.encode import with_systematic, with_values
from groundtools.verify import closure
from groundtools.verify.detection import check_detection
from groundtools.verify.snr_law import check_snr_radius
from onboard_model import localize_batch

import transcription
from support import BASELINE, PAPER, repack, write

pytestmark = pytest.mark.xdist_group("paper")


@pytest.fixture(scope="module")
def published():
    return open_release(PAPER)


@pytest.fixture(scope="module")
def verification(published):
    return closure.prepare_verification(published, published.tables)


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    config = write(folder / "config.yaml", "{optics: {n_d: 64}, flight_software: Paper}")
    groundtools.generate_release(folder / "tuned", config, tuning="tuned")
    return open_release(folder / "tuned")


def run(release, *scenes, tables=None):
    return MonteCarlo(release.inputs.optic, 7).run("test", tables or release.tables, scenes)


def test_the_radius_holds_87_to_95_percent_and_empty_fields_keep_their_rate(published, rng):
    scenes = [Scenes.single(central(rng, 1500, 58), counts, 600) for counts in (150, 700, 3000)]
    *lone, empty = run(
        published,
        *scenes,
        Scenes.empty(np.full(6000, 600)),
        tables=with_systematic(published.tables, 0),
    )
    for trials in lone:
        inside = trials.error_arcmin < trials.found.r90_arcmin[:, 0]
        assert 0.87 <= inside[trials.found.detected[:, 0]].mean() <= 0.95
    # 12 are expected, and a Poisson count leaves this range once in a thousand.
    assert 3 <= empty.found.detected.any(axis=1).sum() <= 24


def test_tuned_tables_work_on_an_instrument_that_knows_only_the_paper(tuned, rng):
    first = central(rng, 300, 58)
    pair = Scenes.several([first, *ring(rng, first, 24 / 58, 1)], [1000, 400], 600).on_detector()
    lone = [Scenes.single(anywhere(rng, 500, side), 1000, 600) for side in (1, 0.4)]
    bright = Scenes.single(anywhere(rng, 50, 0.4), 10_000, 600)
    maps = [one.maps(tuned.inputs.optic, 64, rng) for one in (pair, *lone, bright)]
    two, whole, centre, high = (
        np.array([transcription.localize(tuned.tables, one) for one in group]) for group in maps
    )
    assert (
        transcription.agreement(tuned.tables, maps[0], localize_batch(tuned.tables, maps[0])) > 0.99
    )
    error = 58.05 * np.linalg.norm(two[:, 1, :2] - pair.positions[:, 1], axis=1)
    assert np.quantile(error, 0.9) < 1.95  # what published tables give
    np.testing.assert_allclose(np.percentile(whole[:, 0, 2], [5, 95]), 1000, rtol=0.07)
    assert np.median(centre[:, 0, 3]) == pytest.approx(600, rel=0.05)
    assert 204 < np.median(high[:, 0, 2] / np.sqrt(high[:, 0, 3])) < 816
    assert (tuned.path / "telecommands.bin").stat().st_size <= 6000


def test_tuning_raises_no_more_false_companions_than_published_tables(tuned, rng):
    settings = {"optics": {"n_d": 64}, "flight_software": "paper"}
    rivals = groundtools.derive_products(settings).tables, tuned.tables
    scenes = [Scenes.single(central(rng, 500, 58), counts, 600) for counts in (400, 700)]
    before, after = (
        [one.found.detected[:, 1:].any(axis=1).mean() for one in run(tuned, *scenes, tables=tables)]
        for tables in rivals
    )
    assert before[1] > 0.2 and np.all(np.subtract(after, before) <= 0.05)

    limits = json.loads((tuned.path / "closure.json").read_text())["stated_limits"]
    shares = [one["percent"] for one in limits if "false companion" in one["name"]]
    assert shares[0] < 5 and shares[1] == pytest.approx(100 * after[0], abs=7) and shares[-1] > 90


def test_the_report_and_the_record_show_the_law_and_the_limits(tuned):
    page, law = (tuned.path / "report.html").read_text(), tuned.tables.snr_law
    assert f"above an SNR of {law.threshold:.2f}" in page
    assert "What this software cannot do" in page
    limits = json.loads((tuned.path / "closure.json").read_text())["stated_limits"]
    shares = {one["name"]: one["percent"] for one in limits}
    assert shares["lone sources with a ghost detected, 10,000 counts"] > 90
    assert shares["inside the error radius, 1000 counts with 400 only 10′ away"] < 50


@pytest.mark.parametrize(
    ("change", "check"),
    [
        ({"radius_arcmin": 0.7, "method_arcmin": 0.7}, "inside the error radius, centre"),
        ({"radius_arcmin": 1.5, "method_arcmin": 1.5}, "without its systematic"),
        ({"threshold": 0.75}, "empty fields"),
    ],
)
def test_the_truth_catches_a_law_that_the_reference_shares(verification, change, check):
    law = vars(verification.tables.snr_law)
    wrong = with_values(verification.tables, snr_law={k: law[k] * v for k, v in change.items()})
    shared = replace(verification, tables=wrong, reference=wrong)
    checks = check_detection(shared) if "threshold" in change else check_snr_radius(shared, [])
    assert any(check in one.name and not one.passed for one in checks)


@pytest.mark.parametrize(
    ("field", "check"),
    [
        ("threshold", "detection threshold as expected"),
        ("radius_arcmin", "error radius as expected"),
        ("radius_index", "error radius as expected"),
        ("systematic_arcmin", "tables match the config"),
    ],
)
def test_four_percent_in_the_law_fails_closure(published, verification, field, check):
    value = 1.04 * getattr(published.tables.snr_law, field)
    spoiled = replace(verification, tables=with_values(published.tables, snr_law={field: value}))
    assert check in [one.name for one in closure.check_tables(published, spoiled) if not one.passed]


def test_a_half_of_t_fails_closure_since_w_would_be_wrong(published, verification):
    half = published.tables.psf_fourier.coefficients.copy()
    half[:, 1:64] *= 2
    half[:, 65:] = 0
    tables = with_values(published.tables, psf_fourier={"coefficients": half})
    checks = closure.check_tables(published, replace(verification, tables=tables))
    assert any(one.name == "Fourier table matches the PSF" and not one.passed for one in checks)


def test_tables_of_the_other_kind_than_the_config_names_fail(cli, tmp_path, published):
    result = cli("verify", repack(BASELINE, tmp_path / "mixed", published.tables))
    assert result.status == 1
    assert "for the paper's flight software, but the config says extended" in result.err


def test_each_command_names_the_software_and_a_change_of_it(cli):
    assert yaml.safe_load((PAPER / "manifest.yaml").read_text())["flight_software"] == "paper"
    assert "for the paper's flight software" in cli("inspect", PAPER).out
    assert "needs a software change" in cli("diff", BASELINE, PAPER).out
    for command, output in (("uplink", "up.bin"), ("export", "stacks")):
        sent = cli(command, PAPER, "--since", BASELINE, "-o", output)
        assert (sent.status, "needs a software change" in sent.err) == (0, True)
    assert cli("uplink", PAPER, "--since", PAPER, "-o", "same.bin").err == ""


def test_the_studies_and_the_forecast_run_on_the_papers_software(tuned, tmp_path):
    findings = groundtools.characterize_release(
        PAPER, tmp_path / "studies", studies=["snr", "examples"], trials=60
    )
    agrees = {one.name: one.agrees for one in findings}
    assert agrees["Worst bias of SNR from 10 to 100 (%)"]
    assert agrees["Three sources: B"]
    found = groundtools.forecast_release(tuned.path, tmp_path / "forecast", trials=96)
    assert 0.55 < found.localized_share < 0.8
