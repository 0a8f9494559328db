"""The on-board table store: telecommands in, one whole set of tables in use.

Loads go to a staging area that the localization never reads. Only ACTIVATE and REVERT change the
active set, each by one assignment of a set that has passed every check. So no fault on the link
can leave a mixture in use.
"""

from onboard_model.errors import Failure, PacketError, TableError
from onboard_model.memory import memory_image, read_areas, spans, tables_in
from onboard_model.messages import (
    Function,
    FunctionCall,
    MemoryMessage,
    Message,
    Operation,
    parse_message,
)
from onboard_model.packets import Downlink, parse_packet
from onboard_model.profile import UplinkProfile
from onboard_model.tables import Tables


class TableStore:
    """The staging and the active memory, and the commands that act on them.

    Parameters
    ----------
    profile : UplinkProfile, optional
        The mission's choices about packets.

    Attributes
    ----------
    active, previous : Tables or None
        The set in use, and the one that it replaced.
    """

    def __init__(self, profile: UplinkProfile | None = None) -> None:
        self.profile = profile or UplinkProfile()
        self.active: Tables | None = None
        self.previous: Tables | None = None
        self._staging = memory_image(None)
        self._opened_by: FunctionCall | None = None  # the CLEAR or COPY of the load in progress
        self._armed = False
        self._downlink = Downlink(self.profile)

    def receive(self, packet: bytes) -> list[bytes]:
        """Carry out one telecommand.

        Parameters
        ----------
        packet : bytes
            One whole packet.

        Returns
        -------
        list of bytes
            The dump or checksum reports that answer it. The store has no clock, so their time
            is blank; `Instrument` has one.

        Raises
        ------
        PacketError
            If the command is rejected. The error gives the cause, and nothing has changed.
        """
        message = parse_message(parse_packet(bytes(packet), self.profile), self.profile)
        blank = bytes(self.profile.time_bytes)
        return [
            self._downlink.packet(report.kind, report.pack(self.profile), blank)
            for report in self.execute(message)
        ]

    def execute(self, message: Message) -> list[MemoryMessage]:
        """Carry out the content of a packet that has been accepted, and return the replies."""
        replies = []
        if isinstance(message, FunctionCall):
            self._perform(message)
        elif message.operation is Operation.LOAD:
            self._load(message)
        elif message.memory_id == self.profile.staging_memory_id:
            replies = read_areas(self._staging, message, self.profile)
        else:
            replies = read_areas(memory_image(self.active), message, self.profile)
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
            raise PacketError(
                "there is no active set to copy; send a whole upload", Failure.NOTHING_TO_COPY
            )
        if self._armed or call != self._opened_by:
            self._staging = memory_image(self.active if call.function is Function.COPY else None)
            self._opened_by = call

    def _load(self, message: MemoryMessage) -> None:
        areas = spans(message, self.profile)
        if message.memory_id != self.profile.staging_memory_id:
            raise PacketError(
                f"memory ID {message.memory_id} is the active set: it is read-only",
                Failure.READ_ONLY,
            )
        is_repeat = all(self._staging[span] == area.data for span, area in areas)
        if self._opened_by is None and not is_repeat:
            raise PacketError(
                "no load is open; CLEAR or COPY must come first", Failure.NO_LOAD_OPEN
            )
        for span, area in areas:
            self._staging[span] = area.data

    def _activate(self, call: FunctionCall) -> None:
        active_id = self.active.set_id if self.active else None
        if active_id == call.set_id:
            return
        refused = f"activation of set {call.set_id:08X} refused"
        if call.base_id not in (None, active_id):
            held = "no set" if active_id is None else f"{active_id:08X}"
            raise PacketError(
                f"{refused}: its base is {call.base_id:08X}, but {held} is active",
                Failure.WRONG_BASE,
            )
        if self._opened_by is None:
            raise PacketError(f"{refused}: no load is open", Failure.NO_LOAD_OPEN)
        try:
            staged = tables_in(self._staging)
        except TableError as error:
            raise PacketError(f"{refused}: {error}", Failure.INVALID_TABLES) from error
        if staged.set_id != call.set_id:
            raise PacketError(
                f"{refused}: the staging area holds set {staged.set_id:08X}", Failure.WRONG_SET
            )
        self.active, self.previous, self._opened_by = staged, self.active, None

    def _revert(self, set_id: int) -> None:
        """Return to the previous set. The command names that set, so a repeat does not undo it."""
        if self.active and self.active.set_id == set_id:
            return
        if self.previous is None or self.previous.set_id != set_id:
            held = f"{self.previous.set_id:08X}" if self.previous else "none"
            raise PacketError(
                f"cannot return to set {set_id:08X}: the previous set is {held}",
                Failure.NOT_THE_PREVIOUS_SET,
            )
        self.active, self.previous = self.previous, self.active
