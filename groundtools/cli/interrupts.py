"""Ctrl-C, or a polite kill, ends the program at once and in silence.

The first signal unwinds the command, which stops its workers and clears its partial output. Later
ones are ignored, so that they cannot cut that short. A library may swallow the exception, or be
deep in compiled code, so a thread ends the process if unwinding takes too long.
"""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_PATIENCE_S = 1.5
_STATUS_BASE = 128  # as in a shell, a signal's status is this plus its number
_CLEAR_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"


class _Interrupt(KeyboardInterrupt):
    """If the plain kind passes through an `exec`, as in making a dataclass, Python remembers it.

    It then ends by the signal, whatever status it is given.
    """


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """For the whole life of the process: the handlers stay in place afterwards."""
    received: list[int] = []

    def unwind(number: int, _: FrameType | None) -> None:
        for one in _SIGNALS:
            signal.signal(one, signal.SIG_IGN)
        received.append(number)
        sys.unraisablehook = lambda _: None
        raise _Interrupt if number == signal.SIGINT else SystemExit(_STATUS_BASE + number)

    try:
        _start_deadline()
        for number in _SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as it is in a background job
                signal.signal(number, unwind)
        yield
    except BaseException:  # an import that is interrupted may raise anything
        if not received:
            raise
        sys.exit(_STATUS_BASE + received[0])
    finally:
        for number in _SIGNALS:  # the command is over, and all that is left is to exit
            signal.signal(number, signal.SIG_IGN)


def _start_deadline() -> None:
    """The socket hears of a signal at once, while a handler must wait for Python code to run."""
    listener, speaker = socket.socketpair()
    speaker.setblocking(False)
    signal.set_wakeup_fd(speaker.detach())

    def watch() -> None:
        while (number := listener.recv(1)[0]) not in _SIGNALS:
            pass
        time.sleep(_PATIENCE_S)
        if multiprocessing := sys.modules.get("multiprocessing.process"):
            for worker in multiprocessing.active_children():
                worker.kill()
        with suppress(OSError):
            if os.isatty(2):
                os.write(2, _CLEAR_LINE_AND_SHOW_CURSOR)
        os._exit(_STATUS_BASE + number)

    threading.Thread(target=watch, daemon=True).start()
