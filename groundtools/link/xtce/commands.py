"""The commands of the mission database, and the one that makes each of our packets.

Mission control fills in each packet's count, length and CRC.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

from yamcs import pymdb

from groundtools.link.blocks import BlockProfile
from groundtools.link.xtce.writer import SizedBy, unsigned
from onboard_model import UplinkProfile
from onboard_model.messages import (
    MEMORY_SERVICE,
    SET_ID_BYTES,
    Function,
    FunctionCall,
    Message,
    Operation,
)
from onboard_model.packets import CRC_BYTES

_FUNCTIONS = {
    Function.ARM: "Let the very next command restart a load that is open",
    Function.CLEAR: "Open a load on a staging area of zeros",
    Function.COPY: "Open a load on a copy of the active set",
    Function.ACTIVATE: "Validate the staging area, and make it the active set",
    Function.ABORT: "Close the load and clear the staging area",
    Function.REVERT: "Return to the previous set",
}
_CHANGE_THE_ACTIVE_SET = Function.ACTIVATE, Function.REVERT
_OPERATIONS = {
    Operation.LOAD: "Load the staging area",
    Operation.DUMP: "Ask for the bytes of a memory",
    Operation.CHECK: "Ask for the checksum of a memory",
}
_ON_BASE, _AREAS = "_ON_BASE", "_AREAS"

_Field: TypeAlias = pymdb.Argument[Any] | pymdb.FixedValueEntry


def add_commands(system: pymdb.System, profile: UplinkProfile) -> None:
    """Add each function with and without a base set, and each operation on one area or several."""
    header = _header(system, profile)
    # Our functions for staging and activating are not those of a mission with its own layout.
    for function in () if isinstance(profile, BlockProfile) else Function:
        _add_function(header, function, profile, has_base=False)
        _add_function(header, function, profile, has_base=True)
    for operation in _OPERATIONS:
        _add_one_area(header, operation, profile)
        if profile.count_bytes:
            _add_several_areas(header, operation, profile)


def command_for(message: Message, profile: UplinkProfile) -> tuple[str, dict[str, int | str]]:
    """Return the name and the arguments of the command that packs to this message."""
    if isinstance(message, FunctionCall):
        if message.base_id is None:
            return message.function.name, {"set_id": message.set_id}
        ids: dict[str, int | str] = {"set_id": message.set_id, "base_id": message.base_id}
        return message.function.name + _ON_BASE, ids

    arguments: dict[str, int | str] = {"memory_id": message.memory_id}
    if len(message.areas) > 1:
        packed = message.pack_areas(profile)
        arguments |= {"count": len(message.areas), "size": len(packed), "areas": packed.hex()}
        return message.operation.name + _AREAS, arguments
    (area,) = message.areas
    arguments |= {"address": area.address, "length": area.length}
    if message.operation.has_data:
        arguments |= {"data": area.data.hex(), "checksum": area.checksum}
    return message.operation.name, arguments


def _header(system: pymdb.System, profile: UplinkProfile) -> pymdb.Command:
    service = _argument("service", 1, "PUS service type")
    subtype = _argument("subtype", 1, "PUS message subtype")
    entries: list[pymdb.CommandEntry] = [
        _fixed("packet_version", 0, 3),
        _fixed("packet_type", 1, 1),
        _fixed("secondary_header_flag", 1, 1),
        _fixed("apid", profile.apid, 11),
        _fixed("sequence_flags", 0b11, 2),
        _fixed("sequence_count", 0, 14),
        _fixed("packet_length", 0, 16),
        _fixed("pus_version", profile.version_number, 4),
        _fixed("ack_flags", profile.ack_flags, 4),
        pymdb.ArgumentEntry(service),
        pymdb.ArgumentEntry(subtype),
    ]
    if profile.source_id_bytes:
        entries.append(_fixed("source_id", profile.source_id, 8 * profile.source_id_bytes))
    return pymdb.Command(
        system, "TELECOMMAND", abstract=True, arguments=[service, subtype], entries=entries
    )


def _add_function(
    header: pymdb.Command, function: Function, profile: UplinkProfile, has_base: bool
) -> None:
    set_id = _argument("set_id", SET_ID_BYTES, "The set that the command is about")
    if function is Function.ABORT:
        set_id.default = 0
    fields: list[_Field] = [
        _fixed("function_id", function.value, 8 * profile.function_id_bytes),
        set_id,
        _fixed("base_flag", int(has_base), 8),
    ]
    name, purpose = function.name, _FUNCTIONS[function]
    if has_base:
        fields.append(_argument("base_id", SET_ID_BYTES, "The set that the upload builds on"))
        name, purpose = name + _ON_BASE, f"{purpose}, in an upload of changes"
    command = _add(header, name, purpose, FunctionCall.kind, fields)
    if function in _CHANGE_THE_ACTIVE_SET:
        command.level = pymdb.CommandLevel.CRITICAL
        command.warning_message = "Changes the tables in use"


def _add_one_area(header: pymdb.Command, operation: Operation, profile: UplinkProfile) -> None:
    length = _argument("length", profile.length_bytes, "Of the area, in bytes")
    fields: list[_Field] = [_memory_id(profile)]
    if profile.count_bytes:
        fields.append(_fixed("count", 1, 8 * profile.count_bytes))
    fields += [_argument("address", profile.address_bytes, "Where the area begins"), length]
    if operation.has_data:
        fields.append(pymdb.BinaryArgument("data", encoding=SizedBy(length)))
        fields.append(_argument("checksum", CRC_BYTES, "The CRC-16 of the data"))
    purpose = f"{_purpose(operation, profile)}: one area"
    _add(header, operation.name, purpose, (MEMORY_SERVICE, int(operation)), fields)


def _add_several_areas(header: pymdb.Command, operation: Operation, profile: UplinkProfile) -> None:
    size = _argument("size", 2, "The number of bytes in `areas`. It is not sent")
    areas = pymdb.BinaryArgument(
        "areas",
        encoding=SizedBy(size),
        short_description=f"The fields of {operation.name} from `address` on, for each area",
    )
    fields: list[_Field] = [
        _memory_id(profile),
        _argument("count", profile.count_bytes, "N, of areas"),
        areas,
    ]
    purpose = f"{_purpose(operation, profile)}: several areas"
    kind = MEMORY_SERVICE, int(operation)
    _add(header, operation.name + _AREAS, purpose, kind, fields).arguments.insert(2, size)


def _purpose(operation: Operation, profile: UplinkProfile) -> str:
    is_plain_load = operation is Operation.LOAD and isinstance(profile, BlockProfile)
    return "Load a memory" if is_plain_load else _OPERATIONS[operation]


def _add(
    header: pymdb.Command, name: str, purpose: str, kind: tuple[int, int], fields: Sequence[_Field]
) -> pymdb.Command:
    return pymdb.Command(
        header.system,
        name,
        short_description=purpose,
        base=header,
        assignments={"service": kind[0], "subtype": kind[1]},
        arguments=[field for field in fields if isinstance(field, pymdb.Argument)],
        entries=[
            pymdb.ArgumentEntry(field) if isinstance(field, pymdb.Argument) else field
            for field in fields
        ],
    )


def _memory_id(profile: UplinkProfile) -> pymdb.IntegerArgument:
    meaning = f"{profile.staging_memory_id} is staging, and {profile.active_memory_id} is active"
    if isinstance(profile, BlockProfile):
        meaning = "The memory that holds the block"
    return _argument("memory_id", profile.memory_id_bytes, meaning)


def _argument(name: str, size: int, meaning: str) -> pymdb.IntegerArgument:
    return pymdb.IntegerArgument(name, short_description=meaning, **unsigned(8 * size))


def _fixed(name: str, value: int, bits: int) -> pymdb.FixedValueEntry:
    return pymdb.FixedValueEntry(value.to_bytes((bits + 7) // 8, "big"), name, bits=bits)
