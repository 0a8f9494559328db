"""`inspect`: what a release, a table or a packet file holds."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.errors import InputError
from groundtools.files.reading import PathLike, first_bytes
from groundtools.formats.table_file import is_binary_table, read_table
from groundtools.link.decode import profile_from_headers
from groundtools.link.listing import describe, kind_of
from groundtools.link.packet_file import is_packet_file, read_packets
from groundtools.release.folder import hash_faults, open_release
from groundtools.release.manifest import is_release
from groundtools.tables.schema import schemas
from onboard_model.messages import FunctionCall
from onboard_model.table_format import parse_table, stored_crc


def inspect_path(path: PathLike, *, release: PathLike | None = None) -> dict[str, Any]:
    """A description that can be written as JSON. Its "kind" is release, table or packets.

    Packets are read with the `uplink` settings of `release` or of the release that they lie in,
    or else with the defaults.
    """
    path = Path(path)
    if path.is_dir():
        return _release(path)
    if not is_binary_table(path) and is_packet_file(path):
        return _packets(path, release)
    return {"kind": "table"} | _table(read_table(path), with_values=True)


def _release(path: Path) -> dict[str, Any]:
    release = open_release(path)
    return {
        "kind": "release",
        **release.manifest.model_dump(mode="json", exclude={"format", "files"}),
        "tuning": release.config.tuning.mode,
        "fwhm_arcmin": release.psf.fwhm_arcmin,
        "faults": hash_faults(release),
        "tables": [_table(data, with_values=False) for data in release.tables.binaries.values()],
    }


def _table(data: bytes, with_values: bool) -> dict[str, Any]:
    """Without `with_values`, an array is given by its shape alone."""
    layout, values = parse_table(data)
    fields = {}
    for field in schemas()[layout.name].at(layout.version).fields:
        array = np.asarray(getattr(values, field.name), field.dtype)
        fields[field.name] = {"unit": field.unit, "shape": list(array.shape)}
        if with_values or not array.ndim:
            # By way of text, so that the 32-bit float nearest to 0.9 reads 0.9.
            shortest = array if field.is_integer else array.astype(str).astype(float)
            fields[field.name]["value"] = shortest.tolist()
    return {
        "name": layout.name,
        "table_id": layout.table_id,
        "format_version": layout.version,
        "bytes": len(data),
        "crc32": f"{stored_crc(data):08X}",
        "fields": fields,
    }


def _packets(path: Path, release: PathLike | None) -> dict[str, Any]:
    if release is not None:
        profiles = [open_release(release).config.uplink.profile]
    else:
        beside = (
            [open_release(path.parent).config.uplink.profile] if is_release(path.parent) else []
        )
        profiles = [*beside, profile_from_headers(first_bytes(path))]
    errors = []
    for profile in profiles:
        try:
            packets = read_packets(path, profile)
            break
        except InputError as error:
            errors.append(error)
    else:
        hint = "" if release else "; for other uplink settings, name a release with --release"
        raise InputError(f"{errors[0]}{hint}")

    calls = [packet.message for packet in packets if isinstance(packet.message, FunctionCall)]
    return {
        "kind": "packets",
        "bytes": sum(packet.size for packet in packets),
        "profile": asdict(profile),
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
