"""`localize`: the on-board model, run on a file."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

import onboard_model
from groundtools.camera.photons import (
    blaming,
    photon_map_of,
    photons_of,
    warn_of_defects,
    with_band,
)
from groundtools.compute.workers import Progress
from groundtools.data.readings import warn
from groundtools.data.recording import Events, Observation, span_utc
from groundtools.errors import InputError
from groundtools.io.events.column_choices import Columns
from groundtools.io.events.observation import iter_observations, observation_files
from groundtools.io.lenient.dates import instant
from groundtools.io.syntax import limits
from groundtools.io.syntax.objects import FitsSource, TableSource, as_source, as_sources
from groundtools.io.syntax.reading import PathLike
from groundtools.link.telemetry.playback import played_back
from groundtools.optics.geometry import tangent_of
from groundtools.optics.sky import Pointing
from groundtools.release.choice import Releases, choice_json
from groundtools.release.folder import Release
from groundtools.release.guard import Guard
from groundtools.results import Result, Results, table_of
from groundtools.screening.selection import Window
from onboard_model import Photons, Source, Tables, TelemetryRecord
from onboard_model.arrays import Floats
from onboard_model.cumulation import telemetry

_MOST_PICTURED = 50


@dataclass(frozen=True)
class FileLocalization(Result):
    """The on-board result for one file, or for one stable pointing of it.

    Attributes
    ----------
    file : str
        The file, as it was given.
    background : float
        B, in counts.
    sources : tuple of Source
        Always three. Only those that are `detected` are real.
    pointing : Pointing or None
        In ICRS, from the attitude or the header.
    photon_map : ndarray
        D[i, j], in counts.
    timeline : tuple of TelemetryRecord
        Empty unless it was asked for. Its times count from the start of the pointing.
    start_s, stop_s : float or None
        The ends of the pointing on the file's own clock. None without an attitude.
    live_time_s : float or None
        The good time between them.
    start_utc : datetime or None
        When the timeline begins, if the file says.
    release : Release or None
        The one that was chosen from a folder of releases, with its `path` and `manifest`.
    """

    file: str
    background: float
    sources: tuple[Source, ...]
    pointing: Pointing | None
    photon_map: Floats
    timeline: tuple[TelemetryRecord, ...] = ()
    start_s: float | None = None
    stop_s: float | None = None
    live_time_s: float | None = None
    start_utc: datetime | None = None
    release: Release | None = None

    def ra_dec_deg(self, source: Source) -> tuple[float, float] | None:
        """Return where a source is on the sky in ICRS, if the pointing is known."""
        tangent = complex(tangent_of(np.array(source.theta_deg), np.array(source.phi_deg)))
        return self.pointing.ra_dec_deg(tangent) if self.pointing else None

    def as_json(self) -> dict[str, Any]:
        """Return the result as `localize --json` prints it."""
        result: dict[str, Any] = {"file": self.file}
        if self.release is not None:
            result |= choice_json(self.release)
        if self.start_s is not None:
            result |= {"start_s": self.start_s, "stop_s": self.stop_s}
        result |= {"background": self.background} | self._described(self.sources)
        if self.timeline:
            result["timeline"] = [vars(one) | self._described(one.sources) for one in self.timeline]
        return result

    def to_table(self) -> Table:
        """Return a row for each of the three sources, with the keys of `as_json` as columns."""
        entry = self.as_json()
        shared = {key: entry[key] for key in ("file", "start_s", "stop_s") if key in entry}
        rows = [shared | source | {"background": self.background} for source in entry["sources"]]
        return table_of(rows, counts="count", background="count")

    def _in_a_line(self) -> str:
        detected = sum(source.detected for source in self.sources)
        return f"{Path(self.file).name}, {detected} detected on B = {self.background:.0f}"

    def _described(self, sources: Sequence[Source]) -> dict[str, Any]:
        keys = ("ra_deg", "dec_deg")
        sky = [dict(zip(keys, self.ra_dec_deg(one) or (), strict=False)) for one in sources]
        return {"sources": [asdict(one) | place for one, place in zip(sources, sky, strict=True)]}


def localize_files(
    release: PathLike,
    files: Sequence[FitsSource],
    *,
    band_kev: tuple[float, float] | None = None,
    columns: Columns | None = None,
    attitude: TableSource | Sequence[TableSource] | None = None,
    response: FitsSource | None = None,
    gti: TableSource | Sequence[TableSource] | None = None,
    window_s: Window | None = None,
    timeline: bool = False,
    picture: PathLike | None = None,
    packets: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Results[FileLocalization]:
    """Localize event lists, frames or photon maps with a release's tables.

    Parameters
    ----------
    release : path
        A release, or a folder of releases. Each file or pointing then gets the one that was in
        force at its start.
    files : sequence of path
        FITS files, each told by its content, or folders of them.
    band_kev : (float, float), optional
        An energy band in place of the release's.
    columns : mapping, optional
        Other names for the columns of any table, as in {"RAWX": "CHIPX", "roll": "psi"}.
    attitude : path or sequence of path, optional
        Attitude files, to cut each file into its stable pointings.
    response : path, optional
        A file whose EBOUNDS give the energies of channels.
    gti : path or sequence of path, optional
        Files of good times, which apply beside each file's own.
    window_s : (float, float), optional
        The part of each file to use, in seconds from the start of its first good time.
    timeline : bool
        Whether to give the record of every update too.
    picture : path, optional
        A PNG file to draw the maps in.
    packets : path, optional
        A file to write the telemetry packets of every update to.
    force : bool
        Whether the picture and the packets may replace earlier ones.
    progress : callable, optional
        It is called with "Localizing", the files done, and the files in all.

    Returns
    -------
    list of FileLocalization
        One for each file, or with `attitude` one for each stable pointing.

    Raises
    ------
    InputError
        If the release, a file or an output's path cannot be used.
    """
    releases, files = Releases(release), observation_files(files, columns)
    if not files:
        raise InputError("there are no observations to localize")
    attitude, gti = as_sources(attitude, "attitude"), as_sources(gti, "gti")
    guard = Guard(force, [*releases.opened, *files, *attitude, *gti, response])
    if picture is not None:
        _check_picture(picture, len(files))
        guard.check_files(Path(picture))
    if packets is not None:
        if picture is not None and Path(picture).resolve() == Path(packets).resolve():
            raise InputError(f"{packets}: is the picture too; name another file for the packets")
        guard.check_files(Path(packets))

    results: list[FileLocalization] = []
    needs_timeline = timeline or packets is not None
    as_given = {as_source(file, "files"): str(file) for file in files}
    observations = iter_observations(
        files, releases.geometry, columns=columns, attitude=attitude,
        attitude_settings=releases.attitude_settings, response=response, gti=gti, window_s=window_s,
    )  # fmt: skip
    for done, (path, pointings) in enumerate(groupby(observations, key=lambda one: one.path)):
        if progress:
            progress("Localizing", done, len(files))
        count = len(results)
        for one in pointings:
            chosen = releases.for_observation(one)
            tables = with_band(chosen.tables, band_kev)
            if found := _localize(tables, as_given[path], one, needs_timeline):
                results.append(replace(found, release=chosen if releases.history else None))
        if len(results) == count:
            raise InputError(f"{path}: {_no_events(tables)}")

    if picture is not None:
        guard.write_files(Path(picture), _picture(picture, results, releases.last))
    if packets is not None:
        guard.write_files(Path(packets), _packets(results, releases.last))
    return Results(one if timeline else replace(one, timeline=()) for one in results)


def _picture(path: PathLike, results: Sequence[FileLocalization], named: Release) -> bytes:
    from groundtools.report.maps import localization_picture  # matplotlib is slow to import

    _check_picture(path, len(results))
    used = {one.manifest.set_id: one for one in (result.release or named for result in results)}
    if len(used) > 1:
        names = ", ".join(one.manifest.name for one in used.values())
        raise InputError(f"{path}: a picture is of one release, but these files take {names}")
    maps = [(_title(result), result.photon_map) for result in results]
    release = next(iter(used.values()), named)
    return localization_picture(release.tables, maps, release.inputs.fixed_geometry.shift).png


def _packets(results: Sequence[FileLocalization], named: Release) -> bytes:
    """Return the telemetry packets of the results, release by release.

    Each release has its own set ID and packet profile, and its sequence count starts at 0.
    """
    sent: list[bytes] = []
    in_turn = sorted(results, key=lambda one: instant((one.release or named).manifest.valid_from))
    for release, alike in groupby(in_turn, key=lambda one: one.release or named):
        timelines = [(one.start_utc, one.timeline) for one in alike]
        sent += played_back(timelines, release.tables.set_id, release.config.uplink.profile)
    return b"".join(sent)


def _check_picture(picture: PathLike, maps: int) -> None:
    if Path(picture).suffix.lower() != ".png" or maps > _MOST_PICTURED:
        raise InputError(f"{picture}: the picture is a .png file, of at most {_MOST_PICTURED} maps")


def _title(result: FileLocalization) -> str:
    name = Path(result.file).name
    return name if result.start_s is None else f"{name}\nfrom {result.start_s:.0f} s"


def _no_events(tables: Tables) -> str:
    low, high = tables.camera.energy_min_kev, tables.camera.energy_max_kev
    return f"no events on good pixels between {low:g} and {high:g} keV"


def _localize(
    tables: Tables, file: str, observation: Observation, timeline: bool
) -> FileLocalization | None:
    """Localize one observation.

    Return None for an event list or pointing with no event to count.
    """
    photons = photons_of(tables, observation)
    counts = photon_map_of(tables, observation, photons)
    is_pointing = observation.number is not None
    if isinstance(observation.recording, Events) and not counts.any():
        if is_pointing:
            warn(observation.path, f"pointing {observation.number} has {_no_events(tables)}")
        return None
    warn_of_defects(tables, observation, photons)
    with blaming(observation):
        records = _timeline(tables, observation, photons) if timeline else ()
        found = onboard_model.localize(tables, counts)
    times = (observation.start_s, observation.stop_s, observation.live_time_s)
    return FileLocalization(
        file,
        found.background,
        found.sources,
        observation.pointing,
        counts,
        records,
        *(times if is_pointing else (None, None, None)),
        start_utc=_start_utc(observation) if timeline else None,
    )


def _start_utc(observation: Observation) -> datetime | None:
    span = span_utc(observation)
    return None if span is None else span[0]


def _timeline(
    tables: Tables, observation: Observation, photons: Photons | None
) -> tuple[TelemetryRecord, ...]:
    duration_s = observation.duration_s
    if photons is None or duration_s is None:
        raise InputError(f"{observation.path}: has no times, so it has no timeline")
    if duration_s > limits.UPDATES * tables.camera.update_period_s:
        raise InputError(
            f"{observation.label}: {duration_s:g} s is over the limit of {limits.UPDATES:,} updates"
        )
    return tuple(telemetry(tables, photons, duration_s))
