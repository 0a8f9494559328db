"""The way in for every observation: events, frames of either mode, or a map."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from astropy.time import Time, TimeDelta

from groundtools.compute import intervals
from groundtools.errors import InputError
from groundtools.files.clock import offline
from groundtools.files.fits_file import open_fits
from groundtools.files.fits_time import stated_start
from groundtools.files.reading import PathLike, warn
from groundtools.formats.attitude import merged_attitude, read_attitude
from groundtools.formats.channels import Channels, read_response_channels
from groundtools.formats.events import Columns, event_table, read_event_list
from groundtools.formats.frames import frame_table, read_event_frames, read_full_frames
from groundtools.formats.photon_map import read_photon_map
from groundtools.formats.pointing import read_object_position, read_pointing
from groundtools.formats.recording import Observation
from groundtools.optics.attitude import SHORTEST_S, Attitude, stable_times
from onboard_model.arrays import Floats
from onboard_model.layout import Geometry

_MARGIN_S = 60  # of attitude around an observation, so that a short one is seen to be stable
_STABLE_SHARE_OF_MAP = 0.95  # a map cannot be cut, so nearly all of it must be one pointing
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class UncoveredError(InputError):
    """The attitude has no sample during a file."""


def read_observations(
    paths: Sequence[PathLike],
    geometry: Geometry,
    *,
    columns: Columns | None = None,
    attitude: Sequence[PathLike] = (),
    response: PathLike | None = None,
) -> list[Observation]:
    """Read event lists, frames or photon maps, each told by its content.

    Parameters
    ----------
    paths : sequence of path
        FITS files.
    geometry : Geometry
        The detector that the WCS of a map or a cube must cover.
    columns : mapping, optional
        Other names for the columns of event lists, as in {"RAWX": "CHIPX"}.
    attitude : sequence of path, optional
        Attitude files. They cut each file into its stable pointings, and give their directions.
    response : path, optional
        A file whose EBOUNDS give the energies of channels.

    Returns
    -------
    list of Observation
        One for each file, or with `attitude` one for each stable pointing.

    Raises
    ------
    InputError
        If a file cannot be used, or has no stable pointing.
    """
    return list(
        iter_observations(paths, geometry, columns=columns, attitude=attitude, response=response)
    )


def iter_observations(
    paths: Sequence[PathLike],
    geometry: Geometry,
    *,
    columns: Columns | None = None,
    attitude: Sequence[PathLike] = (),
    response: PathLike | None = None,
) -> Iterator[Observation]:
    """As `read_observations`, with only one file in memory at a time."""
    channels = None if response is None else read_response_channels(Path(response))
    tables = [table for path in attitude for table in read_attitude(Path(path))]
    uncovered: dict[Path, str] = {}
    is_attitude_used = False
    for path in map(Path, paths):
        whole = _read_file(path, geometry, columns or {}, channels)
        if not tables:
            yield whole
            continue
        track = merged_attitude(tables, whole.clock)
        fault = _why_uncovered(whole, track)
        if fault is None:
            is_attitude_used = True
            yield from _pointings(whole, track)
        elif whole.pointing is not None and len(paths) > 1:
            uncovered[path] = fault
            yield whole
        else:
            raise UncoveredError(f"{path}: {fault}")

    # Files with a pointing of their own may be mixed in. But an attitude that meets no file at
    # all is the wrong one, or is on another clock.
    for path, fault in uncovered.items():
        if not is_attitude_used:
            raise UncoveredError(f"{path}: {fault}")
        warn(path, f"{fault}, so the pointing in its header is used")


def span_utc(observation: Observation) -> tuple[datetime, datetime] | None:
    """Its start and its end, or None if the header gives no date.

    They are rounded to a millisecond, so that one which starts at midnight does not, by the last
    digit of its MJDREF, start on the day before.
    """
    with offline():
        if observation.start is None:
            return None
        start = _UNIX_EPOCH + timedelta(milliseconds=round(1000 * observation.start.unix))
    return start, start + timedelta(seconds=observation.duration_s or 0)


def _read_file(
    path: Path, geometry: Geometry, columns: Columns, channels: Channels | None
) -> Observation:
    with open_fits(path) as file:
        has_events = any(hdu.name.upper() == "EVENTS" for hdu in file.tables)
        if (hdu := frame_table(file, columns)) is not None:
            found = read_event_frames(file, hdu, columns, channels)
        elif columns or has_events or file.tables_with("RAWX", "RAWY", "TIME") or not file.images:
            hdu = event_table(file, columns)
            found = read_event_list(file, hdu, columns, channels)
        elif len(file.images) > 1:
            raise file.error(f"holds {len(file.images)} images; a photon map or frames are one")
        else:
            hdu = file.images[0]
            is_cube = len(hdu.shape) == 3 and hdu.shape[0] > 1
            found = (read_full_frames if is_cube else read_photon_map)(file, hdu, geometry)
        date = stated_start(file, hdu)
        return replace(
            found,
            pointing=read_pointing(file, hdu),
            object_name=str(file.keyword(hdu, "OBJECT") or ""),
            object_ra_dec=read_object_position(file, hdu),
            stated_start=None if date is None else date.utc(0),
        )


def _why_uncovered(whole: Observation, attitude: Attitude) -> str | None:
    if whole.good_times is None:
        return "has no times (TIME, or TSTART and TSTOP), so the attitude cannot apply to it"
    start, stop = whole.good_times[0, 0], whole.good_times[-1, 1]
    near = attitude.between(start - _MARGIN_S, stop + _MARGIN_S).time_s
    has_samples = ((near >= start) & (near <= stop)).any()
    if has_samples or (near[0] < start and near[-1] > stop and np.ptp(near) < 4 * _MARGIN_S):
        return None
    return (
        f"runs from {start:.1f} to {stop:.1f} s, where the attitude has no sample; on the same "
        f"clock, that runs from {attitude.time_s[0]:.1f} to {attitude.time_s[-1]:.1f} s"
    )


def _pointings(whole: Observation, attitude: Attitude) -> Iterator[Observation]:
    """Each stable pointing that holds something. It warns of the time that is left out."""
    assert whole.good_times is not None
    good_times, good_s = whole.good_times, intervals.length(whole.good_times)
    attitude = attitude.between(good_times[0, 0] - _MARGIN_S, good_times[-1, 1] + _MARGIN_S)
    count, kept_s = 0, 0.0
    for stable in stable_times(attitude):
        times = intervals.intersection(stable, good_times)
        if len(times) == 0 or intervals.length(times) < min(SHORTEST_S, good_s / 2):
            continue
        if (part := _part(whole, times, good_s)) is not None:
            count, kept_s = count + 1, kept_s + intervals.length(times)
            pointing, start = attitude.mean_pointing(times), _stated_start_of(part, whole)
            yield replace(part, pointing=pointing, number=count, stated_start=start)
    if count == 0:
        is_map = isinstance(whole.recording, np.ndarray)
        need = "for all of the map's time" if is_map else f"for {SHORTEST_S:g} s of its good times"
        raise InputError(f"{whole.path}: no stable pointing; the attitude must hold still {need}")
    if good_s - kept_s > 1:
        pointings = "1 stable pointing" if count == 1 else f"{count} stable pointings"
        warn(
            whole.path,
            f"{kept_s:.0f} of {good_s:.0f} s are kept, in {pointings}; the rest is in slews, "
            "in gaps of the attitude, or without events",
        )


def _stated_start_of(part: Observation, whole: Observation) -> Time | None:
    """The header's date is that of the first pointing, and the others begin later."""
    if whole.stated_start is None or part.start_s is None or whole.start_s is None:
        return whole.stated_start
    with offline():
        return whole.stated_start + TimeDelta(part.start_s - whole.start_s, format="sec")


def _part(whole: Observation, times: Floats, good_s: float) -> Observation | None:
    if not isinstance(whole.recording, np.ndarray):
        return whole.during(times)
    return whole if intervals.length(times) >= _STABLE_SHARE_OF_MAP * good_s else None
