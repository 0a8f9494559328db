import numpy as np
import pytest
from scipy.optimize import minimize

from groundtools.calibrate.fitting.likelihood import Component, Image, fit_poisson
from groundtools.calibrate.fitting.poisson import most_likely_counts
from groundtools.compute.fitting import FreeParameter

X = np.linspace(-10, 10, 201)
FLAT = Component.fixed(np.ones((1, 1, len(X))))
LINE = Component(["centre"], lambda values: bell(values["centre"])[None, None])


def bell(centre):
    return np.exp(-((X - centre) ** 2) / 2) / np.sqrt(2 * np.pi) * 0.1


@pytest.mark.parametrize("photons", [30, 30_000])
def test_the_fit_finds_what_a_general_minimizer_finds(rng, photons):
    counts = rng.poisson(photons * (bell(1.0) + 1 / len(X))).astype(float)

    def cash(p):
        expected = photons * (p[1] * bell(p[0]) + p[2] / len(X))
        return (expected - counts * np.log(expected)).sum()

    best = minimize(cash, [1, 1, 1], method="Nelder-Mead", options={"xatol": 1e-6}).x
    image = Image(counts[None, None], [FLAT, LINE])
    fit = fit_poisson("a line", [image], {"centre": FreeParameter(0, -5, 5)})
    assert fit.values["centre"] == pytest.approx(best[0], abs=0.1 * fit.errors["centre"])
    assert fit.mixtures[0].counts[1] == pytest.approx(photons * best[1], abs=0.1 * photons**0.5)


def test_errors_are_those_of_a_mean_and_of_a_count():
    images = [Image(400 * bell(0.5)[None, None], [LINE])] * 4
    fit = fit_poisson("a line", images, {"centre": FreeParameter(0, -5, 5)})
    assert (fit.errors["centre"], fit.counts_error(0)) == pytest.approx((1 / 40, 40), rel=1e-3)


def test_a_value_that_ends_on_its_bound_is_named():
    image = Image(400 * bell(3.0)[None, None], [FLAT, LINE])
    fit = fit_poisson("a line", [image], {"centre": FreeParameter(1, -2, 2)})
    assert (fit.values, fit.on_bounds) == ({"centre": 2}, ("centre",))


def test_counts_are_never_negative_and_an_absent_shape_has_none():
    shapes = np.array([[0.5, 0.5], [1.0, 0.0], [0.0, 0.0]])
    assert most_likely_counts(np.array([7.0, 3.0]), shapes) == pytest.approx([6, 4, 0], abs=0.01)
    assert most_likely_counts(np.array([3.0, 7.0]), shapes) == pytest.approx([10, 0, 0], abs=0.01)
    assert most_likely_counts(np.zeros(2), shapes).tolist() == [0, 0, 0]
