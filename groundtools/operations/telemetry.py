"""`telemetry`: the localizations, the failed commands and the gaps in some archives."""

import io
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.errors import InputError
from groundtools.files.reading import PathLike, as_paths, warn
from groundtools.link.archive import Archive, Localized, read_archive, utc_text
from groundtools.operations.guard import Guard
from groundtools.release.folder import open_release
from groundtools.tables.schema import report_schema
from onboard_model import UplinkProfile

_FITS_SUFFIXES = ".fits", ".fit"


def read_telemetry(
    files: Sequence[PathLike],
    *,
    release: PathLike | None = None,
    output: PathLike | None = None,
    force: bool = False,
) -> Archive:
    """Read telemetry archives, of any size and in any order.

    Parameters
    ----------
    files : sequence of path
        Space packets back to back, gzipped or not. Others' packets, repeats and damage are
        skipped and counted.
    release : path, optional
        Read the packets with this release's `uplink` settings, and not with the defaults.
    output : path, optional
        A table of the localizations to write, with a row for each source: .ecsv or .fits.
    force : bool
        Replace an earlier table.

    Returns
    -------
    Archive
        With `localizations`, `failed_commands` and `gaps` in time order, and the `tally` of
        packets. Each localization has its packet's `time_s`, a `set_id` and a `record`.

    Raises
    ------
    InputError
        If a file holds no packets, or the output cannot be written.
    """
    paths = as_paths(files)
    guard = Guard(force, [release, *paths])
    if output is not None:
        if Path(output).suffix.lower() not in (".ecsv", *_FITS_SUFFIXES):
            raise InputError(f"{output}: the table is an .ecsv or a .fits file")
        guard.check_files(Path(output))
    profile = UplinkProfile() if release is None else open_release(release).config.uplink.profile
    archive = read_archive(paths, profile)
    if paths and not archive.packets:
        hint = "" if release else "; for other uplink settings, name a release with --release"
        warn(paths[0], f"no report of APID {profile.apid:#05x} in PUS-{profile.pus_version}{hint}")
    if output is not None:
        as_fits = Path(output).suffix.lower() in _FITS_SUFFIXES
        guard.write_files(Path(output), _table_bytes(archive.localizations, as_fits))
    return archive


def _table_bytes(localizations: Sequence[Localized], as_fits: bool) -> bytes:
    from astropy.table import Column, Table  # slow to import, and seldom needed

    rows: list[dict[str, Any]] = [
        vars(one.record) | asdict(source) | {"one": one, "source": number}
        for one in localizations
        for number, source in enumerate(one.record.sources, start=1)
    ]
    table = Table(meta={"creator": "mxt-groundtools"})
    table["utc"] = Column(
        [utc_text(row["one"].time_s) for row in rows], dtype="U23", description="Of the packet."
    )
    table["set_id"] = Column([f"{row['one'].set_id:08X}" for row in rows], dtype="U8")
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
    if not as_fits:
        table.write(text := io.StringIO(), format="ascii.ecsv")
        return text.getvalue().encode()
    table.meta = {"EXTNAME": "LOCALIZATIONS", "CREATOR": "mxt-groundtools"}
    table.write(stream := io.BytesIO(), format="fits")
    return stream.getvalue()
