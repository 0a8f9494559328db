"""The forecast, against analytic counts, the real bursts, and a simulation of its own."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table

import onboard_model
from groundtools import compare_releases, forecast_release
from groundtools.config.settings import Config
from groundtools.derive.extended.detection import noise_law
from groundtools.derive.products import published_products
from groundtools.io.bursts.burst_file import read_bursts
from groundtools.io.curves.curve_file import read_effective_area
from groundtools.optics.curve import Curve
from groundtools.optics.light_curve import LightCurve, Population
from groundtools.optics.spectrum import AbsorbedPowerLaw, counts_per_fluence
from groundtools.release.inputs import read_inputs
from groundtools.release.publish.sections import forecast_section
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.studies.forecast.afterglows import SWIFT_AFTERGLOWS
from groundtools.studies.forecast.follow_up import FollowUp
from groundtools.studies.forecast.requirement import Campaign, forecast, observe
from groundtools.tables.encode import with_values

from support import BASELINE, FIELD_ARCMIN, SAMPLE, repack, write

FLUENCE_PER_COUNT = 1.21e-10  # erg/cm², of the default spectrum through the flight ARF


@pytest.fixture(scope="module")
def inputs():
    return read_inputs(Config().changed(optics={"n_d": 64}))


@pytest.fixture(scope="module")
def coarse(inputs):
    tables = published_products(inputs.config, inputs.psf).tables
    return with_values(tables, detection=noise_law(tables, 0.002))


@pytest.fixture(scope="module")
def swift(data):
    return read_bursts(data / "real/bursts/swift_xrt_afterglows.csv")


def follow(inputs, tables, seed=0):
    return FollowUp.of(inputs, tables, MonteCarlo(inputs.optic, seed))


def steady(*counts):
    """Constant bursts that give these counts in 600 s."""
    fluxes = np.array(counts) * FLUENCE_PER_COUNT / 600
    curves = tuple(LightCurve(np.array([1.0, 1e5]), np.full(2, flux)) for flux in fluxes)
    return Population("steady", curves, len(curves))


def test_counts_of_a_bare_power_law_are_the_analytic_ones():
    flat_area = Curve(np.array([0.1, 20]), np.full(2, 30.0))
    expected = 30 * (1 / 0.5 - 1 / 4) / (1.602177e-9 * np.log(10 / 0.3))
    found = counts_per_fluence(AbsorbedPowerLaw(2, 0), flat_area, (0.5, 4))
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*negative in")
def test_counts_through_the_flight_arf(data, inputs):
    area = read_effective_area(data / "real/arf/svom_mxt.arf", (0.2, 10))
    found = 1 / counts_per_fluence(inputs.spectrum, area, (0.2, 10))
    assert found == pytest.approx(FLUENCE_PER_COUNT, rel=0.03)


def test_the_built_in_table_is_made_from_the_real_bursts(swift):
    time_s, window = SWIFT_AFTERGLOWS.curves[0].time_s, np.array([300.0, 900])
    fluence = swift.fluence(window)[:, 0]
    shapes = np.log10([curve(time_s) for curve in swift.curves] / fluence[:, None])
    decay = shapes[:, time_s == 1350][:, 0] - shapes[:, time_s == 300][:, 0]
    quarters = []
    for k, group in enumerate(np.array_split(np.argsort(fluence), 12)):
        by_decay = np.array_split(group[np.argsort(decay[group])], 4)
        quarters += reversed(by_decay) if k % 2 else by_decay  # or fast decays would be fainter
    quantiles = 10 ** np.quantile(np.log10(fluence), (np.arange(48) + 0.5) / 48)
    for curve, quarter, quantile in zip(SWIFT_AFTERGLOWS.curves, quarters, quantiles, strict=True):
        shape = LightCurve(time_s, 10 ** np.median(shapes[quarter], axis=0))
        expected = shape.flux * quantile / shape.fluence(window)
        np.testing.assert_allclose(curve.flux, expected, rtol=0.012)  # two decimals of its log
    assert SWIFT_AFTERGLOWS.sample_size == swift.sample_size


@pytest.mark.parametrize("observation", [(1.0, 300, 600), (0.3, 300, 1800), (3.0, 300, 120)])
def test_the_built_in_bursts_stand_for_the_real_ones(swift, inputs, coarse, observation):
    real, built_in = (
        forecast(follow(inputs, coarse), Campaign(population, *observation)).localized_share
        for population in (swift, SWIFT_AFTERGLOWS)
    )
    assert built_in == pytest.approx(real, abs=0.03)


def test_the_share_is_that_of_maps_drawn_bin_by_bin(inputs, coarse, rng):
    n, counts, psf = 1500, 100, inputs.psf
    places = 0.5 + (rng.random((n, 2)) - 0.5) * 17 / FIELD_ARCMIN
    images = np.array([psf.on_detector(y, z) for y, z in places]) / psf.on_detector(0.5, 0.5).sum()
    found = onboard_model.localize_batch(coarse, rng.poisson(counts * images + 600 / 64**2))
    errors = np.hypot(found.y[:, 0] - places[:, 0], found.z[:, 0] - places[:, 1]) * FIELD_ARCMIN
    expected = np.mean(found.detected[:, 0] & (errors < 2))
    share = forecast(follow(inputs, coarse), Campaign(steady(counts), 1.0)).localized_share
    assert 0.3 < expected < 0.8
    assert share == pytest.approx(expected, abs=0.045)  # 3σ


def test_the_error_is_the_scatter_between_seeds(inputs, coarse):
    campaign = Campaign(SWIFT_AFTERGLOWS, 1.0)
    runs = [forecast(follow(inputs, coarse, seed), campaign, 192) for seed in range(50)]
    scatter = np.std([run.localized_share for run in runs], ddof=1)
    assert np.mean([run.localized_share_error for run in runs]) == pytest.approx(scatter, rel=0.3)


@pytest.mark.parametrize("counts", [400, 1e9])
def test_counts_are_poisson_and_lost_on_bad_pixels(inputs, coarse, counts):
    half_dead = tuple((i, j) for i in range(256) for j in range(i % 2, 256, 2))
    config = inputs.config.changed(camera={"bad_pixels": half_dead})
    campaign = Campaign(steady(counts), 0.0)
    whole, half = (
        observe(follow(one, coarse), campaign, campaign.sample(400))
        for one in (inputs, replace(inputs, config=config))
    )
    assert whole.peaks.total.mean() == pytest.approx(counts, rel=0.05)  # a little less off axis
    assert whole.peaks.total.var() > 0.8 * whole.peaks.total.mean()
    assert half.peaks.total.mean() / whole.peaks.total.mean() == pytest.approx(0.5, abs=0.01)
    assert np.median(whole.error_arcmin) < 1


def test_a_narrower_band_loses_counts_of_the_burst_and_of_the_background(inputs, coarse):
    flat = Curve(np.array([0.1, 20]), np.ones(2))
    bare = replace(inputs, spectrum=AbsorbedPowerLaw(2, 0), effective_area=flat)
    whole = replace(bare, background_spectrum=flat)
    narrow = replace(whole, tuned_band_kev=(0.5, 5.4))
    campaign = Campaign(steady(30_000), 1.0)
    wide_scenes, scenes = (
        observe(follow(one, coarse), campaign, campaign.sample(200)).scenes
        for one in (whole, narrow)
    )
    kept = (1 / 0.5 - 1 / 5.4) / (1 / 0.2 - 1 / 10)
    assert scenes.counts.mean() / wide_scenes.counts.mean() == pytest.approx(kept, rel=0.01)
    assert scenes.background.mean() == pytest.approx(300, abs=4)
    assert scenes.background.var() == pytest.approx(300, rel=0.3)


def test_a_sloping_background_costs_bursts(inputs, coarse):
    sloping = replace(inputs, config=inputs.config.changed(background={"unevenness": 0.5}))
    campaign = Campaign(steady(300), 10.0)
    flat, sloped = (forecast(follow(one, coarse), campaign, 600) for one in (inputs, sloping))
    assert sloped.localized_share < flat.localized_share - 0.1


def test_more_bursts_than_trials_are_sampled_evenly(inputs, coarse):
    campaign = Campaign(steady(*[0, 0, 0, 5000] * 100), 1.0)
    found = forecast(follow(inputs, coarse), campaign, 96)
    assert (found.localized_share, found.trials, found.bursts) == (0.25, 96, 400)
    assert found.population_error == pytest.approx(np.sqrt(0.25 * 0.75 / 400))


def test_the_command_and_its_report(cli, tmp_path):
    rows = "<b>,1,1e-6\n<b>,5000,1e-6\ndark,1,0\ndark,5000,0\n"
    write(tmp_path / "<i>.csv", "name,time (s),flux (erg/cm2/s)\n" + rows)
    command = ["forecast", SAMPLE, "--bursts", "<i>.csv", "--trials", 400, "--json"]
    run = cli(*command, "-o", "out")
    assert (run.status, run.err, json.loads(run.out)["localized_share"]) == (0, "", 0.5)
    assert cli(*command).out == run.out
    assert "&lt;i&gt;.csv" in (tmp_path / "out/report.html").read_text()

    time, flux, alarms = (
        Table.read(tmp_path / f"out/{name}.ecsv") for name in ("time", "flux", "false_alarms")
    )
    assert (time["time_s"].unit, time["time_s"][-1]) == ("s", 1800)
    assert time["ever_localized"][0] == 0.5
    assert flux["localized"][0] < 0.1 < 0.95 < flux["localized"][-1]
    np.testing.assert_allclose(alarms["false_alarms"], alarms["false_alarm_rate"], 0.4, 0.02)
    assert "--force" in cli(*command, "-o", "out").err


def test_the_baseline_localizes_about_seven_bursts_in_ten():
    assert forecast_release(BASELINE, trials=1920).localized_share == pytest.approx(0.70, abs=0.03)


def test_light_curves_are_not_extrapolated_in_silence(cli):
    run = cli("forecast", SAMPLE, "--start", 60, "--trials", 96)
    assert (run.status, "48 of 48 light curves do not cover" in run.err) == (0, True)
    assert all(words in run.out for words in ("85%", "one spectrum", "central 17′", "Evans"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--start", 9000], "their times run from 150 to 4000 s"),
        (["--start", -1], "the start in s is -1"),
        (["--exposure", 0], "the exposure in s is 0"),
        (["--background", "nan"], "the background per s is nan"),
        (["--bursts", "none.csv"], "none.csv"),
    ],
)
def test_bad_options_are_refused(cli, options, cause):
    run = cli("forecast", BASELINE, *options)
    assert (run.status, cause in run.err) == (2, True)


def test_a_releases_report_has_the_share_or_says_why_not(inputs, coarse):
    share = float(forecast_section(inputs, coarse).blocks[0].split()[0])
    assert share == pytest.approx(70, abs=4)
    carbon_line = replace(inputs, spectrum=Curve(np.array([0.27, 0.28]), np.ones(2)))
    assert "no flux from 0.3 to 10 keV" in forecast_section(carbon_line, coarse).blocks[0]


def test_diff_tells_worse_tables_from_a_worse_sky(cli, tmp_path, tables):
    blind = with_values(tables, detection={"noise_offset": 1e6})
    found = compare_releases(BASELINE, repack(BASELINE, tmp_path / "blind", blind))
    assert found.localized_share_new < 0.02
    assert found.upload_gain == found.localized_share_change == pytest.approx(-0.69, abs=0.03)

    bright_sky = repack(BASELINE, tmp_path / "sky", tables, background={"rate_per_s": 3.0})
    printed = cli("diff", BASELINE, bright_sky).out
    words = " ".join(printed.split())
    before = re.search(r"made for, the present tables place (\S+)%", words)[1]
    after = re.search(r"Bursts within 2′: (\S+)% → \1%, no clear change", words)[1]
    assert float(after) < float(before) - 5


def test_an_early_start_and_a_low_background_are_named_where_they_reach_85_percent(cli, tmp_path):
    """Until 800 s each burst is bright, and later too faint. So 85% ends between two starts."""
    curve = [(50, 1e-9), (800, 1e-9), (801, 1e-14), (5000, 1e-14)]
    write(
        tmp_path / "b.csv", "time (s),flux (erg/cm2/s)\n" + "".join(f"{t},{f}\n" for t, f in curve)
    )
    options = "--bursts", "b.csv", "--trials", 96
    early, late = (
        json.loads(cli("forecast", SAMPLE, *options, "--start", start, "--json").out)
        for start in (120, 900)
    )
    assert 450 < late["start_for_requirement_s"] < 900
    assert (late["earliest_start_s"], late["background_for_requirement_per_s"]) == (60, None)
    assert early["background_for_requirement_per_s"] == 10
    assert early["localized_share_of_detected"] == early["localized_share_in_30_min"] == 1
    assert late["localized_share_in_30_min"] == 0
