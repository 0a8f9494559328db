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
from onboard_model.reports import FAILURE_CODE_BYTES, VERIFICATION_SERVICE, Stage

#: The parameter that tells a stack how far the last command has got. It is the subtype of the
#: last acceptance, dump or checksum report.
ANSWER = "answer"
_SUBTYPE_BIT = 64  # where the subtype lies in a packet

# Widths in bits.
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
    """Verification, dump, checksum and localization reports, under their headers."""
    reports = _Reports(system, profile)
    _add_verifications(reports)
    _add_memory_reports(reports, profile)
    _add_localization(reports)


def values_after(report: MemoryMessage) -> dict[str, int]:
    """The parameters that this report sets. Of a dump, the last area stays."""
    values = {ANSWER: int(report.operation), "memory_id": report.memory_id}
    if report.operation is Operation.DUMP_REPORT:
        areas = {"dump": report.areas[-1]}
    else:
        areas = {f"check_{number}": area for number, area in enumerate(report.areas, start=1)}
    for prefix, area in areas.items():
        for field in ("address", "length", "checksum"):
            values[f"{prefix}_{field}"] = getattr(area, field)
    return values


class _Reports:
    """Makes the container of each kind of report, under those of the headers."""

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
        self._rest = _numbers(system, widths) + _time(system, profile.time_bytes)
        self._subtype = pymdb.IntegerParameter(system, "subtype", **unsigned(8))
        meaning = "The subtype of the last acceptance (1), dump (6) or checksum (10) report"
        self.answer = pymdb.IntegerParameter(
            system, ANSWER, short_description=meaning, **unsigned(8)
        )
        (self.crc,) = _numbers(system, {"packet_crc": 8 * CRC_BYTES})
        self._headers: dict[int, pymdb.Container] = {}

    def add(
        self,
        name: str,
        kind: tuple[int, int],
        entries: Sequence[pymdb.ParameterEntry | pymdb.ContainerEntry],
    ) -> pymdb.Container:
        """The report of this service and subtype."""
        service, number = kind
        subtype = self.answer if service == MEMORY_SERVICE else self._subtype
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


def _time(system: pymdb.System, width: int) -> list[pymdb.ParameterEntry]:
    if width < clock.COARSE_BYTES:
        return _numbers(system, {"time_blank": 8 * width})
    fraction_bytes = clock.fraction_bytes(width)
    kept = min(fraction_bytes, 4)  # a nanosecond is enough, and more would not fit an integer
    widths = {
        "time_preamble": 8 * len(clock.preamble(width)),
        "time_seconds": 8 * clock.COARSE_BYTES,
        "time_fraction": 8 * kept,
        "time_rest": 8 * (fraction_bytes - kept),
    }
    entries = _numbers(system, widths)
    seconds = system.find_parameter("time_seconds")
    seconds.units, seconds.short_description = "s", f"Since {clock.EPOCH:%Y-%m-%d} UTC"
    return entries


def _add_verifications(reports: _Reports) -> None:
    request_id = _numbers(reports.system, _REQUEST_ID)
    encoding = pymdb.IntegerEncoding(8 * FAILURE_CODE_BYTES)
    code = pymdb.EnumeratedParameter(reports.system, "failure_code", Failure, encoding=encoding)
    further = {
        Stage.ACCEPTED: [pymdb.ParameterEntry(reports.answer, bitpos=_SUBTYPE_BIT)],
        Stage.REJECTED: [pymdb.ParameterEntry(code), reports.crc],
        Stage.COMPLETED: [reports.crc],
        Stage.FAILED: [pymdb.ParameterEntry(code), reports.crc],
    }
    for stage, entries in further.items():
        kind = VERIFICATION_SERVICE, stage
        reports.add(f"command_{stage.name.lower()}", kind, [*request_id, *entries])


def _add_memory_reports(reports: _Reports, profile: UplinkProfile) -> None:
    system = reports.system
    widths = {"memory_id": 8 * profile.memory_id_bytes, "area_count": 8 * profile.count_bytes}
    start = _numbers(system, widths)

    def area(prefix: str) -> list[pymdb.ParameterEntry]:
        sizes = {
            "address": profile.address_bytes,
            "length": profile.length_bytes,
            "checksum": CRC_BYTES,
        }
        return _numbers(system, {f"{prefix}_{name}": 8 * size for name, size in sizes.items()})

    dumped = area("dump")
    length = system.find_parameter("dump_length")
    assert isinstance(length, pymdb.IntegerParameter)
    data = pymdb.BinaryParameter(system, "dump_data", encoding=SizedBy(length))
    dumped.insert(2, pymdb.ParameterEntry(data))
    repeat = pymdb.ParameterValue("area_count") if profile.count_bytes else None
    areas = pymdb.ContainerEntry(pymdb.Container(system, "dump_area", dumped), repeat=repeat)
    kind = MEMORY_SERVICE, Operation.DUMP_REPORT
    reports.add("dump_report", kind, [*start, areas, reports.crc])

    # A stack can test only whole parameters, so each checksum has its own.
    kind = MEMORY_SERVICE, Operation.CHECK_REPORT
    report = reports.add("check_report", kind, [*start, *area("check_1")])
    most = MOST_CHECKED if profile.count_bytes else 1
    for number in range(2, most + 1):
        report = pymdb.Container(
            system,
            f"check_report_{number}",
            area(f"check_{number}"),
            base=report,
            condition=pymdb.gte("area_count", number),
        )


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
    """Unsigned parameters, by their widths in bits. One of no width is left out."""
    return [
        pymdb.ParameterEntry(pymdb.IntegerParameter(system, name, **unsigned(bits)))
        for name, bits in widths.items()
        if bits
    ]
