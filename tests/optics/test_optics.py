import numpy as np
import pytest

from groundtools.io.curves.curve_file import read_effective_area
from groundtools.optics.cramer_rao import r90_bound_arcmin
from groundtools.optics.curve import DEFAULT_EFFECTIVE_AREA
from groundtools.optics.leicester import Shape
from groundtools.optics.psf import Psf
from groundtools.optics.psf_model import PsfModel
from groundtools.optics.sky import Pointing
from groundtools.optics.spectrum import cross_section_cm2
from groundtools.optics.weighting import CountSpectrum, weighted_psf
from groundtools.simulate.optic import Optic

import reference
from support import sky_position

# From Leicester's own routine, in pixels, centred on (128, 128) and sampled at i + 0.5.
LEPSF = {
    (128, 128): 0.9967447725,
    (142, 128): 0.4076699648,
    (128, 200): 0.0597870460,
    (160, 170): 0.0128211335,
    (255, 255): 0.000942719053,
    (0, 128): 0.0306537157,
}


@pytest.mark.parametrize(("pixel", "value"), LEPSF.items())
def test_the_formula_gives_leicesters_values(pixel, value):
    assert Shape(28, 1.36, 0.4, 176)(*np.add(pixel, 0.5 - 128)) == pytest.approx(value, rel=1e-7)


def test_the_formula_ends_with_its_arms():
    assert Shape(28, 1.36, 0.4, 176)(176, 0) == 0


def test_absorption_follows_morrison_and_mccammon():
    expected = [(120.6 + 169.3 - 47.7) * 1e-24, (433.9 - 12 + 18.75) / 125 * 1e-24]
    np.testing.assert_allclose(cross_section_cm2(np.array([1.0, 5.0])), expected)
    below, above = cross_section_cm2(np.array([0.531, 0.533]))
    assert above > 1.5 * below  # the oxygen edge


def test_each_energy_puts_its_share_on_the_detector():
    shapes = [(10, 1.4, 0.2), (16, 1.8, 2.0)]
    model = PsfModel((1.0, 3.0), tuple(Shape(*shape, 80) for shape in shapes))
    psf = weighted_psf(model, CountSpectrum(np.array([0.0, 2, 4]), np.array([0.7, 0.3])), 64, 58.0)
    x = (np.arange(64) - 31.5) * 58 / 64
    images = [np.outer(f, f) for f in (reference.leicester(x, *shape) for shape in shapes)]
    expected = 0.7 * images[0] / images[0].sum() + 0.3 * images[1] / images[1].sum()
    np.testing.assert_allclose(psf.expected_map(0.5, 0.5, 1), expected, rtol=1e-10)


def test_the_built_in_area_follows_the_flight_model(data):
    flight = read_effective_area(data / "real/arf/svom_mxt.arf", (0.2, 10))
    energy = np.geomspace(0.25, 9.9, 500)
    assert np.percentile(np.abs(DEFAULT_EFFECTIVE_AREA(energy) / flight(energy) - 1), 95) < 0.04


def test_the_bound_of_a_gaussian_is_its_width_over_root_n():
    x = (np.arange(256) - 127.5) * 58 / 128
    grid = np.outer(*2 * [np.exp(-(x**2) / (2 * 3.0**2))])
    psf = Psf(grid / grid.sum(), 58)
    assert psf.fwhm_arcmin == pytest.approx(2.355 * 3, rel=0.01)
    bound = r90_bound_arcmin(psf, np.array([[0.5, 0.5]]), 400, 1e-6)
    assert bound == pytest.approx(2.146 * 3 / 20, rel=0.01)


@pytest.mark.parametrize("position", [(0.5, 0.5), (0.013, 0.8), (1.0, 0.0)])
def test_drawn_photons_follow_the_psf(psf, rng, position):
    photons = Optic(psf).photons(rng, *position, 20_000)
    counts, _, _ = np.histogram2d(photons.real, photons.imag, 8, [(0, 1), (0, 1)])
    expected = psf.expected_map(*position, 20_000).reshape(8, 16, 8, 16).sum(axis=(1, 3))
    assert counts.sum() == 20_000
    assert ((counts - expected) ** 2 / expected).sum() < 63 + 4 * np.sqrt(2 * 63)


@pytest.mark.parametrize("pointing", [(10, 20, 0), (359.93, 17.9, 288.9), (266.5, -89.9, 229)])
def test_the_sky_agrees_with_spherical_trigonometry(pointing):
    tangent = 0.006 - 0.004j
    ra, dec = sky_position(pointing, tangent)
    assert Pointing(*pointing).ra_dec_deg(tangent) == pytest.approx((ra, dec), abs=1e-7)
    assert Pointing(*pointing).tangent(ra, dec) == pytest.approx(tangent, abs=1e-10)
