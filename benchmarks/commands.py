"""Wall time and peak memory of whole commands, as ratios to their budgets on two cores.

Memory is the sum over the command and its workers, with shared pages counted once (PSS on
Linux). Names on the command line choose benchmarks; with none, all are run.
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil

import groundtools
from groundtools import SimulatedSource

BASELINE = Path(__file__).resolve().parents[1] / "products" / "baseline"


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    command = [sys.executable, "-m", "groundtools", *map(str, arguments)]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [
                one.memory_full_info() for one in (process, *process.children(recursive=True))
            ]
            peak = max(peak, sum(getattr(memory, "pss", memory.rss) for memory in family))
        with contextlib.suppress(psutil.TimeoutExpired):
            process.wait(0.2)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} exited with {process.returncode}")
    return time.perf_counter() - start, peak / 1e6


def show(name: str, used: tuple[float, float], seconds: float, megabytes: float = 0) -> bool:
    ratios = [used[0] / seconds, *([used[1] / megabytes] if megabytes else [])]
    shares = " and ".join(f"{ratio:.2f}" for ratio in ratios)
    print(f"{name}: {used[0]:.2f} s, {used[1]:.0f} MB; {shares} of the budget", flush=True)
    return max(ratios) <= 1


def start_up() -> bool:
    return show("--help", min(measure("--help") for _ in range(3)), 0.5)


def generate() -> bool:
    return show("generate", measure("generate", "-o", "published"), 20, 500)


def tuned() -> bool:
    return show("generate, tuned", measure("generate", "-o", "tuned", "--tuning", "tuned"), 90)


def recalibrate() -> bool:
    places = [(y, z) for y in (0.2, 0.5, 0.8) for z in (0.2, 0.5, 0.8)][:8]
    files = [f"obs{k}.fits" for k in range(len(places))]
    for k, (place, file) in enumerate(zip(places, files, strict=True)):
        source = SimulatedSource(*place, 25_000)
        groundtools.simulate_observation(
            BASELINE, file, [source], exposure_s=2000, pointing=(40 * k, 10, 0), seed=k
        )
    return show(
        "recalibrate, 8 × 25,000", measure("recalibrate", BASELINE, *files, "-o", "new"), 60, 1000
    )


def characterize() -> bool:
    usual = measure("characterize", BASELINE, "-o", "usual")
    tenfold = measure("characterize", BASELINE, "-o", "tenfold", "--trials", 10_000)
    passed = show("characterize", usual, 180, 1000)
    slower, larger = tenfold[0] / usual[0], tenfold[1] / usual[1]
    print(f"ten times the trials: {slower:.1f} × time, {larger:.2f} × memory")
    return passed and larger < 1.25


def frames() -> bool:
    source = SimulatedSource(0.4, 0.6, 1000)
    groundtools.simulate_observation(BASELINE, "frames.fits", [source], kind="frames")
    return show(
        "localize, 6,000 frames", measure("localize", BASELINE, "frames.fits", "--timeline"), 5
    )


def rows() -> bool:
    used = []
    for count in (1_000_000, 10_000_000):
        source = SimulatedSource(0.4, 0.6, count)
        groundtools.simulate_observation(BASELINE, "rows.fits", [source], force=True)
        used.append(measure("localize", BASELINE, "rows.fits"))
        print(f"localize, {count:,} events: {used[-1][0]:.2f} s, {used[-1][1]:.0f} MB")
    growth = [large / small for small, large in zip(*used, strict=True)]
    print(f"ten times the rows: {growth[0]:.1f} × time, {growth[1]:.1f} × memory")
    return max(growth) <= 10


BENCHMARKS: list[Callable[[], bool]] = [
    start_up,
    generate,
    tuned,
    recalibrate,
    frames,
    rows,
    characterize,
]

if __name__ == "__main__":
    chosen = [one for one in BENCHMARKS if one.__name__ in sys.argv[1:] or len(sys.argv) == 1]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        results = [benchmark() for benchmark in chosen]
    sys.exit(int(not all(results)))
