"""The search for the kernel, α and N_w.

Noise-free maps predict r90 to a few percent, which is enough for a shortlist. The shortlist then
meets on the same random maps. The winner is the best in the expected cases among those that make
no other case worse than the published tables do.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from groundtools.config.settings import Config
from groundtools.derive.products import Products
from groundtools.errors import FitError
from groundtools.optics.psf import Psf
from groundtools.simulate import cases
from groundtools.simulate.cases import Case
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.tables.given import Given
from groundtools.tune.candidate import Candidate, Score
from groundtools.tune.shortlist import shortlist
from onboard_model import Tables
from onboard_model.arrays import Floats

_EXPECTED_TRIALS, _OTHER_TRIALS = 4000, 600
#: The worst ratio to the published r90 that still counts as no harm: the noise of these trials.
TOLERATED = 1.02
_MOST_TRIED = 4


def search(
    published: Tables, config: Config, simulation: MonteCarlo, given: Given
) -> tuple[Products, list[Score]]:
    """The winner's tables, and the scores of the shortlist, with the winner's first."""
    psf, rng = simulation.optic.psf, simulation.rng("tuning")
    expected = expected_cases(rng, _EXPECTED_TRIALS, psf, config)
    bounds = np.array([case.bound_arcmin(psf) for case in expected])

    chosen = shortlist(published, psf, config, bounds, simulation.workers)
    # These fits take less time here than a worker would need to import lmfit.
    made = {one: _products(one, published, psf, config, given) for one in chosen}
    built = {one: products for one, products in made.items() if products}
    if not built:
        raise FitError("tuning failed: no candidate's edge correction could be fitted")

    rivals = [products.tables for products in built.values()]
    over_bound = _radii("Tuning: expected cases", simulation, rivals, expected) / bounds
    ranked = sorted(map(Score, built, over_bound), key=lambda score: score.cost)

    # Crowded fields are where most candidates fail, so all run those. Then the best go on.
    crowded = cases.crowded_cases(rng, _OTHER_TRIALS, psf)
    rivals = [built[score.candidate].tables for score in ranked]
    harms = _harms("Tuning: crowded fields", simulation, rivals, published, crowded)
    scores = [replace(score, harm=harm) for score, harm in zip(ranked, harms, strict=True)]

    # The harmless ones come first, the best of them leading, and then the least harmful.
    queue = sorted(scores, key=lambda score: max(score.harm, TOLERATED))
    lone = other_lone_cases(rng, _OTHER_TRIALS, psf, config)
    tried: list[Score] = []
    for score in queue[:_MOST_TRIED]:
        tables = built[score.candidate].tables
        (harm,) = _harms("Tuning: other cases", simulation, [tables], published, lone)
        tried.append(replace(score, harm=max(score.harm, harm)))
        if tried[-1].harm <= TOLERATED:
            break
    tried.sort(key=lambda score: score.harm)
    return built[tried[0].candidate], [*tried, *queue[len(tried) :]]


def _products(
    candidate: Candidate, tables: Tables, psf: Psf, config: Config, given: Given
) -> Products | None:
    """A candidate whose edges cannot be corrected is out."""
    try:
        return candidate.products(tables, psf, config.tuning, given)
    except FitError:
        return None


def _harms(
    stage: str,
    simulation: MonteCarlo,
    rivals: Sequence[Tables],
    published: Tables,
    chosen: Sequence[Case],
) -> list[float]:
    """Each rival's worst ratio to the published r90."""
    radii = _radii(stage, simulation, [*rivals, published], chosen)
    return [float(ratios.max()) for ratios in radii[:-1] / radii[-1]]


def _radii(
    stage: str, simulation: MonteCarlo, rivals: Sequence[Tables], chosen: Sequence[Case]
) -> Floats:
    """[rival, case]. The mean of the ranks around r90 has far less noise than r90 itself."""

    def radius(case: Case, trials: Trials) -> float:
        errors, n = np.sort(case.errors_arcmin(trials)), len(case.scenes)
        # For a Gaussian error, the mean over these ranks is r90 to within 0.5%.
        return float(errors[:, round(0.82 * n) : round(0.965 * n)].mean(axis=1).max())

    results = zip(chosen, run_cases(stage, simulation, rivals, chosen), strict=True)
    return np.transpose([[radius(case, trials) for trials in row] for case, row in results])


def expected_cases(rng: np.random.Generator, n: int, psf: Psf, config: Config) -> list[Case]:
    return [cases.central_case(rng, n, psf, *point) for point in config.tuning.expected]


def other_lone_cases(rng: np.random.Generator, n: int, psf: Psf, config: Config) -> list[Case]:
    """Every case in which closure measures the r90 of one source, but for the expected ones."""
    central = [
        case
        for case in cases.central_cases(rng, n, psf)
        if (case.scenes.counts[0, 0], case.scenes.background[0]) not in config.tuning.expected
    ]
    # The gain is least over the whole field, so that case is looked at hardest.
    return [*central, *cases.edge_cases(n), cases.field_case(rng, 3 * n)]


def run_cases(
    stage: str, simulation: MonteCarlo, rivals: Sequence[Tables], chosen: Sequence[Case]
) -> Iterator[list[Trials]]:
    """For each case, every rival's trials. The search stops once all true sources are found."""
    n_sources = max(case.scenes.counts.shape[1] for case in chosen)
    return simulation.compare(stage, rivals, [case.scenes for case in chosen], n_sources)
