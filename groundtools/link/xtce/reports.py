"""The reports of the mission database, and the values that each of ours leaves in it."""

from collections.abc import Sequence
from typing import Any

from yamcs import pymdb

from groundtools.link.uplink.plan import MOST_CHECKED
from groundtools.link.xtce.writer import SizedBy, unsigned
from groundtools.tables.schema import FieldSchema, report_schema
from onboard_model import UplinkProfile, clock
from onboard_model.errors import Failure
from onboard_model.messages import MEMORY_SERVICE, MemoryMessage, Operation
from onboard_model.packets import CRC_BYTES
from onboard_model.reports import VERIFICATION_SERVICE, Stage

#: This parameter holds the subtype of the last dump or checksum report. It is separate from the
#: other
#: services' `subtype`, so that a stack still sees it once the command's completion has followed.
ANSWER = "answer"

# These widths are in bits.
_PRIMARY = {
    "packet_version": 3,
    "packet_type": 1,
    "secondary_header_flag": 1,
    "apid": 11,
    "sequence_flags": 2,
    "sequence_count": 14,
    "packet_length": 16,
}
_REQUEST_ID = {"command_type": 5, "command_apid": 11, "command_flags": 2, "command_count": 14}


def add_reports(system: pymdb.System, profile: UplinkProfile) -> None:
    """Add the verification, dump, checksum and localization reports, under their headers."""
    reports = _Reports(system, profile)
    _add_verifications(reports, profile)
    _add_memory_reports(reports, profile)
    _add_localization(reports)


def values_after(report: MemoryMessage) -> dict[str, int]:
    """Return the values that this report gives the database's parameters."""
    values = {ANSWER: int(report.operation), "memory_id": report.memory_id}
    for number, area in enumerate(report.areas[:MOST_CHECKED], start=1):
        prefix = _area_name(report.operation, number)
        for field in ("address", "length", "checksum"):
            values[f"{prefix}_{field}"] = getattr(area, field)
    return values


def _area_name(operation: Operation, number: int) -> str:
    if operation is Operation.CHECK_REPORT:
        return f"check_{number}"
    return "dump" if number == 1 else f"dump_{number}"


class _Reports:
    """A builder of the container for each kind of report, under the containers of the headers."""

    def __init__(self, system: pymdb.System, profile: UplinkProfile) -> None:
        self.system = system
        # A reader takes the first container by name, or the one with this name, for the root.
        root = pymdb.Container(system, "CCSDSPacket", _numbers(system, _PRIMARY), abstract=True)
        is_ours = pymdb.all_of(pymdb.eq("packet_type", 0), pymdb.eq("apid", profile.apid))
        start = _numbers(system, {"pus_version": 4, "time_status": 4, "service": 8})
        self._start = pymdb.Container(
            system, "report", start, base=root, condition=is_ours, abstract=True
        )
        widths = {
            "message_counter": 8 * profile.message_counter_bytes,
            "destination_id": 8 * profile.destination_bytes,
        }
        self._rest = _numbers(system, widths) + _time(system, profile)
        self._subtype = pymdb.IntegerParameter(system, "subtype", **unsigned(8))
        meaning = "The subtype of the last dump (6) or checksum (10) report"
        self._answer = pymdb.IntegerParameter(
            system, ANSWER, short_description=meaning, **unsigned(8)
        )
        (self.crc,) = _numbers(system, {"packet_crc": 8 * CRC_BYTES})
        self._headers: dict[int, pymdb.Container] = {}

    def add(
        self,
        name: str,
        kind: tuple[int, int],
        entries: Sequence[pymdb.ParameterEntry],
    ) -> pymdb.Container:
        """Add the report of this service and subtype."""
        service, number = kind
        subtype = self._answer if service == MEMORY_SERVICE else self._subtype
        if service not in self._headers:
            self._headers[service] = pymdb.Container(
                self.system,
                f"service_{service}",
                [pymdb.ParameterEntry(subtype), *self._rest],
                base=self._start,
                condition=pymdb.eq("service", service),
                abstract=True,
            )
        is_kind = pymdb.eq(subtype, int(number))
        return pymdb.Container(
            self.system, name, entries, base=self._headers[service], condition=is_kind
        )


