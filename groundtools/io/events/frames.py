"""Read the camera's frames: in event mode as a table of pixels, or in full as a cube."""

from typing import Any

import numpy as np

from groundtools.compute import intervals
from groundtools.data.readings import note, note_column
from groundtools.data.recording import FullFrames, Observation
from groundtools.io.curves.response import Channels
from groundtools.io.events.column_choices import Columns, column_names
from groundtools.io.events.detector_image import on_detector
from groundtools.io.events.good_times import epochs_text, read_good_times
from groundtools.io.events.pixel_rows import read_hits, repeats, usable_rows
from groundtools.io.syntax import limits
from groundtools.io.syntax.fits_file import FitsFile, column_number, find_column, has_value
from groundtools.io.syntax.fits_time import (
    duration_s,
    keyword_time_s,
    on_clock,
    read_clock,
    read_times,
    stated_start,
    time_offset_s,
    time_unit,
)
from groundtools.simulate.camera import EVENT_FRAME_S, FULL_FRAME_S
from onboard_model import EventFrames
from onboard_model.layout import Geometry

_TIME_AXES = ("", "TIME", "FRAME", "LINEAR", "UTC", "TT", "TAI", "GPS", "TDB")


def frame_table(file: FitsFile, columns: Columns) -> Any:
    """Find the table of event-mode frames, if any. Some event lists number their frames too."""
    names = column_names(columns)
    tables = [
        hdu
        for hdu in file.tables_with("FRAME", names["RAWX"], names["RAWY"])
        if find_column(hdu, ["AMPLITUDE"]) or hdu.name.upper() == "PIXELS"
    ]
    return file.only(tables, "tables of frames")


def read_event_frames(
    file: FitsFile, hdu: Any, columns: Columns, response: Channels | None
) -> Observation:
    """Read event-mode frames, without rows that are null, flagged, repeated or in bad times."""
    names = column_names(columns)
    frame = file.column(hdu, "FRAME")
    frame -= file.own_number(hdu, f"TLMIN{column_number(hdu, 'FRAME')}", 0)
    (i, j), energy = read_hits(file, hdu, columns, response, usual="AMPLITUDE")
    if energy is None:
        raise file.error("frames need the column AMPLITUDE, or channels in PI", hdu)
    rows = np.flatnonzero(usable_rows(file, hdu, [frame, i, j, energy]))
    n_frames = int(file.number(hdu, "NFRAMES") or frame[rows].max(initial=0) + 1)
    if n_frames > limits.EVENT_FRAMES:
        raise file.error(f"over the limit of {limits.EVENT_FRAMES:,} frames", hdu)
    if len(wrong := rows[~np.isin(frame[rows], np.arange(n_frames))]):
        raise file.error(
            f"row {wrong[0] + 1}: FRAME must be a whole number, one of {n_frames} (NFRAMES) "
            "that count from its TLMIN, or from 0",
            hdu,
        )

    rows = rows[np.argsort(frame[rows], kind="stable")]
    rows = rows[~repeats(file, [column[rows] for column in (frame, i, j, energy)])]
    frame_s = _frame_time_s(file, hdu) or EVENT_FRAME_S
    start_s = None
    if find_column(hdu, [names["TIME"]]) and len(rows):
        starts = read_times(file, hdu, names["TIME"])[rows] - (frame[rows] + 0.5) * frame_s
        if not np.ptp(starts) <= frame_s:
            raise file.error(f"TIME does not rise by {frame_s:g} s (FRAMETIM) with each FRAME", hdu)
        start_s = float(np.median(starts))
    frame, i, j = (column[rows] for column in (frame, i, j))
    frames = EventFrames(
        frame.astype(int), i.astype(int), j.astype(int), energy[rows], n_frames, frame_s
    )
    note_column(file.path, "FRAME", "FRAME")
    return _in_good_times(file, hdu, frames, n_frames, start_s)


