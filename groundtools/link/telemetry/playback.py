"""Make the packets that the instrument would have sent during some observations."""

from collections.abc import Sequence
from datetime import datetime

from onboard_model import Instrument, TelemetryRecord, UplinkProfile
from onboard_model.clock import seconds_of, start_s

#: A timeline holds when an observation began, if that is known, and its records.
Timeline = tuple[datetime | None, Sequence[TelemetryRecord]]


def played_back(timelines: Sequence[Timeline], set_id: int, profile: UplinkProfile) -> list[bytes]:
    """Return one packet for each record, in time order.

    There is one instrument, and its clock starts in 2017 or at a later `time_epoch`. So an
    observation that has no date since then, or that overlaps another, begins where the one before
    it ends.
    """
    dated = [(_seconds(start), records) for start, records in timelines]
    sent: list[TelemetryRecord] = []
    times_s = [start_s(profile)]
    for dated_s, records in sorted(dated, key=lambda one: one[0]):
        begins_s = max(dated_s, times_s[-1])
        sent += records
        times_s += [begins_s + record.time_s for record in records]
    instrument = Instrument(profile, clock=iter(times_s[1:]).__next__)
    return [instrument.report(record, set_id) for record in sent]


def _seconds(start: datetime | None) -> float:
    return 0.0 if start is None else max(seconds_of(start), 0.0)
