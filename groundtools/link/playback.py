"""The packets that the instrument would have sent during an observation."""

from collections.abc import Sequence

from onboard_model import Instrument, TelemetryRecord, UplinkProfile


def localization_packets(
    records: Sequence[TelemetryRecord],
    times_s: Sequence[float],
    set_id: int,
    profile: UplinkProfile,
) -> list[bytes]:
    """One packet for each record, sent at its time in seconds since 2017-01-01 UTC."""
    instrument = Instrument(profile, clock=iter(times_s).__next__)
    return [instrument.report(record, set_id) for record in records]
