"""What a set of tables delivers on fresh maps, measured without any code of `groundtools`.

Photons are drawn from the Leicester formula itself, and the on-board model localizes them.
`settings_sweep.py` and the tests judge closure's verdicts by this.
"""

from dataclasses import dataclass

import numpy as np

from onboard_model import LocalizationBatch, Tables, localize_batch

FIELD_ARCMIN = 60 * np.degrees(19.2 / 1137)
CENTRAL_ARCMIN = 17
ARM_ARCMIN = 80
EXPOSURE_S = 600

#: The radius is promised from this many counts up, where at least this share is detected.
LEAST_COUNTS, LEAST_DETECTED = 150, 0.1
_MAPS_AT_ONCE = 50
_OFFSETS = np.linspace(-1, 1, 8001)  # from a source, in detector widths


@dataclass(frozen=True)
class Sky:
    """An optic with one shape at every energy, and the background that it sees."""

    core_arcmin: float
    index: float
    arms: float
    rate_per_s: float
    unevenness: float
    offset_arcmin: complex = 0j

    def source(self, rng: np.random.Generator, centres: np.ndarray) -> np.ndarray:
        """Return one coordinate on the detector for each photon, given where its PSF peaks."""
        x = _OFFSETS * FIELD_ARCMIN
        core = (1 + (2 * x / self.core_arcmin) ** 2) ** -self.index
        profile = core + self.arms * self.core_arcmin / ARM_ARCMIN * (1 - (x / ARM_ARCMIN) ** 2)
        below = np.cumsum(profile) - profile / 2
        low, high = (np.interp(edge - centres, _OFFSETS, below) for edge in (0, 1))
        return centres + np.interp(rng.uniform(low, high), below, _OFFSETS)

    def maps(self, rng: np.random.Generator, n_d: int, places: np.ndarray, counts: int):
        """Return a map of ten minutes for each of `places[(y, z), map]`."""
        n = places.shape[1]
        owner = np.repeat(np.arange(n), counts)
        peaks = (places[0] + 1j * places[1] + self.offset_arcmin / FIELD_ARCMIN)[owner]
        y, z = self.source(rng, peaks.real), self.source(rng, peaks.imag)

        i, j = (np.clip(one * n_d, 0, n_d - 1).astype(int) for one in (y, z))
        bins = (owner * n_d + i) * n_d + j
        sources = np.bincount(bins, minlength=n * n_d**2).reshape(n, n_d, n_d)

        # The background is a plane that rises in any direction.
        across = (2 * np.arange(n_d) + 1) / n_d - 1
        turn = rng.uniform(0, 2 * np.pi, (n, 1, 1))
        rise = np.cos(turn) * across[:, None] + np.sin(turn) * across
        per_bin = self.rate_per_s * EXPOSURE_S / n_d**2
        return sources + rng.poisson(per_bin * (1 + self.unevenness * rise))


def _observe(tables: Tables, sky: Sky, rng: np.random.Generator, counts: int, trials: int):
    """Yield the true places and the results, for a few maps at a time."""
    for _ in range(trials // _MAPS_AT_ONCE):
        places = 0.5 + CENTRAL_ARCMIN / FIELD_ARCMIN * (rng.random((2, _MAPS_AT_ONCE)) - 0.5)
        found: LocalizationBatch = localize_batch(tables, sky.maps(rng, tables.n_d, places, counts))
        yield places, found


def inside(tables: Tables, sky: Sky, rng: np.random.Generator, counts: int, trials: int):
    """Return, for each lone central source that is detected, whether its radius holds it."""
    flags = []
    for (y, z), found in _observe(tables, sky, rng, counts, trials):
        error = FIELD_ARCMIN * np.hypot(found.y[:, 0] - y, found.z[:, 0] - z)
        flags.append((error <= found.r90_arcmin[:, 0])[found.detected[:, 0]])
    return np.concatenate(flags)


def coverages(tables: Tables, sky: Sky, rng: np.random.Generator) -> dict[int, float]:
    """Return the share inside the radius by source counts, from bright down to seldom detected.

    A share under 88% in a first look is measured afresh, to about a point.
    """
    shares, counts = {}, rng.uniform(8000, 16_000)
    while LEAST_COUNTS not in shares:
        counts = max(round(counts), LEAST_COUNTS)
        flags = inside(tables, sky, rng, counts, 200)
        detected = len(flags) / 200
        if detected < LEAST_DETECTED:
            break
        if flags.mean() < 0.88:
            flags = inside(tables, sky, rng, counts, round(1500 / max(detected, 0.25)))
        shares[counts] = float(flags.mean())
        counts /= 2.2 if detected == 1 else 1.4
    return shares


def false_alarms(tables: Tables, sky: Sky, rng: np.random.Generator, asked: float) -> float:
    """Return the share of empty fields with any detection, over the share that was `asked`.

    The first look expects 6 alarms. If it sees over 8, a second one expects 40.
    """

    def ratio(expected: int) -> float:
        results = _observe(tables, sky, rng, 0, round(expected / asked))
        return float(np.mean([found.detected.any(axis=1) for _, found in results]) / asked)

    first = ratio(6)
    return first if first < 1.4 else ratio(40)
