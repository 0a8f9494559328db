"""What the instrument tells the ground: how a command fared (PUS service 1), and each result."""

from dataclasses import asdict, dataclass
from enum import IntEnum

import numpy as np

from onboard_model import report_layout
from onboard_model.cumulation import TelemetryRecord
from onboard_model.errors import PacketError
from onboard_model.localization import Source
from onboard_model.messages import MOST_SPARE_BYTES, MemoryMessage
from onboard_model.packets import SEQUENCE_COUNTS
from onboard_model.profile import UplinkProfile

VERIFICATION_SERVICE = 1
REQUEST_ID_BYTES = 4  # the start of the command's primary header: its APID and its count
_STEP_ID_WIDTHS = 1, 2, 4

#: The bits of a command's ack flags that ask for a report of success.
ACK_ACCEPTANCE, ACK_COMPLETION = 0b0001, 0b1000

_LOCALIZATION = np.dtype(
    [*report_layout.FIELDS, ("sources", report_layout.SOURCE_FIELDS, (report_layout.SOURCES,))]
)


class Stage(IntEnum):
    """The subtypes of service 1. The model sends only those of acceptance and completion."""

    ACCEPTED = 1
    REJECTED = 2
    STARTED = 3
    NOT_STARTED = 4
    STEP_DONE = 5
    STEP_FAILED = 6
    COMPLETED = 7
    FAILED = 8
    NOT_ROUTED = 10

    @property
    def is_failure(self) -> bool:
        return self % 2 == 0

    @property
    def has_step(self) -> bool:
        return self in (Stage.STEP_DONE, Stage.STEP_FAILED)


@dataclass(frozen=True)
class Verification:
    """How one command fared. A failure has a `code`, which is a `Failure` if it is ours.

    A report of progress has a `step`. `failure_data` is what flight software adds to a code.
    """

    stage: Stage
    request_id: bytes
    code: int | None = None
    step: int | None = None
    failure_data: bytes = b""

    @property
    def kind(self) -> tuple[int, int]:
        """Return the service type and subtype."""
        return VERIFICATION_SERVICE, int(self.stage)

    @property
    def command_count(self) -> int:
        """Return the sequence count of the command."""
        return int.from_bytes(self.request_id[2:], "big") % SEQUENCE_COUNTS

    def pack(self, profile: UplinkProfile) -> bytes:
        step = b"" if self.step is None else bytes([self.step])
        code = b"" if self.code is None else self.code.to_bytes(profile.failure_code_bytes, "big")
        return self.request_id + step + code + self.failure_data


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


def parse_verification(stage: Stage, data: bytes, profile: UplinkProfile) -> Verification:
    """Parse a whole report of service 1, or raise `PacketError` if it does not fit the profile."""
    request_id, rest = data[:REQUEST_ID_BYTES], data[REQUEST_ID_BYTES:]
    code_bytes = profile.failure_code_bytes if stage.is_failure else 0
    step_bytes = _step_bytes(rest, code_bytes) if stage.has_step else 0
    size = REQUEST_ID_BYTES + step_bytes + code_bytes
    step = rest[step_bytes - 1] if stage.has_step and rest else None
    code = int.from_bytes(data[size - code_bytes : size], "big") if stage.is_failure else None
    # The first bytes of a wider code would read as a code too, most often as 0.
    may_be_wider = not code or (code_bytes == 1 and len(data) - size in (1, 3))
    if not may_be_wider and any(data[size:]):
        return Verification(stage, request_id, code, step, data[size:])
    _check_size(data, size)
    return Verification(stage, request_id, code, step)


def _step_bytes(rest: bytes, code_bytes: int) -> int:
    """Return the width of a step's number, which the mission chooses.

    For a number below 256, the leading zeros show it.
    """
    for width in _STEP_ID_WIDTHS:
        size = width + code_bytes
        if len(rest) >= size and not any(rest[: width - 1]) and not any(rest[size:]):
            return width
    return 1


def _check_size(data: bytes, size: int) -> None:
    """Raise `PacketError` unless the data have this size, apart from spare zeros at the end."""
    if not size <= len(data) <= size + MOST_SPARE_BYTES or any(data[size:]):
        raise PacketError(f"the report has {len(data)} bytes of data, where {size} are expected")


def parse_localization(data: bytes) -> LocalizationReport:
    """Parse a whole localization report, or raise `PacketError` if the data are not one."""
    if data and data[0] != report_layout.VERSION:
        raise PacketError(
            f"unknown format version {data[0]}; the newest known is {report_layout.VERSION}"
        )
    _check_size(data, _LOCALIZATION.itemsize)
    row = np.frombuffer(data, _LOCALIZATION, count=1)[0]
    values = {name: row[name].item() for name, _ in report_layout.FIELDS}
    del values["format_version"]
    set_id = values.pop("set_id")
    sources = []
    for source in row["sources"]:
        fields = {name: source[name].item() for name, _ in report_layout.SOURCE_FIELDS}
        sources.append(Source(**fields | {"detected": bool(fields["detected"])}))
    return LocalizationReport(TelemetryRecord(**values, sources=tuple(sources)), set_id)
