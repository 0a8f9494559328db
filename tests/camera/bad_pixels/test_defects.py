import numpy as np
import pytest

from groundtools import InputWarning, localize_files
from groundtools.camera.bad_pixels.defects import Hits, find_defects

import reference
from observations import events, primary
from support import BASELINE, write_fits


def sky(rng, counts=25_000, background=5000, width_arcmin=5):
    """[(i, j, time), n] of a sharp source with strong arms, that flares, on a steep background."""
    share = reference.leicester((np.arange(256) - 100.0) * 0.227, width_arcmin, 1.4, 2.0)
    i, j = rng.choice(256, (2, counts), p=share / share.sum())
    time = np.where(
        rng.random(counts) < 0.5, rng.uniform(0, 2000, counts), 900 + rng.random(counts)
    )
    y, z, when = rng.random((3, background))
    return np.hstack([[i, j, time], [256 * np.sqrt(y), 256 * z, 2000 * when]])


def added(rng, count, i=(0, 256), j=(0, 256), time=(0, 2000)):
    """Events spread evenly between these ends. One number is one line of pixels."""
    ends = [(one, one + 1) if isinstance(one, int) else one for one in (i, j, time)]
    return [rng.uniform(low, high, count) for low, high in ends]


def hits(*parts):
    i, j, time = np.hstack(parts)
    return Hits(i.astype(int), j.astype(int), time)


@pytest.mark.parametrize("counts", [0, 300, 25_000, 400_000])
def test_a_sound_camera_has_no_defects(rng, counts):
    assert find_defects([hits(sky(rng, counts))]).describe() == []


def test_each_kind_of_defect_is_told_from_the_others(rng):
    clean = sky(rng, 100_000, 40_000)
    found = find_defects(
        [
            hits(
                clean[:, clean[0].astype(int) != 180],
                added(rng, 400, i=17),
                added(rng, 30_000, i=230),
                added(rng, 300, i=(0, 64), j=201),
                added(rng, 60, i=232, j=9),
                added(rng, 16, i=101, j=99, time=(300, 301)),  # lost among the source's own
            )
        ]
    )
    assert found.describe() == [
        "bright column RAWX = 17",
        "bright column RAWX = 230",
        "bright row RAWY = 201",
        "dead column RAWX = 180",
        "hot pixel (232, 9)",
        "flickering pixel (101, 99)",
    ]
    assert (found.noisy.sum(), found.unusable.sum()) == (3 * 256, 4 * 256 - 1)


def test_adjoining_columns_are_found_and_known_pixels_are_not(rng):
    observation = hits(sky(rng), added(rng, 900, i=(0, 3)), added(rng, 50, i=9, j=9))
    known = np.zeros((256, 256), bool)
    known[9, 9] = known[100] = True
    assert find_defects([observation], known).describe() == [
        f"bright column RAWX = {k}" for k in range(3)
    ]


def test_localize_keeps_a_hot_pixel_and_names_it(tmp_path, rng):
    i, j, time = hits(added(rng, 30), added(rng, 40, i=200, j=60))
    columns = {"TIME": time, "RAWX": i, "RAWY": j, "ENERGY": (np.ones(70), "keV")}
    image = np.histogram2d(j, i, 128, [(0, 256)] * 2)[0]
    for hdu, name in [(events(columns), "200, 60"), (primary(image), "200–201, 60–61")]:
        with pytest.warns(InputWarning, match=rf"e.fits: .*hot pixel \({name}\)"):
            (found,) = localize_files(BASELINE, [write_fits(tmp_path / "e.fits", hdu)])
        assert found.photon_map[100, 30] == 40
