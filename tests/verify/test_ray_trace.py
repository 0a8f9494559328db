"""The baseline tables against ray-traced photons.

The default PSF and its systematic were fitted to other photons of this same optic. So these tests
show that the formula serves for the optic that it describes, and not that it serves for any.
"""

from itertools import product

import numpy as np
import pytest

import groundtools
from groundtools.release.folder import open_release
from groundtools.simulate.cases import edge_cases
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.scenes import Scenes, anywhere, central, log_uniform, ring
from groundtools.verify.closure import true_optic

from support import BASELINE, FIELD_ARCMIN


@pytest.fixture(scope="module")
def run(data, tables):
    simulation = MonteCarlo(true_optic(open_release(BASELINE), data / "raytrace/photons.fits"), 1)
    return lambda scenes, n_sources=3: next(simulation.run("test", tables, [scenes], n_sources))


@pytest.mark.parametrize(("counts", "background"), [(120, 30), (164, 300), (197, 600)])
def test_the_papers_counts_reach_two_arcminutes(run, rng, counts, background):
    trials = run(Scenes.single(central(rng, 4000, FIELD_ARCMIN), counts, background), 1)
    assert np.quantile(trials.error_arcmin, 0.9) < 2


@pytest.mark.parametrize("case", edge_cases(500), ids=lambda case: case.name)
def test_the_edges_are_under_two_arcminutes(run, case):
    assert np.quantile(run(case.scenes, 1).error_arcmin, 0.9) < 2


@pytest.mark.parametrize(
    ("counts", "background"), list(product([120, 1000, 10_000], [30, 600, 6000]))
)
def test_the_error_radius_holds_nine_in_ten(run, rng, counts, background):
    rarely_detected = (counts, background) == (120, 6000)
    trials = run(
        Scenes.single(anywhere(rng, 5000 if rarely_detected else 800), counts, background), 1
    )
    inside = trials.error_arcmin < trials.found.r90_arcmin[:, 0]
    assert 0.85 <= inside[trials.found.detected[:, 0]].mean() <= 0.95


@pytest.mark.parametrize("background", [30, 600, 6000])
def test_empty_fields_are_seldom_detected(run, background):
    assert run(Scenes.empty(np.full(1500, background))).found.detected.any(axis=1).mean() <= 0.01


def test_ghosts_are_seldom_detected(run, rng):
    found = run(Scenes.single(anywhere(rng, 1500), log_uniform(rng, 1500, 200, 10_000), 600)).found
    assert found.detected[:, 1:].any(axis=1).mean() <= 0.02


def test_a_faint_source_is_detected(run, rng):
    assert run(Scenes.single(anywhere(rng, 1000), 200, 600), 1).found.detected.mean() >= 0.99


def test_a_pair_is_detected_without_a_third(run, rng):
    first = central(rng, 1000, FIELD_ARCMIN)
    (second,) = ring(rng, first, 20 / FIELD_ARCMIN, 1)
    detected = run(Scenes.several([first, second], [1000, 400], 600)).found.detected
    assert (detected == [True, True, False]).all(axis=1).mean() >= 0.95


@pytest.mark.parametrize("apart_arcmin", [20, 27, 35])
@pytest.mark.parametrize(
    "counts", [(1000, 400), (5000, 2000), (1000, 700, 500), (5000, 3000, 2000), (3000, 2800, 2600)]
)
def test_the_error_radius_holds_beside_neighbours(run, rng, counts, apart_arcmin):
    radius = apart_arcmin / FIELD_ARCMIN / (2 * np.sin(np.pi / len(counts)))
    places = ring(rng, anywhere(rng, 400, 0.2), radius, len(counts))
    trials = run(Scenes.several(places, counts, 600))
    for g in range(len(counts)):
        detected = trials.found.detected[:, g]
        errors, radii = (
            trials.distances_arcmin[detected, :, g].min(axis=1),
            trials.found.r90_arcmin[detected, g],
        )
        assert (errors < radii).mean() >= 0.85
        assert np.median(radii) < 2 * np.quantile(errors, 0.9)


def test_closure_passes_on_ray_traced_photons(data):
    assert groundtools.verify_release(BASELINE, data / "raytrace/photons.fits").failures == []
