from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from groundtools.optics.curve import DEFAULT_EFFECTIVE_AREA
from groundtools.optics.spectrum import AbsorbedPowerLaw
from groundtools.optics.weighting import count_spectrum
from groundtools.simulate.camera import Detector
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import central
from groundtools.tables.encode import with_values
from onboard_model import (
    EventFrames,
    MapError,
    Photons,
    find_photons,
    localize_batch,
    measure_noise,
    photon_map,
    process_frames,
)

from support import FIELD_ARCMIN

DETECTOR = Detector()


@pytest.fixture(scope="module")
def noise(tables):
    return measure_noise(tables, DETECTOR.full_frames(np.random.default_rng(1), None, 100))


def frames_of(*pixels, n_frames=1):
    frame, i, j, energy = np.reshape(pixels, (-1, 4)).T
    return EventFrames(frame.astype(int), i.astype(int), j.astype(int), energy, n_frames)


def drawn(*rows):
    """One frame from rows of digits, which are tenths of a keV."""
    lit = [(i, j, int(c)) for i, row in enumerate(rows) for j, c in enumerate(row) if c != "."]
    return frames_of(*[(0, 10 + i, 20 + j, tenths / 10) for i, j, tenths in lit])


def burst_energies(rng, n):
    spectrum = count_spectrum(AbsorbedPowerLaw(2, 1.5e21), DEFAULT_EFFECTIVE_AREA, (0.2, 10))
    return rng.choice(spectrum.energy_kev, n, p=spectrum.share)


@pytest.mark.parametrize(
    "rows",
    [["9"], ["93"], ["39"], ["9", "3"], ["3", "9"], ["93", "2."], ["39", ".2"], ["2.", "93"],
     [".2", "39"], ["93", "21"], ["39", "12"], ["21", "93"], ["12", "39"]],
)  # fmt: skip
def test_the_thirteen_patterns_are_photons(tables, rows):
    assert len(find_photons(tables, drawn(*rows)).y) == 1


@pytest.mark.parametrize(
    "rows",
    [["393"], ["9.", ".3"], ["39", "2."], ["931"], ["931", "21."], [".3.", "393"], ["93.", "..1"]],
)
def test_other_shapes_are_not(tables, rows):
    assert len(find_photons(tables, drawn(*rows)).y) == 0


def test_energy_and_position_follow_the_papers_equations(tables):
    photon = find_photons(tables, drawn("62", "2."))
    assert photon.energy_kev == pytest.approx([1.0])
    assert [*photon.y, *photon.z] == pytest.approx([10.7 / 256, 20.7 / 256])


def test_clusters_do_not_reach_across_frames_or_round_the_edge(tables):
    pixels = [(0, 5, 255, 1), (0, 6, 0, 1), (0, 255, 9, 1), (1, 0, 9, 1), (1, 255, 9, 1)]
    assert len(find_photons(tables, frames_of(*pixels, n_frames=2)).y) == 5


def test_clusters_are_those_that_scipy_labels(tables, rng):
    lit = rng.random((256, 256)) < 0.15
    labels, _ = ndimage.label(lit, np.ones((3, 3)))
    singles = np.flatnonzero(np.bincount(labels.ravel()) == 1)
    i, j = np.nonzero(lit)
    only_singles = with_values(tables, patterns={"count": 1, "masks": [0]})
    found = find_photons(only_singles, EventFrames(0 * i, i, j, np.ones(len(i)), 1))
    np.testing.assert_array_equal(
        np.c_[found.y, found.z] * 256 - 0.5, np.argwhere(np.isin(labels, singles))
    )


def test_bad_pixels_and_the_band_come_from_the_tables(tables):
    frames = frames_of((0, 10, 20, 1.0), (0, 20, 10, 1.0), (0, 50, 50, 0.1), (0, 60, 60, 12.0))
    masked = with_values(tables, bad_pixels={"count": 1, "pixels": [(10, 20)]})
    assert np.argwhere(photon_map(masked, find_photons(masked, frames))).tolist() == [[10, 5]]


