"""`telemetry`: the localizations, the failed commands and the gaps in some archives."""

import io
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from groundtools.data.readings import warn
from groundtools.errors import InputError
from groundtools.io.syntax.fits_text import header_text
from groundtools.io.syntax.reading import PathLike, as_paths
from groundtools.link.telemetry.archive import Archive, Localized, read_archive
from groundtools.link.telemetry.time_codes import utc_text
from groundtools.release.choice import Releases
from groundtools.release.folder import Release
from groundtools.release.guard import Guard
from groundtools.results import Result
from groundtools.tables.schema import report_schema
from onboard_model import UplinkProfile
from onboard_model.clock import EPOCH

if TYPE_CHECKING:
    from astropy.table import Table

_FITS_SUFFIXES = ".fits", ".fit"


@dataclass(frozen=True)
class Telemetry(Result, Archive):
    """An archive. With a folder of releases, `releases` has that of each localization, or None."""

    releases: list[Release | None] | None = None

    def as_json(self) -> list[dict[str, Any]]:
        """As `telemetry --json` prints it."""
        records = [one.as_json() for one in self.localizations]
        for record, release in zip(records, self.releases or (), strict=False):
            record["release"] = release.manifest.name if release else None
        return records

    def to_table(self) -> "Table":
        """One row for each source of each localization, as `output` holds them."""
        return _table(self.localizations, self.releases, as_fits=False)

    def _in_a_line(self) -> str:
        return (
            f"{len(self.localizations)} localizations, {len(self.failed_commands)} failed "
            f"commands, {len(self.gaps)} gaps"
        )


def read_telemetry(
    files: Sequence[PathLike],
    *,
    release: PathLike | None = None,
    output: PathLike | None = None,
    force: bool = False,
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
    output : path, optional
        A table of the localizations to write, with a row for each source: .ecsv or .fits.
    force : bool
        Replace an earlier table.

    Returns
    -------
    Telemetry
        With `localizations`, `failed_commands`, `gaps` and `restarts` in time order, the
        `frame_gaps`, and the `tally` of packets and frames. Each localization has its packet's
        `time_s`, in seconds since 2017-01-01 UTC, a `set_id` and a `record`.

    Raises
    ------
    InputError
        If a file holds no packets, or the output cannot be written.
    """
    paths = as_paths(files)
    releases = None if release is None else Releases(release)
    guard = Guard(force, [*(releases.opened if releases else ()), *paths])
    if output is not None:
        if Path(output).suffix.lower() not in (".ecsv", *_FITS_SUFFIXES):
            raise InputError(f"{output}: the table is an .ecsv or a .fits file")
        guard.check_files(Path(output))
    profiles = [UplinkProfile()] if releases is None else releases.profiles
    archive = read_archive(paths, *profiles)
    if paths and not archive.packets:
        profile = profiles[0]
        hint = "" if release else "; for other uplink settings, name a release with --release"
        ours = f"APID {profile.apid:#05x} in PUS-{profile.pus_version}"
        warn(paths[0], f"no report of {ours} could be read{hint}")
    chosen = None if releases is None else _releases_of(archive.localizations, releases)
    if output is not None:
        as_fits = Path(output).suffix.lower() in _FITS_SUFFIXES
        guard.write_files(
            Path(output), _table_bytes(_table(archive.localizations, chosen, as_fits), as_fits)
        )
    return Telemetry(**vars(archive), releases=chosen)


def _releases_of(found: Sequence[Localized], releases: Releases) -> list[Release | None] | None:
    """None unless there is a folder to choose from."""
    if releases.history is None:
        return None
    times = [None if one.time_s is None else EPOCH + timedelta(seconds=one.time_s) for one in found]
    chosen = [releases.for_set(one.set_id, time) for one, time in zip(found, times, strict=True)]
    unknown = {one.set_id for one, release in zip(found, chosen, strict=True) if release is None}
    for set_id in sorted(unknown):
        warn(releases.history.folder, f"holds no release of set {set_id:08X}, which sent packets")
    return chosen


def _table(
    localizations: Sequence[Localized], releases: Sequence[Release | None] | None, as_fits: bool
) -> "Table":
    from astropy.table import Column, Table  # slow to import, and seldom needed

    rows: list[dict[str, Any]] = [
        vars(one.record) | asdict(source) | {"one": one, "index": index, "source": number}
        for index, one in enumerate(localizations)
        for number, source in enumerate(one.record.sources, start=1)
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
    for field in (*schema.fields, *schema.source_fields):
        if field.name not in ("format_version", "set_id"):
            dtype = np.int64 if field.is_integer else field.dtype.newbyteorder("=")
            table[field.name] = Column(
                [row[field.name] for row in rows],
                dtype=bool if field.name == "detected" else dtype,
                unit=field.unit or None,
                description=field.meaning,
            )
    return table


def _table_bytes(table: "Table", as_fits: bool) -> bytes:
    if not as_fits:
        table.write(text := io.StringIO(), format="ascii.ecsv")
        return text.getvalue().encode()
    table.meta = {"EXTNAME": "LOCALIZATIONS", "CREATOR": "mxt-groundtools"}
    table.write(stream := io.BytesIO(), format="fits")
    return stream.getvalue()
