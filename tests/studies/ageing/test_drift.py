"""The trends of a mission, against drifts that are known."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from groundtools.data.calibration import Calibration, Measurement, Parameter
from groundtools.io.syntax.yaml_file import document
from groundtools.operations.history import release_history
from groundtools.operations.withdraw import withdraw_release
from groundtools.release.epochs import Epoch
from groundtools.release.files.calibration import calibration_bytes
from groundtools.studies.ageing.drift import YEAR, fit_trend, measure_drift

from missions import add_release, manifest_of
from support import FIELD_ARCMIN, write

R90 = "r90, whole field, S = 1000"
START = datetime(2027, 1, 1, tzinfo=UTC)
YEARS = np.arange(6) / 2
TIMES = [START + YEAR * float(years) for years in YEARS]
NOMINAL = {"axis_y": 0.5, "axis_z": 0.5, "roll_deg": 0.0, "focal_length_mm": 1137.0}


def epochs(error=1e-6, **per_year):
    made = []
    for years, time in zip(YEARS, TIMES, strict=True):
        values = {name: start + per_year.get(name, 0) * years for name, start in NOMINAL.items()}
        measured = {name: Measurement(value, error) for name, value in values.items()}
        made.append(Epoch("", time, measured, values | {"detector_size_mm": 19.2}))
    return made


@pytest.mark.parametrize("understated", [1, 1.5])
def test_the_error_of_a_slope_is_honest(rng, understated):
    errors = np.array([1, 2, 1, 3, 1, 2]) * 0.01
    slopes = [
        fit_trend(TIMES, rng.normal(0.3 * YEARS, errors), errors / understated).per_year
        for _ in range(400)
    ]
    pulls = [(value - 0.3) / error for value, error in slopes]
    assert abs(np.mean(pulls)) < 0.2
    assert 0.8 < np.std(pulls) < 1.25


@pytest.mark.parametrize("has_errors", [True, False])
def test_noise_is_seldom_taken_for_a_drift(rng, has_errors):
    errors = np.ones(6) if has_errors else None
    found = sum(fit_trend(TIMES, rng.normal(size=6), errors).is_significant for _ in range(400))
    assert found <= 5  # 1.1 are expected


def test_an_early_step_is_not_the_present_drift():
    trend = fit_trend(TIMES, np.where(YEARS < 1, 5, 0.1 * YEARS), np.full(6, 0.01))
    assert (trend.per_year.value, trend.points) == (pytest.approx(0.1), 4)


def test_the_cost_is_the_rms_shift_over_the_field():
    drift = measure_drift(epochs(axis_y=0.002, axis_z=-0.001, roll_deg=0.3, focal_length_mm=4))
    side = (np.arange(200) + 0.5) / 200 - 0.5
    places = side[:, None] + 1j * side
    moved = 0.002 - 0.001j + places * np.exp(1j * np.radians(0.3)) * (1 + 4 / 1137)
    arcmin = np.sqrt(np.mean(abs(moved - places) ** 2)) * FIELD_ARCMIN
    assert drift.shift_per_year.value == pytest.approx(arcmin, rel=0.02)
    assert (drift.due - TIMES[-1]) / YEAR == pytest.approx(0.5 / arcmin, rel=0.02)


def test_no_date_is_given_without_grounds():
    assert measure_drift(epochs()).due is None
    assert measure_drift(epochs(error=0.01, axis_y=0.002)).due is None
    assert measure_drift(epochs(axis_y=1e-5)).due is None  # it would take 900 years
    assert measure_drift(epochs(axis_y=0.002)[:1]).trends == {}
    assert measure_drift([]).trends == {}


def test_the_cost_counts_from_the_last_tables_that_were_uploaded():
    made = [replace(one, is_uploaded=k <= 2) for k, one in enumerate(epochs(axis_y=0.002))]
    assert measure_drift(made).since == TIMES[2]


@pytest.mark.parametrize("is_dated", [True, False])
def test_one_set_of_observations_gives_no_trend_and_early_ones_are_named(cli, tmp_path, is_dated):
    """A recalibration, and then another of its result on the same files."""
    mission = tmp_path / "mission"
    parent = add_release(mission, "ground", "2026-01-01")
    span = (datetime(2025, 5, 1, tzinfo=UTC), datetime(2025, 5, 2, tzinfo=UTC))
    measured = {name: Measurement(0.52, 1e-4) for name in ("axis_y", "axis_z")}
    closure = {"passed": True, "checks": [{"name": R90, "value": 1.5, "passed": True}]}
    files = {
        "calibration.yaml": calibration_bytes(
            Calibration(measured, span if is_dated else None), [], {}
        ),
        "closure.json": json.dumps(closure).encode(),
    }
    for k in (1, 2):
        parent = add_release(mission, f"r{k}", f"2026-0{k + 1}-01", parent=parent, files=files)
        used = {"observations": [{"file": "a.evt", "sha256": "a" * 64}]}
        write(parent / "manifest.yaml", document(manifest_of(parent) | used))

    run = cli("history", mission, "-o", "ageing")
    page = (tmp_path / "ageing" / "report.html").read_text()
    assert "Too few epochs" in run.out
    assert "significant;" not in page
    for text in (run.err, page):
        assert ("predate its parent, ground" in text) == is_dated
    assert ("middle of its observations" in page) == is_dated


@pytest.mark.filterwarnings("ignore:.*predate its parent")
def test_the_report_dates_a_release_by_its_observations(cli, tmp_path):
    mission = tmp_path / "mission"
    parent = add_release(mission, "ground <b>", "2026-01-01")
    for k, time in enumerate(TIMES):
        axis = {"axis_y": 0.5 + 0.25 * YEARS[k] / FIELD_ARCMIN + (k == 5), "axis_z": 0.5}
        record = calibration_bytes(
            Calibration(
                {name: Measurement(value, 1e-4) for name, value in axis.items()},
                (time - timedelta(days=1), time + timedelta(days=1)),
            ),
            [Parameter(name, 0.5, value, 1e-4) for name, value in axis.items()],
            {},
        )
        files = {"calibration.yaml": record}
        parent = add_release(mission, f"r{k}", f"2031-01-0{k + 1}", parent=parent, files=files)
    withdraw_release(parent, "its axis is absurd")

    due = release_history(mission, output="ageing").drift.due
    assert abs(due - (TIMES[4] + 2 * YEAR)) < timedelta(days=1)
    assert "exists already" in cli("history", mission, "-o", "ageing").err
    run = cli("history", mission, "-o", "ageing", "--force")
    page = (tmp_path / "ageing" / "report.html").read_text()
    for text in (run.out, page):
        assert f"will cost 0.5′ on {due:%Y-%m-%d}" in text
    assert (page.count("<img"), "<b>" in page) == (7, False)
