"""Read our reports out of telemetry archives, and put them in time order."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from groundtools.errors import InputError
from groundtools.io.syntax.reading import FITS_MAGIC
from groundtools.link.decode import Decoded
from groundtools.link.listing import failure_name
from groundtools.link.packet_file import start_of
from groundtools.link.telemetry.channels import FrameGap
from groundtools.link.telemetry.reader import Reader
from groundtools.link.telemetry.sequence import Gap, Restart, Stamp, in_order, sort_time
from groundtools.link.telemetry.tally import Tally
from onboard_model import TelemetryRecord, UplinkProfile
from onboard_model.reports import LocalizationReport, Verification


@dataclass(frozen=True)
class Localized:
    """One result from orbit. `time_s` is that of its packet, since 2017-01-01 UTC, or None."""

    time_s: float | None
    set_id: int
    record: TelemetryRecord

    def as_json(self) -> dict[str, Any]:
        """Return the entry that `telemetry --json` prints for this result."""
        sources = [asdict(source) for source in self.record.sources]
        return vars(self.record) | {"sources": sources, "set_id": f"{self.set_id:08X}"}


@dataclass(frozen=True)
class FailedCommand:
    """A command that the instrument refused, named by its sequence count.

    `step` is that of a failure in progress, and `failure_data` whatever followed the code.
    """

    time_s: float | None
    command_count: int
    stage: str
    cause: str
    step: int | None = None
    failure_data: bytes = b""


@dataclass(frozen=True)
class Archive:
    """What some files of telemetry hold. Packets, gaps and restarts are in time order."""

    packets: list[Decoded]
    gaps: list[Gap]
    tally: Tally
    restarts: list[Restart] = field(default_factory=list, kw_only=True)
    frame_gaps: list[FrameGap] = field(default_factory=list, kw_only=True)

    @property
    def localizations(self) -> list[Localized]:
        return [
            Localized(packet.time_s, report.set_id, report.record)
            for packet in self.packets
            if isinstance(report := packet.message, LocalizationReport)
        ]

    @property
    def failed_commands(self) -> list[FailedCommand]:
        return [
            FailedCommand(
                packet.time_s,
                report.command_count,
                report.stage.name.lower().replace("_", " "),
                failure_name(report.code),
                report.step,
                report.failure_data,
            )
            for packet in self.packets
            if isinstance(report := packet.message, Verification) and report.code is not None
        ]


def read_archive(paths: Sequence[Path], *profiles: UplinkProfile) -> Archive:
    """Read files of packets or of transfer frames, which may overlap and come in any order.

    Parameters
    ----------
    paths : sequence of Path
    *profiles : UplinkProfile
        Each report is read by the one that fits it best, or by the first of those that fit equally.

    Raises
    ------
    InputError
        If a file cannot be read, or holds no packets at all.
    """
    reader = Reader(profiles)
    for path in paths:
        if start_of(path).startswith(FITS_MAGIC):
            raise InputError(f"{path}: this is a FITS file, where space packets were expected")
        if not reader.read(path):
            raise InputError(f"{path}: holds no whole space packet")
    return _archive(reader)


def scan_archive(path: Path, profile: UplinkProfile) -> Archive:
    """Read a file that may not be an archive at all, in which case the result is empty."""
    reader = Reader([profile])
    reader.read(path)
    return _archive(reader)


def _archive(reader: Reader) -> Archive:
    # The reports are sorted by their bytes first, so that not even a tie depends on the order of
    # the files.
    reports = (reader.reports[raw] for raw in sorted(reader.reports))
    ordered = in_order(reports, lambda one: Stamp(sort_time(one.time_s), one.sequence_count))
    breaks = [one for _, seen in sorted(reader.coverage.items()) for one in seen.breaks()]
    breaks.sort(key=lambda one: sort_time(one.after_s))
    return Archive(
        list(ordered),
        [one for one in breaks if isinstance(one, Gap)],
        reader.tally,
        restarts=[one for one in breaks if isinstance(one, Restart)],
        frame_gaps=reader.unpacker.gaps,
    )
