"""`inspect`: what a release, a table, a packet file or an input holds."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.config.settings import Config
from groundtools.errors import InputError
from groundtools.io.syntax import limits
from groundtools.io.syntax.objects import (
    FitsSource,
    TableSource,
    as_source,
)
from groundtools.io.syntax.reading import PathLike, holds_fits
from groundtools.link.decode import Decoded, profile_from_headers
from groundtools.link.listing import describe, kind_of
from groundtools.link.packet_file import is_command_file, is_packet_file, read_packets, start_of
from groundtools.link.telemetry.archive import scan_archive
from groundtools.operations.blocks import read_block
from groundtools.release.files.named_values import is_npz
from groundtools.release.files.table_file import is_binary_table, read_table
from groundtools.release.folder import hash_faults, open_release, open_unchecked
from groundtools.release.manifest import is_release
from groundtools.release.sending import memory_blocks
from groundtools.release.withdrawal import find_withdrawal, warn_if_withdrawn
from groundtools.tables.schema import schemas
from onboard_model import UplinkProfile
from onboard_model.messages import FunctionCall
from onboard_model.table_format import parse_table, stored_crc


def inspect_path(
    path: TableSource,
    *,
    release: PathLike | None = None,
    layout: PathLike | None = None,
    kind: str | None = None,
    columns: Mapping[str, str] | None = None,
    response: FitsSource | None = None,
    energies_kev: Sequence[float] = (),
    pixel_size: str | None = None,
) -> dict[str, Any]:
    """Describe a release, a table, a file of packets or any input, whatever its name.

    Parameters
    ----------
    path : path
        What to describe.
    release : path, optional
        Packets are read with the `uplink` settings of this release, or of the one that they lie
        in, or else with the defaults. So is a block, with that release's layout. An input is
        read with its detector, its band and its `attitude` settings.
    layout : path, optional
        The layout of a block that belongs to no release.
    kind : str, optional
        The kind of input to read it as, such as "catalogue". By default its content decides.
    columns, response : optional
        As for `localize_files`.
    energies_kev, pixel_size : optional
        As for `fit_psf`.

    Returns
    -------
    dict
        What can be written as JSON. Its "kind" is release, table, block or packets, or else
        that of an input. An input has the `columns` that are used, what else is `taken` from it,
        the rows that are `left_out`, and its other `warnings`.

    Raises
    ------
    InputError
        If it is none of those, or is damaged. Damage in telemetry is counted, and is no error.
    """
    source = as_source(path, "path")
    if kind is None and isinstance(source, Path) and (found := _product(source, release, layout)):
        return found
    # The readers are slow to import, and a release needs few of them.
    from groundtools.operations.input_kinds import likely_kinds
    from groundtools.operations.input_reading import Choices, describe_input

    kinds = [kind] if kind else likely_kinds(source, columns or {})
    if kinds == ["table"] and isinstance(source, Path):
        return {"kind": "table"} | _table(read_table(source), with_values=True)
    if not kinds:
        raise InputError(
            f"{source}: this is not a table, packets or an input that we know; "
            "--as KIND says what to read it as, and why that fails"
        )
    config = Config() if release is None else open_release(release).config
    ebounds = None if response is None else as_source(response, "response", "EBOUNDS")
    choices = Choices(config, columns or {}, ebounds, energies_kev, pixel_size)
    return describe_input(source, kinds, choices)


def _product(
    path: Path, release: PathLike | None, layout: PathLike | None
) -> dict[str, Any] | None:
    """Describe a release or one of its binary files, or return None for any other file."""
    if path.is_dir():
        return _release(path)
    if block := read_block(path, release, layout):
        return block.as_json()
    with suppress(InputError):  # an archive may be very large, or be damaged at its start
        if holds_fits(path) or is_npz(path):
            return None
    is_large = path.stat().st_size > limits.PACKET_FILE_BYTES
    if not start_of(path) or (not is_large and is_binary_table(path)):
        return {"kind": "table"} | _table(read_table(path), with_values=True)
    is_text = b"\0" not in start_of(path) and not is_packet_file(path)
    return None if is_text else _packets(path, release)


def _release(path: Path) -> dict[str, Any]:
    release = open_unchecked(path)
    withdrawal = find_withdrawal(path, release.manifest)
    warn_if_withdrawn(path, release.manifest)
    faults = hash_faults(release)
    blocks = [] if faults else memory_blocks(release)
    return {
        "kind": "release",
        **release.manifest.model_dump(mode="json", exclude={"format", "files"}),
        "withdrawn": withdrawal.reason if withdrawal else None,
        "tuning": release.config.tuning.mode,
        "fwhm_arcmin": release.psf.fwhm_arcmin,
        "faults": faults,
        "tables": [_table(data, with_values=False) for data in release.tables.binaries.values()],
        "blocks": [
            {"name": name, "memory_id": memory_id, "address": address, "bytes": len(data)}
            for name, memory_id, address, data, _ in blocks
        ],
    }


def _table(data: bytes, with_values: bool) -> dict[str, Any]:
    """Describe a table. Without `with_values`, an array is given by its shape alone."""
    layout, values = parse_table(data)
    found = {}
    for field in schemas()[layout.name].at(layout.version).fields:
        array = np.asarray(getattr(values, field.name), field.dtype)
        found[field.name] = {"unit": field.unit, "shape": list(array.shape)}
        if with_values or not array.ndim:
            # The number goes through text, so that the 32-bit float nearest to 0.9 reads 0.9.
            shortest = array if field.is_integer else array.astype(str).astype(float)
            found[field.name]["value"] = shortest.tolist()
    return {
        "name": layout.name,
        "table_id": layout.table_id,
        "format_version": layout.version,
        "bytes": len(data),
        "crc32": f"{stored_crc(data):08X}",
        "fields": found,
    }


def _packets(path: Path, release: PathLike | None) -> dict[str, Any] | None:
    """Describe a file of packets, or return None if it is not one.

    Telecommands must all be valid, since they are to be sent. Damage in telemetry is only counted.
    """
    profiles, errors = likely_profiles(path, release), []
    if is_command_file(path):
        for profile in profiles:
            try:
                return _listed(read_packets(path, profile), profile)
            except InputError as error:
                errors.append(str(error))
    for profile in profiles:
        archive = scan_archive(path, profile)
        if archive.packets:
            return _listed(archive.packets, profile) | {"tally": asdict(archive.tally)}
    if not is_packet_file(path):
        return None
    cause = errors[0] if errors else f"{path}: holds no telemetry of ours ({archive.tally})"
    hint = "" if release else "; for other uplink settings, name a release with --release"
    raise InputError(cause + hint)


def likely_profiles(path: Path, release: PathLike | None) -> list[UplinkProfile]:
    """Return the `uplink` settings to try on a file of packets, the likeliest first."""
    if release is not None:
        return [open_release(release).profile]
    beside = [open_release(path.parent).profile] if is_release(path.parent) else []
    guesses = [profile_from_headers(start_of(path)), UplinkProfile()]
    # A file of commands is all ours, but an archive may well begin with another's packet.
    return [*beside, *(guesses if is_command_file(path) else reversed(guesses))]


def _listed(packets: Sequence[Decoded], profile: UplinkProfile) -> dict[str, Any]:
    calls = [packet.message for packet in packets if isinstance(packet.message, FunctionCall)]
    return {
        "kind": "packets",
        "bytes": sum(packet.size for packet in packets),
        "profile": {one.name: getattr(profile, one.name) for one in fields(UplinkProfile)},
        "set_ids": sorted({f"{call.set_id:08X}" for call in calls if call.set_id}),
        "packets": [
            {
                "sequence_count": packet.sequence_count,
                "bytes": packet.size,
                "type": kind_of(packet),
                "content": describe(packet.message, profile),
            }
            for packet in packets
        ],
    }
