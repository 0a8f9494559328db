"""`conform` on the reference, beside `generate`: `python benchmarks/conform_speed.py [ROUNDS]`.

The two run in turn, so that a busy machine slows them alike. `generate` uses every core.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ports import STRICT, Build


def seconds(*arguments: object) -> tuple[float, float]:
    """Of wall time, and of processor time."""
    before = os.times()
    command = [sys.executable, "-m", "groundtools", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    spent = os.times_result(np.subtract(os.times(), before))
    return spent.elapsed, spent.children_user + spent.children_system


def main(rounds: str = "3") -> int:
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        program, release = Build(Path(scratch), [*STRICT, "-O2"]).program, Path(scratch, "release")
        for kind in ("extended", "paper"):
            times = [
                (
                    seconds("generate", "-o", release, "--flight-software", kind, "--force"),
                    seconds("conform", release, "--", program),
                )
                for _ in range(int(rounds))
            ]
            generate, conform = np.median(times, axis=0)
            wall, processor = conform / generate
            print(
                f"{kind}: {conform[0]:.1f} s against {generate[0]:.1f} s, or {wall:.2f} "
                f"(target: 1); {processor:.2f} in processor time"
            )
            missed |= wall > 1
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
