"""The products in memory, against the values of an independent implementation."""

import numpy as np
import pytest
from astropy import units as u

import groundtools
import onboard_model

from support import BASELINE, SAMPLE


@pytest.fixture(scope="module")
def products():
    return groundtools.derive_products({"optics": {"n_d": 64}})


def test_a_dict_gives_each_product_by_name_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    products = groundtools.derive_products({"optics": {"n_d": np.int64(64)}})
    assert list(tmp_path.iterdir()) == []
    assert (products.psf.shape, products.psf.sum()) == ((128, 128), pytest.approx(1))
    expected = np.fft.fft2(products.psf).conj()[::2, ::2]
    np.testing.assert_allclose(products.fourier_table, expected, atol=1e-6)
    assert products.beta_at([0.5, 0.5, 0], [0.5, 0, 0]) == pytest.approx(
        [0.724, 0.425, 0.25], abs=0.004
    )
    # These are for N_D = 128, whose bins have a quarter of the area.
    assert np.divide(products.c_epsilon, 4) == pytest.approx([1.24e-5, 2.5e-5], rel=0.02)
    assert (products.edge.y_h1, products.edge.z_h3) == pytest.approx((35, -35), rel=0.1)
    assert products.fits["beta"].worst < 0.4
    assert isinstance(products.tables, onboard_model.Tables)


def test_a_stored_release_opens_as_the_same_object(products, tables):
    stored = groundtools.derive_products(BASELINE)
    assert type(stored) is type(products)
    assert stored.tables == tables
    assert stored.fits["edge_y"].parameters[0].values["y_h1"] == pytest.approx(
        tables.edge.y_h1, rel=1e-3
    )
    assert groundtools.derive_products(SAMPLE).fits.keys() == {"beta", "edge_y", "edge_z"}


@pytest.mark.parametrize("name", ["psf", "fourier_table", "beta", "c_epsilon", "edge"])
def test_each_product_has_a_plot_that_a_notebook_shows(products, name):
    assert products.plot(name)._repr_png_().startswith(b"\x89PNG")


def test_a_dict_is_read_as_its_file_would_be():
    config = {
        "optics": {"n_d": 64, "focal_length_mm": 1.2 * u.m},
        "camera": {"bad_pixels": np.array([[3, 4]])},
    }
    tables = groundtools.derive_products(config).tables
    assert (tables.geometry.focal_length_mm, tables.bad_pixels.pixels.tolist()) == (1200, [[3, 4]])
    with pytest.raises(groundtools.InputError, match=r"^config: .*optics\.n_d"):
        groundtools.derive_products({"optics": {"nd": 64}})
