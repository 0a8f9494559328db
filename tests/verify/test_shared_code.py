"""Code that `derive` and `verify` both use, against values from outside.

A fault there moves both sets of tables alike, so closure would pass it.
"""

import numpy as np
import pytest

from groundtools.compute.vertex import peak_position
from groundtools.config.settings import Config
from groundtools.release.folder import open_release
from groundtools.release.inputs import read_inputs
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from groundtools.verify import closure

from support import SAMPLE


def test_the_field_is_the_papers_58_arcminutes():
    """256 pixels of 75 µm, at 1,137 mm."""
    assert read_inputs(Config()).psf.field_arcmin == pytest.approx(58.05, abs=0.005)


def test_the_default_column_lets_through_what_morrison_and_mccammon_give():
    """Their cross-sections are 7.36e-22 cm² at 0.5 keV, and 2.42e-22 at 1 keV."""
    energy = np.array([0.5, 1.0])
    transmission = read_inputs(Config()).spectrum(energy) * energy**2
    np.testing.assert_allclose(transmission, np.exp([-1.104, -0.363]), rtol=0.003)


def test_the_peak_of_a_paraboloid_is_found_exactly():
    i, j = np.indices((16, 16))
    assert peak_position(-((i - 5.3) ** 2) - 2 * (j - 9.6) ** 2) == pytest.approx((5.3, 9.6))


def test_a_noise_free_map_has_its_source_and_its_counts_where_the_scene_says(psf):
    (image,) = Scenes.single([(20.5 / 128, 90.5 / 128)], 1000, 600).maps(Optic(psf), 128, None)
    assert np.unravel_index(image.argmax(), image.shape) == (20, 90)
    assert image.sum() == pytest.approx(1600, rel=1e-5)


def test_the_calibration_scenes_still_give_the_tables_of_a_stored_release():
    stored = open_release(SAMPLE.with_name("release-v2"))
    checks = closure.check_tables(stored, closure.prepare_verification(stored, stored.tables))
    assert [str(check) for check in checks if not check.passed] == []
