"""Observations for the ground's fits, made without the product's own simulator."""

import numpy as np
from astropy.io import fits

import reference
from support import FIELD_ARCMIN, table_hdu, write_fits

PIXELS = (np.arange(256) + 0.5) / 256


def formula_source(rng, position, count, width=12.7):
    """(i, j, keV) from the Leicester formula at y + iz, with the built-in shape below 1.3 keV.

    `width` is G in arcmin, or its two values along y and z.
    """
    profiles = (
        reference.leicester((PIXELS - centre) * FIELD_ARCMIN, core, 1.385, 0.358)
        for centre, core in zip(
            (position.real, position.imag), np.broadcast_to(width, 2), strict=True
        )
    )
    i, j = (rng.choice(256, count, p=profile / profile.sum()) for profile in profiles)
    return i, j, rng.uniform(0.4, 1.1, count)


def traced_optic(data):
    """A function like `formula_source`, for the ray-traced photons."""
    table = fits.getdata(data / "raytrace/photons.fits", "PHOTONS")
    offsets = np.array([table["DY"], table["DZ"]], dtype=float) / 19.2

    def source(rng, position, count):
        rows = rng.integers(len(table), size=6 * count + 100)
        pixels = np.floor((offsets[:, rows] + [[position.real], [position.imag]]) * 256).astype(int)
        landed = np.flatnonzero(((pixels >= 0) & (pixels < 256)).all(axis=0))[:count]
        return *pixels[:, landed], table["ENERGY"][rows[landed]].astype(float)

    return source


def stray_light(rng, count, slope=0j, kev=(0.2, 10)):
    """(i, j, keV) on a plane, with an even spectrum."""
    level = 1 + slope.real * (2 * PIXELS[:, None] - 1) + slope.imag * (2 * PIXELS - 1)
    i, j = np.divmod(rng.choice(256**2, count, p=level.ravel() / level.sum()), 256)
    return i, j, rng.uniform(*kev, count)


def during(rng, start, stop, *parts):
    """(i, j, keV, time) of several parts, steady from start to stop."""
    i, j, kev = (np.concatenate(column) for column in zip(*parts, strict=True))
    return i, j, kev, rng.uniform(start, stop, len(i))


def write_events(path, *parts, good_times=None, **keywords):
    """Parts are as `during` gives them."""
    i, j, kev, time = (np.concatenate(column) for column in zip(*parts, strict=True))
    columns = {"RAWX": i, "RAWY": j, "ENERGY": (kev, "keV"), "TIME": (time, "s")}
    hdus = [table_hdu("EVENTS", columns, TLMIN1=0, TLMIN2=0, **keywords)]
    if good_times:
        start, stop = np.array(good_times, dtype=float).T
        hdus.append(table_hdu("GTI", {"START": start, "STOP": stop}))
    return write_fits(path, *hdus)


def write_attitude(path, stays):
    """`stays` are (start, stop, (RA, Dec, roll)). The spacecraft slews between them."""
    ends = [time for start, stop, _ in stays for time in (start, stop)]
    angles = np.repeat([pointing for _, _, pointing in stays], 2, axis=0).T
    time = np.arange(ends[0], ends[-1] + 1.0)
    rows = np.transpose([time, *(np.interp(time, ends, angle) for angle in angles)])
    np.savetxt(
        path, rows, "%.7f", ",", header="TIME (s),RA (deg),DEC (deg),ROLL (deg)", comments=""
    )
    return path


def image_of(pointing, ra_dec, axis=0.5 + 0.5j):
    """y + iz, by spherical trigonometry in astropy: the inverse of `support.sky_position`."""
    from astropy.coordinates import SkyCoord

    centre, source = SkyCoord(*pointing[:2], unit="deg"), SkyCoord(*ra_dec, unit="deg")
    angle = centre.position_angle(source).rad - np.radians(pointing[2])
    tangent = np.tan(centre.separation(source).rad) * complex(np.sin(angle), np.cos(angle))
    return axis + tangent * 1137 / 19.2
