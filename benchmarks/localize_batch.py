"""`localize_batch` on one core, beside a plain per-map version and beside the transforms alone.

All are timed in turn, round after round, so that a busy machine slows them alike.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.fft
from threadpoolctl import threadpool_limits

import onboard_model
from groundtools.config.settings import Tuning
from groundtools.optics.kernel import Kernel
from groundtools.release.folder import open_release
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, anywhere
from groundtools.tables.encode import with_values
from groundtools.tune.candidate import Candidate

ROOT = Path(__file__).parents[1]
MAPS, ROUNDS, CHUNK = 512, 15, 16


def main() -> int:
    sys.path.insert(0, str(ROOT / "tests"))
    import reference

    release, rng = open_release(ROOT / "products" / "baseline"), np.random.default_rng(0)
    tables, w = release.tables, reference.autocorrelation(release.tables)
    scenes = Scenes.several([anywhere(rng, MAPS) for _ in range(3)], [1000, 500, 300], 600)
    maps = scenes.maps(Optic(release.psf), tables.n_d, rng)

    def transforms() -> None:
        """At their best: 32-bit, and in chunks that stay in the cache."""
        for start in range(0, MAPS, CHUNK):
            scipy.fft.irfft2(scipy.fft.rfft2(maps[start : start + CHUNK]))

    candidate = Candidate(Kernel(8, 0.47, 7), 0.98, 13)
    tuned = candidate.variants(tables, release.psf, Tuning())[0].tables
    # The plain version is spared the joint fit, which it does slowly enough to flatter the batch.
    bare = with_values(
        tables, detection={"third_keeps": 0}, error_radius={"neighbour_limit_arcmin": 0}
    )
    rivals: list[Callable[[], object]] = [
        lambda: onboard_model.localize_batch(tables, maps),
        lambda: [reference.localize(bare, one, w) for one in maps],
        transforms,
        lambda: onboard_model.localize_batch(tuned, maps),
    ]
    seconds = np.empty((ROUNDS, len(rivals)))
    with threadpool_limits(1):
        for k, which in np.ndindex(seconds.shape):
            start = time.perf_counter()
            rivals[which]()
            seconds[k, which] = time.perf_counter() - start

    batch, plain, fft, narrow = seconds.T
    faster, dearer = np.median(plain / batch), np.median(batch / fft)
    print(f"localize_batch: {np.median(batch) / MAPS * 1e6:.0f} µs a map, three sources")
    print(f"{faster:.1f} times as fast as plain NumPy, map by map (target: at least 4)")
    print(f"{dearer:.2f} times the cost of rfft2 plus irfft2 (target: at most 2.2)")
    with_tuned = np.median(narrow / fft)
    print(f"{with_tuned:.2f} times that cost with tuned tables (target: at most 1.2)")
    return int(faster < 4 or dearer > 2.2 or with_tuned > 1.2)


if __name__ == "__main__":
    sys.exit(main())
