"""Vetting, on maps whose truth is known. `benchmarks/vetting.py` measures the shares finely."""

from dataclasses import replace

import numpy as np
import pytest

from groundtools.derive.fourier import fourier_table, fourier_values
from groundtools.release.folder import open_release
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import Scenes, anywhere, ring
from groundtools.tables.encode import with_values
from groundtools.verify.closure import true_optic
from groundtools.vet.records import vetting_of
from onboard_model import Source, TelemetryRecord, localize
from onboard_model.peaks import find_peaks

from support import BASELINE, FIELD_ARCMIN, PAPER, SAMPLE


@pytest.fixture(scope="module")
def paper():
    return vetting_of(open_release(PAPER))


def record_of(tables, counts):
    found = localize(tables, counts)
    return TelemetryRecord(600.0, round(counts.sum()), found.background, found.sources)


def vetted(vetting, scenes, rng, optic=None):
    """The on-board trials, and the verdicts, counts and radii as [map, peak]."""
    optic, tables = optic or vetting.optic, vetting.tables
    maps = scenes.maps(optic, tables.n_d, rng)
    rows = [vetting.vet(record_of(tables, one)) for one in maps]
    verdicts, counts, radii = np.moveaxis([[list(vars(s).values()) for s in r] for r in rows], 2, 0)
    trials = Trials(scenes, tables, find_peaks(tables, maps), optic.geometry)
    return trials, verdicts, counts.astype(float), radii.astype(float)


def test_the_ghosts_that_the_papers_software_flags_are_called_ghosts(paper, rng):
    trials, verdicts, counts, radii = vetted(
        paper, Scenes.single(anywhere(rng, 10), 3000, 600), rng
    )
    assert trials.found.detected[:, 1].all()
    assert (verdicts[:, :2] == ["source", "ghost"]).all() and "source" not in verdicts[:, 2]
    assert np.isnan(counts[:, 1:]).all() and np.isnan(radii[:, 1:]).all()


@pytest.mark.parametrize("release", [PAPER, BASELINE, SAMPLE], ids=["paper", "extended", "tuned"])
def test_a_neighbour_is_a_source_with_its_own_counts(release, rng):
    first = anywhere(rng, 4, 0.15)
    scenes = Scenes.several([first, *ring(rng, first, 24 / FIELD_ARCMIN, 1)], [2000, 800], 600)
    _, verdicts, counts, _ = vetted(vetting_of(open_release(release)), scenes, rng)
    assert (verdicts[:, :2] == "source").all() and "source" not in verdicts[:, 2]
    assert counts[:, :2].mean(axis=0) == pytest.approx([2000, 800], rel=0.08)


def test_three_sources_are_all_kept(paper, rng):
    scenes = Scenes.several(ring(rng, np.full((2, 2), 0.5), 0.3, 3), [1000, 700, 500], 600)
    assert (vetted(paper, scenes, rng)[1] == "source").all()


@pytest.mark.parametrize("true_counts", [3000, 1_000_000])
def test_counts_are_true_where_the_on_board_ones_are_far_too_low(paper, rng, true_counts):
    scenes = Scenes.single([(0.03, 0.04)], true_counts, 600)
    trials, verdicts, counts, _ = vetted(paper, scenes, rng)
    assert trials.found.counts[0, 0] < 0.8 * true_counts
    assert counts[0, 0] == pytest.approx(true_counts, rel=0.06)
    assert "source" not in verdicts[0, 1:]


def test_noise_that_passes_the_threshold_on_a_low_background_is_called_noise(paper, rng):
    trials, verdicts, _, _ = vetted(paper, Scenes.empty(np.full(30, 25)), rng)
    assert trials.found.detected[:, 0].sum() >= 3
    assert (verdicts != "noise").any(axis=1).sum() <= 1


def test_the_radius_holds_on_traced_photons_at_a_low_background(paper, rng, data):
    optic = true_optic(open_release(PAPER), data / "raytrace/photons.fits")
    trials, _, _, radii = vetted(paper, Scenes.single(anywhere(rng, 60), 300, 60), rng, optic)
    # Of 60 trials, a true 90% gives under 80% once in 170.
    assert np.mean(trials.error_arcmin <= radii[:, 0]) >= 0.8
    assert np.median(radii[:, 0]) < 1.5 * np.quantile(trials.error_arcmin, 0.9)


def test_an_axis_that_is_folded_into_t_costs_nothing_and_one_that_is_not_enters_the_radius(
    paper, rng
):
    bins, tables = 8, paper.tables
    moved = replace(paper.optic.geometry, axis_y=0.5 + bins / 128)
    aged = replace(paper, optic=replace(paper.optic, geometry=moved))
    ramp = np.exp(2j * np.pi * bins * np.fft.fftfreq(128))[:, None]
    table = fourier_values(fourier_table(paper.optic.psf) * ramp)
    folded = replace(aged, tables=with_values(tables, psf_fourier=table))
    scenes = Scenes.single(anywhere(rng, 3, 0.2), 10_000, 600)

    trials, verdicts, counts, radii = vetted(folded, scenes, rng)
    assert trials.error_arcmin.max() < 0.4 and radii[:, 0].max() < 0.7
    assert counts[:, 0] == pytest.approx(10_000, rel=0.03) and "source" not in verdicts[:, 1:]
    radii = vetted(aged, scenes, rng)[3]
    assert radii[:, 0] == pytest.approx(bins / 128 * FIELD_ARCMIN + 0.4, abs=0.4)


def test_photons_lost_on_bad_pixels_count_for_the_source(paper, rng):
    dead = tuple((i, j) for i in range(120, 128) for j in range(256))
    holed = replace(paper, optic=replace(paper.optic, bad_pixels=dead))
    trials, verdicts, counts, _ = vetted(holed, Scenes.single([(0.5, 0.5)], 10_000, 600), rng)
    assert trials.peaks.total[0] < 9700
    assert counts[0, 0] == pytest.approx(10_000, rel=0.03) and "source" not in verdicts[0, 1:]


@pytest.mark.parametrize("photons", [0, 1, 2])
def test_a_map_with_next_to_no_photons_is_noise(paper, photons):
    counts = np.zeros((128, 128))
    counts[range(30, 30 + 50 * photons, 50), 40] = 1
    assert {one.verdict for one in paper.vet(record_of(paper.tables, counts))} == {"noise"}


@pytest.mark.parametrize("photons", [0, 5, 2**32 - 1])
def test_a_record_that_no_map_could_give_is_still_answered(paper, photons):
    sources = tuple(Source(y, 0.5, 0, 0, s, 9, 1, True) for y, s in ((7, 1e9), (7, 1e9), (-1, -5)))
    for one in paper.vet(TelemetryRecord(30.0, photons, 10.0, sources)):
        assert (
            one.verdict != "source" or np.isfinite([one.ground_counts, one.ground_r90_arcmin]).all()
        )
