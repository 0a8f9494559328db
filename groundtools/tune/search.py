"""The search for the kernel, α and N_w.

Noise-free maps predict r90 to a few percent, which is enough for a shortlist. The shortlist then
meets on the same random maps. The winner is the best in the expected cases among those that lose
no other case to the published tables, in r90 or in the share of false companions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundtools.config.settings import Config
from groundtools.data.inputs import Inputs
from groundtools.derive.products import Products
from groundtools.errors import FitError
from groundtools.optics.psf import Psf
from groundtools.simulate import cases
from groundtools.simulate.cases import Case
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.tables.given import Given
from groundtools.tune.candidate import Candidate, Score
from groundtools.tune.counts import with_true_counts
from groundtools.tune.ghosts import false_companions, with_detection
from groundtools.tune.shortlist import shortlist
from onboard_model import Tables
from onboard_model.arrays import Floats

_EXPECTED_TRIALS, _OTHER_TRIALS = 4000, 600
_CLEARLY_HARMLESS = 0.96  # a ratio to the published r90 that is below 1 by twice its noise


@dataclass
class _Entry:
    """One variant of a candidate, and how far its tests have come."""

    score: Score
    products: Products
    has_run_lone_cases: bool = False


def search(
    published: Tables, inputs: Inputs, simulation: MonteCarlo, given: Given
) -> tuple[Products, list[Score]]:
    """Return the winner's tables and the scores of the shortlist, with the winner's first.

    The `published` tables must have their threshold of detection.
    """
    config, psf, rng = inputs.config, simulation.optic.psf, simulation.rng("tuning")
    expected = expected_cases(rng, _EXPECTED_TRIALS, psf, config)
    crowded = cases.crowded_cases(rng, _OTHER_TRIALS, psf)
    lone = other_lone_cases(rng, _OTHER_TRIALS, psf, config)
    bounds = np.array([case.bound_arcmin(psf) for case in expected])

    chosen = shortlist(published, psf, config, bounds, simulation.workers)
    # These fits take less time here than a worker would need to import lmfit.
    made = {one: _variants(one, published, psf, config, given) for one in chosen}
    variants = {one: products for one, products in made.items() if products}
    if not variants:
        raise FitError("tuning failed: no candidate's edge correction could be fitted")

    # The variants of a candidate differ only in their subtraction, and so place one source alike.
    rivals = [products[0].tables for products in variants.values()]
    over_bound = _radii("Tuning: expected cases", simulation, rivals, expected) / bounds
    rivals = [one.tables for products in variants.values() for one in products]
    harms = iter(_harms("Tuning: crowded fields", simulation, rivals, published, crowded))

    def ghosts_of(tables: Tables) -> Floats:
        shares = false_companions("Tuning: ghosts", tables, inputs, simulation)
        return np.array([share.value for share in shares])

    published_ghosts = ghosts_of(published)

    def count_ghosts(entry: _Entry) -> None:
        entry.products = with_true_counts(entry.products, inputs, simulation)
        tables = given.applied_to(entry.products.tables, "counts")
        added = ghosts_of(with_detection(tables, inputs, simulation)) - published_ghosts
        entry.score = replace(entry.score, more_ghosts_percent=float(added.max()))

    def try_lone_cases(entry: _Entry) -> None:
        (harm,) = _harms(
            "Tuning: other cases", simulation, [entry.products.tables], published, lone
        )
        for other in entries:
            if other.score.candidate == entry.score.candidate:
                other.score = replace(other.score, harm=max(other.score.harm, harm))
                other.has_run_lone_cases = True

    entries = [
        _Entry(Score(candidate, ratios, next(harms)), products)
        for candidate, ratios in zip(variants, over_bound, strict=True)
        for products in variants[candidate]
    ]
    # Of a candidate's variants, those that win in crowded fields beyond doubt are tried first.
    entries.sort(key=lambda entry: max(entry.score.harm, _CLEARLY_HARMLESS))
    # The other tests are costly, so only the leader takes one. It wins once it has taken both.
    while True:
        entries.sort(key=lambda entry: (max(entry.score.loss, 1), entry.score.cost))
        if entries[0].score.more_ghosts_percent is None:
            count_ghosts(entries[0])
        elif not entries[0].has_run_lone_cases:
            try_lone_cases(entries[0])
        else:
            break
    scores: dict[Candidate, Score] = {}
    for entry in entries:
        scores.setdefault(entry.score.candidate, entry.score)
    return entries[0].products, list(scores.values())


def _variants(
    candidate: Candidate, tables: Tables, psf: Psf, config: Config, given: Given
) -> list[Products]:
    """Return a candidate's variants, or none if its edges cannot be corrected."""
    try:
        return candidate.variants(tables, psf, config.tuning, given)
    except FitError:
        return []


def _harms(
    stage: str,
    simulation: MonteCarlo,
    rivals: Sequence[Tables],
    published: Tables,
    chosen: Sequence[Case],
) -> list[float]:
    """Return each rival's worst ratio to the published r90."""
    radii = _radii(stage, simulation, [*rivals, published], chosen)
    return [float(ratios.max()) for ratios in radii[:-1] / radii[-1]]


def _radii(
    stage: str, simulation: MonteCarlo, rivals: Sequence[Tables], chosen: Sequence[Case]
) -> Floats:
    """Return r90 as [rival, case], from the mean of the ranks around it, which has less noise."""

    def radius(case: Case, trials: Trials) -> float:
        errors, n = np.sort(case.errors_arcmin(trials)), len(case.scenes)
        # For a Gaussian error, the mean over these ranks is r90 to within 0.5%.
        return float(errors[:, round(0.82 * n) : round(0.965 * n)].mean(axis=1).max())

    results = zip(chosen, run_cases(stage, simulation, rivals, chosen), strict=True)
    return np.transpose([[radius(case, trials) for trials in row] for case, row in results])


def expected_cases(rng: np.random.Generator, n: int, psf: Psf, config: Config) -> list[Case]:
    """Return central sources at each (S, B) that the config expects."""
    return [cases.central_case(rng, n, psf, *point) for point in config.tuning.expected]


def other_lone_cases(rng: np.random.Generator, n: int, psf: Psf, config: Config) -> list[Case]:
    """Return closure's cases of one source, except those that tuning expects."""
    central = [
        case
        for case in cases.central_cases(rng, n, psf)
        if (case.scenes.counts[0, 0], case.scenes.background[0]) not in config.tuning.expected
    ]
    # The gain is least over the whole field, so that case gets the most trials.
    return [*central, *cases.edge_cases(n), cases.field_case(rng, 3 * n)]


def run_cases(
    stage: str, simulation: MonteCarlo, rivals: Sequence[Tables], chosen: Sequence[Case]
) -> Iterator[list[Trials]]:
    """Yield every rival's trials of each case. The search stops once it has the true sources."""
    n_sources = max(case.scenes.counts.shape[1] for case in chosen)
    return simulation.compare(stage, rivals, [case.scenes for case in chosen], n_sources)
