"""Whatever `localize` takes, told by its content: events, frames of either mode, or a map."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from groundtools.files import limits, wcs
from groundtools.files.fits_file import FitsFile, open_fits
from groundtools.formats.events import (
    Columns,
    EventList,
    pixel_table,
    read_events,
    read_kev,
    read_pixels,
    read_pointing,
)
from groundtools.optics.sky import Pointing
from groundtools.simulate.camera import FULL_FRAME_S
from onboard_model import EventFrames
from onboard_model.arrays import Floats


@dataclass(frozen=True)
class FullFrames:
    """`energy_kev[frame, i, j]`, with each pixel's offset and noise still in it."""

    energy_kev: Floats
    frame_s: float


#: A bare array is a photon map [i, j].
Recording = EventList | EventFrames | FullFrames | Floats


def read_observation(path: Path, columns: Columns | None) -> tuple[Recording, Pointing | None]:
    """What the camera recorded, and where it pointed if the header says."""
    with open_fits(path) as file:
        if tables := file.tables_with("FRAME", "RAWX", "RAWY", "AMPLITUDE"):
            return _event_frames(file, tables[0]), read_pointing(file, tables[0])
        has_events = any(hdu.name.upper() == "EVENTS" for hdu in file.tables)
        if columns or has_events or file.tables_with("RAWX", "RAWY", "TIME") or not file.images:
            events = read_events(file, columns)
            return events, events.pointing
        if len(file.images) > 1:
            raise file.error(f"holds {len(file.images)} images; a photon map or frames are one")
        hdu = file.images[0]
        is_cube = len(hdu.shape) == 3 and hdu.shape[0] > 1
        return (_full_frames if is_cube else _photon_map)(file, hdu), read_pointing(file, hdu)


def _frame_time(file: FitsFile, hdu: Any, usual_s: float) -> float:
    frame_s = file.number(hdu, "FRAMETIM")
    if frame_s is not None and frame_s <= 0:
        raise file.error(f"FRAMETIM is {frame_s:g}; it must be above 0", hdu)
    return frame_s or usual_s


def _event_frames(file: FitsFile, hdu: Any) -> EventFrames:
    frame = file.column(hdu, "FRAME")
    i, j = (read_pixels(file, hdu, name) for name in ("RAWX", "RAWY"))
    energy = read_kev(file, hdu, "AMPLITUDE")
    whole = np.isfinite([frame, i, j, energy]).all(axis=0) & (frame == np.floor(frame))
    if not whole.all():
        raise file.error(f"row {whole.argmin() + 1} is null, or its FRAME is not whole", hdu)
    n_frames = int(file.number(hdu, "NFRAMES") or frame.max(initial=0) + 1)
    if max(n_frames, np.abs(frame).max(initial=0)) > limits.EVENT_FRAMES:
        raise file.error(f"over the limit of {limits.EVENT_FRAMES:,} frames", hdu)
    indices = frame.astype(int), i.astype(int), j.astype(int)
    return EventFrames(*indices, energy, n_frames, _frame_time(file, hdu, 0.1))


def _full_frames(file: FitsFile, hdu: Any) -> FullFrames:
    if hdu.shape[0] > limits.FULL_FRAMES:
        raise file.error(f"over the limit of {limits.FULL_FRAMES:,} full frames", hdu)
    scale = file.scale(hdu, "the cube (BUNIT)", file.keyword(hdu, "BUNIT"), "keV")
    frames = np.array(file.data(hdu), dtype=np.float32).transpose(0, 2, 1)
    frames *= scale
    return FullFrames(frames, _frame_time(file, hdu, 0.2))


def _photon_map(file: FitsFile, hdu: Any) -> Floats:
    """FITS axis 1 is y, unless the header names the detector's axes and says otherwise."""
    image = np.array(file.data(hdu), dtype=float).squeeze().T
    if image.ndim != 2:
        raise file.error(f"an image of {hdu.shape[::-1]} is not a photon map", hdu)
    steps = wcs.pixel_steps(file, hdu)
    signs = np.sign(steps) if steps.any() else np.eye(2)
    signs = signs[::-1] if wcs.is_z_first(hdu) else signs
    is_detector = sorted(wcs.axis_types(hdu)) in (["DETY", "DETZ"], ["RAWX", "RAWY"])
    is_aligned = (signs @ signs.T == np.eye(2)).all()
    if not (is_detector and is_aligned) and (signs != np.eye(2)).any():
        raise file.error(
            "its WCS is flipped or rotated; a photon map must lie along the detector's axes, "
            "and name them DETY and DETZ in CTYPE if they run backwards",
            hdu,
        )
    image = image if signs[0, 0] else image.T
    return image[:: int(signs[0].sum()), :: int(signs[1].sum())]


def event_frame_hdus(frames: EventFrames) -> list[Any]:
    frame = fits.Column("FRAME", "J", array=frames.frame)
    amplitude = fits.Column("AMPLITUDE", "E", "keV", array=frames.energy_kev)
    pixels = pixel_table("PIXELS", frame, frames.i, frames.j, amplitude)
    pixels.header.update(NFRAMES=frames.n_frames, FRAMETIM=(frames.frame_s, "[s]"))
    return [pixels]


def full_frame_hdus(frames: Floats) -> list[Any]:
    cube = fits.ImageHDU(frames.transpose(0, 2, 1), name="FRAMES")
    cube.header.update(BUNIT="keV", FRAMETIM=(FULL_FRAME_S, "[s]"))
    return [cube]
