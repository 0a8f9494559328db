"""Our reports, read out of telemetry archives and put in time order."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

from groundtools.errors import InputError
from groundtools.files.reading import FITS_MAGIC, warn
from groundtools.link.decode import REPORT_KINDS, Decoded, decode_report
from groundtools.link.listing import failure_name
from groundtools.link.packet_file import chunks_of, start_of
from groundtools.link.telemetry.scanner import Scanner, Tally
from groundtools.link.telemetry.sequence import Coverage, Gap, Stamp, in_order
from onboard_model import PacketError, TelemetryRecord, UplinkProfile
from onboard_model.clock import EPOCH, decode_time
from onboard_model.packets import parse_packet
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
    reader = _Reader(profile)
    for path in paths:
        if start_of(path).startswith(FITS_MAGIC):
            raise InputError(f"{path}: this is a FITS file, where space packets were expected")
        before = reader.tally.packets
        if fault := reader.read(path):
            warn(
                path,
                "some packets of our APID pass their CRC, but cannot be read with these uplink "
                f"settings; the first is {fault}",
            )
        elif reader.tally.packets == before:
            raise InputError(f"{path}: holds no whole space packet")
    return reader.archive()


def scan_archive(path: Path, profile: UplinkProfile) -> Archive:
    """As `read_archive`, without complaint: for a file that may be something else."""
    reader = _Reader(profile)
    reader.read(path)
    return reader.archive()


def utc_text(time_s: float | None) -> str:
    """A packet time as ISO 8601, to the millisecond. It is empty if the packet had none."""
    if time_s is None:
        return ""
    moment = EPOCH + timedelta(seconds=round(time_s, 3))
    return moment.replace(tzinfo=None).isoformat(timespec="milliseconds")


class _Reader:
    """Keeps each of our reports once, and of all else only how much there was."""

    def __init__(self, profile: UplinkProfile) -> None:
        self.tally = Tally()
        self._profile = profile
        self._scanner = Scanner(profile, self.tally)
        self._coverage = Coverage()
        self._reports: dict[bytes, Decoded] = {}

    def read(self, path: Path) -> str:
        """Take in a file. The result says why its first unreadable report is so, or is empty."""
        fault = ""
        for raw in self._scanner.packets(chunks_of(path)):
            packet = parse_packet(raw, self._profile, telemetry=True)
            self._coverage.add(Stamp(packet.time, packet.sequence_count))
            if (packet.service, packet.subtype) not in REPORT_KINDS:
                self.tally.foreign += 1
            elif raw in self._reports:
                self.tally.repeated += 1
            else:
                try:
                    report = decode_report(packet, self._profile)
                except PacketError as error:
                    fault = fault or f"TM[{packet.service},{packet.subtype}]: {error}"
                    self.tally.damaged += 1
                    continue
                self._reports[raw] = Decoded(
                    len(raw), packet.sequence_count, True, report, packet.time
                )
                self.tally.ours += 1
        return fault

    def archive(self) -> Archive:
        # Sorted by their bytes first, so that not even a tie depends on the order of the files.
        reports = (self._reports[raw] for raw in sorted(self._reports))
        ordered = in_order(reports, lambda one: Stamp(one.time, one.sequence_count))
        return Archive(list(ordered), self._coverage.gaps(), self.tally)
