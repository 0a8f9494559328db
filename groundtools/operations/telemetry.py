"""`telemetry`: the localizations, the failed commands and the gaps in some archives."""

import io
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from groundtools.compute.workers import Progress
from groundtools.config.attitude import AttitudeSettings
from groundtools.data.readings import Source, warn
from groundtools.errors import InputError
from groundtools.io.attitude.attitude_file import read_attitude
from groundtools.io.events.column_choices import Columns, assign_columns, columns_of
from groundtools.io.syntax.fits_text import header_text
from groundtools.io.syntax.objects import TableSource, as_sources
from groundtools.io.syntax.reading import PathLike, as_paths
from groundtools.link.telemetry.archive import Archive, Localized, read_archive
from groundtools.link.telemetry.time_codes import utc_text
from groundtools.optics.geometry import tangent_of
from groundtools.optics.sky import Pointing
from groundtools.release.choice import Releases
from groundtools.release.folder import Release
from groundtools.release.guard import Guard
from groundtools.results import Result
from groundtools.screening.record_pointings import Pointings
from groundtools.tables.schema import report_schema
from groundtools.vet.records import vet_all
from groundtools.vet.vetting import VettedSource
from onboard_model import OnboardError, UplinkProfile
from onboard_model.clock import EPOCH

if TYPE_CHECKING:
    from astropy.table import Table

_FITS_SUFFIXES = ".fits", ".fit"
# The columns that the ground may add to the table, each with its unit and its meaning.
_SKY_COLUMNS = {
    "ra_deg": ("deg", "Right ascension, in ICRS."),
    "dec_deg": ("deg", "Declination, in ICRS."),
}
_VETTED_COLUMNS = {
    "verdict": (None, "Source, ghost or noise."),
    "ground_counts": ("count", "The counts, less the bias of the on-board method."),
    "ground_r90_arcmin": ("arcmin", "The radius that holds nine in ten of such sources."),
}


@dataclass(frozen=True)
class Telemetry(Result, Archive):
    """An archive, with what the ground adds to its localizations.

    Attributes
    ----------
    releases : list or None
        With a folder of releases, the release of each localization, or None if it has none.
    vetted : list or None
        With `vet`, three `VettedSource` for each localization, or None if it has no verdict.
    pointings : list or None
        With `attitude`, the `Pointing` of each localization in ICRS, or None if it has none.
    flight_software : dict
        "paper" or "extended" for each set ID whose release is known.
    """

    releases: list[Release | None] | None = None
    vetted: list[tuple[VettedSource, ...] | None] | None = None
    pointings: list[Pointing | None] | None = None
    flight_software: dict[int, str] = field(default_factory=dict)

    def as_json(self) -> list[dict[str, Any]]:
        """Return what `telemetry --json` prints."""
        records = [one.as_json() for one in self.localizations]
        for record, release in zip(records, self.releases or (), strict=False):
            record["release"] = release.manifest.name if release else None
        for record, pointing in zip(records, self.pointings or (), strict=False):
            for source in record["sources"]:
                tangent = complex(tangent_of(source["theta_deg"], source["phi_deg"]))
                if pointing and np.isfinite(tangent):
                    source["ra_deg"], source["dec_deg"] = pointing.ra_dec_deg(tangent)
        for record, vetted in zip(records, self.vetted or (), strict=False):
            for g, source in enumerate(record["sources"]):
                source |= asdict(vetted[g]) if vetted else dict.fromkeys(_VETTED_COLUMNS)
        return records

    def to_table(self) -> "Table":
        """Return one row for each source of each localization, as `output` holds them."""
        return _table(self, as_fits=False)

    def _in_a_line(self) -> str:
        return (
            f"{len(self.localizations)} localizations, {len(self.failed_commands)} failed "
            f"commands, {len(self.gaps)} gaps"
        )


