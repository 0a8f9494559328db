"""What the instrument tells the ground: how a command fared (PUS service 1), and each result."""

from dataclasses import asdict, dataclass
from enum import IntEnum

import numpy as np

from onboard_model import report_layout
from onboard_model.cumulation import TelemetryRecord
from onboard_model.errors import PacketError
from onboard_model.localization import Source
from onboard_model.messages import MemoryMessage
from onboard_model.packets import SEQUENCE_COUNTS
from onboard_model.profile import UplinkProfile

VERIFICATION_SERVICE = 1
REQUEST_ID_BYTES = 4  # the start of the command's primary header: its APID and its count
FAILURE_CODE_BYTES = 1

#: The bits of a command's ack flags that ask for a report of success.
ACK_ACCEPTANCE, ACK_COMPLETION = 0b0001, 0b1000

_LOCALIZATION = np.dtype(
    [*report_layout.FIELDS, ("sources", report_layout.SOURCE_FIELDS, (report_layout.SOURCES,))]
)


class Stage(IntEnum):
    """The subtypes of service 1. The model sends the first two and the last two."""

    ACCEPTED = 1
    REJECTED = 2
    STARTED = 3
    NOT_STARTED = 4
    COMPLETED = 7
    FAILED = 8

    @property
    def is_failure(self) -> bool:
        return self in (Stage.REJECTED, Stage.NOT_STARTED, Stage.FAILED)


@dataclass(frozen=True)
class Verification:
    """How one command fared. A failure has a `code`, which is a `Failure` if it is ours."""

    stage: Stage
    request_id: bytes
    code: int | None = None

    @property
    def kind(self) -> tuple[int, int]:
        """The service type and subtype."""
        return VERIFICATION_SERVICE, int(self.stage)

    @property
    def command_count(self) -> int:
        """The sequence count of the command."""
        return int.from_bytes(self.request_id[2:], "big") % SEQUENCE_COUNTS

    def pack(self, profile: UplinkProfile) -> bytes:
        if self.code is None:
            return self.request_id
        return self.request_id + self.code.to_bytes(FAILURE_CODE_BYTES, "big")


@dataclass(frozen=True)
class LocalizationReport:
    """One result of the localization, and the set of tables that gave it."""

    record: TelemetryRecord
    set_id: int

    kind = report_layout.SERVICE, report_layout.SUBTYPE

    def pack(self, profile: UplinkProfile) -> bytes:
        values = asdict(self.record)
        values |= {"format_version": report_layout.VERSION, "set_id": self.set_id}
        sources = [
            tuple(source[name] for name, _ in report_layout.SOURCE_FIELDS)
            for source in values["sources"]
        ]
        row = (*(values[name] for name, _ in report_layout.FIELDS), sources)
        return np.array(row, _LOCALIZATION).tobytes()


Report = MemoryMessage | Verification | LocalizationReport


def parse_verification(stage: Stage, data: bytes) -> Verification:
    """The start of a service 1 report. Whatever flight software adds after it is left alone."""
    size = REQUEST_ID_BYTES + FAILURE_CODE_BYTES if stage.is_failure else REQUEST_ID_BYTES
    if len(data) < size:
        raise PacketError(f"the report has {len(data)} bytes of data; it needs {size}")
    code = int.from_bytes(data[REQUEST_ID_BYTES:size], "big") if stage.is_failure else None
    return Verification(stage, data[:REQUEST_ID_BYTES], code)


def parse_localization(data: bytes) -> LocalizationReport:
    """A localization report. Spare bytes may follow it."""
    if len(data) < _LOCALIZATION.itemsize:
        raise PacketError(
            f"the report has {len(data)} bytes of data; it needs {_LOCALIZATION.itemsize}"
        )
    row = np.frombuffer(data, _LOCALIZATION, count=1)[0]
    values = {name: row[name].item() for name, _ in report_layout.FIELDS}
    version, set_id = values.pop("format_version"), values.pop("set_id")
    if version != report_layout.VERSION:
        raise PacketError(
            f"unknown format version {version}; the newest known is {report_layout.VERSION}"
        )
    sources = []
    for source in row["sources"]:
        fields = {name: source[name].item() for name, _ in report_layout.SOURCE_FIELDS}
        sources.append(Source(**fields | {"detected": bool(fields["detected"])}))
    return LocalizationReport(TelemetryRecord(**values, sources=tuple(sources)), set_id)
