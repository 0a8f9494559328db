"""Sets, commands and telemetry for the tests of the link."""

from itertools import count

from groundtools.link.uplink import plan
from groundtools.link.uplink.telecommands import telecommands
from onboard_model import Instrument, Source, TelemetryRecord
from onboard_model.packets import crc16

# Every number is exact in 32 bits, and no two are alike.
RECORD = TelemetryRecord(
    30.25,
    1300,
    280.5,
    (
        Source(0.375, 0.625, 0.171875, 135.0, 1016.0, 60.75, 0.8125, True),
        Source(0.75, 0.125, 0.4375, -56.25, 41.5, 2.5, 6.5, False),
        Source(0.0625, 0.875, 0.5625, 139.5, 12.25, 0.6875, 19.0, False),
    ),
)

#: Values for a table that a set need not hold.
TEMPLATE = {"rows": 1, "columns": 2, "coefficients": [[[1, 0], [0.5, 0]]]}


def ticking_instrument(profile=None, start_s=1000):
    """Its clock moves on by a second for each answer."""
    return Instrument(profile, count(start_s).__next__)


def answers(receiver, messages):
    packets = telecommands(messages, receiver.profile)
    return [reply for packet in packets for reply in receiver.receive(packet)]


def upload(receiver, tables, base=None):
    return answers(receiver, plan.upload(tables, receiver.profile, base))


def dump(receiver, tables):
    return answers(receiver, plan.dump_request(tables, receiver.profile))


def resealed(packet):
    """With the length field and the CRC made right."""
    body = packet[:4] + (len(packet) - 7).to_bytes(2, "big") + packet[6:-2]
    return bytes(body) + crc16(bytes(body)).to_bytes(2, "big")
