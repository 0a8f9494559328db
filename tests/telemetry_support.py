"""Sets, commands and telemetry for the tests of the link."""

from dataclasses import asdict, dataclass
from itertools import accumulate, count

from spacepackets.ccsds import tm_frame
from spacepackets.ecss import tm

from groundtools.link.uplink import plan
from groundtools.link.uplink.telecommands import telecommands
from onboard_model import Instrument, Source, TelemetryRecord
from onboard_model.clock import encode_time
from onboard_model.packets import Downlink, crc16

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


MARKER = bytes.fromhex("1ACFFC1D")
#: 2027-03-01T14:30:30 UTC, in seconds since 2017.
BURST_S = 320_682_630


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


def report(kind, data, time=b"\x2e\x13\x1d\x3a\x86\0\0", number=0, apid=0x2A0):
    """A PUS-C telemetry packet, as spacepackets writes it."""
    return bytes(
        tm.PusTm(*kind, timestamp=time, source_data=data, apid=apid, seq_count=number).pack()
    )


def every_report(profile):
    """A packet of each kind, laid out here field by field, and the parameters that it must set."""
    downlink, time = Downlink(profile), encode_time(BURST_S, profile)

    def sent(kind, data, values):
        packet = downlink.packet(kind, data, time)
        return packet, values | {"service": kind[0], "packet_crc": int.from_bytes(packet[-2:])}

    for subtype in (1, 2, 3, 4, 5, 6, 7, 8, 10):
        data = bytes([0x1A, 0xA0, 0xC0, subtype])
        values = {"subtype": subtype, "command_apid": 0x2A0, "command_count": subtype}
        if subtype in (5, 6):
            data, values["step"] = data + bytes([subtype]), subtype
        if subtype % 2 == 0:
            code, name = (19, "WRONG_DATA_CHECKSUM") if subtype % 4 else (25, "WRONG_SET")
            data, values["failure_code"] = data + code.to_bytes(profile.failure_code_bytes), name
        yield sent((1, subtype), data, values)

    for subtype, name in ((6, "dump"), (10, "check")):
        for areas in (1, 2, 32) if profile.count_bytes else (1,):
            data = b"\2" + (areas.to_bytes(profile.count_bytes) if profile.count_bytes else b"")
            values = {"answer": subtype, "memory_id": 2}
            for k in range(1, areas + 1):
                content = bytes([areas]) * k
                area = {"address": 0x200000 + 64 * k, "length": k, "checksum": crc16(content)}
                data += area["address"].to_bytes(profile.address_bytes) + k.to_bytes(2)
                if name == "dump":
                    data, area["data"] = data + content, content
                data += area["checksum"].to_bytes(2)
                prefix = "dump" if (name, k) == ("dump", 1) else f"{name}_{k}"
                values |= {f"{prefix}_{key}": value for key, value in area.items()}
            yield sent((6, subtype), data, values)

    values = {"set_id": 0xFEDC_BA98, "time_s": 30.25, "photons": 1300, "background": 280.5}
    for number, source in enumerate(RECORD.sources, start=1):
        values |= {f"source_{number}_{key}": value for key, value in asdict(source).items()}
    yield sent((130, 1), Instrument().report(RECORD, 0xFEDC_BA98)[20:-2], values)


def idle_packet(size):
    return bytes.fromhex("07FF C000") + (size - 7).to_bytes(2) + b"\x55" * (size - 6)


@dataclass(frozen=True)
class Framer:
    """Writes TM transfer frames of `room` bytes of packets each, with spacepackets' headers."""

    room: int = 1107
    marker: bool = True
    crc: bool = True
    control_field: bool = False
    secondary_header: int = 0  # its length
    check_symbols: int = 0
    spacecraft_id: int = 0x12
    segment_length_id: int = 0b11
    private: bool = False  # the sync flag

    def cut(self, packets):
        """The first header pointer, the data, and the numbers of the packets in each frame."""
        short = -sum(map(len, packets)) % self.room
        while 0 < short < 7:
            short += self.room
        packets = [*packets, idle_packet(short)] if short else packets
        stream, starts = b"".join(packets), [0, *accumulate(map(len, packets))]
        for start in range(0, len(stream), self.room):
            end = start + self.room
            inside = [k for k in range(len(packets)) if starts[k] < end and starts[k + 1] > start]
            pointer = next((starts[k] - start for k in inside if starts[k] >= start), 0x7FF)
            yield pointer, stream[start:end], set(inside)

    def frame(self, channel, number, pointer, data, master_count=0):
        """With whatever the station stores around it."""
        status = tm_frame.TransferFrameDataFieldStatus(
            bool(self.secondary_header), self.private, False, self.segment_length_id, pointer
        )
        identity = tm_frame.MasterChannelId(0, self.spacecraft_id)
        frame = tm_frame.TmFramePrimaryHeader(
            identity, channel, self.control_field, master_count % 256, number % 256, status
        ).pack()
        if size := self.secondary_header:
            frame += tm_frame.TransferFrameSecondaryHeader(0, size - 1, b"\xa5" * (size - 1)).pack()
        frame += data + bytes.fromhex("01000042") * self.control_field
        frame += crc16(frame).to_bytes(2) * self.crc
        symbols = bytes((crc16(frame) + 89 * k) % 251 for k in range(self.check_symbols))
        return MARKER * self.marker + frame + symbols

    def frames(self, packets, channel=0):
        return [
            self.frame(channel, number, pointer, data, number)
            for number, (pointer, data, _) in enumerate(self.cut(packets))
        ]