def read_full_frames(file: FitsFile, hdu: Any, geometry: Geometry) -> Observation:
    """Read a cube of frames along its third axis, without those in bad times."""
    n_frames = hdu.shape[0]
    if n_frames > limits.FULL_FRAMES:
        raise file.error(f"over the limit of {limits.FULL_FRAMES:,} full frames", hdu)
    scale = file.scale(hdu, "the cube (BUNIT)", file.keyword(hdu, "BUNIT"), "keV")
    frame_s, start_s = _time_axis(file, hdu)
    cube = on_detector(file, hdu, file.image(hdu, np.float32), geometry)
    cube *= scale
    frames = FullFrames(cube, np.arange(n_frames), frame_s)
    return _in_good_times(file, hdu, frames, n_frames, start_s)


def _frame_time_s(file: FitsFile, hdu: Any) -> float | None:
    """Read FRAMETIM, or else the standard's TIMEDEL."""
    frame_s = file.quantity(hdu, "FRAMETIM", "s")
    if frame_s is None:
        frame_s = duration_s(file, hdu, "TIMEDEL")
    if frame_s is not None and frame_s <= 0:
        raise file.error(f"FRAMETIM or TIMEDEL is {frame_s:g} s; it must be above 0", hdu)
    return frame_s


def third_axis_step(file: FitsFile, hdu: Any) -> float:
    """Return how far the WCS of a cube moves from one plane to the next."""
    step = file.own_number(hdu, "CDELT3", 1) * file.own_number(hdu, "PC3_3", 1)
    return file.own_number(hdu, "CD3_3", step)


def _time_axis(file: FitsFile, hdu: Any) -> tuple[float, float | None]:
    """Return a cube's time from frame to frame, and its start if the WCS gives that."""
    kind = str(hdu.header.get("CTYPE3") or "").strip().upper()
    if kind not in _TIME_AXES:
        raise file.error(f"CTYPE3 is {kind!r}; the third axis of a cube must be TIME", hdu)
    if (step := third_axis_step(file, hdu)) <= 0:
        raise file.error(f"CDELT3 is {step:g}; frames must be in the order of time", hdu)
    frame_s = _frame_time_s(file, hdu)
    if kind in ("", "FRAME", "LINEAR"):
        return frame_s or FULL_FRAME_S, None

    unit_s = file.scale(hdu, "CUNIT3", hdu.header.get("CUNIT3") or time_unit(file, hdu), "s")
    if step != 1 or has_value(hdu, "CUNIT3"):
        frame_s = frame_s or step * unit_s
    frame_s = frame_s or FULL_FRAME_S
    # An axis that starts from 0 counts from TSTART, and says nothing of the clock.
    if not (value := file.own_number(hdu, "CRVAL3", 0)):
        return frame_s, None
    middle_s = value * unit_s + (1 - file.own_number(hdu, "CRPIX3", 0)) * frame_s
    return frame_s, middle_s - frame_s / 2 + time_offset_s(file, hdu)


def _in_good_times(
    file: FitsFile,
    hdu: Any,
    frames: EventFrames | FullFrames,
    n_frames: int,
    own_start_s: float | None,
) -> Observation:
    """Keep the frames in the good times. They start at TSTART, their own time, the date, or 0."""
    clock, date = read_clock(file, hdu), stated_start(file, hdu)
    start_s = keyword_time_s(file, hdu, "TSTART")
    if start_s is None:
        start_s = own_start_s
    if start_s is None and date is not None and clock.epoch_mjd is not None:
        start_s = float(on_clock(file, hdu, np.zeros(1), date, clock)[0])
    if start_s is None:
        start_s = time_offset_s(file, hdu)

    stop_s = start_s + n_frames * frames.frame_s
    note(file.path, "frames", f"{n_frames} of {frames.frame_s:g} s each, from {start_s:.3f} s")
    whole = Observation(file.path, frames, np.array([[start_s, stop_s]]), clock)
    middles = start_s + (np.arange(n_frames) + 0.5) * frames.frame_s
    good = read_good_times(file, hdu, None, middles)
    if good is None or intervals.is_within(good, middles).all():
        return whole
    if (kept := whole.during(good)) is None:
        raise file.error(
            f"no frames in the good times; by TSTART, they run from {start_s:.3f} to {stop_s:.3f} s"
            + epochs_text(file, hdu, None)
        )
    return kept
