"""The on-board table store: telecommands in, one whole set of tables in use.

Loads go to a staging area that the localization never reads. Only ACTIVATE and REVERT change the
active set, each by one assignment of a set that has passed every check. So no fault on the link
can leave a mixture in use.
"""

from collections import Counter

from onboard_model.errors import PacketError, TableError
from onboard_model.memory import memory_image, spans, tables_in
from onboard_model.messages import (
    MEMORY_SERVICE,
    Area,
    Function,
    FunctionCall,
    MemoryMessage,
    Operation,
    memory_messages,
    parse_message,
)
from onboard_model.packets import Packet, crc16, parse_packet, telemetry_packet
from onboard_model.profile import UplinkProfile
from onboard_model.tables import Tables


class TableStore:
    """`active` is the set in use, or None; `previous` is the one that it replaced."""

    def __init__(self, profile: UplinkProfile | None = None) -> None:
        self.profile = profile or UplinkProfile()
        self.active: Tables | None = None
        self.previous: Tables | None = None
        self._staging = memory_image(None)
        self._opened_by: FunctionCall | None = None  # the CLEAR or COPY of the load in progress
        self._armed = False
        self._reports_sent: Counter[Operation] = Counter()

    def receive(self, packet: bytes) -> list[bytes]:
        """Carry out one telecommand, and return the telemetry packets that answer it.

        A rejected one raises `PacketError` with the cause, and changes nothing.
        """
        message = parse_message(parse_packet(bytes(packet), self.profile), self.profile)
        replies = []
        if isinstance(message, FunctionCall):
            self._perform(message)
        elif message.operation is Operation.LOAD:
            self._load(message)
        else:
            replies = self._report(message)
        self._armed = isinstance(message, FunctionCall) and message.function is Function.ARM
        return replies

    def _perform(self, call: FunctionCall) -> None:
        match call.function:
            case Function.CLEAR | Function.COPY:
                self._open(call)
            case Function.ACTIVATE:
                self._activate(call)
            case Function.ABORT:
                self._staging, self._opened_by = memory_image(None), None
            case Function.REVERT:
                self._revert(call.set_id)

    def _open(self, call: FunctionCall) -> None:
        """Start a load. A late repeat must not wipe it, so starting it again takes an ARM."""
        if call.function is Function.COPY and self.active is None:
            raise PacketError("there is no active set to copy; send a whole upload")
        if self._armed or call != self._opened_by:
            self._staging = memory_image(self.active if call.function is Function.COPY else None)
            self._opened_by = call

    def _load(self, message: MemoryMessage) -> None:
        areas = spans(message, self.profile)
        if message.memory_id != self.profile.staging_memory_id:
            raise PacketError(f"memory ID {message.memory_id} is the active set: it is read-only")
        is_repeat = all(self._staging[span] == area.data for span, area in areas)
        if self._opened_by is None and not is_repeat:
            raise PacketError("no load is open; CLEAR or COPY must come first")
        for span, area in areas:
            self._staging[span] = area.data

    def _activate(self, call: FunctionCall) -> None:
        active_id = self.active.set_id if self.active else None
        if active_id == call.set_id:
            return
        refused = f"activation of set {call.set_id:08X} refused"
        if call.base_id not in (None, active_id):
            held = "no set" if active_id is None else f"{active_id:08X}"
            raise PacketError(f"{refused}: its base is {call.base_id:08X}, but {held} is active")
        if self._opened_by is None:
            raise PacketError(f"{refused}: no load is open")
        try:
            staged = tables_in(self._staging)
        except TableError as error:
            raise PacketError(f"{refused}: {error}") from error
        if staged.set_id != call.set_id:
            raise PacketError(f"{refused}: the staging area holds set {staged.set_id:08X}")
        self.active, self.previous, self._opened_by = staged, self.active, None

    def _revert(self, set_id: int) -> None:
        """The command names the set to return to, so that a repeat does not undo it."""
        if self.active and self.active.set_id == set_id:
            return
        if self.previous is None or self.previous.set_id != set_id:
            held = f"{self.previous.set_id:08X}" if self.previous else "none"
            raise PacketError(f"cannot return to set {set_id:08X}: the previous set is {held}")
        self.active, self.previous = self.previous, self.active

    def _report(self, request: MemoryMessage) -> list[bytes]:
        """Answer a dump with TM[6,6] and a check with TM[6,10]."""
        staged = request.memory_id == self.profile.staging_memory_id
        image = self._staging if staged else memory_image(self.active)
        is_dump = request.operation is Operation.DUMP
        operation = Operation.DUMP_REPORT if is_dump else Operation.CHECK_REPORT
        areas = [
            Area(area.address, area.length, bytes(image[span]), crc16(bytes(image[span])))
            for span, area in spans(request, self.profile)
        ]
        replies = []
        for report in memory_messages(operation, request.memory_id, areas, self.profile):
            data = report.pack(self.profile)
            packet = Packet(self._reports_sent.total(), MEMORY_SERVICE, operation, data)
            replies.append(telemetry_packet(packet, self._reports_sent[operation], self.profile))
            self._reports_sent[operation] += 1
        return replies
