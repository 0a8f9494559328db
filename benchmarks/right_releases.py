"""How often closure fails right tables: `right_releases.py [--paper] [FIRST LAST]`.

Release number k has its own seed, and an optic drawn with that seed: a FWHM from 6′ to 20′,
symmetric or lopsided, at each N_D. Every fifth is tuned. Of the 100, at most 1 may fail.
With `--paper` they are for the paper's flight software, and are numbers 1000 to 1039.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import groundtools
from groundtools.io.psf.model import model_files
from groundtools.release.folder import open_release

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import psf_model

MAP_SIZES = (64, 128, 64, 128, 64, 128, 256)  # the largest costs most, so it comes least often
NUMBERS = {"extended": (0, 99), "paper": (1000, 1039)}


def passes(k: int, folder: Path, software: str) -> bool:
    rng = np.random.default_rng(k)
    scale, lopsided = np.exp(rng.uniform(np.log(0.56), np.log(1.76))), rng.choice([0, 0.2, 0.4])
    n_d, mode = MAP_SIZES[k % len(MAP_SIZES)], "tuned" if k % 5 == 4 else "published"
    for path, content in model_files(psf_model(scale, lopsided), folder / "model.yaml").items():
        path.write_bytes(content)
    config = folder / "config.yaml"
    config.write_text(f"{{seed: {k}, tuning: {mode}, optics: {{psf: model.yaml, n_d: {n_d}}}}}")
    name = f"{k:>3} core × {scale:.2f}, lopsided {lopsided}, N_D {n_d}, {mode}:"
    try:
        groundtools.generate_release(folder / "out", config, flight_software=software, report=False)
    except groundtools.CheckError as error:
        print(name, "FAILED", error, flush=True)
        return False
    size = (folder / "out" / "telecommands.bin").stat().st_size
    print(
        name,
        f"FWHM {open_release(folder / 'out').psf.fwhm_arcmin:.1f}′, {size:,} bytes",
        flush=True,
    )
    return True


def main(words: list[str]) -> int:
    software = "paper" if "--paper" in words else "extended"
    first, last = [int(word) for word in words if word != "--paper"] or NUMBERS[software]
    failed = 0
    for k in range(first, last + 1):
        with tempfile.TemporaryDirectory() as folder:
            failed += not passes(k, Path(folder), software)
    print(f"{failed} of {last - first + 1} failed (target: at most 1)")
    return int(failed > 1)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
