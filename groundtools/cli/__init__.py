"""The command line. Each command parses its arguments, calls the library, and prints.

This module imports next to nothing, so that Ctrl-C is handled from the first moment. Commands
import the library inside their bodies, so that `--help` need not wait for it.
"""

import atexit
import gc
import sys
from contextlib import nullcontext
from typing import Any

from groundtools.cli.interrupts import ending_on_signals


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status.

    Without `arguments`, it takes those of the process, and also handles the process's signals.
    """
    with ending_on_signals() if arguments is None else nullcontext():
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        # The libraries load millions of lasting objects, so the garbage collector should run
        # seldom.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        from groundtools.cli.commands import run

        run(arguments)


def __getattr__(name: str) -> Any:
    if name != "app":
        raise AttributeError(f"module 'groundtools.cli' has no attribute {name!r}")
    from groundtools.cli.commands import app

    return app
