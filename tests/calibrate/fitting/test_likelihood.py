import numpy as np
import pytest
from lmfit import create_params
from scipy.optimize import minimize

from groundtools.calibrate.fitting.likelihood import fit_poisson
from groundtools.calibrate.fitting.poisson import Component, Image, most_likely_counts
from groundtools.errors import FitError

X = np.linspace(-10, 10, 201)
FLAT = Component.fixed(np.ones((1, 1, len(X))))


def bell(centre):
    return np.exp(-((X - centre) ** 2) / 2) / np.sqrt(2 * np.pi) * 0.1


def line(start=0.0, reach=5.0, profile=bell, vary=True):
    parameters = create_params(centre={"value": start, "min": -reach, "max": reach, "vary": vary})
    return Component(lambda values: profile(values["centre"])[None, None], parameters)


@pytest.mark.parametrize("photons", [30, 30_000])
def test_the_fit_finds_what_a_general_minimizer_finds(rng, photons):
    counts = rng.poisson(photons * (bell(1.0) + 1 / len(X))).astype(float)

    def cash(p):
        expected = photons * (p[1] * bell(p[0]) + p[2] / len(X))
        return (expected - counts * np.log(expected)).sum()

    best = minimize(cash, [1, 1, 1], method="Nelder-Mead", options={"xatol": 1e-6}).x
    image = Image(counts[None, None], [FLAT, line()])
    fit = fit_poisson("a line", [image])
    assert fit.values["centre"] == pytest.approx(best[0], abs=0.1 * fit.errors["centre"])
    assert fit.mixtures[0].counts[1] == pytest.approx(photons * best[1], abs=0.1 * photons**0.5)


def test_errors_are_those_of_a_mean_and_of_a_count():
    images = [Image(400 * bell(0.5)[None, None], [line()])] * 4
    fit = fit_poisson("a line", images)
    assert (fit.errors["centre"], fit.counts_error(0)) == pytest.approx((1 / 40, 40), rel=1e-3)


def test_a_value_that_ends_on_its_bound_is_named():
    image = Image(400 * bell(3.0)[None, None], [FLAT, line(1, 2)])
    fit = fit_poisson("a line", [image])
    assert (fit.values, fit.on_bounds) == ({"centre": 2}, ("centre",))


def test_a_held_value_stays_and_has_no_error():
    fit = fit_poisson("a line", [Image(400 * bell(0.5)[None, None], [FLAT, line(1, vary=False)])])
    assert (fit.values, fit.errors) == ({"centre": 1}, {})


@pytest.mark.parametrize("is_spoilt", [lambda c: True, lambda c: c > 0, lambda c: c > 0.2])
def test_a_template_that_is_not_finite_is_a_fit_error(is_spoilt):
    # At the start, in the first derivative, and at the first step.
    spoilt = line(
        profile=lambda centre: np.where((X == 0) & is_spoilt(centre), np.nan, bell(centre))
    )
    with pytest.raises(FitError, match="a line failed: a template is not finite"):
        fit_poisson("a line", [Image(400 * bell(0.5)[None, None], [FLAT, spoilt])])


def test_a_fit_that_no_step_improves_is_not_taken_for_settled():
    # The derivative at the start points away from the data, 20σ off.
    misleading = line(profile=lambda centre: bell(-centre if 0 < centre < 1e-4 else centre))
    with pytest.raises(FitError, match="a line failed: it stalled"):
        fit_poisson("a line", [Image(400 * bell(1.0)[None, None], [FLAT, misleading])])


def test_counts_are_never_negative_and_an_absent_shape_has_none():
    shapes = np.array([[0.5, 0.5], [1.0, 0.0], [0.0, 0.0]])
    assert most_likely_counts(np.array([7.0, 3.0]), shapes) == pytest.approx([6, 4, 0], abs=0.01)
    assert most_likely_counts(np.array([3.0, 7.0]), shapes) == pytest.approx([10, 0, 0], abs=0.01)
    assert most_likely_counts(np.zeros(2), shapes).tolist() == [0, 0, 0]
