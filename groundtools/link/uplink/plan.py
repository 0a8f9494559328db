"""Plan the commands that take the table store from what it holds to a new set."""

import math
from collections.abc import Sequence

import numpy as np

from onboard_model import Tables, UplinkProfile
from onboard_model.arrays import Flags
from onboard_model.memory import memory_image
from onboard_model.messages import (
    Area,
    Function,
    FunctionCall,
    MemoryMessage,
    Message,
    Operation,
    memory_messages,
)
from onboard_model.packets import CRC_BYTES

#: One check has at most this many areas, since the mission database has parameters for this many in
#: a report.
MOST_CHECKED = 32


def upload(tables: Tables, profile: UplinkProfile, base: Tables | None = None) -> list[Message]:
    """Open a load, send what differs, ask for the checksums and the index, and activate.

    With a `base`, activation is refused on any other set, and the load starts from a copy of it
    unless a cleared staging area needs fewer bytes.
    """
    starts = {Function.CLEAR: None} if base is None else {Function.COPY: base, Function.CLEAR: None}
    loads = {start: _differences(tables, held, profile) for start, held in starts.items()}
    start = min(loads, key=lambda option: sum(area.length for area in loads[option]))
    memory, whole = (
        profile.staging_memory_id,
        extents(tables, profile.staging_base_address, profile),
    )
    ids = tables.set_id, base.set_id if base else None
    return [
        FunctionCall(Function.ARM, *ids),
        FunctionCall(start, *ids),
        *memory_messages(Operation.LOAD, memory, loads[start], profile),
        *check_request(tables, memory, profile),
        *memory_messages(Operation.DUMP, memory, whole[:1], profile),
        FunctionCall(Function.ACTIVATE, *ids),
    ]


def dump_request(tables: Tables, profile: UplinkProfile) -> list[MemoryMessage]:
    """Ask for the parts of the active memory that these tables would fill."""
    areas = extents(tables, profile.active_base_address, profile)
    return list(memory_messages(Operation.DUMP, profile.active_memory_id, areas, profile))


def check_request(tables: Tables, memory_id: int, profile: UplinkProfile) -> list[MemoryMessage]:
    """Ask for the checksum of every table."""
    areas = extents(tables, profile.base_address(memory_id) or 0, profile)
    return checks_of(areas, memory_id, profile)


def checks_of(areas: Sequence[Area], memory_id: int, profile: UplinkProfile) -> list[MemoryMessage]:
    """Ask for the checksums of these areas, in commands that one report each can answer."""
    return [
        MemoryMessage(Operation.CHECK, memory_id, report.areas[start : start + MOST_CHECKED])
        for report in memory_messages(Operation.CHECK_REPORT, memory_id, areas, profile)
        for start in range(0, len(report.areas), MOST_CHECKED)
    ]


def extents(tables: Tables, base_address: int, profile: UplinkProfile) -> list[Area]:
    """Return where each table lies, the index first, with the zeros that fill its last word."""
    word = profile.alignment_bytes
    return [
        Area(base_address + t.slot_offset, math.ceil(len(tables.binaries[t.name]) / word) * word)
        for t in tables.layouts
    ]


def changed_areas(data: bytes, differs: Flags, address: int, profile: UplinkProfile) -> list[Area]:
    """Return the runs of words that differ.

    Two are merged if a new area would cost more than the gap between them.
    """
    word = profile.alignment_bytes
    overhead = profile.address_bytes + profile.length_bytes + CRC_BYTES
    changed = word * np.flatnonzero(differs.reshape(-1, word).any(axis=1))
    runs = np.split(changed, np.flatnonzero(np.diff(changed) > overhead + word) + 1)
    spans = [(int(run[0]), int(run[-1]) + word) for run in runs if len(run)]
    return [Area(address + start, stop - start, data[start:stop]) for start, stop in spans]


def _differences(tables: Tables, held: Tables | None, profile: UplinkProfile) -> list[Area]:
    old, new = (np.frombuffer(memory_image(one), np.uint8) for one in (held, tables))
    areas = []
    for extent in extents(tables, 0, profile):
        table = slice(extent.address, extent.address + extent.length)
        address = profile.staging_base_address + extent.address
        areas += changed_areas(new[table].tobytes(), old[table] != new[table], address, profile)
    return areas
