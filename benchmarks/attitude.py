"""Time and peak memory of `localize --attitude`, for a tenth of a day and for a whole one.

The day holds 10 million simulated events, in frames of 0.1 s, and an attitude sample each second.
It is run as 48 pointings, and as a single one, which takes the most memory.
"""

import contextlib
import os
import subprocess
import sys
import tempfile

import numpy as np
from astropy.io import fits

from groundtools.io.events.simulated import attitude_hdu, event_hdus
from groundtools.optics.attitude import Attitude
from onboard_model import Photons

from commands import BASELINE

DAY_S, EVENTS, BUDGET_MB = 86_400, 10_000_000, 1500
SLEW_S = 100


def write(share: float, period_s: float) -> None:
    """A source under as much background, seen through a row of dithers with 2″ of jitter."""
    rng = np.random.default_rng(12)
    count, duration_s = round(share * EVENTS), share * DAY_S
    is_source = rng.random(count) < 0.5
    y, z = np.where(is_source, rng.normal(0.5, 0.08, (2, count)), rng.random((2, count))) % 1
    time = np.sort(rng.integers(10 * duration_s, size=count)) / 10 + 0.05
    hdus = event_hdus(Photons(time, y, z, rng.uniform(0.3, 5, count)), duration_s)
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto("events.fits", overwrite=True)

    seconds = np.arange(duration_s + 1)
    number, since_s = np.divmod(seconds, period_s)
    steps = number + np.clip((since_s - period_s) / SLEW_S + 1, 0, 1)
    angles = np.outer(steps, (0.2, 0.1, 0)) + rng.normal(0, 2 / 3600, (len(seconds), 3))
    attitude_hdu(Attitude(seconds, angles)).writeto("attitude.fits", overwrite=True)


def measure(share: float, period_s: float) -> tuple[float, float]:
    """CPU seconds and peak megabytes. The files are written by a process of their own."""
    subprocess.run([sys.executable, __file__, str(share), str(period_s)], check=True)
    arguments = ["localize", str(BASELINE), "events.fits", "--attitude", "attitude.fits"]
    command = [sys.executable, "-m", "groundtools", *arguments]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def main() -> bool:
    passed = True
    for name, period_s in (("48 pointings a day", DAY_S / 48), ("one pointing", 2 * DAY_S)):
        tenth, day = measure(0.1, period_s), measure(1, period_s)
        slower, larger = day[0] / tenth[0], day[1] / tenth[1]
        print(
            f"{name}: {day[0]:.1f} s of CPU and {day[1]:.0f} MB, {day[1] / BUDGET_MB:.2f} of the "
            f"budget; {slower:.1f} × the time and {larger:.1f} × the memory of a tenth of it"
        )
        passed &= day[1] < BUDGET_MB and max(slower, larger) <= 10
    return passed


if __name__ == "__main__":
    if len(sys.argv) == 3:
        write(*map(float, sys.argv[1:]))
    else:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            sys.exit(int(not main()))
