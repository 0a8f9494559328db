"""A small observation, and ways to write it, for the tests of the readers."""

import numpy as np
from astropy.io import fits

from groundtools.config.settings import Config
from groundtools.io.events.observation import read_observations

from support import table_hdu, write_fits

GEOMETRY = Config().optics.geometry
TIME = np.arange(100.0) + 0.5
RAWX, RAWY = np.arange(100) * 2, 255 - np.arange(100)
ENERGY = np.linspace(0.5, 5, 100)
COLUMNS = {"TIME": (TIME, "s"), "RAWX": RAWX, "RAWY": RAWY, "ENERGY": (ENERGY, "keV")}
GOOD = [*range(10, 30), *range(50, 70)]
GOOD_TIMES = np.array([(10, 30), (50, 70)], float)
POINTING = {"RA_PNT": 10.0, "DEC_PNT": 0.0, "PA_PNT": 0.0}
EPOCH = {"MJDREFI": 57754, "MJDREFF": 0.0, "TIMESYS": "TT"}  # 2017-01-01


def events(columns=COLUMNS, first=0, **keywords):
    return table_hdu("EVENTS", columns, **{"TLMIN2": first, "TLMIN3": first} | keywords)


def gti(*rows, name="GTI", **keywords):
    start, stop = np.array(rows or GOOD_TIMES, float).T
    return table_hdu(name, {"START": start, "stop": stop}, **keywords)


def primary(data=None, **keywords):
    hdu = fits.PrimaryHDU(data)
    hdu.header.update(keywords)
    return hdu


def read(path, columns=None, **options):
    (observation,) = read_observations([path], GEOMETRY, columns=columns, **options)
    return observation


def written(tmp_path, *hdus, **options):
    return read(write_fits(tmp_path / "e.fits", *hdus), **options)


def assert_clean(found, atol=1e-6):
    kept = found.recording
    rows = np.array([kept.time_s, kept.i, kept.j, kept.energy_kev])
    np.testing.assert_allclose(rows, np.array([TIME - 10, RAWX, RAWY, ENERGY])[:, GOOD], atol=atol)
    np.testing.assert_allclose([found.duration_s, found.live_time_s], [60, 40])
