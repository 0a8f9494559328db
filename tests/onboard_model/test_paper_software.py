"""The paper's flight software, against a plain transcription of the paper's equations."""

import numpy as np
import pytest

from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, anywhere
from groundtools.tables.encode import bind, with_values
from onboard_model import TableError, load_tables, localize, localize_batch, snr_law
from onboard_model.layout import SnrLaw

import transcription
from support import PAPER


@pytest.fixture(scope="module")
def paper():
    return load_tables(PAPER)


def test_a_set_holds_only_what_the_papers_instrument_needs(paper, tables):
    assert (paper.flight_software, tables.flight_software) == ("paper", "extended")
    assert tables.binaries.keys() - paper.binaries.keys() == {"detection", "error_radius"}
    assert paper.binaries.keys() - tables.binaries.keys() == {"snr_law"}
    assert len(paper.binaries["counts"]) == 12 + 3 * 4 + 4  # Cε twice and ρ_q: no floor


@pytest.mark.parametrize(
    ("mixture", "cause"),
    [
        (lambda p, e: {**p, "detection": e["detection"]}, "not those of a set"),
        (lambda p, e: {**p, "counts": e["counts"]}, "version 2 is not for the paper"),
        (lambda p, e: {**e, "counts": p["counts"]}, "version 0 is not for the extended"),
    ],
)
def test_tables_of_the_two_kinds_do_not_mix(paper, tables, mixture, cause):
    with pytest.raises(TableError, match=cause):
        bind(mixture(paper.binaries, tables.binaries))


@pytest.mark.parametrize("rho_q", [10, 1000])
def test_every_output_follows_from_the_papers_equations(paper, psf, rng, rho_q):
    tables, law = with_values(paper, counts={"rho_q": rho_q}), paper.snr_law
    counts = np.geomspace(300, 30_000, 60)
    scenes = Scenes.several([anywhere(rng, 60), anywhere(rng, 60)], [counts, 250], 600)
    maps = scenes.maps(Optic(psf), 128, rng)
    found, branches = localize_batch(tables, maps), set()
    for k, photon_map in enumerate(maps):
        y, z, s, b = transcription.localize(tables, photon_map).T
        background = b[0] if b[0] > 0 else photon_map.sum() ** (3 / 4)
        for g in (1, 2):
            if b[g] > 0 and s[g] > rho_q * np.sqrt(b[g]):
                background = b[g]
        branches |= {"not positive" if b[0] <= 0 else "updated" if background != b[0] else "first"}
        snr = s / np.sqrt(background)
        power = law.radius_arcmin * (np.maximum(snr, 1) / 10) ** -law.radius_index
        np.testing.assert_allclose([found.y[k], found.z[k]], [y, z], atol=2e-4)
        assert found.background[k] == pytest.approx(background, rel=1e-3, abs=0.1)
        np.testing.assert_allclose(found.snr[k], snr, rtol=0.01)
        r90 = np.sqrt(power**2 + law.method_arcmin**2 + law.systematic_arcmin**2)
        np.testing.assert_allclose(found.r90_arcmin[k], r90, rtol=0.01)
        assert found.detected[k].tolist() == (snr > law.threshold).tolist()
    assert branches >= {"not positive", "first"} | ({"updated"} if rho_q == 10 else set())


def test_w_is_made_from_all_of_t_as_equation_19_has_it(paper, psf):
    half = paper.psf_fourier.coefficients.copy()
    half[:, 1:64] *= 2
    half[:, 65:] = 0
    tables = with_values(paper, psf_fourier={"coefficients": half})
    photon_map = psf.expected_map(0.4, 0.6, 1000, 600)
    counts = localize(tables, photon_map).sources[0].counts
    assert counts == pytest.approx(transcription.localize(tables, photon_map)[0, 2], rel=1e-4)
    assert counts < 700


@pytest.mark.parametrize(
    ("y", "z", "total", "background", "stand_in"),
    [
        # The specification asks for the geometric mean of the map's counts and their noise.
        (0.1, 0.12, 10_000, 600, 1000),  # of 10,000 and 100
        (0.2, 0.85, 14_641, 600, 1331),  # of 14,641 and 121
        (0.5, 0.2, 6561, 100, 729),  # of 6,561 and 81
        (0.3, 0.3, 4096, 30, 512),  # of 4,096 and 64
    ],
)
def test_a_background_that_is_not_positive_does_not_inflate_the_snr(
    paper, psf, y, z, total, background, stand_in
):
    counts = total - background
    photon_map = psf.expected_map(y, z, counts, background)
    assert transcription.localize(paper, photon_map)[0, 3] < 0
    found = localize(paper, photon_map)
    assert found.background == pytest.approx(stand_in, abs=0.1)
    assert found.sources[0].detected
    assert found.sources[0].snr < counts / np.sqrt(background)
    assert found.sources[0].snr > counts / np.sqrt(600) / 2


def test_the_radius_and_the_flag_at_snrs_worked_out_by_hand():
    # With these values the three terms are 12, 3 and 4 at an SNR of 10, which make 13.
    law = SnrLaw(
        threshold=10, radius_arcmin=12, radius_index=0.5, method_arcmin=3, systematic_arcmin=4
    )
    snr = np.array([0, 1, 10, 60, 1e12])
    np.testing.assert_allclose(snr_law.r90_arcmin(law, snr), [38.275, 38.275, 13, 7, 5], atol=1e-3)
    assert snr_law.detected(law, snr).tolist() == [False, False, False, True, True]


def test_a_map_without_photons_has_no_source(paper):
    found = localize(paper, np.zeros((128, 128)))
    assert found.background == 0
    assert [(one.snr, one.detected) for one in found.sources] == [(0, False)] * 3
    assert all(np.isfinite(one.r90_arcmin) for one in found.sources)
