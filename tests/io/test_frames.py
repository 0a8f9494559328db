"""Frames and photon maps: their good times, their units and their WCS."""

import numpy as np
import pytest

from groundtools import InputError, InputWarning

from observations import ENERGY, EPOCH, GOOD, RAWX, RAWY, gti, primary, written
from support import table_hdu

FRAME = np.arange(100) * 10 + 5
LATER = [(1010, 1030), (1050, 1070)]


def pixels(rows=slice(None), frame=FRAME, more=None, **keywords):
    columns = {"FRAME": frame[rows], "RAWX": RAWX[rows], "RAWY": RAWY[rows]}
    columns |= {"AMPLITUDE": (ENERGY[rows], "keV")} | (more or {})
    return table_hdu("PIXELS", columns, **{"NFRAMES": 1000, "TLMIN2": 0, "TLMIN3": 0} | keywords)


AGAIN = np.r_[0:100, 20:60]
FRAMES = {
    "from 0": [pixels(), gti()],
    "TSTART": [pixels(TSTART=1000), gti(*LATER)],
    "TSTART in the primary": [primary(TSTART=(1, "[ks]")), pixels(), gti(*LATER)],
    "own epoch": [pixels(TSTART=43200, **EPOCH), gti(MJDREF=57754.5)],
    "a date": [pixels(**EPOCH, **{"DATE-OBS": "2017-01-01T00:16:40"}), gti(*LATER)],
    "a column of times": [pixels(more={"TIME": 1000.05 + FRAME / 10}), gti(*LATER)],
    "from 1": [pixels(frame=FRAME + 1, TLMIN1=1), gti()],
    "ms": [pixels(FRAMETIM=(100, "[ms] of a frame")), gti()],
    "ms, later in the comment": [pixels(FRAMETIM=(100, "frame time (ms)")), gti()],
    "repeated": [pixels(AGAIN), gti()],
    "flagged": [pixels(AGAIN, more={"STATUS": np.arange(140) // 100}), gti()],
}


@pytest.mark.parametrize("name", FRAMES)
def test_event_frames_are_cut_like_events(tmp_path, name, recwarn):
    found = written(tmp_path, *FRAMES[name])
    frames = found.recording
    np.testing.assert_array_equal([frames.frame, frames.i], [FRAME[GOOD] - 100, RAWX[GOOD]])
    assert (frames.n_frames, frames.frame_s, found.live_time_s) == pytest.approx((600, 0.1, 40))
    warned = [one for one in recwarn if one.category is InputWarning]
    assert len(warned) == (name in ("repeated", "flagged"))


def test_frames_may_hold_channels_and_other_names(tmp_path):
    columns = {"FRAME": FRAME, "CHIPX": RAWX, "RAWY": RAWY, "AMPLITUDE": (FRAME % 2, "chan")}
    bounds = table_hdu("EBOUNDS", {"CHANNEL": [0, 1], "E_MIN": [0.0, 1], "E_MAX": [1.0, 2]})
    hdus = table_hdu("PIXELS", columns, TLMIN3=0), bounds
    frames = written(tmp_path, *hdus, columns={"RAWX": "CHIPX"}).recording
    np.testing.assert_array_equal([frames.i, frames.energy_kev], [RAWX, np.full(100, 1.5)])


def test_frames_outside_their_good_times_are_refused(tmp_path):
    with pytest.raises(InputError, match="no frames in the good times; by TSTART"):
        written(tmp_path, pixels(), gti(*LATER))


def wcs(ctype=("DETY", "DETZ"), **pairs):
    """Each argument gives a keyword for both axes, as one value or as two."""
    keywords = {}
    for key, value in ({"ctype": ctype} | pairs).items():
        for axis, one in enumerate(value if isinstance(value, tuple) else (value, value), start=1):
            keywords[f"{key.upper()}{axis}"] = one
    return keywords


MAP = np.random.default_rng(3).poisson(2, (128, 128)).astype(float)  # [y, z]
MM = {"cunit": "mm", "cdelt": 0.15, "crpix": 64.5}
BIN_ARCSEC = np.degrees(0.15 / 1137) * 3600
MAPS = {
    "count/s": (MAP.T / 600, {"BUNIT": "count/s", "EXPOSURE": 600}),
    "per ks": (MAP.T / 0.6, {"BUNIT": "ct ks-1", "EXPOSURE": (10, "[min]")}),
    "per pixel": (MAP.T / 600, {"BUNIT": "Counts/pixel/sec", "EXPTIME": 600}),
    "Hz": (MAP.T / 600, {"BUNIT": "Hz", "LIVETIME": 600}),
    "counts": (MAP.T, {"BUNIT": "counts / bin", "EXPOSURE": 600}),
    "mm": (MAP.T, wcs(**MM)),
    "another reference": (MAP.T, wcs(**MM | {"crpix": 1, "crval": -9.525})),
    "from the corner": (MAP.T, wcs(**MM | {"crpix": 0.5})),
    "arcsec": (MAP.T, wcs(**MM | {"cunit": "arcsec", "cdelt": BIN_ARCSEC})),
    "FOCALLEN": (
        MAP.T,
        wcs(**MM | {"cunit": "arcsec", "cdelt": BIN_ARCSEC / 2}) | {"FOCALLEN": (227.4, "in cm")},
    ),
    "pixels from 0": (MAP.T, wcs(("RAWX", "RAWY"), cdelt=2, crpix=1, crval=0.5)),
    "pixels from 1": (MAP.T, wcs(("RAWX", "RAWY"), cdelt=2, crpix=1, crval=1.5)),
    "the default WCS": (MAP.T, wcs(("", ""), cdelt=1, crpix=0, crval=0)),
    "mirrored": (MAP[::-1].T, wcs(**MM | {"cdelt": (-0.15, 0.15)})),
    "swapped": (MAP, wcs(("DETZ", "DETY"), **MM)),
    "swapped and mirrored": (MAP[:, ::-1], wcs(("DETZ", "DETY"), **MM | {"cdelt": (-0.15, 0.15)})),
    "turned": (np.rot90(MAP.T), wcs(**MM) | {"CROTA2": 90}),
    "with a margin": (np.pad(MAP.T, [(0, 6), (4, 1)]), wcs(**MM | {"crpix": (68.5, 64.5)})),
    "an alternative WCS": (
        MAP[::-1].T,
        {f"{key}D": v for key, v in wcs(**MM | {"cdelt": (-0.15, 0.15)}).items()},
    ),
}


@pytest.mark.parametrize("name", MAPS)
def test_a_map_is_brought_to_counts_on_the_detector(tmp_path, name):
    image, keywords = MAPS[name]
    np.testing.assert_allclose(written(tmp_path, primary(image, **keywords)).recording, MAP)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"BUNIT": "count/s"}, "BUNIT .* needs EXPOSURE"),
        ({"BUNIT": "count/s", "EXPOSURE": 0}, "EXPOSURE is 0"),
        ({"BUNIT": "count/s/arcmin2", "EXPOSURE": 1}, "BUNIT is"),
        (wcs(**MM | {"cdelt": 0.075, "crpix": (88.5, 28.5)}), "covers -6.6 to 3 mm in y"),
        (wcs(**MM | {"cdelt": 0.075}), "covers -4.8 to 4.8 mm"),
        (wcs(**MM | {"crpix": (64.5, 60.5)}), "covers -9 to 10.2 mm in z"),
        (wcs(**MM | {"crval": 0.075}), "CRVAL"),
        (wcs(("RAWX", "RAWY"), cdelt=1, crpix=1, crval=0), "whole detector"),
        (wcs(**MM) | {"CROTA2": 10}, "rotated"),
        (wcs(("RA---TAN", "DEC--TAN"), cdelt=0.0075), "CTYPE is RA---TAN"),
        (wcs(**MM) | {"A_ORDER": 2}, "A_ORDER"),
        ({"LTV1": -40.0}, "LTV1"),
    ],
)
def test_a_map_that_is_not_the_detector_in_counts_is_refused(tmp_path, keywords, cause):
    with pytest.raises(InputError, match=f"e.fits: .*{cause}"):
        written(tmp_path, primary(MAP.T, **keywords))


