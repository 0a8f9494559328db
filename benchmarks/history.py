"""`history` on 200 releases, half of each format, against the start-up of `--help`.

They are copies with other names and dates. Each of format 2 has a full table of bad pixels in its
config. Times are CPU times, and the least of three runs.
"""

import os
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import onboard_model

from missions import add_release
from support import BASELINE, SAMPLE, repack

RELEASES, TARGET_S = 200, 2.0


def cpu_s(*arguments: object) -> float:
    times = []
    for _ in range(3):
        command = [sys.executable, "-m", "groundtools", *map(str, arguments)]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        times.append(usage.ru_utime + usage.ru_stime)
    return min(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        bad = tuple((i, j) for i in range(8) for j in range(256))
        tables, mission = onboard_model.load_tables(BASELINE), Path(scratch) / "mission"
        worn = repack(BASELINE, Path(scratch) / "worn", tables, camera={"bad_pixels": bad})
        parent = None
        for k in range(RELEASES):
            day = date(2026, 1, 1) + timedelta(weeks=k)
            source = SAMPLE if k < RELEASES / 2 else worn
            parent = add_release(mission, f"week-{k}", day, source=source, parent=parent)
        start_up = cpu_s("--help")
        slowest = 0.0
        for options in ([], ["--json"], ["--on", "2028-01-01"]):
            seconds = cpu_s("history", mission, *options) - start_up
            slowest = max(slowest, seconds)
            print(
                f"history {' '.join(options)}: {seconds:.2f} s after {start_up:.2f} s of start-up"
            )
    sys.exit(f"over the target of {TARGET_S:g} s" if slowest > TARGET_S else 0)


if __name__ == "__main__":
    main()
