"""CPU time of `refine` with a FITS catalogue of a million rows, as a ratio to one of a single row.

The simulated sources cover the sky evenly, so some forty of them are in or near the field. Each has
a name and a proper motion, and the observed one is the last.
"""

import contextlib
import json
import resource
import subprocess
import sys
import tempfile

import numpy as np
from astropy.io import fits
from astropy.table import Table

import groundtools

from commands import BASELINE

ROWS, LIMIT, REPEATS = 1_000_000, 3.0, 3


def write() -> None:
    source = groundtools.SimulatedSource(0.4, 0.6, 1000)
    groundtools.simulate_observation(
        BASELINE, "events.fits", [source], pointing=(83.6, 22, 30), start="2027-03-01"
    )
    header, rng = fits.getheader("events.fits"), np.random.default_rng(22)
    table = Table({"name": np.char.add("Source ", np.arange(ROWS).astype("U7")).astype("S24")})
    table["ra"] = rng.uniform(0, 360, ROWS)
    table["dec"] = np.degrees(np.arcsin(rng.uniform(-1, 1, ROWS)))
    table["pmra"], table["pmdec"] = rng.normal(0, 20, (2, ROWS))
    table["pmra"].unit = table["pmdec"].unit = "mas/yr"
    table["ref_epoch"] = 2016.0
    table[-1] = "Target", header["RA_OBJ"], header["DEC_OBJ"], 1, 1, 2016
    table.write("million.fits")
    table[-1:].write("one.fits")


def cpu_s(catalogue: str) -> float:
    """Of the whole command, which must name the source."""
    arguments = ["refine", str(BASELINE), "events.fits", "--json", "--catalogue", catalogue]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = subprocess.run(
        [sys.executable, "-m", "groundtools", *arguments], capture_output=True, check=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if [one.get("name") for one in json.loads(run.stdout)[0]["sources"]] != ["Target"]:
        raise SystemExit(f"refine with {catalogue} did not name the source, or found others")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> bool:
    write()
    one, million = np.min([(cpu_s("one.fits"), cpu_s("million.fits")) for _ in range(REPEATS)], 0)
    print(
        f"refine: {million:.1f} s of CPU with {ROWS:,} rows and {one:.1f} s with one; "
        f"the ratio is {million / one:.2f}, and may be {LIMIT:g}"
    )
    return bool(million <= LIMIT * one)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        sys.exit(int(not main()))
