"""`generate` beside an earlier commit: `python benchmarks/beside_release.py [COMMIT | PROGRAM]`.

The commit is installed from git into a scratch environment, with the libraries of this one. The
two run in turn, round after round, so that a busy machine slows them alike.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
RELEASED = "d7416e8"
#: (options, rounds, the most that our time may be of the commit's)
CASES = (([], 3, 0.7), (["--tuning", "tuned"], 1, 0.5))


def installed(commit: str, folder: Path) -> Path:
    """The commit's `groundtools` program."""
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    source = f"git+{ROOT.as_uri()}@{commit}"
    pip = [folder / "bin" / "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--constraint", ROOT / ".ci" / "constraints.txt", source], check=True)
    return folder / "bin" / "groundtools"


def seconds(program: list[object], options: list[str], environment: dict[str, str]) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        command = [*map(str, program), "generate", "-o", "out", *options]
        start = time.perf_counter()
        subprocess.run(command, cwd=scratch, env=environment, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


def main(earlier: str = RELEASED) -> int:
    theirs = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    ours, missed = theirs | {"PYTHONPATH": str(ROOT)}, False
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(earlier) if Path(earlier).is_file() else installed(earlier, Path(scratch))
        for options, rounds, most in CASES:
            times = [
                (
                    seconds([sys.executable, "-m", "groundtools"], options, ours),
                    seconds([program], options, theirs),
                )
                for _ in range(rounds)
            ]
            ratio, (new, old) = (
                median(a / b for a, b in times),
                map(median, zip(*times, strict=True)),
            )
            name = " ".join(["generate", *options])
            print(
                f"{name}: {new:.1f} s against {old:.1f} s, or {ratio:.2f} (target: {most})",
                flush=True,
            )
            missed |= ratio > most
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
