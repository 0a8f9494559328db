"""Run a port on a trial, with guards against a crash, a hang and endless output."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from groundtools.conform.trials import MAPS, PortTrial
from groundtools.errors import InputError

_MOST_OUTPUT_BYTES = 64 * 2**20  # This is some hundred times what the rows need.
_POLL_S = 0.05
_QUOTED_LINES, _QUOTED_BYTES = 5, 1000


class PortError(Exception):
    """The port gave no results to compare. The message follows the words "the port"."""


def run_port(command: Sequence[str], trial: PortTrial, timeout_s: float) -> bytes:
    """Run `COMMAND TABLES MAPS`, and return what it prints.

    Raise `InputError` if it cannot be started, and `PortError` if it fails.
    """
    with (
        tempfile.TemporaryDirectory(prefix="conform-") as scratch,
        tempfile.TemporaryFile() as printed,
        tempfile.TemporaryFile() as errors,
    ):
        folder = Path(scratch)
        (folder / trial.folder).mkdir()
        for name, data in trial.inputs().items():
            (folder / name).write_bytes(data)
        process = _start(
            [*command, str(folder / trial.folder), str(folder / MAPS)], printed, errors
        )
        try:
            fault = _wait(process, timeout_s, (printed, errors))
        finally:
            _stop(process)
        if fault:
            raise PortError(fault + _last_words(errors))
        printed.seek(0)
        return printed.read()


def _start(words: list[str], printed: IO[bytes], errors: IO[bytes]) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=printed, stderr=errors, start_new_session=True
        )
    except OSError as error:
        hint = ""
        if isinstance(error, FileNotFoundError) and Path(words[0]).is_file():
            is_bare = Path(words[0]).name == words[0]
            hint = f"; write ./{words[0]}" if is_bare else "; its interpreter or loader is missing"
        raise InputError(f"{words[0]}: cannot be started: {error.strerror}{hint}") from None


def _wait(process: subprocess.Popen[bytes], timeout_s: float, outputs: Sequence[IO[bytes]]) -> str:
    """Wait for the port to end. Return what went wrong, or an empty string."""
    deadline = time.monotonic() + timeout_s
    while True:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_S)
        if any(_size(one) > _MOST_OUTPUT_BYTES for one in outputs):
            return f"printed over {_MOST_OUTPUT_BYTES // 2**20} MiB, and was stopped"
        if process.returncode is not None:
            break
        if time.monotonic() > deadline:
            return f"timed out: it had not ended after {timeout_s:g} s; --timeout allows more"
    if process.returncode < 0:
        number = -process.returncode
        return f"crashed with signal {number} ({signal.strsignal(number)})"
    return f"exited with status {process.returncode}" if process.returncode else ""


def _stop(process: subprocess.Popen[bytes]) -> None:
    """Kill the port and whatever it started, such as the emulator behind a script."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def _last_words(errors: IO[bytes]) -> str:
    errors.seek(max(_size(errors) - _QUOTED_BYTES, 0))
    lines = errors.read().decode(errors="replace").strip().splitlines()[-_QUOTED_LINES:]
    return "".join(f"\n    {line}" for line in lines)
