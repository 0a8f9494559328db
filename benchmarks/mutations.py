"""The mutation score: `python benchmarks/mutations.py [--paper] [--tuned] [--fixed] [--smallest]`.

Every field of every table is spoiled, up and down and by two sizes, and faults are planted in
`derive` itself. Each mutant is printed with its effect on the sky and the first check that
catches it. The exit status is 1 if one that matters gets through.

The release is a lopsided one with a dead column and an uneven background, so that every term of
every law is in use. `--tuned` does the same for tuned tables, and `--paper` for the paper's flight
software. `--fixed` moves the real axis, and fixes the geometry as in equation 11, and α.
`--smallest` prints the smallest error of each field that is caught.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import groundtools
from groundtools.data import inputs as data_inputs
from groundtools.derive import mission_beta, products, snr_law
from groundtools.derive.extended import detection, error_radius
from groundtools.io.syntax.fits_text import centred_image, fits_bytes
from groundtools.release import inputs
from groundtools.release.folder import Release, open_release
from groundtools.simulate.monte_carlo import MonteCarlo, Trials, noise_free
from groundtools.simulate.scenes import Scenes, anywhere, evenly, lattice, log_uniform
from groundtools.tables.encode import with_values
from groundtools.tables.schema import FieldSchema, TableSchema, schemas
from groundtools.verify import closure
from groundtools.verify.verification import Verification
from onboard_model import TableError, Tables

SIZES = (0.03, 0.3)
LADDER = (1e-6, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)

MODEL = """
residual_map: ratio.fits
lines:
  - {energy_kev: 1, core_width_arcmin: 12.8, core_index: 1.4, arm_strength: 0.35,
     arm_half_length_arcmin: 80, offset_arcmin: [0.4, -0.2]}
  - {energy_kev: 6, core_width_arcmin: 15, core_index: 1.8, arm_strength: 1.5,
     arm_half_length_arcmin: 80, offset_arcmin: [-0.3, -1.5]}
"""
FIXED = "{geometry: {axis_y: 0.5, axis_z: 0.5, roll_deg: 0}, search: {alpha: 0.88}}"


class Effect(NamedTuple):
    """The largest change anywhere in the field."""

    position_arcmin: float
    percent: float  # of S, B, the SNR or the radius
    detection_points: float

    @property
    def matters(self) -> bool:
        return self.position_arcmin >= 0.15 or self.percent >= 5 or self.detection_points >= 3

    def __str__(self) -> str:
        return "{:7.3f}′ {:7.1f}% {:5.1f} points".format(*self)


def write_config(
    folder: Path, n_d: int, mode: str, software: str = "extended", is_fixed: bool = False
) -> Path:
    y, z = np.meshgrid(*[np.linspace(-64, 64, 65)] * 2, indexing="ij")
    ratio = (1 + 0.3 * np.tanh(y / 8)) * (1 + 0.3 * np.exp(-((y - 3) ** 2 + (z + 7) ** 2) / 30))
    (folder / "ratio.fits").write_bytes(fits_bytes(centred_image(ratio, 2.0, "arcmin")))
    (folder / "model.yaml").write_text(MODEL)
    axis, fixed = ("axis_y: 0.52, axis_z: 0.485", FIXED) if is_fixed else ("axis_y: 0.5", "{}")
    (folder / "config.yaml").write_text(
        f"optics: {{n_d: {n_d}, psf: model.yaml, roll_deg: 0.5, {axis}}}\nfixed: {fixed}\n"
        f"camera: {{bad_pixels: {[[90, j] for j in range(256)]}}}\n"
        f"background: {{unevenness: 0.1}}\ntuning: {mode}\nflight_software: {software}\n"
    )
    return folder / "config.yaml"


def spoiled(tables: Tables, table: TableSchema, field: FieldSchema, change: float) -> Tables:
    """`change` is a share of the value. A zero moves by as much, a whole number by 1 or more."""
    values = vars(getattr(tables, table.name))
    old = np.asarray(values[field.name], float)
    step = change * (np.abs(old) if old.any() else 1)
    if field.is_integer:
        step = np.sign(change) * np.maximum(np.rint(np.abs(step)), 1)
    new = old + step * np.where(old < 0, -1, 1)
    if field.shape and field.min is not None:
        new = new.clip(field.min, field.max)
    changes: dict[str, Any] = {field.name: new}

    array = table.fields[-1]
    if field.name in array.shape and new >= 0:  # a size: cut its array, or repeat the last row
        shape = [
            int(new) if size == field.name else int(values.get(size, size)) for size in array.shape
        ]
        grown = np.pad(
            values[array.name], [(0, n) for n in shape], mode="edge" if old else "constant"
        )
        changes[array.name] = grown[tuple(map(slice, shape))]
    return with_values(tables, **{table.name: changes})


def fields_of(tables: Tables) -> Iterator[tuple[TableSchema, FieldSchema]]:
    """The index is left out: it is rebuilt for each mutant, and any other would not parse."""
    for layout in tables.layouts[1:]:
        table = schemas()[layout.name].at(layout.version)
        yield from ((table, field) for field in table.fields)


def first_failure(
    release: Release, verification: Verification, mutant: Tables, with_truth: bool = True
) -> str:
    """Closure's own checks, in its own order, until one fails."""
    if mutant.n_d != verification.tables.n_d:
        return "" if closure.check_settings(release, mutant).passed else "tables match the config"
    verification = replace(verification, tables=mutant)
    checks = chain(
        closure.check_tables(release, verification),
        closure.check_truth(verification, []) if with_truth else (),
    )
    return next((check.name for check in checks if not check.passed), "")


