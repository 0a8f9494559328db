from dataclasses import asdict

import numpy as np
import pytest

import onboard_model
from groundtools.config.settings import Tuning
from groundtools.optics.kernel import Kernel
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, anywhere
from groundtools.tables.encode import with_values
from groundtools.tune.candidate import Candidate
from onboard_model import MapError, localize, localize_batch

import reference
from support import FIELD_ARCMIN, SAMPLE


def crowded_maps(rng, psf, n=40, n_d=128):
    positions = [anywhere(rng, n) for _ in range(3)]
    return Scenes.several(positions, [2000, 900, 400], 600).maps(Optic(psf), n_d, rng)


@pytest.mark.parametrize("kind", ["baseline", "version 1", "every term"])
def test_it_follows_a_plain_transcription_of_the_paper(tables, psf, rng, kind):
    if kind == "version 1":
        tables = onboard_model.load_tables(SAMPLE / "tables")  # with a moved axis and a roll
    if kind == "every term":
        tables = with_values(
            Candidate(Kernel(8, 0.5, 7), 0.97, 13).variants(tables, psf, Tuning())[0].tables,
            bad_pixels={"count": 512, "pixels": [(i, j) for i in (90, 91) for j in range(256)]},
            detection={"background_gain": 0.05},
            error_radius={"edge_gain": 0.5, "background_arcmin": 0.7},
        )
    maps = crowded_maps(rng, psf, n_d=tables.n_d)
    batch = localize_batch(tables, maps)
    agreeing = 0
    for k, one in enumerate(maps):
        background, sources = reference.localize(tables, one)
        ours = np.transpose([getattr(batch, name)[k] for name in reference.COLUMNS])
        close = np.allclose(ours, sources, rtol=2e-4, atol=1e-5)
        agreeing += close and background == pytest.approx(batch.background[k], abs=0.5)
        # In 32 bits, a bin can fall on the other side of the threshold. That moves a source little.
        np.testing.assert_allclose(ours[0, :2], sources[0, :2], atol=5e-4)
    assert agreeing >= len(maps) - 2
    assert 0.3 < batch.detected.mean() < 0.97  # so both outcomes were compared


def test_one_map_is_a_batch_of_one(tables, psf, rng):
    maps = crowded_maps(rng, psf, 20)
    batch = localize_batch(tables, maps)
    assert batch.y.shape == (20, 3)
    assert localize(tables, maps[17].astype(np.uint16)) == batch[17]
    assert localize_batch(tables, maps[:0]).counts.shape == (0, 3)


def test_the_first_index_runs_along_y(tables, psf):
    source = localize(tables, psf.expected_map(0.3, 0.6, 1000, 600)).sources[0]
    assert (source.y, source.z) == pytest.approx((0.3, 0.6), abs=0.002)
    assert source.theta_deg * 60 == pytest.approx(np.hypot(0.2, 0.1) * FIELD_ARCMIN, abs=0.1)
    assert source.phi_deg == pytest.approx(np.degrees(np.arctan2(0.1, -0.2)), abs=0.5)
    assert source.detected


def test_axis_and_roll_turn_the_direction(tables, psf):
    moved = with_values(tables, geometry={"axis_y": 0.4, "axis_z": 0.6, "roll_deg": 30})
    source = localize(moved, psf.expected_map(0.7, 0.6, 1000)).sources[0]
    assert source.theta_deg * 60 == pytest.approx(0.3 * FIELD_ARCMIN, abs=0.1)
    assert source.phi_deg == pytest.approx(-30, abs=0.3)


@pytest.mark.parametrize("level", [0, 1, 1e6])
def test_a_map_without_a_source_gives_finite_numbers_and_no_detection(tables, level):
    found = localize(tables, np.full((128, 128), level))
    assert np.isfinite(
        [found.background, *(v for s in found.sources for v in asdict(s).values())]
    ).all()
    assert not any(source.detected for source in found.sources)


def test_one_photon_is_not_a_source(tables):
    photon_map = np.zeros((128, 128))
    photon_map[0, 127] = 1
    assert not any(source.detected for source in localize(tables, photon_map).sources)


def test_the_background_has_a_floor_beside_a_bright_source(tables, psf):
    found = localize(tables, psf.expected_map(0.15, 0.2, 10_000, 30))
    assert found.background == pytest.approx(0.05 * 10_030)


def test_a_ghost_updates_the_background_only_under_the_papers_rule(tables, psf):
    photon_map, true_snr = psf.expected_map(0.4, 0.6, 3000, 600), 3000 / np.sqrt(600)
    papers = with_values(tables, counts={"floor_share": 0, "needs_detection": 0})
    assert localize(tables, photon_map).sources[0].snr == pytest.approx(true_snr, rel=0.2)
    assert localize(papers, photon_map).sources[0].snr > 1.5 * true_snr


def test_rho_q_decides_whether_a_later_source_updates_the_background(tables, psf):
    photon_map = psf.expected_map(0.5, 0.5, 1000, 600) + psf.expected_map(0.2, 0.2, 500)
    first_only = localize(with_values(tables, counts={"rho_q": 1000}), photon_map)
    # B_1 takes the second source for background, and B_2 has it subtracted.
    assert localize(tables, photon_map).background < 600 < first_only.background


@pytest.mark.parametrize("value", [-1, np.nan, np.inf, 1e300])
def test_impossible_counts_are_refused_with_their_place(tables, value):
    maps = np.ones((20, 128, 128))
    maps[18, 3, 5] = value
    with pytest.raises(MapError, match=r"map 18 .* bin \[3, 5\]"):
        localize_batch(tables, maps)


@pytest.mark.parametrize(
    "photon_map",
    [
        np.ones((64, 64)),
        np.ones(128),
        np.ones((1, 128, 128)),
        [[1], [1, 2]],
        np.ones((128, 128), complex),
    ],
)
def test_what_is_not_a_map_is_refused(tables, photon_map):
    with pytest.raises(MapError):
        localize(tables, photon_map)
