"""Test images that are not what they seem, and sound ones that must draw no warning."""

import warnings

import numpy as np
import pytest
from astropy.io import fits

import groundtools
from groundtools import InputError, InputWarning

import reference

pytestmark = pytest.mark.filterwarnings("error::groundtools.InputWarning")
X = (np.arange(80) - 39.5) * 1.5


def counts(rng, total=1e5, background=0.1, arms=70):
    fine = reference.leicester(X[:, None] + np.linspace(-0.6, 0.6, 5), 14, 1.5, 0.6, arms)
    psf = np.outer(*[fine.sum(axis=1)] * 2)
    return rng.poisson(total * (psf / psf.sum() + background / psf.size)).astype(float)


def image(values, pixel=1.5):
    hdu = fits.PrimaryHDU(values)
    hdu.header.update(ENERGY=1.5, CDELT1=pixel, CDELT2=pixel, CUNIT1="arcmin", CUNIT2="arcmin")
    return hdu


@pytest.fixture
def fit(tmp_path):
    def run(*images):
        summary = groundtools.fit_psf(images, tmp_path / "m.yaml", residual_map=False, force=True)
        return list(summary.to_table()[0])[1:], "±" in summary.images[0]["G (′)"]

    return run


@pytest.mark.parametrize(
    "empty",
    [np.hypot(X, X[:, None]) > 35, np.broadcast_to(abs(X - 5) < 1, (80, 80))],
    ids=["outside a circle", "a dead column"],
)
def test_false_zeros_are_masked(fit, rng, empty):
    values = counts(rng)
    with pytest.warns(InputWarning, match="exact zeros"):
        shape, _ = fit(image(np.where(empty, 0, values)))
    assert shape == pytest.approx(fit(image(np.where(empty, np.nan, values)))[0], rel=0.01)


@pytest.mark.parametrize("total", [2e3, 1e6])
def test_the_darkness_beyond_the_arms_is_data(fit, rng, total):
    shape, has_errors = fit(image(counts(rng, total, background=0, arms=40)))
    assert (shape[3], has_errors) == (pytest.approx(40, rel=0.03), True)


@pytest.mark.parametrize("photon", [3, 400])
def test_whole_numbers_that_are_not_counts_get_no_errors(fit, rng, photon):
    values = counts(rng, 2e4)
    with pytest.warns(InputWarning, match="as in ADU"):
        shape, has_errors = fit(image(photon * values))
    assert (shape, has_errors) == (pytest.approx(fit(image(values))[0], rel=0.01), False)


def test_one_image_at_two_samplings_counts_once_and_needs_both_scales(fit, rng):
    fine = counts(rng)
    coarse = fine.reshape(40, 2, 40, 2).sum(axis=(1, 3))
    with pytest.warns(InputWarning, match="in coarser pixels"):
        assert fit(image(fine), image(coarse, 3)) == fit(image(fine))
    for wrong in (coarse, coarse.reshape(20, 2, 20, 2).sum(axis=(1, 3))):
        with pytest.raises(InputError, match="different scales"):
            fit(image(fine), image(wrong))


@pytest.mark.parametrize("name", ["two_samplings", "zero_fill", "dq", "adu"])
def test_unusual_images_give_what_their_twins_do(fit, data, name):
    with warnings.catch_warnings(action="ignore"):
        found, _ = fit(data / f"unusual/{name}.fits.gz")
    assert found == pytest.approx(fit(data / f"unusual/{name}_clean.fits.gz")[0], rel=0.003)