def _time(system: pymdb.System, profile: UplinkProfile) -> list[pymdb.ParameterEntry]:
    if profile.time_bytes < clock.COARSE_BYTES:
        return _numbers(system, {"time_blank": 8 * profile.time_bytes})
    fraction_bytes = clock.fraction_bytes(profile)
    kept = min(fraction_bytes, 4)  # A nanosecond is enough, and more would not fit an integer.
    widths = {
        "time_preamble": 8 * len(clock.preamble(profile)),
        "time_seconds": 8 * clock.COARSE_BYTES,
        "time_fraction": 8 * kept,
        "time_rest": 8 * (fraction_bytes - kept),
    }
    entries = _numbers(system, widths)
    seconds = system.find_parameter("time_seconds")
    seconds.units = "s"
    seconds.short_description = f"Since {profile.time_epoch} UTC, leap seconds included"
    return entries


def _add_verifications(reports: _Reports, profile: UplinkProfile) -> None:
    request_id = _numbers(reports.system, _REQUEST_ID)
    step = _numbers(reports.system, {"step": 8})
    encoding = pymdb.IntegerEncoding(8 * profile.failure_code_bytes)
    code = pymdb.EnumeratedParameter(reports.system, "failure_code", Failure, encoding=encoding)
    for stage in Stage:
        entries = [*request_id, *(step if stage.has_step else [])]
        entries += [pymdb.ParameterEntry(code)] if stage.is_failure else []
        kind = VERIFICATION_SERVICE, stage
        reports.add(f"command_{stage.name.lower()}", kind, [*entries, reports.crc])


def _add_memory_reports(reports: _Reports, profile: UplinkProfile) -> None:
    """Add the dump and checksum reports.

    Each further area is a container under that of the one before, and so is the closing CRC. That
    is because not every reader follows a repeated entry, and a stack can test only whole
    parameters.
    """
    system = reports.system
    widths = {"memory_id": 8 * profile.memory_id_bytes, "area_count": 8 * profile.count_bytes}
    start = _numbers(system, widths)
    for operation in (Operation.DUMP_REPORT, Operation.CHECK_REPORT):
        name, kind = operation.name.lower(), (MEMORY_SERVICE, operation)
        first = [*start, *_area(system, operation, 1, profile)]
        if not profile.count_bytes:
            reports.add(name, kind, [*first, reports.crc])
            continue
        report = reports.add(name, kind, first)
        for number in range(1, MOST_CHECKED + 1):
            if number > 1:
                area = _area(system, operation, number, profile)
                has_it = pymdb.gte("area_count", number)
                report = pymdb.Container(
                    system, f"{name}_{number}", area, base=report, condition=has_it
                )
            is_last = pymdb.eq("area_count", number)
            pymdb.Container(
                system, f"{name}_{number}_end", [reports.crc], base=report, condition=is_last
            )


def _area(
    system: pymdb.System, operation: Operation, number: int, profile: UplinkProfile
) -> list[pymdb.ParameterEntry]:
    prefix = _area_name(operation, number)
    sizes = {"address": profile.address_bytes, "length": profile.length_bytes}
    entries = _numbers(system, {f"{prefix}_{name}": 8 * size for name, size in sizes.items()})
    if operation.has_data:
        length = system.find_parameter(f"{prefix}_length")
        assert isinstance(length, pymdb.IntegerParameter)
        data = pymdb.BinaryParameter(system, f"{prefix}_data", encoding=SizedBy(length))
        entries.append(pymdb.ParameterEntry(data))
    return entries + _numbers(system, {f"{prefix}_checksum": 8 * CRC_BYTES})


def _add_localization(reports: _Reports) -> None:
    schema = report_schema()
    entries = [_field(reports.system, field.name, field) for field in schema.fields]
    for number in range(1, schema.sources + 1):
        entries += [
            _field(reports.system, f"source_{number}_{field.name}", field)
            for field in schema.source_fields
        ]
    report = reports.add(schema.name, (schema.service, schema.subtype), [*entries, reports.crc])
    report.short_description = schema.summary


def _field(system: pymdb.System, name: str, field: FieldSchema) -> pymdb.ParameterEntry:
    bits = 8 * field.dtype.itemsize
    parameter: pymdb.Parameter[Any]
    if field.is_integer:
        parameter = pymdb.IntegerParameter(system, name, **unsigned(bits))
    else:
        encoding = pymdb.FloatEncoding(bits)
        parameter = pymdb.FloatParameter(system, name, 32 if bits == 32 else 64, encoding=encoding)
    parameter.units, parameter.short_description = field.unit or None, field.meaning
    return pymdb.ParameterEntry(parameter)


def _numbers(system: pymdb.System, widths: dict[str, int]) -> list[pymdb.ParameterEntry]:
    """Make unsigned parameters of these widths in bits. One of no width is left out."""
    return [
        pymdb.ParameterEntry(pymdb.IntegerParameter(system, name, **unsigned(bits)))
        for name, bits in widths.items()
        if bits
    ]
