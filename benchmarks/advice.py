"""How often a recalibration's advice is right: `python benchmarks/advice.py [FIRST LAST]`.

For each seed, five simulated sources of 20,000 counts are observed through an unchanged instrument,
and five through one whose axis has moved by 0.5′. Each set is recalibrated in full, with closure.
To save time the map has N_D = 64, and what can change no advice is left out: the report's
plots, and the two measurements that closure states but does not judge.

Of seeds 100 to 119, none may end in an error. At least 18 of the first kind must advise keeping the
tables, and 19 of the second an upload.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import numpy as np

import groundtools
from groundtools.config.settings import Optics
from groundtools.optics.geometry import field_arcmin
from groundtools.release.files.calibration import CALIBRATION, read_calibration

SOURCES, COUNTS, EXPOSURE_S = 5, 20_000, 2000
SHIFT = 0.5 / field_arcmin(Optics().geometry) * (0.8 + 0.6j)
AXES = {"unchanged": 0.5 + 0.5j, "moved": 0.5 + 0.5j + SHIFT}
TARGETS = {"unchanged": ("keep", 18 / 20), "moved": ("upload", 19 / 20)}


def advice(parent: Path, truth: Path, rng: np.random.Generator) -> tuple[str, str]:
    """The advice or "error", and its grounds. The sources lie anywhere in the inner 80%."""
    with tempfile.TemporaryDirectory() as scratch:
        for k in range(SOURCES):
            source = groundtools.SimulatedSource(*rng.uniform(0.1, 0.9, 2), COUNTS)
            groundtools.simulate_observation(
                truth, f"{scratch}/{k}.evt", [source], exposure_s=EXPOSURE_S,
                pointing=(70 * k, 15 * k - 30, 40 * k), seed=int(rng.integers(2**31)),
            )  # fmt: skip
        new = Path(scratch) / "new"
        try:
            summary = groundtools.recalibrate_release(parent, [scratch], new)
        except groundtools.CheckError as error:
            return "error", str(error)
        seen = read_calibration(new / CALIBRATION).observed
    gain = seen.rms_before_arcmin - seen.rms_after_arcmin
    held_out = summary.rms_before_arcmin - summary.rms_after_arcmin
    return summary.advice, (
        f"gain {gain:+.2f}′ ± {seen.gain_error_arcmin:.2f}′; "
        f"held out {held_out:+.2f}′ ± {summary.gain_noise_arcmin:.2f}′. {summary.review.reason}"
    )


def main(first: int = 100, last: int = 119) -> int:
    seeds, tally = range(first, last + 1), {case: Counter() for case in AXES}
    with (
        tempfile.TemporaryDirectory() as scratch,
        patch("groundtools.release.publish.proof._plots", return_value=[]),
        patch("groundtools.operations.recalibrate.recalibration_sections", return_value=[]),
        patch("groundtools.verify.closure.measure_requirement", return_value=[]),
        patch("groundtools.verify.closure.measure_limits", return_value=[]),
    ):
        folder = Path(scratch)
        for case, axis in AXES.items():
            optics = {"n_d": 64, "axis_y": axis.real, "axis_z": axis.imag}
            groundtools.generate_release(folder / case, {"optics": optics}, report=False)
        for seed in seeds:
            for k, case in enumerate(AXES):
                rng = np.random.default_rng([seed, k])
                found, grounds = advice(folder / "unchanged", folder / case, rng)
                tally[case][found] += 1
                print(f"{seed} {case}: {found}; {grounds}", flush=True)
    is_met = True
    for case, (right, share) in TARGETS.items():
        print(f"{case}: {dict(tally[case])} (target: {right} in {share:.0%}, and no error)")
        is_met &= tally[case][right] >= share * len(seeds) and not tally[case]["error"]
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
