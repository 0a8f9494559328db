"""Does `conform` pass right ports? `python benchmarks/right_ports.py [SEEDS [FOLDER]]`.

Builds of the reference that differ only in rounding are tried on each kind of release, for each seed.
Those for LEON3 are tried on the first seed, since QEMU is slow. FOLDER keeps the tuned releases from
one run to the next.
"""

import sys
import tempfile
from pathlib import Path

from groundtools.conform.trials import make_trials
from groundtools.release.folder import open_release

import ports
from ports import STRICT, Build


def host_ports(folder: Path) -> dict[str, list[object]]:
    reference = Build(folder / "32", [*STRICT, "-O2"])
    return {
        "float32": [reference.program],
        "float64": [Build(folder / "64", [*STRICT, "-O2", "-DMXT_FLOAT64"]).program],
        "another FFT": [reference.changed("fft", ports.another_fft())],
        "another order of sums": [reference.changed("sums", ports.another_order_of_sums())],
        "-ffast-math": [Build(folder / "fast", ["-O3", "-ffast-math", "-march=native"]).program],
    }


def leon3_ports(folder: Path) -> dict[str, list[object]]:
    return {
        f"LEON3, {name}": [
            *ports.LEON3_RUN,
            Build(folder / f"leon3-{name}", [*STRICT, "-O2", *flags], ports.LEON3_CC).program,
        ]
        for name, flags in (("float32", []), ("float64", ["-DMXT_FLOAT64"]))
    }


def main(seeds: str = "20", folder: str | None = None) -> int:
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        on_host, on_leon3 = host_ports(Path(scratch)), leon3_ports(Path(scratch))
        for name, path in ports.four_releases(Path(folder or scratch)).items():
            release, runs, maps, near_ties = open_release(path), [], 0, 0
            for seed in range(int(seeds)):
                trials = list(make_trials(release.tables, release.psf, seed))
                maps += sum(len(one.maps) for one in trials)
                near_ties += sum(one.expected.is_near_tie.sum() for one in trials)
                for port, command in (on_host | on_leon3 if seed == 0 else on_host).items():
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
