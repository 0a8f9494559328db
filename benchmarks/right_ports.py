"""Does `conform` pass right ports? `python benchmarks/right_ports.py [SEEDS [FOLDER]]`.

On each kind of release, the reference runs in 32 and in 64 bits, on the host and for LEON3. Three
builds that round otherwise run for each of the seeds. This needs what `make flight-leon3` needs.
FOLDER keeps the tuned releases from one run to the next.
"""

import sys
import tempfile
from pathlib import Path

from groundtools.conform.trials import make_trials
from groundtools.release.folder import open_release

import ports
from ports import STRICT, Build


def rounding_otherwise(folder: Path) -> dict[str, list[object]]:
    reference = Build(folder / "32", [*STRICT, "-O2"])
    return {
        "another FFT": [reference.changed("fft", ports.another_fft())],
        "another order of sums": [reference.changed("sums", ports.another_order_of_sums())],
        "-ffast-math": [Build(folder / "fast", ["-O3", "-ffast-math", "-march=native"]).program],
    }


def as_it_is(folder: Path) -> dict[str, list[object]]:
    commands = {}
    for name, option in (("float32", []), ("float64", ["-DMXT_FLOAT64"])):
        flags = [*STRICT, "-O2", *option]
        commands[name] = [Build(folder / name, flags).program]
        for_leon3 = Build(folder / f"leon3-{name}", flags, ports.LEON3_CC)
        commands[f"{name} on LEON3"] = [*ports.LEON3_RUN, for_leon3.program]
    return commands


def main(seeds: str = "20", folder: str | None = None) -> int:
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        variants, reference = rounding_otherwise(Path(scratch)), as_it_is(Path(scratch))
        for name, path in ports.four_releases(Path(folder or scratch)).items():
            release, runs, maps, near_ties = open_release(path), [], 0, 0
            for seed in range(int(seeds)):
                trials = list(make_trials(release.tables, release.psf, seed))
                maps += sum(len(one.maps) for one in trials)
                near_ties += sum(one.expected.is_near_tie.sum() for one in trials)
                for port, command in (variants | reference if seed == 0 else variants).items():
                    runs.append(wrong := ports.first_wrong_set(command, trials))
                    if wrong:
                        cause = getattr(wrong, "first_difference", wrong)
                        print(f"  FAILED: {port}, seed {seed}: {cause}", flush=True)
            failures += len(runs) - runs.count(None)
            print(
                f"{name}: {runs.count(None)} of {len(runs)} runs pass; "
                f"{near_ties / maps:.0%} of {maps:,} maps have a near-tie",
                flush=True,
            )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
