"""End the program at once, and without a traceback, on Ctrl-C or SIGTERM.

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
    """Our own kind of `KeyboardInterrupt`, which lets us choose the exit status.

    Python remembers a plain one that passes through an `exec`, as happens while a dataclass is
    made. The process then ends by the signal, whatever status it is given.
    """


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """Handle the signals for the rest of the process's life. The old handlers are not restored."""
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
    """Start a thread that ends the process if it still runs a short time after a signal.

    The thread listens on a socket, which hears of a signal at once. A handler must wait until
    Python code runs.
    """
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
