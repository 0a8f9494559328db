import numpy as np

from onboard_model.pixels import bad_pixel_mask, block_sums, count_image, in_band


def test_a_bad_pixel_marks_its_own_bin():
    assert np.argwhere(bad_pixel_mask([(3, 255)])).tolist() == [[3, 255]]
    assert np.argwhere(bad_pixel_mask(np.array([(4, 255)], np.uint8), 64)).tolist() == [[1, 63]]
    assert not bad_pixel_mask(()).any()


def test_a_photon_on_a_limit_of_the_band_is_kept():
    energies = np.array([0.6999, 0.7, 1.1, 1.1001])
    assert in_band(energies, 0.7, 1.1).tolist() == [False, True, True, False]


def test_events_are_counted_and_rebinned():
    image = count_image(np.array([0, 1, 1, 4]), np.array([2, 3, 3, 0]), 5)
    assert (image[1, 3], image.sum()) == (2, 4)
    assert block_sums(image, 2).tolist() == [[0, 3], [0, 0]]
