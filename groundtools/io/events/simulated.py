"""Write the extensions of a simulated observation: its photons, its attitude and its truth.

The mission's own format is not public, so the lists that we write follow OGIP habits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table

from groundtools.io.attitude.attitude_file import EXTENSION
from groundtools.optics.attitude import Attitude
from groundtools.simulate.camera import FULL_FRAME_S
from groundtools.simulate.observation import SimulatedSource
from onboard_model import EventFrames, Photons
from onboard_model.arrays import Floats, Integers
from onboard_model.thresholds import N_PIXELS


def truth_hdus(
    sources: Sequence[SimulatedSource],
    derived: Sequence[Mapping[str, float]],
    photons: Photons,
    hot_pixels: Integers,
) -> list[Any]:
    """Return the sources, every photon that reached the camera, and the hot pixels."""
    rows = [asdict(one) | dict(more) for one, more in zip(sources, derived, strict=True)]
    names = list(rows[0]) if rows else ["y", "z", "counts"]
    values = [[np.nan if row[name] is None else row[name] for row in rows] for name in names]
    tables = {
        "TRUTH": dict(zip(names, values, strict=True)),
        "TRUE_PHOTONS": vars(photons),
        "HOT_PIXELS": {"i": hot_pixels[:, 0], "j": hot_pixels[:, 1]},
    }
    return [
        fits.BinTableHDU(Table({key.upper(): column for key, column in table.items()}), name=name)
        for name, table in tables.items()
    ]


def event_hdus(photons: Photons, exposure_s: float) -> list[Any]:
    """Return the EVENTS and GTI extensions of a list that starts at time 0."""
    i, j = (np.array([photons.y, photons.z]) * N_PIXELS).astype(int)
    time = fits.Column("TIME", "D", "s", array=photons.time_s)
    energy = fits.Column("ENERGY", "E", "keV", array=photons.energy_kev)
    events = _pixel_table("EVENTS", time, i, j, energy)
    events.header.update(HDUCLASS="OGIP", HDUCLAS1="EVENTS")
    ends = {"START": 0.0, "STOP": exposure_s}
    columns = [fits.Column(name, "D", "s", array=[end]) for name, end in ends.items()]
    return [events, fits.BinTableHDU.from_columns(columns, name="GTI")]


def event_frame_hdus(frames: EventFrames) -> list[Any]:
    """Return the PIXELS extension of frames that start at time 0."""
    frame = fits.Column("FRAME", "J", array=frames.frame)
    amplitude = fits.Column("AMPLITUDE", "E", "keV", array=frames.energy_kev)
    pixels = _pixel_table("PIXELS", frame, frames.i, frames.j, amplitude)
    pixels.header.update(NFRAMES=frames.n_frames, FRAMETIM=(frames.frame_s, "[s]"))
    return [pixels]


def full_frame_hdus(frames: Floats) -> list[Any]:
    """Return the FRAMES extension of a cube [frame, i, j] in keV that starts at time 0."""
    cube = fits.ImageHDU(frames.transpose(0, 2, 1), name="FRAMES")
    cube.header.update(BUNIT="keV", FRAMETIM=(FULL_FRAME_S, "[s]"))
    return [cube]


def _pixel_table(name: str, first: Any, i: Integers, j: Integers, last: Any) -> Any:
    """Make a table of the column `first`, RAWX, RAWY and the column `last`."""
    raw = [fits.Column(key, "I", "pixel", array=v) for key, v in (("RAWX", i), ("RAWY", j))]
    table = fits.BinTableHDU.from_columns([first, *raw, last], name=name)
    table.header.update(TLMIN2=0, TLMAX2=N_PIXELS - 1, TLMIN3=0, TLMAX3=N_PIXELS - 1)
    return table


def attitude_hdu(attitude: Attitude) -> Any:
    """Return the extension of an attitude, in SVOM's layout."""
    time = fits.Column("TIME", "D", "s", array=attitude.time_s)
    pointing = fits.Column("POINTING", "3D", "deg", array=attitude.angles_deg)
    hdu = fits.BinTableHDU.from_columns([time, pointing], name=EXTENSION)
    hdu.header["RADESYS"] = "ICRS"
    return hdu
