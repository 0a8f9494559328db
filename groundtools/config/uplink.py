"""The `uplink` section: the on-board model's `UplinkProfile`, as a config gives it."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from groundtools.config.fields import Integer, Section
from onboard_model import UplinkProfile

_OURS = UplinkProfile()


def _letter(text: Any) -> Any:
    return text.upper().removeprefix("PUS").strip("-_ ") if isinstance(text, str) else text


def _choice(name: str, meaning: str) -> Any:
    return Field(getattr(_OURS, name), description=meaning)


class Uplink(Section):
    """What the mission chooses about telecommands. These defaults are ours, not SVOM's."""

    pus_version: Annotated[Literal["A", "C"], BeforeValidator(_letter)] = _choice(
        "pus_version", "Issue of the packet standard: A or C."
    )
    apid: Integer = _choice("apid", "APID of the table store. Hexadecimal works too: 0x2A0.")
    source_id: Integer = _choice("source_id", "Who sends the telecommands.")
    ack_flags: Integer = _choice("ack_flags", "The four acknowledgement bits.")
    first_sequence_count: Integer = _choice("first_sequence_count", "It wraps from 16383 to 0.")
    max_packet_bytes: Integer = _choice("max_packet_bytes", "The largest packet, all included.")
    staging_memory_id: Integer = _choice("staging_memory_id", "The memory that takes loads.")
    active_memory_id: Integer = _choice("active_memory_id", "The read-only memory in use.")
    staging_base_address: Integer = _choice("staging_base_address", "Where staging begins.")
    active_base_address: Integer = _choice("active_base_address", "Where the active set begins.")
    source_id_bytes: Integer = _choice("source_id_bytes", "PUS-C: 2. PUS-A: 0, 1, 2 or 4.")
    memory_id_bytes: Integer = _choice("memory_id_bytes", "Width of a memory ID.")
    count_bytes: Integer = _choice(
        "count_bytes", "Width of N, the number of areas. PUS-A allows 0."
    )
    address_bytes: Integer = _choice("address_bytes", "Width of an address.")
    length_bytes: Integer = _choice("length_bytes", "Width of an area's length.")
    function_id_bytes: Integer = _choice("function_id_bytes", "Width of a function ID.")
    time_bytes: Integer = _choice("time_bytes", "Width of the time in a telemetry header.")
    alignment_bytes: Integer = _choice(
        "alignment_bytes", "Addresses and lengths are multiples of this."
    )
    subcounter_bytes: Integer = _choice(
        "subcounter_bytes", "PUS-A: 1, or 0 for telemetry without a packet subcounter."
    )
    destination_id_bytes: Integer | None = _choice(
        "destination_id_bytes", "PUS-A: 0 to 4, in telemetry. Empty: as source_id_bytes."
    )

    @property
    def profile(self) -> UplinkProfile:
        return UplinkProfile(**self.model_dump())

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.profile
        return self
