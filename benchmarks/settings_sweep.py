"""Closure at every ordinary setting: `settings_sweep.py [FIRST LAST] [--log FILE]`.

Config number k is drawn with the seed k, over the ranges of docs/closure.md. `generate` makes its
release, and `fresh_maps.py` then measures the tables without any code of `groundtools`. Each result
is printed as it ends. With `--log` it is added to FILE too, and those in FILE are not run again.

Of the 200 configs, none may pass with a radius that holds under 85% at any brightness, or with over
twice the false alarms that were asked. At most two may fail, and each failure must name a setting.
"""

import argparse
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import groundtools
from onboard_model import load_tables

from fresh_maps import ARM_ARCMIN, Sky, coverages, false_alarms

LEAST_COVERAGE, MOST_FALSE_ALARMS, MOST_FAILURES = 0.85, 2, 2
SETTING = re.compile(r"\b(optics|background|search|counts|confidence|camera|tuning)\.[a-z]")


def draw(seed: int) -> tuple[Sky, dict]:
    """Return a sky and its config. Each end of a range is drawn more often than chance would."""
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return round(low * (high / low) ** float(np.clip(rng.uniform(-0.1, 1.1), 0, 1)), 3)

    def seldom(value: float, usual: float, chance: float = 0.25) -> float:
        return value if rng.random() < chance else usual

    core = between(3, 30)
    sky = Sky(
        core_arcmin=core,
        index=between(1.3, 1.5),
        arms=between(0.25, 0.5),
        rate_per_s=seldom(seldom(between(0.005, 0.1), 0, 0.6), between(0.1, 30), 0.15),
        unevenness=seldom(between(0.05, 0.3), 0, 0.65),
        offset_arcmin=seldom(0.05 * core, 0, 0.15)
        * rng.random()
        * np.exp(2j * np.pi * rng.random()),
    )
    return sky, {
        "flight_software": str(rng.choice(["paper", "extended"])),
        # The largest map and tuning each cost four times as much, so they come less often.
        "optics": {"n_d": int(rng.choice([64, 128, 256], p=[0.55, 0.37, 0.08]))},
        "tuning": "tuned" if rng.random() < 0.2 else "published",
        "background": {"rate_per_s": sky.rate_per_s, "unevenness": sky.unevenness},
        "search": {"alpha": seldom(between(0.8, 0.95), 0.9)},
        "confidence": {
            "false_alarm_rate": seldom(between(0.001, 0.01), 0.002),
            "systematic_arcmin": seldom(0, 0.4, 0.5),
        },
        "seed": seed,
    }


def write_psf(sky: Sky, folder: Path) -> Path:
    """Write the sky's PSF model into a folder, and return its path."""
    offset = f"[{sky.offset_arcmin.real:.6f}, {sky.offset_arcmin.imag:.6f}]"
    (folder / "psf.yaml").write_text(
        f"lines: [{{energy_kev: 1, core_width_arcmin: {sky.core_arcmin}, core_index: {sky.index}, "
        f"arm_strength: {sky.arms}, arm_half_length_arcmin: {ARM_ARCMIN}, "
        f"offset_arcmin: {offset}}}]"
    )
    return folder / "psf.yaml"


def generate(sky: Sky, config: dict, folder: Path) -> Path:
    """Return the folder of the release that is made from the config and the sky's PSF."""
    psf = write_psf(sky, folder)
    groundtools.generate_release(folder / "release", config, psf=psf, report=False)
    return folder / "release"


def judge(sky: Sky, config: dict, folder: Path) -> tuple[str, str]:
    """Return the verdict on one config, and the figures or the error behind it."""
    try:
        tables = load_tables(generate(sky, config, folder))
    except groundtools.GroundToolsError as error:
        words = " ".join(str(error).replace(str(folder), "").split())
        return "FAILED" if SETTING.search(words) else "UNEXPLAINED", words
    rng = np.random.default_rng([config["seed"], 1])
    shares = coverages(tables, sky, rng)
    counts = min(shares, key=shares.get)
    alarms = false_alarms(tables, sky, rng, config["confidence"]["false_alarm_rate"])
    is_sound = shares[counts] >= LEAST_COVERAGE and alarms <= MOST_FALSE_ALARMS
    figures = f"holds {shares[counts]:.1%} at S = {counts}, false alarms × {alarms:.1f}"
    return "sound" if is_sound else "UNSOUND", figures


def describe(sky: Sky, config: dict) -> str:
    confidence = config["confidence"]
    return (
        f"{config['flight_software']}, {config['tuning']}, N_D {config['optics']['n_d']}, "
        f"core {sky.core_arcmin:.1f}′, offset {abs(sky.offset_arcmin):.1f}′, {sky.rate_per_s:g}/s, "
        f"unevenness {sky.unevenness:g}, α {config['search']['alpha']:g}, "
        f"rate {confidence['false_alarm_rate']:g}, systematic {confidence['systematic_arcmin']:g}′"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, nargs="?", default=2000)
    parser.add_argument("last", type=int, nargs="?", default=2199)
    parser.add_argument("--log", type=Path)
    options = parser.parse_args()
    earlier = options.log.read_text("utf-8") if options.log and options.log.exists() else ""
    done = {int(k): verdict for k, verdict in re.findall(r"^(\d+) (\w+):", earlier, re.MULTILINE)}

    verdicts = []
    for seed in range(options.first, options.last + 1):
        if seed not in done:
            (sky, config), start = draw(seed), time.process_time()
            with tempfile.TemporaryDirectory() as folder:
                done[seed], figures = judge(sky, config, Path(folder))
            seconds = time.process_time() - start
            line = f"{seed} {done[seed]}: {describe(sky, config)}: {figures} ({seconds:.0f} s)"
            print(line, flush=True)
            if options.log:
                with options.log.open("a", encoding="utf-8") as log:
                    print(line, file=log)
        verdicts.append(done[seed])

    unsound, unexplained = verdicts.count("UNSOUND"), verdicts.count("UNEXPLAINED")
    failed = verdicts.count("FAILED") + unexplained
    print(
        f"Of {len(verdicts)} configs, {unsound} passed with unsound tables (target: none), and "
        f"{failed} failed (at most {MOST_FAILURES}), {unexplained} without naming a setting (none)"
    )
    return int(bool(unsound or unexplained or failed > MOST_FAILURES))


if __name__ == "__main__":
    sys.exit(main())
