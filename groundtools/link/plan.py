"""Which commands take the store from what it holds to a new set."""

import numpy as np

from onboard_model import Tables, UplinkProfile
from onboard_model.memory import memory_image
from onboard_model.messages import Area, Function, FunctionCall, Message, Operation, memory_messages
from onboard_model.packets import CRC_BYTES


def upload(tables: Tables, profile: UplinkProfile, base: Tables | None = None) -> list[Message]:
    """Open a load, send what differs, ask for the checksums and the index, and activate.

    With a `base`, activation is refused on any other set, and the load starts from a copy of it
    unless a cleared staging area needs fewer bytes.
    """
    starts = {Function.CLEAR: None} if base is None else {Function.COPY: base, Function.CLEAR: None}
    loads = {start: _differences(tables, held, profile) for start, held in starts.items()}
    start = min(loads, key=lambda option: sum(area.length for area in loads[option]))
    memory, whole = profile.staging_memory_id, _extents(tables, profile.staging_base_address)
    ids = tables.set_id, base.set_id if base else None
    return [
        FunctionCall(Function.ARM, *ids),
        FunctionCall(start, *ids),
        *memory_messages(Operation.LOAD, memory, loads[start], profile),
        *memory_messages(Operation.CHECK, memory, whole, profile),
        *memory_messages(Operation.DUMP, memory, whole[:1], profile),
        FunctionCall(Function.ACTIVATE, *ids),
    ]


def dump_request(tables: Tables, profile: UplinkProfile) -> list[Message]:
    """Ask for the parts of the active memory that these tables would fill."""
    areas = _extents(tables, profile.active_base_address)
    return list(memory_messages(Operation.DUMP, profile.active_memory_id, areas, profile))


def _extents(tables: Tables, base_address: int) -> list[Area]:
    """Where each table lies, the index first."""
    return [
        Area(base_address + t.slot_offset, len(tables.binaries[t.name])) for t in tables.layouts
    ]


def _differences(tables: Tables, held: Tables | None, profile: UplinkProfile) -> list[Area]:
    """The runs of bytes that differ. A gap is sent too if a new area would cost more."""
    old, new = (np.frombuffer(memory_image(one), np.uint8) for one in (held, tables))
    overhead = profile.address_bytes + profile.length_bytes + CRC_BYTES
    areas = []
    for extent in _extents(tables, 0):
        table = slice(extent.address, extent.address + extent.length)
        changed = extent.address + np.flatnonzero(old[table] != new[table])
        for run in np.split(changed, np.flatnonzero(np.diff(changed) > overhead + 1) + 1):
            if len(run):
                data = new[run[0] : run[-1] + 1].tobytes()
                areas.append(Area(profile.staging_base_address + int(run[0]), len(data), data))
    return areas
