"""The mission's 2′ requirement, as the number of source photons that reaches it."""

import numpy as np

from groundtools.optics.cramer_rao import MOST_PHOTONS, counts_for_bound, r90_bound_arcmin
from groundtools.optics.psf import Psf
from groundtools.simulate import statistics
from groundtools.simulate.cases import PAPER_POINTS, central_case
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.statistics import Estimate
from groundtools.verify.check import REQUIREMENT_ARCMIN, Requirement
from groundtools.verify.verification import Verification
from onboard_model import Tables

_ROUNDS = 8
_CLOSE_ENOUGH = 0.15  # in r90: over this span the ratio to the bound hardly changes


def measure_requirement(verification: Verification) -> list[Requirement]:
    """Return the photons that must reach the camera, for each of the paper's three backgrounds."""
    tables, simulation, psf = verification.tables, verification.simulation, verification.psf
    found = [photons_for_requirement(tables, simulation, psf, b, 1000) for _, b in PAPER_POINTS]
    kept = verification.camera_yield.notable
    return [
        Requirement(background, round(counts.value / kept) if counts and kept else None, paper)
        for (paper, background), counts in zip(PAPER_POINTS, found, strict=True)
    ]


def photons_for_requirement(
    tables: Tables, simulation: MonteCarlo, psf: Psf, background: int, trials: int
) -> Estimate | None:
    """Return the photons with which r90 is 2′, or None if no number reaches it.

    r90 is measured near that point, and then scaled as the Cramér–Rao bound scales.
    """

    def bound(counts: float) -> float:
        return r90_bound_arcmin(psf, np.array([[0.5, 0.5]]), counts, background)

    def counts_at(arcmin: float) -> float:
        return counts_for_bound(psf, arcmin, background)

    stage = f"2′ at B = {background}"
    rng, counts = simulation.rng(stage), round(counts_at(REQUIREMENT_ARCMIN / 1.1))
    too_few, enough = 0, np.inf
    for _ in range(_ROUNDS):
        scenes = central_case(rng, trials, psf, counts, background).scenes
        (found,) = simulation.run(stage, tables, [scenes], n_sources=1)
        r90 = statistics.r90(found.error_arcmin)
        aim = bound(counts) * REQUIREMENT_ARCMIN / r90.value
        if abs(r90.value / REQUIREMENT_ARCMIN - 1) < _CLOSE_ENOUGH:
            photons = counts_at(aim)
            return Estimate(photons, counts_at(aim / (1 + r90.error / r90.value)) - photons)
        too_few, enough = (counts, enough) if r90.value > REQUIREMENT_ARCMIN else (too_few, counts)
        # Where faint sources are lost in the noise, r90 leaves the bound far behind: bisect.
        guess = min(counts_at(aim), 2 * counts)
        counts = round(
            guess if too_few < guess < enough else min((too_few + enough) / 2, MOST_PHOTONS)
        )
    return Estimate(enough, enough - too_few) if enough < np.inf else None
