"""The checks that a release's packets load its blocks, and that those decode to its tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from groundtools.errors import InputError
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import read_bytes
from groundtools.layout.description import SIZES, Layout, table_fields
from groundtools.link.blocks import PlainMemory, check_areas
from groundtools.link.decode import split_packets
from groundtools.release import names
from groundtools.release.blocks import placed
from groundtools.release.folder import Release
from groundtools.tables.encode import with_values
from groundtools.tables.given import by_table
from groundtools.verify.check import Check, no_faults
from groundtools.verify.decoder import decode_blocks
from onboard_model import PacketError, TableError, Tables, UplinkProfile
from onboard_model.messages import MemoryMessage, Operation, parse_message
from onboard_model.packets import parse_packet

DELIVERED, DECODED = "packets deliver the blocks", "blocks decode to the tables"


def check_blocks(
    release: Release, layout: Layout, stored: Tables | None
) -> tuple[list[Check], Tables | None]:
    """Return the checks, and the tables that the blocks in memory decode to.

    If they decode to no valid set, closure has failed already, and goes on with the `stored` one.
    """
    blocks: Mapping[str, bytes] = {}
    try:
        blocks, link_faults = _through_the_link(release, layout)
    except (InputError, PacketError) as error:
        link_faults = [str(error)]
    tables, faults = stored, ["there is nothing to compare"]
    if blocks and stored:
        try:
            values = decode_blocks(layout, blocks, sizes_of(stored))
            faults = list(_differences(release, layout, values, stored))
            tables = _with_decoded(stored, values)
        except InputError as error:
            faults = [_without_folder(str(error), layout)]
        except TableError as error:
            faults.append(str(error))
    checks = [
        no_faults(
            DELIVERED,
            link_faults,
            "They load blocks/*.bin into an empty memory, and nothing else, and check every byte.",
        ),
        no_faults(
            DECODED,
            faults,
            "Code that shares nothing with the encoder reads that memory, and finds tables/*.bin.",
        ),
    ]
    return checks, tables


def sizes_of(tables: Tables) -> dict[str, int]:
    """Return the sizes of a set's arrays. A size that a block states overrules these."""
    parts = (name.partition(".") for name in SIZES)
    return {f"{t}.{k}": getattr(getattr(tables, t), k) for t, _, k in parts if hasattr(tables, t)}


def _through_the_link(release: Release, layout: Layout) -> tuple[dict[str, bytes], list[str]]:
    """Return each block as it lies in memory after the last packet, and the faults."""
    memory, asked, loaded = PlainMemory(), PlainMemory(), 0
    data = read_bytes(release.path / names.TELECOMMANDS, limits.PACKET_FILE_BYTES)
    for number, packet in enumerate(split_packets(data), start=1):
        try:
            message = _accepted(packet, release.profile)
        except PacketError as error:
            raise PacketError(f"{names.TELECOMMANDS}: packet {number}: {error}") from None
        for area in message.areas:
            if message.operation is Operation.LOAD:
                memory.write(message.memory_id, area.address, area.data)
                loaded += area.length
            else:
                seen = memory.read(message.memory_id, area.address, area.length)
                asked.write(message.memory_id, area.address, seen)

    starts = placed(layout, {})
    blocks, checked, faults = memory.stretches(starts), asked.stretches(starts), []
    for name, data in release.blocks.items():
        if blocks[name] != data:
            faults.append(f"block {name}: the packets deliver other bytes than blocks/{name}.bin")
        elif checked[name] != data:
            faults.append(f"block {name}: no TC[6,9] checks all of it, once it is loaded")
    if not faults and loaded != sum(map(len, blocks.values())):
        faults.append("the packets load bytes twice, or outside the blocks")
    return blocks, faults


def _accepted(packet: bytes, profile: UplinkProfile) -> MemoryMessage:
    message = parse_message(parse_packet(packet, profile), profile)
    if not isinstance(message, MemoryMessage) or message.operation is Operation.DUMP:
        raise PacketError("with a layout, it must be a load, TC[6,2], or a check, TC[6,9]")
    check_areas(message, profile)
    word = profile.alignment_bytes
    if any(area.address % word or area.length % word for area in message.areas):
        raise PacketError(f"an address or a length is no multiple of {word}")
    return message


def _differences(
    release: Release, layout: Layout, values: Mapping[str, Any], tables: Tables
) -> Iterator[str]:
    for name, field in layout.stored.items():
        where = _without_folder(field.where, layout)
        if name in layout.parameter_names:
            if values[name] != (stated := release.beta_parameters.get(name)):
                yield f"{where}: it decodes to {values[name]}, but the release states {stated}"
        else:
            schema = table_fields()[name]
            held = getattr(getattr(tables, name.partition(".")[0], None), schema.name, np.nan)
            with np.errstate(over="ignore"):
                found = np.asarray(values[name], float if schema.is_integer else schema.dtype)
            if not np.array_equal(found, held):
                how = "other values" if found.ndim else f"{found:.7g}"
                yield f"{where}: it decodes to {how}, which tables/ does not hold"


def _with_decoded(stored: Tables, values: Mapping[str, Any]) -> Tables:
    changes = by_table({name: value for name, value in values.items() if name in table_fields()})
    return with_values(stored, **{t: one for t, one in changes.items() if t in stored.binaries})


def _without_folder(text: str, layout: Layout) -> str:
    """Take the layout's folder out of a message, since closure may run in a scratch folder."""
    return text.replace(str(layout.path), layout.path.name)
