"""Wrap messages as telecommand packets, with spacepackets.

That library does not check the range of every field. `UplinkProfile` does, when it is made.
"""

from collections.abc import Sequence

from spacepackets.ecss import tc, tc_pus_a
from spacepackets.util import UnsignedByteField

from onboard_model import UplinkProfile
from onboard_model.messages import Message
from onboard_model.packets import SEQUENCE_COUNTS


def telecommands(messages: Sequence[Message], profile: UplinkProfile) -> list[bytes]:
    """Wrap each message in a packet, numbered on from the profile's first sequence count."""
    return [
        _packet(message, count % SEQUENCE_COUNTS, profile)
        for count, message in enumerate(messages, start=profile.first_sequence_count)
    ]


def _packet(message: Message, sequence_count: int, profile: UplinkProfile) -> bytes:
    packet: tc.PusTc | tc_pus_a.PusTc
    if profile.pus_version == "C":
        packet = tc.PusTc(
            *message.kind,
            apid=profile.apid,
            app_data=message.pack(profile),
            seq_count=sequence_count,
            source_id=profile.source_id,
            ack_flags=profile.ack_flags,
        )
    else:
        width = profile.source_id_bytes
        packet = tc_pus_a.PusTc(
            *message.kind,
            apid=profile.apid,
            app_data=message.pack(profile),
            seq_count=sequence_count,
            source_id=UnsignedByteField(profile.source_id, width) if width else None,
            ack_flags=profile.ack_flags,
        )
    return bytes(packet.pack())
