"""The way in for every observation: events, frames of either mode, or a map."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from groundtools.config.attitude import AttitudeSettings
from groundtools.data.clock import Clock
from groundtools.data.readings import warn
from groundtools.data.recording import Observation
from groundtools.data.source import Source
from groundtools.data.time_series import AttitudeFile, GoodTimes
from groundtools.errors import InputError
from groundtools.io.attitude.attitude_file import read_attitude
from groundtools.io.attitude.pointing import read_object_position, read_pointing, read_stated_axis
from groundtools.io.events.channels import Channels, read_response_channels
from groundtools.io.events.column_choices import assign_columns, columns_of, event_columns
from groundtools.io.events.event_list import Columns, event_table, read_event_list
from groundtools.io.events.frames import frame_table, read_event_frames, read_full_frames
from groundtools.io.events.good_times import gti_tables
from groundtools.io.events.gti_file import read_gti_file
from groundtools.io.events.photon_map import read_photon_map
from groundtools.io.events.readout import check_mode, check_pixels
from groundtools.io.syntax.fits_file import open_fits
from groundtools.io.syntax.fits_time import stated_start
from groundtools.io.syntax.objects import FitsSource, TableSource, as_sources
from groundtools.io.table.open_table import IGNORE
from groundtools.io.table.row_flags import hide_columns
from groundtools.screening.pointings import (
    compare_with_header,
    merged_attitude,
    stable_pointings,
    why_uncovered,
)
from groundtools.screening.selection import Window, check_window, in_good_times, in_window
from onboard_model.layout import Geometry


class UncoveredError(InputError):
    """The attitude has no sample during a file."""


def read_observations(
    paths: Sequence[FitsSource], geometry: Geometry, **options: Any
) -> list[Observation]:
    """All that `iter_observations` gives, with the same arguments."""
    return list(iter_observations(paths, geometry, **options))


def iter_observations(
    paths: Sequence[FitsSource],
    geometry: Geometry,
    *,
    columns: Columns | None = None,
    attitude: Sequence[TableSource] = (),
    attitude_settings: AttitudeSettings | Callable[[Observation], AttitudeSettings] | None = None,
    response: FitsSource | None = None,
    gti: Sequence[TableSource] = (),
    window_s: Window | None = None,
) -> Iterator[Observation]:
    """Read event lists, frames or photon maps, each told by its content, one file at a time.

    This yields one observation for each file, or with `attitude` for each stable pointing. The WCS
    of a map or a cube must cover the detector of `geometry`. `attitude_settings` are those of the
    release, or a function that gives them for a file. `localize_files` explains the other options.
    """
    check_window(window_s)
    attitudes, gtis = as_sources(attitude, "attitude"), as_sources(gti, "gti")
    chosen = assign_columns(columns, attitude=attitudes, gti=gtis)
    channels = next(map(read_response_channels, as_sources(response, "response", "EBOUNDS")), None)
    good = [one for path in gtis for one in read_gti_file(path, columns_of(chosen, "gti"))]

    @cache
    def tables(scalar: str) -> list[AttitudeFile]:
        names = columns_of(chosen, "attitude")
        return [one for path in attitudes for one in read_attitude(path, scalar, names)]

    uncovered: dict[Source, str] = {}
    is_attitude_used = False
    for path in as_sources(paths, "files", "EVENTS"):
        whole, screened = _read_file(path, geometry, chosen, channels, good)
        part = in_window(screened, window_s)
        if not attitudes:
            yield part
            continue
        settings = attitude_settings or AttitudeSettings()
        settings = settings(part) if callable(settings) else settings
        track = merged_attitude(tables(settings.scalar), whole.clock)
        fault = why_uncovered(part, track)
        if fault is None:
            is_attitude_used = True
            aligned = track.turned(np.array(settings.alignment))
            compare_with_header(whole, track, aligned, ", ".join(map(str, attitudes)))
            yield from stable_pointings(part, aligned)
        elif whole.pointing is not None and len(paths) > 1:
            uncovered[path] = fault
            yield part
        else:
            raise UncoveredError(f"{path}: {fault}{_epochs(whole, tables(settings.scalar))}")

    # Files with a pointing of their own may be mixed in. But an attitude that meets no file at
    # all is the wrong one, or is on another clock.
    for path, fault in uncovered.items():
        if not is_attitude_used:
            raise UncoveredError(f"{path}: {fault}")
        warn(path, f"{fault}, so the pointing in its header is used")


def _epochs(whole: Observation, attitude: Sequence[AttitudeFile]) -> str:
    """For the error of a file that the attitude misses: the two epochs, if they differ."""
    for one in attitude:
        if whole.clock.epoch_mjd and one.clock.epoch_mjd not in (None, whole.clock.epoch_mjd):
            return f"; it has {whole.clock.epoch_text}, and {one.path} has {one.clock.epoch_text}"
    return ""


def _read_file(
    path: Source,
    geometry: Geometry,
    chosen: Columns,
    channels: Channels | None,
    good: Sequence[GoodTimes],
) -> tuple[Observation, Observation]:
    """The file in its own good times, and in the given ones too."""
    with open_fits(path) as file:
        hide_columns(file, chosen.get(IGNORE, ""))
        columns = event_columns(chosen, file)
        has_events = any(hdu.name.upper() == "EVENTS" for hdu in file.tables)
        if (hdu := frame_table(file, columns)) is not None:
            read = partial(read_event_frames, columns=columns, response=channels)
        elif columns or has_events or file.tables_with("RAWX", "RAWY", "TIME") or not file.images:
            hdu = event_table(file, columns)
            read = partial(read_event_list, columns=columns, response=channels)
        elif len(file.images) > 1:
            raise file.error(f"holds {len(file.images)} images; a photon map or frames are one")
        else:
            hdu = file.images[0]
            is_cube = len(hdu.shape) == 3 and hdu.shape[0] > 1
            read = partial(read_full_frames if is_cube else read_photon_map, geometry=geometry)
        check_mode(file, hdu)
        found = read(file, hdu)
        check_pixels(file, hdu, found.recording)
        date = stated_start(file, hdu)
        # A date only labels the observation, so a scale that is not known does not lose it.
        start = None if date is None else date.utc(0) or Clock(date.epoch_mjd).utc(0)
        whole = replace(
            found,
            pointing=read_pointing(file, hdu),
            object_name=str(file.keyword(hdu, "OBJECT") or ""),
            object_ra_dec=read_object_position(file, hdu),
            stated_start=start,
            stated_axis=read_stated_axis(file, hdu),
        )
        return whole, in_good_times(whole, good, bool(gti_tables(file))) if good else whole
