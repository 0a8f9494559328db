"""The sky that makes the on-board model report what a record says.

The recorded position and counts are not the true ones. The method has a bias that changes with the
place and the background, and the tables may shift every position on purpose, to make up for an axis
that cannot be uploaded. So each source is moved and scaled until its replay matches the record.
"""

from dataclasses import dataclass, replace

import numpy as np

from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import Scenes
from groundtools.vet.replay import Replay
from onboard_model.arrays import Floats

_STEPS = 3  # each takes away most of the difference from the record
_NOISY_MAPS = 16
_LARGEST_STEP = 2.0  # the factor by which one step may change a source's counts


@dataclass(frozen=True)
class Sky:
    """The sources that are taken to be real. The rest of the record's photons are background.

    Attributes
    ----------
    peaks : tuple of int
        Which of the record's three peaks each source is, from 0.
    positions : array, shape (n, 2)
        Where the photons of each centre, as (y, z).
    counts : array, shape (n,)
        The photons of each on the detector.
    background : float
        The photons of the background.
    """

    peaks: tuple[int, ...]
    positions: Floats
    counts: Floats
    background: float

    @classmethod
    def empty(cls, photons: int) -> "Sky":
        """Return the sky in which every photon is background."""
        return cls((), np.empty((0, 2)), np.empty(0), photons)

    def scenes(self, n: int) -> Scenes:
        """Return n copies of this sky."""
        return Scenes(
            np.tile(self.positions, (n, 1, 1)),
            np.tile(self.counts.round(), (n, 1)),
            np.full(n, round(self.background), float),
            np.zeros(n, complex),
        )


def with_source(sky: Sky, peak: int, replay: Replay, rng: np.random.Generator) -> Sky:
    """Add a source for one of the record's peaks, and fit all the sources to the record."""
    peaks, record = [*sky.peaks, peak], replay.record
    sky = replace(
        sky, peaks=tuple(peaks), positions=np.vstack([sky.positions, replay.positions[peak]])
    )
    sky = _with_counts(sky, np.append(sky.counts, record.sources[peak].counts), record.photons)
    passes = max(peaks) + 1
    for _ in range(_STEPS):
        trials = replay.run(sky.scenes(1), passes, None)
        replayed = np.stack([trials.found.y[0], trials.found.z[0]], axis=1)
        positions = np.clip(sky.positions + replay.positions[peaks] - replayed[peaks], 0, 1)
        sky = rescaled(replace(sky, positions=positions), trials, replay)
    # Noise lifts the peak of C and deepens its minimum, so a faint source reads too bright.
    return rescaled(sky, replay.run(sky.scenes(_NOISY_MAPS), passes, rng), replay)


def rescaled(sky: Sky, trials: Trials, replay: Replay) -> Sky:
    """Scale each source by its recorded amplitude over the mean one in these trials of the sky."""
    peaks = list(sky.peaks)
    replayed = np.maximum(trials.peaks.amplitude[:, peaks].mean(axis=0), 1e-9)
    factors = np.clip(replay.amplitudes[peaks] / replayed, 1 / _LARGEST_STEP, _LARGEST_STEP)
    # The record does not count the photons that fell on bad pixels.
    kept = trials.peaks.total.mean() / (sky.counts.sum() + sky.background)
    return _with_counts(sky, sky.counts * factors, replay.record.photons / max(kept, 0.1))


def _with_counts(sky: Sky, counts: Floats, photons: float) -> Sky:
    """Return the sky with these counts, scaled down if together they exceed the map's photons."""
    counts = np.maximum(counts * photons / max(counts.sum(), photons), 1)
    return replace(sky, counts=counts, background=max(photons - float(counts.sum()), 0))
