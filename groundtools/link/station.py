"""Serve a simulated instrument on two TCP ports, as a ground station would the real one."""

import logging
import socket
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import Self

from groundtools.errors import InputError
from groundtools.link.decode import packet_end
from onboard_model import Instrument, TelemetryRecord

_POLL_S = 0.1  # A thread notices this soon that the station has closed.
_DRAIN_S = 0.02  # The clients are offered what is queued for them this often.
_STALLED_S = 5.0  # A packet that stops for this long is cut short, and the next begins afresh.
_MOST_QUEUED_BYTES = 2**22  # A client that falls further behind than this is dropped.
_MOST_HELD = 10_000  # At most this many packets wait for a first client.

_log = logging.getLogger(__name__)


class _Client:
    """A client of the telemetry port. It has its own queue, so the station never waits for it."""

    def __init__(self, connection: socket.socket, backlog: bytes) -> None:
        connection.setblocking(False)
        self.connection = connection
        self.queue = bytearray(backlog)
        #: A silent client has closed its sending side. Whether it still listens shows only after a
        #: write.
        self.is_silent = False
        self._most_queued = _MOST_QUEUED_BYTES + len(backlog)
        self._name = "the telemetry client"
        with suppress(OSError):
            self._name += " at {}:{}".format(*connection.getpeername())

    def send(self, data: bytes) -> bool:
        """Queue `data` and send what the client takes. Return False if it is gone or too slow."""
        try:
            self._flush()
            if len(self.queue) <= self._most_queued or not data:
                self.queue += data
                self._flush()
                return True
            behind = f"{len(self.queue):,} bytes"
            _log.warning("Dropped %s: it reads too slowly, and is %s behind", self._name, behind)
        except OSError:
            _log.info("Lost %s: it has closed the connection", self._name)
        self.connection.close()
        return False

    def _flush(self) -> None:
        if error := self.connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(error)
        with suppress(BlockingIOError):
            self.is_silent = not self.connection.recv(2**16)
        with suppress(BlockingIOError):
            while self.queue:
                del self.queue[: self.connection.send(self.queue)]


class Station:
    """A server that takes commands on one port and sends telemetry on another, as bare packets.

    Every client of the telemetry port gets every packet. While there is none, packets are held
    for the next. A client that falls 4 MiB behind is dropped, and that is logged. Use the station
    in a `with` block, which closes it.

    Attributes
    ----------
    instrument : Instrument
    command_port, telemetry_port : int
        The ports that were opened, so never 0.
    """

    def __init__(
        self, instrument: Instrument, host: str, command_port: int, telemetry_port: int
    ) -> None:
        self.instrument = instrument
        self.closed = threading.Event()
        # The lock guards the instrument, the clients and the held packets.
        self._lock = threading.Lock()
        self._clients: list[_Client] = []
        self._held: deque[bytes] = deque(maxlen=_MOST_HELD)
        self._threads: list[threading.Thread] = []
        with ExitStack() as stack:
            commands = stack.enter_context(_listen(host, command_port, _POLL_S))
            self._telemetry = stack.enter_context(_listen(host, telemetry_port, 0))
            self._listeners = stack.pop_all()
        self.command_port: int = commands.getsockname()[1]
        self.telemetry_port: int = self._telemetry.getsockname()[1]
        self.start(lambda: self._accept_commanders(commands))
        self.start(self._drain_queues)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.closed.set()
        while self._threads:
            self._threads.pop(0).join()
        self._listeners.close()
        for client in self._clients:
            client.connection.close()

    @property
    def has_clients(self) -> bool:
        """Return whether anyone listens to the telemetry."""
        return bool(self._clients)

    def start(self, work: Callable[[], None]) -> None:
        """Run `work` in a thread. It must return soon after `closed` is set."""
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        self._threads.append(thread)

    def report(self, record: TelemetryRecord, set_id: int) -> None:
        """Send one result of the localization."""
        with self._lock:
            self._send([self.instrument.report(record, set_id)])

    def _accept_clients(self) -> None:
        """Accept the telemetry clients that are waiting.

        This runs before each send, so a client misses nothing once it has connected.
        """
        with suppress(OSError):  # The error means that nobody else is waiting.
            while True:
                connection = _accepted(self._telemetry)
                self._check_clients()
                self._clients.append(_Client(connection, b"".join(self._held)))
                self._deliver(b"")

    def _accept_commanders(self, listener: socket.socket) -> None:
        while not self.closed.is_set():
            with suppress(TimeoutError, ConnectionError):
                self.start(partial(self._obey, _accepted(listener)))

    def _obey(self, connection: socket.socket) -> None:
        with connection:
            for packet in self._commands(connection):
                with self._lock:
                    self._send(self.instrument.receive(packet))

    def _commands(self, connection: socket.socket) -> Iterator[bytes]:
        """Yield the packets that arrive on a connection, cut by their length fields.

        A piece that is never finished is yielded too, so that the instrument rejects it.
        """
        connection.settimeout(_POLL_S)
        data, silent_s = b"", 0.0
        while not self.closed.is_set():
            try:
                received = connection.recv(2**16)
            except TimeoutError:
                silent_s += _POLL_S
                if data and silent_s > _STALLED_S:
                    yield data
                    data = b""
                continue
            except OSError:
                break
            if not received:
                break
            data, silent_s = data + received, 0.0
            while len(data) >= (size := packet_end(data)):
                yield data[:size]
                data = data[size:]
        if data:
            yield data

    def _send(self, packets: list[bytes]) -> None:
        self._accept_clients()
        self._check_clients()
        self._held.extend(packets)
        self._deliver(b"".join(packets))

    def _deliver(self, data: bytes) -> None:
        """Send data to every client, and drop those that are gone.

        A silent client may have left, so packets that only such clients got are still held.
        """
        self._clients = [client for client in self._clients if client.send(data)]
        if not all(client.is_silent for client in self._clients):
            self._held.clear()

    def _check_clients(self) -> None:
        """Release the held packets if a client has outlived the last write, and so has got them."""
        self._deliver(b"")
        if self._clients:
            self._held.clear()

    def _drain_queues(self) -> None:
        while not self.closed.wait(_DRAIN_S):
            with self._lock:
                self._accept_clients()
                self._deliver(b"")


def _accepted(listener: socket.socket) -> socket.socket:
    connection = listener.accept()[0]
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return connection


def _listen(host: str, port: int, timeout_s: float) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0].lower()
        raise InputError(f"cannot listen on {host}, port {port}: {cause}") from None
    listener.settimeout(timeout_s)
    return listener