@pytest.mark.parametrize(
    "timing",
    [
        {"FRAMETIM": (5000, "[ms]")},
        {"TIMEDEL": 5.0},
        {"CTYPE3": "TIME", "CDELT3": 5000, "CUNIT3": "ms", "CRPIX3": 1, "CRVAL3": 2500},
    ],
)
def test_a_cube_has_good_times_and_a_wcs(tmp_path, timing):
    cube = np.zeros((20, 256, 256), np.float32)  # [frame, z, y], mirrored in y
    cube[:, 7, -4] = np.arange(20)
    keywords = wcs(cunit="um", cdelt=(-75, 75), crpix=128.5) | timing | {"BUNIT": "eV"}
    frames = written(tmp_path, primary(cube, **keywords), gti()).recording
    assert frames.frame.tolist() == [0, 1, 2, 3, 8, 9, 10, 11]
    np.testing.assert_allclose(frames.energy_kev[:, 3, 7], (frames.frame + 2) / 1000, rtol=1e-6)


def test_a_cube_of_energies_is_not_frames(tmp_path):
    with pytest.raises(InputError, match="CTYPE3 is 'ENERGY'"):
        written(tmp_path, primary(np.zeros((2, 256, 256)), BUNIT="keV", CTYPE3="ENERGY"))
