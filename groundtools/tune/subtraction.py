"""How much of a source the paper's software subtracts, and whether later sources update B.

That software subtracts W = |T|², which is wider than a real source's image in C, and more so for a
flattened kernel. At full depth it digs a moat that pushes the next source aside. At less, it leaves
a ghost at the source's own place. The two extrema of Cε are the only handle that an upload has:
their gap enters equation 21 and scales the amplitude that is subtracted, and β then makes S true.
"""

from dataclasses import replace

import numpy as np

from groundtools.compute.digits import rounded
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.monte_carlo import Trials, noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import (
    PAPERS_FIELD,
    Scenes,
    evenly,
    lattice,
    pair_separation_arcmin,
    pair_turns,
    steps,
)
from groundtools.tables.encode import with_values
from onboard_model import Tables
from onboard_model.counts import backgrounds

#: The depth is the share of the height of a peak that its subtraction takes away.
#: Below 1, ghosts grow fast. Published tables are near 1.1, where a second source suffers.
_DEPTHS = (1.06, 1.04, 1.02, 1.0)
_RHO_Q = (1000.0, 300.0, 100.0, 30.0, 10.0)  # the highest wins a tie
_PAIRS, _LONE = 32, 48
#: This share of the bursts have a source of the mission's catalogue within 20′.
_WITH_A_NEIGHBOUR = 0.01


def at_useful_depths(tables: Tables, optic: Optic) -> list[Tables]:
    """Return the set at each depth that may suit it, the deepest first."""
    return [_at_depth(tables, optic, depth) for depth in _DEPTHS]


def _at_depth(tables: Tables, optic: Optic, depth: float) -> Tables:
    """Return the set with the extrema of Cε that subtract a source to this depth.

    The maximum sets the level of C for the next pass, so it is already made to give the true B.
    """
    w = tables.correlator.w
    gap = (w[0, 0] - w.min()) * (1 / depth - 1)
    tables = with_values(tables, counts={"c_epsilon_min": gap, "c_epsilon_max": 0})
    central = Scenes.single(lattice(3, PAPERS_FIELD), 1000, BACKGROUND)
    return with_true_background(tables, noise_free(tables, optic, central))


def with_true_background(tables: Tables, trials: Trials) -> Tables:
    """Move both extrema of Cε alike, until equation 22 gives the true B in the median trial."""
    missing = trials.scenes.background - backgrounds(tables, trials.peaks)[:, 0]
    shift = np.median(missing / (tables.n_d**2 * trials.peaks.amplitude[:, 0]))
    extrema = ("c_epsilon_min", "c_epsilon_max")
    moved = {name: rounded(getattr(tables.counts, name) + shift, 4) for name in extrema}
    return with_values(tables, counts=moved)


def best_rho_q(tables: Tables, optic: Optic) -> float:
    """Return the ρ_q with the truest B, over lone sources of any brightness and the rare pairs."""
    spread = evenly(_LONE, 3)
    positions = 0.5 + PAPERS_FIELD * (spread[:, :2] - 0.5)
    lone = Scenes.single(positions, 200 * 50 ** spread[:, 2], BACKGROUND)
    both = [noise_free(tables, optic, scenes, 3) for scenes in (lone, _pairs(optic))]

    def error(rho_q: float) -> float:
        candidate = with_values(tables, counts={"rho_q": rho_q})
        read = [replace(trials, tables=candidate).found.background for trials in both]
        alone, paired = (np.abs(np.log(one / BACKGROUND)).mean() for one in read)
        return float(alone + _WITH_A_NEIGHBOUR * (paired - alone))

    return min(_RHO_Q, key=error)


def _pairs(optic: Optic) -> Scenes:
    """Return pairs that are just resolved or a little wider, with a ratio of 0.25 to 0.75."""
    psf = optic.psf
    y, z, turn, apart, share = evenly(_PAIRS, 5).T
    centres = 0.4 + 0.2 * np.stack([y, z], axis=1)
    separation = pair_separation_arcmin(psf) / psf.field_arcmin
    length = np.minimum(separation * (1 + apart / 3), max(separation, 0.5))
    half = steps(length / 2, pair_turns(turn, psf))
    counts = [2000, 2000 * (0.25 + 0.5 * share)]
    return Scenes.several([centres + half, centres - half], counts, BACKGROUND)
