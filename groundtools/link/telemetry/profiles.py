"""Choose the uplink profile that reads a report, or name the setting that would read it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from groundtools.link.decode import decode_report
from groundtools.link.telemetry.time_codes import decode_time, is_plausible, utc_text
from onboard_model import OnboardError, PacketError, UplinkProfile
from onboard_model.packets import parse_packet
from onboard_model.reports import Report

#: Missions count from these epochs: CCSDS, GPS, Unix, the year 2000, CNES and our own.
_EPOCHS = "1958-01-01", "1980-01-06", "1970-01-01", "2000-01-01", "1950-01-01", "2017-01-01"
#: These are the widths that a report depends on, with their usual values. The likeliest to be wrong
#: comes first.
_WIDTHS = {
    "failure_code_bytes": (1, 2, 4, 3),
    "time_bytes": range(17),
    "subcounter_bytes": (0, 1),
    "destination_id_bytes": range(5),
    "memory_id_bytes": (1, 2, 4),
    "count_bytes": (0, 1, 2, 4),
    "address_bytes": range(3, 9),
    "length_bytes": (1, 2, 4),
}


class Reading(NamedTuple):
    """A whole report as one profile reads it. `data_bytes` is its room in the packet."""

    report: Report
    time_s: float | None
    profile: UplinkProfile
    data_bytes: int

    @property
    def doubts(self) -> tuple[bool, bool, bool]:
        """Return the signs that the profile is wrong for this report, the weightiest first.

        They are an implausible date, bytes after a failure code, and a length that does not fit.
        """
        return (
            not is_plausible(self.time_s, self.profile),
            bool(getattr(self.report, "failure_data", b"")),
            len(self.report.pack(self.profile)) != self.data_bytes,
        )


def read_report(raw: bytes, profiles: Sequence[UplinkProfile]) -> Reading:
    """Read a packet of one of the `REPORT_KINDS`, by the first of the profiles that fit it best.

    Raises
    ------
    PacketError
        If it fits none. The cause is that of the first.
    """
    readings, errors = [], []
    for profile in profiles:
        try:
            packet = parse_packet(raw, profile, telemetry=True)
            time_s, report = decode_time(packet.time, profile), decode_report(packet, profile)
            readings.append(Reading(report, time_s, profile, len(packet.data)))
        except PacketError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return readings[0] if len(readings) == 1 else min(readings, key=lambda one: one.doubts)


def fitting_setting(raw: bytes, profile: UplinkProfile) -> str:
    """Name the setting with which a report would fit, as a clause of a warning."""
    single = [{name: width} for name, widths in _WIDTHS.items() for width in widths]
    toggled: dict[str, Any] = {"time_preamble": not profile.time_preamble}
    times = [{"time_bytes": width} for width in _WIDTHS["time_bytes"]]
    codes = [{"failure_code_bytes": width} for width in _WIDTHS["failure_code_bytes"]]
    changes = [toggled, *single, *(toggled | time for time in times)]
    changes += [time | code for time in (toggled, *times) for code in codes]
    # A wrong epoch is another fault, with a warning of its own, so the date only breaks a tie.
    fits = [
        ((reading.time_s is None, *reading.doubts[1:], len(change), reading.doubts[0]), change)
        for change, reading in _readings(raw, profile, changes)
    ]
    if not fits:
        return "no other widths would fit, so compare the uplink settings with the mission's"
    return f"it would fit with {_settings(min(fits, key=lambda fit: fit[0])[1])}"


def dating_setting(raw: bytes, profile: UplinkProfile) -> str:
    """Name the setting that would give a report a plausible date, as a clause of a warning."""
    # A preamble seldom fits by chance. Without one, any bytes are a good date from some epoch.
    epochs: list[dict[str, Any]] = [{"time_epoch": epoch} for epoch in _EPOCHS]
    toggled = [{"time_preamble": not profile.time_preamble} | epoch for epoch in [{}, *epochs]]
    changes = epochs + toggled[:1] if profile.time_preamble else toggled + epochs
    for change, reading in _readings(raw, profile, changes):
        if is_plausible(reading.time_s, reading.profile):
            return f"with {_settings(change)} it would be {utc_text(reading.time_s)}"
    return f"check uplink.time_epoch, which is {profile.time_epoch}, and the on-board clock"


def _readings(
    raw: bytes, profile: UplinkProfile, changes: Sequence[dict[str, Any]]
) -> Iterator[tuple[dict[str, Any], Reading]]:
    for change in changes:
        with suppress(OnboardError):
            yield change, read_report(raw, [replace(profile, **change)])


def _settings(change: dict[str, Any]) -> str:
    return " and ".join(f"uplink.{name}: {str(value).lower()}" for name, value in change.items())
