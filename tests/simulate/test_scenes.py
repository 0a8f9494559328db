"""Maps with very many counts, which are drawn bin by bin."""

import numpy as np
import pytest

from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes


@pytest.mark.parametrize("counts", [1e5, 1e9])
def test_a_high_background_has_its_total_its_slope_and_its_noise(psf, rng, counts):
    scenes = Scenes.empty(np.array([counts]))
    scenes.slopes[:] = 0.3
    (image,) = scenes.maps(Optic(psf), 128, rng).astype(float)
    y = (np.arange(128)[:, None] + 0.5) / 128
    expected = counts / 128**2 * (1 + 0.3 * (2 * y - 1))
    assert image.sum() == pytest.approx(counts, rel=1e-4)
    assert np.std((image - expected) / np.sqrt(expected)) == pytest.approx(1, abs=0.02)


def test_a_very_bright_source_lies_where_it_is_put_and_loses_its_bad_pixels(psf, rng):
    scenes = Scenes.single([(20.5 / 128, 90.5 / 128)], 1e9, 0)
    (whole,), (flawed,) = (
        scenes.maps(Optic(psf, bad_pixels=bad), 128, rng) for bad in ((), ((40, 180),))
    )
    assert np.unravel_index(whole.argmax(), whole.shape) == (20, 90)
    assert flawed[20, 90] / whole[20, 90] == pytest.approx(3 / 4, abs=0.005)
