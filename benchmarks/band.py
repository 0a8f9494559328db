"""What choosing the band gains: `python benchmarks/band.py [BURSTS]`.

The background is the default one, with as many counts again spread from 0.2 to 0.4 keV. Two
releases are tuned for its 2 counts a second. One is given its spectrum, and so chooses a band; the
other keeps the whole band. Tuning never sees a light curve, so the forecast's bursts are fresh.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import groundtools
from groundtools.config.settings import Config
from groundtools.io.curves.curve_file import background_spectrum_text
from groundtools.release.folder import open_release
from groundtools.release.inputs import read_inputs

TRIALS = 24_000
SOFT_BELOW_KEV = 0.4
BACKGROUNDS = {"whole": "{rate_per_s: 2}", "chosen": "{rate_per_s: 2, spectrum: soft.csv}"}


def soft_background() -> str:
    usual = read_inputs(Config()).background_counts
    is_soft = usual.energy_kev < SOFT_BELOW_KEV
    widths_kev = np.diff(usual.edges_kev)
    rate = usual.share / widths_kev + is_soft / widths_kev[is_soft].sum()
    return background_spectrum_text(usual.edges_kev, rate)


def forecast(folder: Path, name: str, bursts: str | None) -> tuple[float, float]:
    config = folder / f"{name}.yaml"
    config.write_text(f"{{tuning: tuned, background: {BACKGROUNDS[name]}}}")
    groundtools.generate_release(folder / name, config, report=False)
    found = groundtools.forecast_release(folder / name, bursts=bursts, trials=TRIALS)
    low, high = open_release(folder / name).inputs.band_kev
    print(f"The {name} band, {low:g} to {high:g} keV: {found.headline}", flush=True)
    return found.localized_share, found.localized_share_error


def main(bursts: str | None = None) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "soft.csv").write_text(soft_background())
        shares, errors = np.transpose([forecast(Path(scratch), n, bursts) for n in BACKGROUNDS])
    gain, error = 100 * (shares[1] - shares[0]), 100 * np.hypot(*errors)
    print(f"The chosen band gains {gain:.1f} ± {error:.1f} points (target: over three errors)")
    return int(gain < 3 * error)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