def effect_meter(release: Release, right: Tables) -> Callable[[Tables], Effect]:
    """On scenes of its own, which closure does not use."""
    optic, rng = release.inputs.attainable_optic, np.random.default_rng(1)
    counts = np.tile([200, 1000, 10_000], 81)
    clean = [
        Scenes.single(
            np.repeat(lattice(9, 0.99), 3, axis=0), counts, np.resize([600, 600, 30, 6000], 243)
        ),
        Scenes.several(
            list(np.moveaxis(evenly(60, 6).reshape(-1, 3, 2), 1, 0)), [4000, 2000, 1500], 600
        ),
    ]
    n = 300
    noisy = [
        Scenes.single(anywhere(rng, n), log_uniform(rng, n, 70, 130), 600),
        Scenes.several(
            [anywhere(rng, n), anywhere(rng, n)], [5000, log_uniform(rng, n, 700, 1100)], 600
        ),
    ]

    def measure(tables: Tables) -> tuple[list[Trials], list[Trials]]:
        return [noise_free(tables, optic, one, 3) for one in clean], list(
            MonteCarlo(optic, 1).run("effect", tables, noisy)
        )

    expected_clean, expected_noisy = measure(right)

    def effect(mutant: Tables) -> Effect:
        if mutant.n_d != right.n_d:
            return Effect(np.inf, np.inf, np.inf)
        found_clean, found_noisy = measure(mutant)
        shifts, ratios = [], []
        for ours, theirs in zip(found_clean, expected_clean, strict=True):
            real = theirs.found.detected
            shifts += np.abs(ours.offsets_arcmin - theirs.offsets_arcmin)[:, 0][real].tolist()
            for name in ("counts", "snr", "r90_arcmin"):
                ratios += (
                    getattr(ours.found, name)[real] / getattr(theirs.found, name)[real]
                ).tolist()
            ratios += (ours.found.background / theirs.found.background).tolist()
        rates = [
            np.abs(ours.found.detected.mean(axis=0) - theirs.found.detected.mean(axis=0)).max()
            for ours, theirs in zip(found_noisy, expected_noisy, strict=True)
        ]
        return Effect(max(shifts), 100 * np.abs(np.subtract(ratios, 1)).max(), 100 * max(rates))

    return effect


def table_mutants(tables: Tables, sizes: tuple[float, ...]) -> Iterator[tuple[str, Tables | None]]:
    """None stands for one that the on-board parser refuses."""
    for table, field in fields_of(tables):
        for change in (sign * size for size in sizes for sign in (1, -1)):
            name = f"{table.name}.{field.name} {change:+.0%}"
            try:
                yield name, spoiled(tables, table, field, change)
            except TableError:
                yield name, None


def _swapped(values: dict[str, float]) -> dict[str, float]:
    return {{"y": "z", "z": "y"}[name[0]] + name[1:]: value for name, value in values.items()}


def _one_bin(table: Any) -> Any:
    return table * np.exp(-2j * np.pi * np.fft.fftfreq(len(table)))[:, None]


