from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from groundtools.config.settings import Config
from groundtools.derive.products import published_products
from groundtools.optics.psf import Psf
from groundtools.release.inputs import read_inputs
from onboard_model.counts import beta
from onboard_model.position import edge_correction

from support import FIELD_ARCMIN, psf_model


def products_for(model, n_d):
    config = Config().changed(optics={"n_d": n_d})
    psf = replace(read_inputs(config), model=model).psf
    return psf, published_products(config, psf).tables


@pytest.fixture(scope="module")
def lopsided():
    return products_for(psf_model(lopsided=0.4), 64)


def test_the_defaults_give_the_values_of_an_independent_implementation():
    psf, tables = products_for(psf_model(), 128)
    assert psf.field_arcmin == pytest.approx(58.05, abs=0.005)
    assert psf.fwhm_arcmin == pytest.approx(10.95, abs=0.02)
    assert tables.psf_fourier.coefficients[0, 0].tolist() == [1, 0]
    assert tables.correlator.w[0, 0] == pytest.approx(1.72e-4, rel=0.01)
    at = beta(tables, np.array([0.5, 0, 0]), np.array([0.5, 0.5, 0]))
    np.testing.assert_allclose(at, [0.724, 0.425, 0.250], rtol=0.005)
    assert tables.counts.c_epsilon_min == pytest.approx(1.24e-5, rel=0.01)
    assert tables.counts.c_epsilon_max == pytest.approx(2.50e-5, rel=0.01)
    h = tables.edge
    assert (h.y_h1, h.y_h2, h.y_h3) == pytest.approx((35, -0.6, -35), rel=0.03)
    assert np.log10(h.y_h0) == pytest.approx(np.log10(2e-16), abs=0.3)
    assert (tables.search.alpha, tables.search.half_window) == (pytest.approx(0.9), 25)


def test_the_correlation_is_the_papers_direct_sum(lopsided, rng):
    psf, tables = lopsided
    photon_map = rng.poisson(psf.expected_map(0.3, 0.8, 3000, 600))
    c, periodic = tables.correlator.correlate(photon_map[None])[0], np.tile(photon_map, (3, 3))
    direct = [
        (periodic[i : i + 128, j : j + 128] * psf.grid).sum()
        for i, j in product(range(64), repeat=2)
    ]
    np.testing.assert_allclose(c.ravel(), direct, rtol=2e-6)


def test_w_is_the_papers_direct_sum(lopsided):
    psf, tables = lopsided
    p = psf.grid
    periodic = np.tile(p[:64, :64] + p[:64, 64:] + p[64:, :64] + p[64:, 64:], (3, 3))
    direct = [
        (periodic[i : i + 128, j : j + 128] * p).sum() for i, j in product(range(64), repeat=2)
    ]
    np.testing.assert_allclose(tables.correlator.w.ravel(), direct, rtol=1e-6)


@pytest.mark.parametrize(("scale", "slope"), [(1, 0.4), (0.45, 0.3), (1.8, 0)])
def test_beta_is_the_papers_direct_sum(scale, slope):
    psf, tables = products_for(psf_model(scale, slope), 64)
    i, j = np.indices((65, 65)).reshape(2, -1)
    direct = [psf.grid[64 - a : 128 - a, 64 - b : 128 - b].sum() for a, b in zip(i, j, strict=True)]
    summed = [psf.on_detector(a / 64, b / 64).sum() for a, b in zip(i, j, strict=True)]
    np.testing.assert_allclose(summed, direct, rtol=1e-12)
    np.testing.assert_allclose(beta(tables, i / 64, j / 64), direct, rtol=0.01)


def test_y_and_z_get_edge_corrections_of_their_own(lopsided):
    h = lopsided[1].edge
    assert abs(h.y_h1 / h.z_h1 - 1) > 0.02


def test_a_sharp_psf_keeps_an_edge_correction_beyond_32_bits():
    h = products_for(psf_model(0.38), 128)[1].edge
    assert h.y_h0 < np.finfo(np.float32).tiny
    low, high = (
        edge_correction(np.array([0.03, 0.978]), h.y_h0, h.y_h1, h.y_h2, h.y_h3) * FIELD_ARCMIN
    )
    assert 0.5 < high < 2
    assert low == pytest.approx(-high, rel=0.05)


def test_another_processors_rounding_is_no_change_to_uplink(psf, rng):
    jittered = Psf(psf.grid * (1 + 2e-16 * rng.standard_normal(psf.grid.shape)), psf.field_arcmin)
    ours, theirs = (published_products(Config(), one).tables.binaries for one in (psf, jittered))
    assert ours["psf_fourier"] == theirs["psf_fourier"]
    assert ours["beta"] == theirs["beta"]
