"""Whether a record's peaks stand above those of an empty field with as many photons.

The on-board flag cannot settle this for the paper's software, whose threshold holds on one
background only.
"""

import numpy as np

from groundtools.vet.replay import Replay
from groundtools.vet.sky import Sky
from onboard_model import Tables
from onboard_model.arrays import Flags, Floats

_FEW_MAPS, _MANY_MAPS = 16, 128  # the second are needed only if the first leave a doubt
_THRESHOLD_SIGMA = 4.0  # the highest peak of an empty field passes this a few times in 1,000
_BEYOND_DOUBT_SIGMA = 10.0


def above_noise(replay: Replay, rng: np.random.Generator) -> Flags:
    """Return for each of the three peaks whether noise alone is too low to have made it."""
    empty, record = Sky.empty(replay.record.photons), replay.record
    of_noise = replay.run_freely(empty.scenes(_FEW_MAPS), rng).peaks.amplitude[:, 0]
    is_above = replay.amplitudes > _level(of_noise, _THRESHOLD_SIGMA)
    if replay.amplitudes[0] <= _level(of_noise, _BEYOND_DOUBT_SIGMA):
        trials = replay.run_freely(empty.scenes(_MANY_MAPS), rng)
        peaks, tables = trials.peaks, replay.tables
        of_noise = _height(tables, peaks.amplitude[:, 0], trials.found.background, peaks.total)
        first = _height(tables, replay.amplitudes[0], record.background, record.photons)
        is_above[0] = first > _level(of_noise, _THRESHOLD_SIGMA)
    return np.asarray(is_above)


def _level(values: Floats, sigmas: float) -> float:
    return float(values.mean() + sigmas * values.std(ddof=1))


def _height(
    tables: Tables, amplitude: Floats, background: Floats | float, photons: Floats | int
) -> Floats:
    """Return N_D² (C at the first peak - the mean of C), by solving equation 22 for C.

    This tells a faint source from noise better than S does, which also has the noise of the
    minimum of C.
    """
    own = amplitude * (tables.correlator.w[0, 0] - tables.counts.c_epsilon_max)
    return np.asarray(background + tables.n_d**2 * own - tables.correlator.gain * photons)