#: For each fault: the module, the function, and a wrong version of it given the right one.
FAULTS: dict[str, tuple[Any, str, Callable[..., Any]]] = {
    "T shifted by a bin": (products, "fourier_table", lambda f, *a: _one_bin(f(*a))),
    "T transposed": (products, "fourier_table", lambda f, *a: f(*a).T),
    "T not conjugated": (products, "fourier_table", lambda f, *a: f(*a).conj()),
    "β with its axes swapped": (
        mission_beta,
        "derive_beta",
        lambda f, psf, *a: f(replace(psf, grid=psf.grid.T), *a),
    ),
    "H with its axes swapped": (
        products,
        "derive_edge",
        lambda f, *a: (_swapped(f(*a)[0]), f(*a)[1]),
    ),
    "Cε of the transposed T": (products, "c_epsilon_extrema", lambda f, psf, t: f(psf, t.T)),
    "weights without the area": (
        data_inputs,
        "count_spectrum",
        lambda f, s, _, band: f(s, np.ones_like, band),
    ),
}
#: The same for the laws of detection and of the radius, which each flight software has of its own.
LAW_FAULTS = {
    "extended": {
        "twice the false alarms": (detection, "noise_law", lambda f, t, rate: f(t, 2 * rate)),
        "variance of one axis": (error_radius, "variance_arcmin2", lambda f, *a: f(*a) / 2),
    },
    "paper": {
        "twice the false alarms": (snr_law, "threshold", lambda f, snr, rate: f(snr, 2 * rate)),
        "variance of one axis": (snr_law, "variance_arcmin2", lambda f, *a: f(*a) / 2),
    },
}


def faults_for(release: Release) -> dict[str, tuple[Any, str, Callable[..., Any]]]:
    return FAULTS | LAW_FAULTS[release.config.flight_software]


@contextmanager
def planted(fault: str, release: Release) -> Iterator[None]:
    module, name, wrong = faults_for(release)[fault]
    right = getattr(module, name)
    with mock.patch.object(module, name, lambda *arguments: wrong(right, *arguments)):
        yield


def derived_with(fault: str, release: Release) -> tuple[Tables | None, str]:
    """The tables that `generate` would make, and the first check that it then fails."""
    with planted(fault, release), tempfile.TemporaryDirectory() as scratch:
        faulty = inputs.read_inputs(release.config)
        try:
            tables = products.with_confidence(products.products_for(faulty), faulty).tables
        except groundtools.FitError:
            return None, "a fit fails, so no tables are made"
        try:
            groundtools.generate_release(Path(scratch) / "out", release.path / "config.yaml")
        except groundtools.ClosureError as error:
            return tables, error.closure.failures[0].name
    return tables, ""


def print_smallest(release: Release, verification: Verification) -> None:
    """Random maps can only catch more, so they are left out."""

    def is_caught(table: TableSchema, field: FieldSchema, change: float) -> bool:
        try:
            mutant = spoiled(verification.tables, table, field, change)
        except TableError:
            return True
        return bool(first_failure(release, verification, mutant, with_truth=False))

    for table, field in fields_of(verification.tables):
        caught = (s for s in LADDER if is_caught(table, field, s) and is_caught(table, field, -s))
        size = next(caught, None)
        shown = "none" if size is None else "any" if size == LADDER[0] else f"{100 * size:g}%"
        print(f"{table.name}.{field.name}: {shown}", flush=True)


def score(release: Release, verification: Verification) -> int:
    effect_of, missed, caught, slight = effect_meter(release, verification.tables), 0, 0, 0

    def results() -> Iterator[tuple[str, Tables | None, str]]:
        for name, mutant in table_mutants(verification.tables, SIZES):
            yield (
                name,
                mutant,
                first_failure(release, verification, mutant) if mutant else "tables are valid",
            )
        for fault in faults_for(release) if release.config.tuning.mode == "published" else ():
            yield f"derive: {fault}", *derived_with(fault, release)

    for name, mutant, check in results():
        effect = effect_of(mutant) if mutant else None
        matters = effect is not None and effect.matters
        caught, missed, slight = (
            caught + bool(check),
            missed + (matters and not check),
            slight + (not matters and not check),
        )
        verdict = check or ("MISSED" if matters else "passes, and is too slight to matter")
        print(f"{name:<44} {effect or 'no valid tables'!s:<32} {verdict}", flush=True)
    print(f"{caught} caught, {slight} too slight to matter, {missed} missed")
    return int(missed > 0)


def main(options: list[str]) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        mode = "tuned" if "--tuned" in options else "published"
        software = "paper" if "--paper" in options else "extended"
        config = write_config(Path(scratch), 128, mode, software, "--fixed" in options)
        groundtools.generate_release(Path(scratch) / "right", config, report=False)
        release = open_release(Path(scratch) / "right")
        verification = closure.prepare_verification(release, release.tables)
        if "--smallest" in options:
            print_smallest(release, verification)
            return 0
        return score(release, verification)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
