"""The standard cases in which r90 is measured, by closure and by tuning alike."""

from dataclasses import dataclass

import numpy as np

from groundtools.optics.cramer_rao import r90_bound_arcmin
from groundtools.optics.psf import Psf
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import Scenes, anywhere, central, pairs, ring
from groundtools.simulate.statistics import Estimate, mean, r90
from onboard_model.arrays import Floats
from onboard_model.thresholds import N_PIXELS

#: The paper reaches 2′ at these (S, B).
PAPER_POINTS = ((120, 30), (164, 300), (197, 600))
BACKGROUND = 600  # ten minutes at one count a second
#: False companions are counted at these S, over which their share rises from none to all.
GHOST_COUNTS = (250, 400, 600, 1000, 1700, 3000)

_BOUND_POSITIONS = 25


@dataclass(frozen=True)
class Case:
    """Some scenes under a name that describes them. Only the `judged` brightest sources count."""

    name: str
    scenes: Scenes
    judged: int = 1

    def errors_arcmin(self, trials: Trials) -> Floats:
        """Return the error of each judged source, as [source, map]."""
        return trials.nearest_arcmin.T[: self.judged]

    def r90_arcmin(self, trials: Trials) -> Estimate:
        """Return the largest r90 among the judged sources."""
        return max(map(r90, self.errors_arcmin(trials)))

    def bound_arcmin(self, psf: Psf) -> float:
        """Return the Cramér–Rao bound of the first source, over a sample of its positions."""
        positions = np.unique(self.scenes.positions[:_BOUND_POSITIONS, 0], axis=0)
        return r90_bound_arcmin(psf, positions, self.scenes.counts[0, 0], self.scenes.background[0])


def central_case(rng: np.random.Generator, n: int, psf: Psf, counts: int, background: int) -> Case:
    scenes = Scenes.single(central(rng, n, psf.field_arcmin), counts, background)
    return Case(f"centre, S = {counts}, B = {background}", scenes)


def central_cases(rng: np.random.Generator, n: int, psf: Psf) -> list[Case]:
    """Return central sources at the paper's points and at two brighter ones.

    The brightest costs most, so it gets fewer trials.
    """
    usual = [central_case(rng, n, psf, *point) for point in (*PAPER_POINTS, (1000, BACKGROUND))]
    return [*usual, central_case(rng, n // 3, psf, 10_000, BACKGROUND)]


def edge_cases(n: int) -> list[Case]:
    """Return sources two pixels from the middle of each edge."""
    near, far = 2 / N_PIXELS, 1 - 2 / N_PIXELS
    edges = {"y = 0": (near, 0.5), "y = 1": (far, 0.5), "z = 0": (0.5, near), "z = 1": (0.5, far)}
    return [
        Case(f"edge {edge}, S = 500", Scenes.single(np.tile(position, (n, 1)), 500, BACKGROUND))
        for edge, position in edges.items()
    ]


def field_case(rng: np.random.Generator, n: int) -> Case:
    return Case("whole field, S = 1000", Scenes.single(anywhere(rng, n), 1000, BACKGROUND))


def ghost_scenes(rng: np.random.Generator, n: int, psf: Psf, background: float) -> list[Scenes]:
    """Return lone central sources at each of `GHOST_COUNTS`."""
    return [Scenes.single(central(rng, n, psf.field_arcmin), s, background) for s in GHOST_COUNTS]


def false_companion_percent(trials: Trials) -> Estimate:
    """Return the share of these lone sources beside which a later peak is detected."""
    return mean(100.0 * np.any(trials.found.detected[:, 1:], axis=1))


def crowded_cases(rng: np.random.Generator, n: int, psf: Psf) -> list[Case]:
    """Return a just-resolved pair, and three sources as far apart as the field allows.

    Where that is under two widths of the PSF, no tables can resolve the faintest of the three.
    """
    pair = Scenes.several(pairs(rng, n, psf), [1000, 400], BACKGROUND)
    trio = Scenes.several(ring(rng, np.full((n, 2), 0.5), 0.3, 3), [1000, 700, 500], BACKGROUND)
    if 4 * psf.spread_arcmin < psf.field_arcmin:
        return [Case("worst of two sources", pair, 2), Case("worst of three sources", trio, 3)]
    return [Case("worst of two sources", pair, 2), Case("first of three sources", trio)]
