"""The time of `generate`, as ratios: `python benchmarks/beside_release.py [COMMIT | PROGRAM]`.

The extended software's is set beside the last released commit, which is installed from git into a
scratch environment. The paper's software's is set beside the extended one's. They run in turn,
round after round, so that a busy machine slows them alike.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import groundtools

ROOT = Path(__file__).resolve().parents[1]
RELEASED = "68dd675"
ROUNDS = {"published": 5, "tuned": 3}
MOST_OVER_RELEASED, MOST_PAPER_OVER_EXTENDED = 1.15, 1.0
MOST_PRODUCTS_OVER_GENERATE = 0.5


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


def products_over_generate() -> float:
    """`derive_products` against `generate_release`, both in this process and on one core."""
    groundtools.derive_products({"optics": {"n_d": 64}})  # so that neither pays for the imports
    start = time.perf_counter()
    groundtools.derive_products()
    middle = time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        groundtools.generate_release(Path(scratch) / "out")
    return (middle - start) / (time.perf_counter() - middle)


def main(earlier: str = RELEASED) -> int:
    theirs = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    ours, missed = theirs | {"PYTHONPATH": str(ROOT)}, False
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(earlier) if Path(earlier).is_file() else installed(earlier, Path(scratch))
        today = [sys.executable, "-m", "groundtools"]
        for mode, rounds in ROUNDS.items():
            options = ["--tuning", mode]
            times = [
                (
                    seconds([program], options, theirs),
                    seconds(today, options, ours),
                    seconds(today, [*options, "--flight-software", "paper"], ours),
                )
                for _ in range(rounds)
            ]
            extended = median(new / old for old, new, _ in times)
            paper = median(other / new for _, new, other in times)
            print(
                f"{mode}: extended {median(row[1] for row in times):.1f} s, or {extended:.2f} of "
                f"{earlier} (target: {MOST_OVER_RELEASED}); paper {paper:.2f} of extended "
                f"(target: {MOST_PAPER_OVER_EXTENDED})",
                flush=True,
            )
            missed |= extended > MOST_OVER_RELEASED or paper > MOST_PAPER_OVER_EXTENDED
    ratio = products_over_generate()
    print(f"derive_products: {ratio:.2f} of generate (target: {MOST_PRODUCTS_OVER_GENERATE})")
    return int(missed or ratio > MOST_PRODUCTS_OVER_GENERATE)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
