"""Builds of the C reference for the benchmarks and tests of `conform`: as it is, and changed."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import yaml

import groundtools
from groundtools.conform.port import PortError, run_port
from groundtools.conform.rows import read_rows
from groundtools.conform.trials import PortTrial
from groundtools.conform.verdict import SetResult, compare
from onboard_model import Tables

ROOT = Path(__file__).resolve().parents[1]
FLIGHT, PORTING = ROOT / "flight", ROOT / "benchmarks" / "porting"
CC = shlex.split(os.environ.get("CC", "cc"))
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
PAPER_ONLY = "-DMXT_PAPER_ONLY"
LEON3_CC = ["sparc64-linux-gnu-gcc", "-m32", "-mcpu=leon3", "-static"]
LEON3_RUN = ["qemu-sparc32plus"]


def is_extended(file: Path) -> bool:
    """Whether the file holds a step that only the extended software runs, by its first line."""
    return "(extended)" in file.read_text().partition("\n")[0]


class Build:
    """The reference, compiled once. `program` is its path, and `changed` links a variant."""

    def __init__(self, folder: Path, flags: Sequence[str], compiler: Sequence[str] = CC) -> None:
        self.sources = [
            file for file in FLIGHT.glob("*.c") if not (PAPER_ONLY in flags and is_extended(file))
        ]
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.command = [*compiler, *flags, f"-I{ROOT / 'include'}", f"-I{FLIGHT}"]
        subprocess.run([*self.command, "-c", *self.sources], cwd=folder, check=True)
        self.program = self.changed("localize", {})

    def changed(self, name: str, sources: Mapping[str, str]) -> Path:
        """A program in which these texts stand for the files of their names."""
        for file, text in sources.items():
            (self.folder / file).write_text(text)
        parts = [one.name if one.name in sources else f"{one.stem}.o" for one in self.sources]
        quiet = ["-w"] if sources else []
        link = [*self.command, *quiet, *parts, "-lm", "-o", name]
        subprocess.run(link, cwd=self.folder, check=True)
        return self.folder / name


def edited(file: str, *replacements: tuple[str, str]) -> dict[str, str]:
    """A file of the reference, with each (old, new) replaced. Each old text must stand once."""
    text = (FLIGHT / file).read_text()
    for old, new in replacements:
        if text.count(old) != 1:
            raise ValueError(f"flight/{file} holds {old!r} {text.count(old)} times")
        text = text.replace(old, new)
    return {file: text}


class Mistake(NamedTuple):
    """One entry of porting/mistakes.yaml."""

    file: str
    name: str
    right: str
    wrong: str
    needs: str = ""

    @property
    def sources(self) -> dict[str, str]:
        return edited(self.file, (self.right, self.wrong))

    def matters_for(self, tables: Tables) -> bool:
        versions = {layout.name: layout.version for layout in tables.layouts}
        is_old = versions.get("error_radius") == 1
        return {
            "": True,
            "paper": tables.is_paper,
            "extended": not tables.is_paper and not is_old,
            "template": "subtraction" in versions,
            "version 1": is_old,
        }[self.needs]


def mistakes() -> list[Mistake]:
    listed = yaml.safe_load((PORTING / "mistakes.yaml").read_text())
    return [Mistake(file, name, *one) for file in listed for name, one in listed[file].items()]


def another_fft() -> dict[str, str]:
    return {"fft.c": (PORTING / "plain_fft.c").read_text()}


def another_order_of_sums() -> dict[str, str]:
    """Plain sums in 32 bits, from the far end and about the origin; and no pivoting."""
    barycentre = edited(
        "barycentre.c",
        ("a = -half_window; a <= half_window; a++", "a = half_window; a >= -half_window; a--"),
        ("(real)a * value", "((real)(i_max + a) + 0.5f) * value"),
        ("(real)b * value", "((real)(j_max + b) + 0.5f) * value"),
        ("(real)i_max + 0.5f + (weight > 0 ? moment_y / weight : 0)",
         "weight > 0 ? moment_y / weight : (real)i_max + 0.5f"),
        ("(real)j_max + 0.5f + (weight > 0 ? moment_z / weight : 0)",
         "weight > 0 ? moment_z / weight : (real)j_max + 0.5f"),
    )  # fmt: skip
    inverse = "mxt_fft_inverse(&mxt->fft, mxt->w);"
    mean = """real sum = 0;
        for (int k = 0; k < n * n; k++) sum += mxt->w[k / n].bin[k % n];
        mxt->w_mean = sum / (real)(n * n);"""
    return (
        barycentre
        | edited("source_image.c", (inverse, inverse + mean))
        | edited("joint_fit.c", ("pivot = row;", "pivot = k;"))
        | edited("correlation.c", ("double total = 0;", "float total = 0;"))
    )


def first_wrong_set(
    command: Sequence[object], trials: Iterable[PortTrial], columns: Sequence[str] | None = None
) -> SetResult | PortError | None:
    """How the port fares on the first trial that it fails, judged by these columns or by all."""
    for trial in trials:
        try:
            printed = run_port([str(word) for word in command], trial, 600)
            result = compare(trial, read_rows(printed, len(trial.maps), columns or trial.columns))
        except PortError as error:
            return error
        if result.wrong:
            return result
    return None


def four_releases(folder: Path) -> dict[str, Path]:
    """Both kinds of software, published and tuned. Any that `folder` holds is used as it is."""
    releases = {"extended": ROOT / "products/baseline", "paper": ROOT / "products/paper"}
    for kind in list(releases):
        releases[f"{kind}, tuned"] = path = folder / f"{kind}-tuned"
        if not path.exists():
            groundtools.generate_release(path, flight_software=kind, tuning="tuned", report=False)
    return releases
