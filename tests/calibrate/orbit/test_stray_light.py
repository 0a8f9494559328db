"""Recalibration from files as they come down: dithered, under stray light, and with flares."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import yaml

import onboard_model
from groundtools.calibrate.orbit.exposures import Exposure
from groundtools.calibrate.orbit.flares import without_flares
from groundtools.calibrate.orbit.sky_errors import SkyErrors, gain_of
from groundtools.release.files.calibration import CALIBRATION, read_calibration
from groundtools.release.folder import open_release

from skies import (
    during,
    formula_source,
    image_of,
    stray_light,
    traced_optic,
    write_attitude,
    write_events,
)
from support import BASELINE, FIELD_ARCMIN, SAMPLE

MOVED_AXIS = 0.5 + 0.5j + (1.6 - 1.2j) / FIELD_ARCMIN
DITHER_DEG = [(0, 0), (0.3, 0.25), (-0.3, 0.28), (-0.28, -0.25), (0.25, -0.3), (0, 0.33), (0.33, 0)]
NO_BAD_PIXELS = np.zeros((256, 256), bool)


def test_two_dithered_files_under_stray_light_fix_the_geometry(cli, data, tmp_path, rng):
    source, target, stays, parts = traced_optic(data), (150.0, -10.0), [], []
    for k, (east, north) in enumerate(DITHER_DEG):
        stay = 1060 * k, 1060 * k + 1000, (target[0] + east, target[1] + north, 30.0)
        light = stray_light(rng, 12_000, 0.6 * np.exp(1j * k))
        star = source(rng, image_of(stay[2], target, MOVED_AXIS), 15_000)
        stays.append(stay)
        parts.append(during(rng, *stay[:2], star, light))
    column = np.full(900, 17), rng.integers(256, size=900), np.ones(900)
    flicker = np.full(20, 200), np.full(20, 60), np.ones(20)
    faults = [during(rng, 0, 1000, column), during(rng, 1500, 1502, flicker)]
    flare = during(rng, 2400, 2600, stray_light(rng, 20_000, -0.7 + 0j))
    keywords = {"RA_OBJ": target[0], "DEC_OBJ": target[1], "MJDREF": 60000.0, "TIMESYS": "UTC"}
    write_events(tmp_path / "a.evt", *parts[:4], *faults, flare, **keywords)
    write_events(tmp_path / "b.evt", *parts[4:], **keywords)
    write_attitude(tmp_path / "attitude.csv", stays)

    run = cli("recalibrate", BASELINE, "a.evt", "b.evt", "--attitude", "attitude.csv", "-o", "new")
    assert run.status == 0, run.err
    assert "a.evt, pointing 3 has a flare from 2" in run.out
    assert run.out.count("has a flare") == 1
    assert run.out.startswith("Upload. The new tables cut the sky error")
    new = open_release(tmp_path / "new")
    assert len(yaml.safe_load((new.path / "manifest.yaml").read_text())["observations"]) == 7
    assert set(new.config.camera.bad_pixels) == {(200, 60), *((17, j) for j in range(256))}

    # The wings of the sources take up to 4% of their counts from the background.
    assert new.config.background.rate_per_s == pytest.approx(12, abs=0.7)
    assert new.config.background.unevenness == pytest.approx(0.6, abs=0.1)
    spectrum = new.inputs.background_counts
    assert spectrum.share[spectrum.energy_kev > 5.1].sum() == pytest.approx(0.5, abs=0.03)
    record = read_calibration(new.path / CALIBRATION)
    truths = {"fwhm_arcmin": 10.95, "roll_deg": 0, "focal_length_mm": 1137}
    for name, true in (truths | {"background_rate_per_s": 12}).items():
        assert abs(record.measured[name].value - true) < 4 * record.measured[name].error
    start, stop = (time - datetime(2023, 2, 25, tzinfo=UTC) for time in record.span_utc)
    assert (start.total_seconds(), stop.total_seconds()) == pytest.approx((0, 7360), abs=15)

    places = rng.uniform(0.2, 0.8, (200, 2)) @ [1, 1j]
    fresh = [during(rng, 0, 1, source(rng, at, 4000), stray_light(rng, 600)) for at in places]
    maps = [np.histogram2d(i, j, 128, [(0, 256)] * 2)[0] for i, j, _, _ in fresh]
    found = onboard_model.localize_batch(new.tables, maps)
    measured = np.tan(np.radians(found.theta_deg[:, 0])) * np.exp(
        1j * np.radians(found.phi_deg[:, 0])
    )
    errors = np.abs(measured * 1137 / 19.2 - (places - MOVED_AXIS)) * FIELD_ARCMIN
    assert np.sqrt(np.mean(errors**2)) <= 0.25


def exposure_of(*parts, good_times=((0, 2000),)):
    i, j, kev, time = (np.concatenate(column) for column in zip(*parts, strict=True))
    good = np.array(good_times, dtype=float)
    return Exposure("x", Path("x"), 0j, i, j, kev, time, good, float(np.diff(good).sum()))


@pytest.mark.parametrize(("start", "stop", "rate"), [(700, 740, 30), (500, 2000, 8), (0, 300, 4)])
def test_a_flare_is_left_out_however_long(rng, start, stop, rate):
    steady = during(rng, 0, 2000, formula_source(rng, 0.4 + 0.6j, 20_000), stray_light(rng, 2000))
    flare = during(rng, start, stop, stray_light(rng, rate * (stop - start), 0.5j))
    quiet, (found,) = without_flares(exposure_of(steady, flare), 0.4 + 0.6j, NO_BAD_PIXELS)
    assert (found.start_s, found.stop_s) == pytest.approx((start, stop), abs=60)
    assert len(quiet.i) / quiet.live_time_s == pytest.approx(11, rel=0.05)


def test_a_source_that_brightens_and_a_gap_are_no_flares(rng):
    for _ in range(20):
        parts = [
            during(rng, *times, formula_source(rng, 0.4 + 0.6j, counts), stray_light(rng, light))
            for times, counts, light in [((0, 900), 9000, 900), ((1500, 2000), 5000, 500)]
        ]
        outburst = during(rng, 300, 400, formula_source(rng, 0.4 + 0.6j, 10_000))
        whole = exposure_of(*parts, outburst, good_times=[(0, 900), (1500, 2000)])
        quiet, flares = without_flares(whole, 0.4 + 0.6j, NO_BAD_PIXELS)
        assert (flares, quiet.live_time_s) == ([], 1400)


def test_a_gain_scatters_by_its_noise(rng):
    shifts, noise = rng.normal(0, 0.3, (8, 2)) @ [1, 1j], np.full(8, 0.15)
    afters = rng.normal(0, 0.15, (2000, 8, 2)) @ [1, 1j]
    gains = [gain_of(SkyErrors(a + shifts, noise), SkyErrors(a, noise)) for a in afters]
    assert np.std([gain.arcmin / gain.noise_arcmin for gain in gains]) == pytest.approx(1, abs=0.05)
    losses = [gain_of(SkyErrors(a, noise), SkyErrors(a + shifts / 4, noise)) for a in afters]
    assert np.mean([loss.exceeds_noise for loss in losses]) < 0.025


def test_an_early_record_gives_its_geometry():
    record = read_calibration(SAMPLE / CALIBRATION)
    rows = yaml.safe_load((SAMPLE / CALIBRATION).read_text())["parameters"]
    assert record.measured["axis_y"] == (rows[0]["after"], rows[0]["error"])
    assert ("fwhm_arcmin" in record.measured, record.span_utc) == (False, None)
