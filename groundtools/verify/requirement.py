"""The mission's 2′ requirement, as the number of source photons that reaches it."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from groundtools.optics.cramer_rao import r90_bound_arcmin
from groundtools.optics.psf import Psf
from groundtools.simulate import statistics
from groundtools.simulate.cases import PAPER_POINTS, central_case
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.statistics import Estimate
from groundtools.verify.check import REQUIREMENT_ARCMIN, Requirement
from onboard_model import Tables

_MOST = 30_000
_FACTORS = (1.0, 1.3, 1.8, 3.0)  # on the counts at which the bound itself is 2′


def measure_requirement(tables: Tables, simulation: MonteCarlo, psf: Psf) -> list[Requirement]:
    """For each of the paper's three backgrounds."""
    found = photons_for_requirement(tables, simulation, psf, 500)
    return [
        Requirement(background, None if counts is None else round(counts.value), paper)
        for (paper, background), counts in zip(PAPER_POINTS, found, strict=True)
    ]


def photons_for_requirement(
    tables: Tables, simulation: MonteCarlo, psf: Psf, trials: int
) -> list[Estimate | None]:
    """Where r90 crosses 2′, from a few brightnesses just above what the bound needs."""
    rng, found = simulation.rng("requirement"), []
    for _, background in PAPER_POINTS:
        counts = [round(factor * _counts_at_bound(psf, background)) for factor in _FACTORS]
        scenes = [central_case(rng, trials, psf, s, background).scenes for s in counts]
        results = simulation.run(f"2′ at B = {background}", tables, scenes, n_sources=1)
        found.append(_crossing(counts, [statistics.r90(one.error_arcmin) for one in results]))
    return found


def _counts_at_bound(psf: Psf, background: float) -> float:
    def excess(counts: float) -> float:
        centre = np.array([[0.5, 0.5]])
        return r90_bound_arcmin(psf, centre, counts, background) - REQUIREMENT_ARCMIN

    low, high = 5.0, _MOST / _FACTORS[-1]
    if excess(low) < 0 or excess(high) > 0:
        return low if excess(low) < 0 else high
    return float(brentq(excess, low, high, rtol=0.01))


def _crossing(counts: Sequence[int], r90: Sequence[Estimate]) -> Estimate | None:
    """A power law through the two points either side of 2′."""
    k = next((k for k, point in enumerate(r90) if point.value <= REQUIREMENT_ARCMIN), None)
    if k is None:
        return None
    a, b = max(k - 1, 0), max(k, 1)
    slope = min(np.log(r90[b].value / r90[a].value) / np.log(counts[b] / counts[a]), -0.3)
    photons = counts[k] * (REQUIREMENT_ARCMIN / r90[k].value) ** (1 / slope)
    return Estimate(float(photons), float(photons * r90[k].error / r90[k].value / -slope))
