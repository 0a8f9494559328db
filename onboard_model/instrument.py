"""The instrument as the ground sees it: commands in, numbered and timed telemetry out."""

from collections.abc import Callable, Sequence

from onboard_model.clock import encode_time, now_s, start_s
from onboard_model.cumulation import TelemetryRecord
from onboard_model.errors import PacketError
from onboard_model.messages import parse_message
from onboard_model.packets import Downlink, parse_packet
from onboard_model.profile import UplinkProfile
from onboard_model.reports import (
    ACK_ACCEPTANCE,
    ACK_COMPLETION,
    REQUEST_ID_BYTES,
    LocalizationReport,
    Report,
    Stage,
    Verification,
)
from onboard_model.store import TableStore

# This is one step of the default time code. Two answers never share a time, even if the clock
# stands still or is set back, since the ground orders them by it.
_TICK_S = 2.0**-16


class Instrument:
    """The table store, with the verification reports and the clock of flight software.

    Parameters
    ----------
    profile : UplinkProfile, optional
        The mission's choices about packets.
    clock : callable, optional
        Gives the time in seconds since 2017-01-01 UTC, whatever the profile's `time_epoch`. The
        default is this computer's.

    Attributes
    ----------
    store : TableStore
        `store.active` is the set in use.
    """

    def __init__(
        self, profile: UplinkProfile | None = None, clock: Callable[[], float] = now_s
    ) -> None:
        self.store = TableStore(profile)
        self.profile = self.store.profile
        self._clock = clock
        self._last_time_s = start_s(self.profile) - _TICK_S
        self._downlink = Downlink(self.profile)

    def receive(self, packet: bytes) -> list[bytes]:
        """Carry out one telecommand. No bytes make this raise.

        Parameters
        ----------
        packet : bytes
            One whole packet.

        Returns
        -------
        list of bytes
            TM[1,1] on acceptance, any dump or checksum reports, and TM[1,7] on completion; the
            first and the last only if the command's ack flags ask. A failure is always reported,
            with its code: TM[1,2] if the command cannot be read, and TM[1,8] if it cannot be done.
        """
        return self._send(self._answer(bytes(packet)))

    def report(self, record: TelemetryRecord, set_id: int) -> bytes:
        """Return the packet that sends one result of the localization.

        Parameters
        ----------
        record : TelemetryRecord
            One of the records that `process_frames` gives.
        set_id : int
            The ID of the set of tables that gave it.

        Returns
        -------
        bytes
        """
        return self._send([LocalizationReport(record, set_id)])[0]

    def _answer(self, raw: bytes) -> list[Report]:
        request_id = raw[:REQUEST_ID_BYTES].ljust(REQUEST_ID_BYTES, b"\0")
        try:
            packet = parse_packet(raw, self.profile)
            message = parse_message(packet, self.profile)
        except PacketError as error:
            return [Verification(Stage.REJECTED, request_id, error.code)]

        reports: list[Report] = []
        if packet.ack_flags & ACK_ACCEPTANCE:
            reports.append(Verification(Stage.ACCEPTED, request_id))
        try:
            reports += self.store.execute(message)
        except PacketError as error:
            return [*reports, Verification(Stage.FAILED, request_id, error.code)]
        if packet.ack_flags & ACK_COMPLETION:
            reports.append(Verification(Stage.COMPLETED, request_id))
        return reports

    def _send(self, reports: Sequence[Report]) -> list[bytes]:
        self._last_time_s = max(self._clock(), self._last_time_s + _TICK_S)
        time = encode_time(self._last_time_s, self.profile)
        return [self._downlink.packet(one.kind, one.pack(self.profile), time) for one in reports]
