"""Instructions and memory of the C reference: `python benchmarks/flight_budget.py [FOLDER]`.

It is built with -O2 for N_D = 128. Callgrind counts the host's instructions for each map that
`conform` tries on a release's own tables. QEMU counts LEON3's for the costliest of them. This needs
valgrind, and what `make flight-leon3` needs. FOLDER keeps the tuned releases from one run to the
next.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from groundtools.conform.stages import STEPS
from groundtools.conform.trials import MAPS, TABLES, PortTrial, make_trials
from groundtools.release.folder import open_release
from groundtools.tables.encode import with_values

from ports import LEON3_CC, LEON3_RUN, PAPER_ONLY, STRICT, Build, four_releases

MOST_INSTRUCTIONS, MOST_STATIC_BYTES = 6.5e6, 350_000
FLAGS = [*STRICT, "-O2", "-DMXT_MAX_N_D=128"]
#: The joint fit counts with the two steps that call it.
FUNCTIONS = {f"mxt_{s.lower().replace(' ', '_')}": s for s in STEPS[2:] if s != "joint fit"}


def laid_out(trial: PortTrial, folder: Path) -> list[Path]:
    """The two arguments of a port."""
    (folder / TABLES).mkdir(parents=True)
    for name, data in trial.inputs().items():
        (folder / name).write_bytes(data)
    return [folder / TABLES, folder / MAPS]


def host_instructions(program: Path, trial: PortTrial) -> list[Counter[str]]:
    """For each map, those of each function and its callees. The first has the upload's too."""
    with tempfile.TemporaryDirectory() as scratch:
        options = ["--tool=callgrind", "--compress-strings=no", "--compress-pos=no"]
        options += ["--dump-after=mxt_localize", f"--callgrind-out-file={scratch}/calls"]
        command = ["valgrind", *options, program, *laid_out(trial, Path(scratch))]
        # Binding libm's functions on first use is the host's work, and no part of a map's.
        subprocess.run(["env", "LD_BIND_NOW=1", *command], check=True, capture_output=True)
        counts = [Counter[str]() for _ in trial.maps]
        for k, count in enumerate(counts, start=1):
            dump = Path(scratch, f"calls.{k}").read_text()
            for name, cost in re.findall(r"^cfn=(\w+)\ncalls=.*\n\d+ (\d+)", dump, re.MULTILINE):
                count[name] += int(cost)
        return counts


def leon3_instructions(program: Path, trial: PortTrial) -> int:
    """For one map. QEMU logs each block that it translates, and each time that it runs one."""
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "log")
        options = ["-d", "in_asm,exec,nochain", "-D", log]
        command = [*LEON3_RUN, *options, program, *laid_out(trial, Path(scratch))]
        subprocess.run(command, check=True, capture_output=True)
        lengths, translated, total, is_inside = {}, 0, 0, False
        with log.open() as lines:
            for line in lines:
                if line.startswith("0x"):
                    translated += 1
                elif line.startswith("Trace"):
                    block, function = line.split(maxsplit=3)[2], line.rsplit("]", 1)[1].strip()
                    lengths[block], translated = translated or lengths[block], 0
                    is_inside = function == "mxt_localize" or (is_inside and function != "main")
                    total += lengths[block] * is_inside
        return total


def costliest(trial: PortTrial) -> PortTrial:
    """The same maps, with the widest window, the lowest α, the longest β and most bad pixels."""
    beta = np.zeros((17, 17))
    beta[0, 0] = 0.7
    tables = with_values(
        trial.tables,
        search={"alpha": 0.001, "half_window": 63},
        beta={"terms": 17, "coefficients": beta},
        bad_pixels={"count": 2048, "pixels": np.argwhere(np.ones((8, 256)))},
    )
    return PortTrial(trial.name, tables, trial.scenes, trial.maps, trial.expected)


def static_memory(build: Build) -> int:
    """Prints each large object, and gives the bytes of all data. The C library's are left out."""
    objects = sorted(build.folder.glob("*.o"))
    for line in subprocess.check_output(["nm", "-S", "-t", "d", *objects], text=True).splitlines():
        if (found := re.fullmatch(r"\d+ (\d+) [bBdD] (\w+)", line)) and int(found[1]) > 1000:
            print(f"  {found[2]}: {int(found[1]):,} bytes")
    sizes = subprocess.check_output(["size", "--totals", *objects], text=True)
    code, data, zeroed = map(int, sizes.splitlines()[-1].split()[:3])
    frames = [line.split("\t") for path in build.folder.glob("*.su") for line in path.open()]
    stack = sum(int(size) for where, size, _ in frames if "main.c" not in where)
    print(
        f"  all data: {data + zeroed:,}; code and constants: {code:,}; all stack frames: {stack:,}"
    )
    return data + zeroed


def paper_only(scratch: Path, trial: PortTrial) -> None:
    """Print the size and the instructions of the build that has no extended steps."""
    for options in ([PAPER_ONLY], [PAPER_ONLY, "-DNDEBUG"]):
        flags, folder = [*FLAGS, "-fstack-usage", *options], scratch / "".join(options)
        host, leon3 = Build(folder / "host", flags), Build(folder / "leon3", flags, LEON3_CC)
        print(f"With {' '.join(options)}, on LEON3")
        static_memory(leon3)
        totals = [one["mxt_localize"] for one in host_instructions(host.program, trial)]
        on_leon3 = leon3_instructions(leon3.program, trial.only(int(np.argmax(totals))))
        print(f"  thousands of instructions: {on_leon3 / 1e3:,.0f}; host {max(totals) / 1e3:,.0f}")


def main(folder: str | None = None) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        host = Build(Path(scratch, "host"), [*FLAGS, "-fstack-usage"])
        leon3 = Build(Path(scratch, "leon3"), [*FLAGS, "-fstack-usage"], LEON3_CC)
        missed = False
        for name, build in (("the host", host), ("LEON3", leon3)):
            print(f"Static memory on {name} (target: {MOST_STATIC_BYTES:,} bytes of data)")
            missed |= static_memory(build) > MOST_STATIC_BYTES

        for name, path in four_releases(Path(folder or scratch)).items():
            release = open_release(path)
            trial = next(make_trials(release.tables, release.psf, 0))
            counts = host_instructions(host.program, trial)
            totals = [one["mxt_localize"] for one in counts]
            worst = int(np.argmax(totals))
            print(f"{name}: thousands of instructions, for the costliest of {len(counts)} maps")
            for function, step in FUNCTIONS.items():
                print(f"  {step}: {counts[worst][function] / 1e3:,.1f}")
            print(f"  in all: {totals[worst] / 1e3:,.0f} (target: {MOST_INSTRUCTIONS / 1e3:,.0f})")
            print(f"  the cheapest map: {min(totals) / 1e3:,.0f}")
            print(f"  on LEON3: {leon3_instructions(leon3.program, trial.only(worst)) / 1e3:,.0f}")
            most = max(
                one["mxt_localize"] for one in host_instructions(host.program, costliest(trial))
            )
            print(f"  with the costliest tables: {most / 1e3:,.0f}")
            print(f"  an upload: {counts[0]['mxt_load'] / 1e3:,.0f}", flush=True)
            missed |= totals[worst] > MOST_INSTRUCTIONS
            if name == "paper":
                paper_only(Path(scratch), trial)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
