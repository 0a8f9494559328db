"""Ctrl-C, sent as a terminal sends it: to the command and to all of its workers."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from groundtools.cli.progress import STEPS, Steps

from support import ROOT, write

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a terminal and process groups")


def heed_ctrl_c():  # a shell has its background jobs ignore it
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def start(words, **options):
    command = [sys.executable, *map(str, words)]
    return subprocess.Popen(
        command, cwd=ROOT, start_new_session=True, preexec_fn=heed_ctrl_c, **options
    )


def read_until(terminal, wanted):
    """What the terminal has shown, up to `wanted` or to the end of the last program on it."""
    shown = b""
    with suppress(OSError):
        while wanted not in shown and (more := os.read(terminal, 4096)):
            shown += more
    return shown.decode(errors="replace")


@pytest.mark.parametrize("presses", [1, 2])
def test_generate_ends_cleanly_in_its_parallel_part(tmp_path, presses):
    config = write(tmp_path / "small.yaml", "optics: {n_d: 64}")
    (scratch := tmp_path / "scratch").mkdir()
    terminal, screen = os.openpty()
    words = ["generate", config, "-o", tmp_path / "out", "--workers", 2, "--no-report"]
    environment = os.environ | {"TMPDIR": str(scratch), "TERM": "xterm", "COLUMNS": "100"}
    with start(["-m", "groundtools", *words], stderr=screen, env=environment) as command:
        os.close(screen)
        try:
            before = read_until(terminal, b"(Accuracy)")
            children = psutil.Process(command.pid).children()
            for _ in range(presses):
                os.killpg(command.pid, signal.SIGINT)
                time.sleep(0.02)
            after = read_until(terminal, b"\0")
            status = command.wait(60)
        finally:
            command.kill()
            os.close(terminal)

    steps = re.findall(r"Step (\d) of 4", before)
    assert (steps[0], steps[-1], len(children) >= 2) == ("1", "3", True)
    assert (status, re.findall("Traceback|Warning|Error", after)) == (130, [])
    assert sorted(tmp_path.rglob("*")) == [scratch, config]
    for child in psutil.wait_procs(children, 1)[1]:
        assert child.status() == psutil.STATUS_ZOMBIE  # dead, where no init clears it away


@pytest.mark.parametrize(
    "on_interrupt", ["time.sleep(600)", "raise ImportError"], ids=["swallowed", "disguised"]
)
def test_a_library_cannot_keep_the_program_alive(tmp_path, on_interrupt):
    script = f"""
import time
from groundtools.cli.interrupts import ending_on_signals
with ending_on_signals():
    try:
        exec("print(flush=True); time.sleep(600)")
    except KeyboardInterrupt:
        {on_interrupt}
"""
    write(tmp_path / "library.py", script)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    with start(
        ["-m", "library"], env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as command:
        try:
            command.stdout.readline()
            command.send_signal(signal.SIGINT)
            assert (command.wait(60), command.stderr.read()) == (130, b"")
        finally:
            command.kill()


def test_progress_never_goes_back_a_step():
    steps = Steps(STEPS["generate"])
    assert [steps.line(stage) for stage in ("Closure", "Deriving the tables", "Report")] == [
        "Step 3 of 4: Proving closure",
        "Step 3 of 4: Proving closure (Deriving the tables)",
        "Step 4 of 4: Writing",
    ]
