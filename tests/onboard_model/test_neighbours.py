"""Crowded fields, against the places where the sources were put."""

import numpy as np
import pytest

from groundtools.simulate.monte_carlo import MonteCarlo, noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, anywhere, ring, steps
from groundtools.tables.encode import with_values
from onboard_model import localize
from onboard_model.extended.detection import heights
from onboard_model.extended.joint_fit import joint_fit

from support import FIELD_ARCMIN


def pair(centres, apart_arcmin, degrees, counts):
    half = steps(apart_arcmin / FIELD_ARCMIN / 2, np.full(len(centres), degrees / 360))
    return Scenes.several([centres + half, centres - half], counts, 600)


def run(tables, psf, scenes):
    return next(MonteCarlo(Optic(psf), 1).run("test", tables, [scenes]))


def errors_and_radii(trials, g):
    detected = trials.found.detected[:, g]
    errors = trials.distances_arcmin[detected, :, g].min(axis=1)
    return errors, trials.found.r90_arcmin[detected, g]


@pytest.mark.parametrize(("apart_arcmin", "degrees"), [(22, 45), (25, 15), (30, 110)])
def test_the_joint_fit_tells_how_far_the_first_source_was_pulled(
    tables, psf, apart_arcmin, degrees
):
    scenes = pair(np.full((1, 2), 0.5), apart_arcmin, degrees, [5000, 3500])
    trials = noise_free(tables, Optic(psf), scenes, 3)
    fit = joint_fit(tables, trials.peaks, heights(tables, trials.peaks), trials.found.detected)
    assert trials.error_arcmin[0] > 0.5
    assert fit.step[0, 0] * FIELD_ARCMIN == pytest.approx(trials.error_arcmin[0], rel=0.25)
    assert fit.height[0, 1] / fit.height[0, 0] == pytest.approx(0.7, rel=0.1)


@pytest.mark.parametrize("degrees", [0, 10, 25, 45, 90])
@pytest.mark.parametrize("apart_arcmin", [20, 30])
def test_the_radius_follows_the_direction_of_a_neighbour(tables, psf, rng, apart_arcmin, degrees):
    tables = with_values(tables, error_radius={"systematic_arcmin": 0})
    trials = run(tables, psf, pair(anywhere(rng, 200, 0.2), apart_arcmin, degrees, [5000, 2000]))
    for g in (0, 1):
        errors, radii = errors_and_radii(trials, g)
        assert (errors < radii).mean() >= 0.85
        assert np.median(radii) < 2 * np.quantile(errors, 0.9)


def test_the_radius_holds_where_three_equal_sources_blend(tables, psf, rng):
    places = ring(rng, anywhere(rng, 300, 0.2), 20 / FIELD_ARCMIN / np.sqrt(3), 3)
    trials = run(tables, psf, Scenes.several(places, [3000, 2800, 2600], 600))
    for g in range(3):
        errors, radii = errors_and_radii(trials, g)
        assert np.quantile(errors, 0.9) > 4
        assert (errors < radii).mean() >= 0.85


def test_the_radius_holds_beside_neighbours_on_a_high_background(tables, psf, rng):
    tables = with_values(tables, error_radius={"systematic_arcmin": 0})
    places = ring(rng, anywhere(rng, 600, 0.3), 27 / FIELD_ARCMIN / np.sqrt(3), 3)
    trials = run(tables, psf, Scenes.several(places, [1200, 1000, 800], 6000))
    for g in range(3):
        errors, radii = errors_and_radii(trials, g)
        assert (errors < radii).mean() >= 0.85


def test_the_joint_fit_drops_the_ghost_of_a_pair_and_keeps_a_real_third(tables, psf, rng):
    def thirds(counts):
        scenes = Scenes.several([anywhere(rng, 500) for _ in counts], counts, 600)
        rules = tables, with_values(tables, detection={"third_keeps": 0})
        return [run(rule, psf, scenes).found.detected[:, 2].mean() for rule in rules]

    ghosts, without_the_fit = thirds([4000, 3000])
    assert ghosts < 0.6 * without_the_fit
    real, without_the_fit = thirds([2000, 1500, 1000])
    assert real > 0.9 * without_the_fit > 0.5


def test_a_flat_template_gives_finite_radii(tables, psf):
    flat = {"rows": 1, "columns": 1, "coefficients": np.zeros((1, 1, 2))}
    found = localize(with_values(tables, subtraction=flat), psf.expected_map(0.3, 0.6, 3000, 600))
    assert found.sources[1].detected  # nothing was subtracted, so the one peak is found again
    assert np.isfinite([source.r90_arcmin for source in found.sources]).all()
