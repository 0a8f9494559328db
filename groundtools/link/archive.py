"""Our reports, read out of telemetry archives and put in time order."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

from groundtools.errors import InputError
from groundtools.files.reading import FITS_MAGIC, warn
from groundtools.link.decode import Decoded, decode_report
from groundtools.link.listing import failure_name
from groundtools.link.packet_file import chunks_of, start_of
from groundtools.link.scanner import Scanner, Tally
from onboard_model import PacketError, TelemetryRecord, UplinkProfile
from onboard_model.clock import EPOCH, decode_time
from onboard_model.packets import SEQUENCE_COUNTS, Packet, parse_packet
from onboard_model.reports import LocalizationReport, Verification


@dataclass(frozen=True)
class Localized:
    """One result from orbit. `time_s` is that of its packet, since 2017-01-01 UTC, or None."""

    time_s: float | None
    set_id: int
    record: TelemetryRecord

    def as_json(self) -> dict[str, Any]:
        """As `telemetry --json` prints it."""
        sources = [asdict(source) for source in self.record.sources]
        return vars(self.record) | {"sources": sources, "set_id": f"{self.set_id:08X}"}


@dataclass(frozen=True)
class FailedCommand:
    """A command that the instrument refused, named by its sequence count."""

    time_s: float | None
    command_count: int
    stage: str
    cause: str


@dataclass(frozen=True)
class Gap:
    """`missing` packets of our APID, sent between two times, and counted from `first_count`."""

    after_s: float | None
    before_s: float | None
    first_count: int
    missing: int


@dataclass(frozen=True)
class Archive:
    """What some files of telemetry hold. Each list is in time order, without repeats."""

    packets: list[Decoded]
    gaps: list[Gap]
    tally: Tally

    @property
    def localizations(self) -> list[Localized]:
        return [
            Localized(decode_time(packet.time), report.set_id, report.record)
            for packet in self.packets
            if isinstance(report := packet.message, LocalizationReport)
        ]

    @property
    def failed_commands(self) -> list[FailedCommand]:
        return [
            FailedCommand(
                decode_time(packet.time),
                report.command_count,
                report.stage.name.lower().replace("_", " "),
                failure_name(report.code),
            )
            for packet in self.packets
            if isinstance(report := packet.message, Verification) and report.code is not None
        ]


def read_archive(paths: Sequence[Path], profile: UplinkProfile) -> Archive:
    """Read files that may overlap, and come in any order.

    Raises
    ------
    InputError
        If a file cannot be read, or holds no packets at all.
    """
    return _read(paths, profile, is_strict=True)


def scan_archive(paths: Sequence[Path], profile: UplinkProfile) -> Archive:
    """As `read_archive`, but quietly: for files that may be something else."""
    return _read(paths, profile, is_strict=False)


def utc_text(time_s: float | None) -> str:
    """A packet time as ISO 8601, to the millisecond. It is empty if the packet had none."""
    if time_s is None:
        return ""
    moment = EPOCH + timedelta(seconds=round(time_s, 3))
    return moment.replace(tzinfo=None).isoformat(timespec="milliseconds")


def _read(paths: Sequence[Path], profile: UplinkProfile, is_strict: bool) -> Archive:
    tally = Tally()
    scanner = Scanner(profile, tally)
    envelopes: dict[bytes, Packet] = {}
    decoded: dict[Packet, Decoded] = {}
    for path in paths:
        if start_of(path).startswith(FITS_MAGIC):
            raise InputError(f"{path}: this is a FITS file, where space packets were expected")
        before, faults = tally.packets, []
        for raw in scanner.packets(chunks_of(path)):
            if raw in envelopes:
                tally.repeated += 1
                continue
            envelopes[raw] = packet = parse_packet(raw, profile, telemetry=True)
            try:
                report = decode_report(packet, profile)
            except PacketError as error:
                faults.append(f"TM[{packet.service},{packet.subtype}]: {error}")
                tally.damaged += 1
                continue
            if report is None:
                tally.foreign += 1
            else:
                tally.ours += 1
                decoded[packet] = Decoded(
                    len(raw), packet.sequence_count, True, report, packet.time
                )
        if is_strict and faults:
            warn(
                path,
                f"{len(faults):,} packets of our APID pass their CRC, but cannot be read with "
                f"these uplink settings; the first is {faults[0]}",
            )
        if is_strict and tally.packets == before and not faults:
            raise InputError(f"{path}: holds no whole space packet")
    ordered = list(_in_order(list(envelopes.values())))
    return Archive([decoded[p] for p in ordered if p in decoded], _gaps(ordered), tally)


def _in_order(packets: list[Packet]) -> Iterator[Packet]:
    """By time, and within one time by count, which may wrap there.

    The time fields are compared as bytes. That orders every CCSDS time code, ours or not.
    """
    packets.sort(key=lambda packet: (packet.time, packet.sequence_count, packet.data))
    for _, group in groupby(packets, key=lambda packet: packet.time):
        alike = list(group)
        steps = (b.sequence_count - a.sequence_count for a, b in pairwise(alike))
        first = next((k for k, step in enumerate(steps, 1) if step > SEQUENCE_COUNTS // 2), 0)
        yield from alike[first:] + alike[:first]


def _gaps(ordered: Sequence[Packet]) -> list[Gap]:
    """A count that steps back, or returns to 0, is taken for a restart and not for a loss."""
    gaps = []
    for earlier, later in pairwise(ordered):
        step = (later.sequence_count - earlier.sequence_count) % SEQUENCE_COUNTS
        if 1 < step <= SEQUENCE_COUNTS // 2 and later.sequence_count != 0:
            first_count = (earlier.sequence_count + 1) % SEQUENCE_COUNTS
            times = decode_time(earlier.time), decode_time(later.time)
            gaps.append(Gap(*times, first_count, step - 1))
    return gaps
