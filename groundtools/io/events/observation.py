"""Read observations of any kind (events, frames or maps), from files or from folders of them."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.config.attitude import AttitudeSettings
from groundtools.data.clock import AttitudeFile, Clock, GoodTimes
from groundtools.data.readings import InMemory, Source, warn
from groundtools.data.recording import Observation
from groundtools.errors import InputError, InputWarning
from groundtools.io.attitude.attitude_file import read_attitude
from groundtools.io.curves.response import Channels, read_response_channels
from groundtools.io.events.column_choices import Columns, assign_columns, columns_of, event_columns
from groundtools.io.events.detector_image import read_photon_map
from groundtools.io.events.event_list import event_table, read_event_list
from groundtools.io.events.frames import frame_table, read_event_frames, read_full_frames
from groundtools.io.events.good_times import read_gti_file
from groundtools.io.events.readout import check_mode, check_pixels
from groundtools.io.lenient.roles import gti_tables
from groundtools.io.lenient.row_flags import hide_columns
from groundtools.io.syntax.fits_file import open_fits
from groundtools.io.syntax.fits_sky import read_pointing, read_position
from groundtools.io.syntax.fits_time import stated_start
from groundtools.io.syntax.objects import FitsSource, TableSource, as_sources
from groundtools.io.syntax.reading import PathLike, holds_fits
from groundtools.io.table.open_table import IGNORE
from groundtools.screening.pointings import (
    compare_with_header,
    merged_attitude,
    stable_pointings,
    why_uncovered,
)
from groundtools.screening.selection import Window, check_window, in_good_times, in_window
from onboard_model.layout import Geometry

_FITS_SUFFIXES = {".evt", ".fits", ".fit", ".fts"}


class UncoveredError(InputError):
    """The attitude has no sample during a file."""


def read_observations(
    paths: Sequence[FitsSource], geometry: Geometry, **options: Any
) -> list[Observation]:
    """Return all that `iter_observations` yields for the same arguments."""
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
            clocks = {str(one.path): one.clock for one in tables(settings.scalar)}
            raise UncoveredError(f"{path}: {fault}{whole.clock.other_epoch('it', clocks)}")

    # Files with a pointing of their own may be mixed in. But an attitude that meets no file at
    # all is the wrong one, or is on another clock.
    for path, fault in uncovered.items():
        if not is_attitude_used:
            raise UncoveredError(f"{path}: {fault}")
        warn(path, f"{fault}, so the pointing in its header is used")


def _read_file(
    path: Source,
    geometry: Geometry,
    chosen: Columns,
    channels: Channels | None,
    good: Sequence[GoodTimes],
) -> tuple[Observation, Observation]:
    """Return the observation in its own good times, and the same cut to the given ones too."""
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
            object_ra_dec=read_position(file, hdu, "OBJ"),
            stated_start=start,
            stated_axis=read_position(file, hdu, "PNT"),
        )
        return whole, in_good_times(whole, good, bool(gti_tables(file))) if good else whole


def observation_files(
    given: Sequence[FitsSource],
    columns: Mapping[str, str] | None = None,
    *,
    images: bool = True,
    argument: str = "files",
) -> list[PathLike | InMemory]:
    """Replace each folder by the observations directly in it, and label objects by `argument`.

    Those are its event lists and frames, and its `images` if they are wanted, in the order of
    their names. Its other files are passed over, and a folder with none raises `InputError`.
    """
    pixel_columns = {"RAWX", *(v for k, v in (columns or {}).items() if k.upper() == "RAWX")}
    files: list[PathLike | InMemory] = []
    for one, source in zip(given, as_sources(given, argument, "EVENTS"), strict=True):
        if isinstance(source, InMemory) or not source.is_dir():
            files.append(source if isinstance(source, InMemory) else str(one))
            continue
        inside = [p for p in sorted(source.iterdir()) if p.is_file() and p.name[0] != "."]
        found = [path for path in inside if _is_observation(path, pixel_columns, images)]
        if not found:
            wanted = "event list, frames or image" if images else "event list"
            raise InputError(f"{one}: this folder holds no {wanted}; its folders are not searched")
        files += found
    return files


def _is_observation(path: Path, pixel_columns: set[str], images: bool) -> bool:
    """Return whether a file may be an observation. A damaged one may, and its reader says so."""
    try:
        if not holds_fits(path):
            return bool(_FITS_SUFFIXES & {suffix.lower() for suffix in path.suffixes[-2:]})
        with (
            warnings.catch_warnings(action="ignore", category=InputWarning),
            open_fits(path) as file,
        ):
            has_events = any(hdu.name.upper() == "EVENTS" for hdu in file.tables)
            has_pixels = any(file.tables_with(name) for name in pixel_columns)
            return has_events or has_pixels or (images and bool(file.images))
    except InputError:
        return True