def test_thresholds_follow_each_pixels_noise_and_ignore_photons(tables, rng):
    sigma = np.linspace(0.005, 0.02, 256)[:, None]
    frames = rng.normal(2.0, sigma, (100, 256, 256))
    frames[7, 40, 41] += 5
    measured = measure_noise(tables, frames)
    assert np.mean(measured.noise / sigma) == pytest.approx(1, abs=0.01)
    assert measured.threshold[40, 41] == pytest.approx(4 * sigma[40, 0], rel=0.3)
    assert measured.offset[40, 41] == pytest.approx(2.0, abs=0.004)


def test_isolated_photons_are_kept(tables, noise, rng):
    n = 10_000
    photons = Photons(
        (np.arange(n) + 0.5) / 10, rng.random(n), rng.random(n), burst_energies(rng, n)
    )
    frames = DETECTOR.event_frames(rng, DETECTOR.photon_charge(photons, 0.1), n, noise)
    found = find_photons(tables, frames)
    frame = (found.time_s * 10).astype(int)
    near = np.hypot(found.y - photons.y[frame], found.z - photons.z[frame]) < 1 / 256
    assert (near & (found.energy_kev >= 0.2) & (found.energy_kev <= 10)).sum() >= 0.98 * n


def test_tracks_are_rejected_by_their_shape_alone(tables, noise, rng):
    n = 3000
    charge = DETECTOR.track_charge(rng, np.arange(n))
    long = np.flatnonzero(np.bincount(np.unique(charge.keys) // 256**2) >= 5)
    found = find_photons(tables, DETECTOR.event_frames(rng, charge, n, noise))
    passed = (found.time_s[found.energy_kev > 0.2] * 10).astype(int)
    assert len(long) > 2000
    assert np.isin(long, passed).mean() <= 0.01


def test_frames_localize_as_well_as_the_same_photons_binned(tables, psf, noise, rng):
    n, per_trial, optic = 500, 20, Optic(psf)
    truth = central(rng, n, FIELD_ARCMIN)
    places = np.array(
        [[*optic.photons(rng, y, z, 200), *rng.random((100, 2)) @ [1, 1j]] for y, z in truth]
    )
    trial = np.repeat(np.arange(n), 300)
    time = (trial + rng.random(len(trial))) * per_trial / 10
    sent = Photons(time, places.real.ravel(), places.imag.ravel(), burst_energies(rng, len(trial)))
    charge = DETECTOR.exposed(rng, sent, n * per_trial, 0.1)
    found = find_photons(tables, DETECTOR.event_frames(rng, charge, n * per_trial, noise))

    def r90(photons):
        owner = (photons.time_s * 10 // per_trial).astype(int)
        parts = (Photons(*(c[owner == k] for c in vars(photons).values())) for k in range(n))
        batch = localize_batch(tables, [photon_map(tables, part) for part in parts])
        return np.quantile(np.hypot(batch.y[:, 0] - truth[:, 0], batch.z[:, 0] - truth[:, 1]), 0.9)

    assert r90(found) == pytest.approx(r90(sent), rel=0.05)


@pytest.mark.parametrize(("n_frames", "times"), [(900, [30, 60, 90]), (700, [30, 60, 70])])
def test_telemetry_comes_every_period_and_at_the_end(tables, n_frames, times):
    frames = frames_of(*[(k, 100, 100, 1.0) for k in range(n_frames)], n_frames=n_frames)
    records = process_frames(tables, frames)
    assert [record.time_s for record in records] == pytest.approx(times)
    assert [record.photons for record in records] == [10 * time for time in times]
    assert (
        len(process_frames(with_values(tables, camera={"update_period_s": 10}), frames))
        == n_frames / 100
    )


def test_no_pixels_give_an_empty_record(tables):
    (record,) = process_frames(tables, frames_of(n_frames=10))
    assert (record.photons, record.sources[0].detected) == (0, False)


def test_impossible_frames_are_refused(tables):
    for frames, cause in [
        (frames_of((0, 256, 0, 1)), "i must be"),
        (frames_of((0, 1, 1, 1), (0, 1, 1, 2)), "twice"),
        (replace(drawn("9"), energy_kev=np.array([np.nan])), "finite"),
    ]:
        with pytest.raises(MapError, match=cause):
            find_photons(tables, frames)
    with pytest.raises(MapError, match="at least 10 frames"):
        measure_noise(tables, np.zeros((3, 256, 256)))