def read_telemetry(
    files: Sequence[PathLike],
    *,
    release: PathLike | None = None,
    frame_bytes: int | None = None,
    vet: bool = False,
    attitude: TableSource | Sequence[TableSource] | None = None,
    columns: Columns | None = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Telemetry:
    """Read telemetry archives, of any size and in any order.

    Parameters
    ----------
    files : sequence of path
        Space packets, back to back or in TM transfer frames, gzipped or not. Others' packets,
        repeats and damage are skipped and counted.
    release : path, optional
        Read the packets with this release's `uplink` settings, and not with the defaults. With a
        folder of releases, the settings of them all are used, and each packet's set ID gives its
        release.
    frame_bytes : int, optional
        The length of a transfer frame, without its sync marker, in place of `uplink.frame_bytes`.
        If neither states it, it is guessed.
    vet : bool
        Whether to judge each source by simulating its record. This needs `release`.
    attitude : path or sequence of path, optional
        Attitude files, which give each source its RA and Dec.
    columns : mapping, optional
        Other names for the attitude's columns, as in {"roll": "psi"}.
    output : path, optional
        A table of the localizations to write, with a row for each source: .ecsv or .fits.
    force : bool
        Replace an earlier table.
    progress : callable, optional
        It is called with "Vetting", the localizations done, and the localizations in all.

    Returns
    -------
    Telemetry
        With `localizations`, `failed_commands`, `gaps` and `restarts` in time order, the
        `frame_gaps`, and the `tally` of packets and frames. Each localization has its packet's
        `time_s`, in seconds since 2017-01-01 UTC, a `set_id` and a `record`. The lists
        `vetted` and `pointings` run beside the localizations.

    Raises
    ------
    InputError
        If a file holds no packets, the attitude meets no localization, or the output cannot be
        written.
    CheckError
        With `vet`, if a release that sent a localization has been altered.
    """
    if vet and release is None:
        raise InputError("--vet needs the tables on board; name their release with --release")
    paths, attitude = as_paths(files), as_sources(attitude, "attitude")
    names = columns_of(assign_columns(columns, attitude=attitude), "attitude")
    releases = None if release is None else Releases(release)
    guard = Guard(force, [*(releases.opened if releases else ()), *paths, *attitude])
    if output is not None:
        if Path(output).suffix.lower() not in (".ecsv", *_FITS_SUFFIXES):
            raise InputError(f"{output}: the table is an .ecsv or a .fits file")
        guard.check_files(Path(output))
    profiles = [UplinkProfile()] if releases is None else releases.profiles
    if frame_bytes is not None:
        try:
            profiles = [replace(one, frame_bytes=frame_bytes) for one in profiles]
        except OnboardError as error:
            raise InputError(str(error)) from None
    archive = read_archive(paths, *profiles)
    if paths and not archive.packets:
        profile = profiles[0]
        hint = "" if release else "; for other uplink settings, name a release with --release"
        ours = f"APID {profile.apid:#05x} in PUS-{profile.pus_version}"
        warn(paths[0], f"no report of {ours} could be read{hint}")
    found = archive.localizations
    senders = _senders(found, releases, warns=vet)
    result = Telemetry(
        **vars(archive),
        releases=senders if releases and releases.history else None,
        pointings=_pointings(found, senders, releases, attitude, names) if attitude else None,
        vetted=vet_all(found, senders, progress) if vet else None,
        flight_software={
            one.set_id: sender.manifest.flight_software
            for one, sender in zip(found, senders, strict=True)
            if sender
        },
    )
    if output is not None:
        as_fits = Path(output).suffix.lower() in _FITS_SUFFIXES
        guard.write_files(Path(output), _table_bytes(_table(result, as_fits), as_fits))
    return result


def _senders(
    found: Sequence[Localized], releases: Releases | None, warns: bool
) -> list[Release | None]:
    """Return the release whose tables gave each localization, or None if it is not among these.

    A folder that lacks a set always gets a warning. A single release gets one only if it `warns`,
    since it may have been named for its packet profile alone.
    """
    if releases is None:
        return [None] * len(found)
    if releases.history is None:
        named, sets = releases.last, [f"{one.set_id:08X}" for one in found]
        for other in sorted(set(sets) - {named.manifest.set_id}) if warns else ():
            fault = f"is set {named.manifest.set_id}, so the localizations of set {other}"
            warn(named.path, f"{fault} have no verdict")
        return [named if one == named.manifest.set_id else None for one in sets]
    times = [None if one.time_s is None else EPOCH + timedelta(seconds=one.time_s) for one in found]
    chosen = [releases.for_set(one.set_id, time) for one, time in zip(found, times, strict=True)]
    unknown = {one.set_id for one, release in zip(found, chosen, strict=True) if release is None}
    for set_id in sorted(unknown):
        warn(releases.history.folder, f"holds no release of set {set_id:08X}, which sent packets")
    return chosen


def _pointings(
    found: Sequence[Localized],
    senders: Sequence[Release | None],
    releases: Releases | None,
    attitude: Sequence[Source],
    columns: Columns,
) -> list[Pointing | None]:
    """Return the pointing of each localization, whose photons end at the time of its packet."""

    @cache
    def read(settings: AttitudeSettings) -> Pointings:
        files = [one for path in attitude for one in read_attitude(path, settings.scalar, columns)]
        return Pointings(files, np.array(settings.alignment))

    usual = releases.last.config.attitude if releases else AttitudeSettings()
    pointings: list[Pointing | None] = [None] * len(found)
    spans_s = []
    for k, (one, sender) in enumerate(zip(found, senders, strict=True)):
        if one.time_s is not None and np.isfinite(one.record.time_s):
            spans_s.append((one.time_s - one.record.time_s, one.time_s))
            pointings[k] = read(sender.config.attitude if sender else usual).during(*spans_s[-1])
    read(usual).check(np.array(spans_s), pointings)
    return pointings


def _table(telemetry: Telemetry, as_fits: bool) -> "Table":
    from astropy.table import Column, MaskedColumn, Table  # slow to import, and seldom needed

    releases, records = telemetry.releases, telemetry.as_json()
    rows: list[dict[str, Any]] = [
        vars(one.record) | source | {"one": one, "index": index, "source": number}
        for index, one in enumerate(telemetry.localizations)
        for number, source in enumerate(records[index]["sources"], start=1)
    ]
    table = Table(meta={"creator": "mxt-groundtools"})
    table["utc"] = Column(
        [utc_text(row["one"].time_s) for row in rows], dtype="U23", description="Of the packet."
    )
    table["set_id"] = Column([f"{row['one'].set_id:08X}" for row in rows], dtype="U8")
    if releases is not None:
        names = [one.manifest.name if one else "" for one in releases]
        names = list(map(header_text, names)) if as_fits else names
        table["release"] = Column([names[row["index"]] for row in rows], dtype=str)
    table["source"] = Column(
        [row["source"] for row in rows], dtype="i2", description="In the order found."
    )
    schema = report_schema()
    for part in (*schema.fields, *schema.source_fields):
        if part.name not in ("format_version", "set_id"):
            dtype = np.int64 if part.is_integer else part.dtype.newbyteorder("=")
            table[part.name] = Column(
                [row[part.name] for row in rows],
                dtype=bool if part.name == "detected" else dtype,
                unit=part.unit or None,
                description=part.meaning,
            )
    added = {
        **(_SKY_COLUMNS if telemetry.pointings is not None else {}),
        **(_VETTED_COLUMNS if telemetry.vetted is not None else {}),
    }
    for name, (unit, meaning) in added.items():
        values = [row.get(name) for row in rows]
        blank, kind = (np.nan, "f8") if unit else ("", "U6")
        table[name] = MaskedColumn(
            [blank if value is None else value for value in values],
            mask=[value is None for value in values],
            dtype=kind,
            fill_value=blank,
            unit=unit,
            description=meaning,
        )
    return table


def _table_bytes(table: "Table", as_fits: bool) -> bytes:
    if not as_fits:
        table.write(text := io.StringIO(), format="ascii.ecsv")
        return text.getvalue().encode()
    table.meta = {"EXTNAME": "LOCALIZATIONS", "CREATOR": "mxt-groundtools"}
    table.write(stream := io.BytesIO(), format="fits")
    return stream.getvalue()
