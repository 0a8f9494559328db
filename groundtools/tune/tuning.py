"""Tuned tables, and how they compare with the published ones on maps that the search never saw."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from groundtools.config.settings import Config
from groundtools.derive.products import Products
from groundtools.formats.tuning import Comparison, KernelScore
from groundtools.link.plan import upload
from groundtools.link.telecommands import telecommands
from groundtools.simulate import cases, statistics
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.scenes import Scenes, anywhere
from groundtools.simulate.statistics import Estimate
from groundtools.tune import counts, search
from groundtools.tune.search import Score
from onboard_model import Tables

_EXPECTED_TRIALS, _OTHER_TRIALS = 4000, 1500
_COUNTS = 1000


@dataclass(frozen=True)
class Tuning:
    """The tuned tables, the winning choice, and the best of each kernel that was tried."""

    products: Products
    winner: Score
    kernels: list[Score]

    @property
    def scores(self) -> list[KernelScore]:
        return [
            KernelScore(
                score.candidate.kernel,
                score.candidate.alpha,
                score.over_bound.tolist(),
                score.guard,
                chosen=score is self.winner,
            )
            for score in self.kernels
        ]


def tune(published: Tables, config: Config, simulation: MonteCarlo) -> Tuning:
    """The error radius and the detection law are left for `with_confidence`."""
    race = search.Search(published, config, simulation)
    winner, kernels = race.run()
    products = race.products(winner.candidate)
    brightest = max(config.tuning.expected)
    tables, subtraction_fit = counts.with_subtraction(
        products.tables, race.psf, winner.candidate.subtracted
    )
    tables, beta_fit = counts.with_true_counts(tables, simulation, *brightest)
    tables = counts.with_quiet_ghosts(tables, simulation, *brightest)
    fits = (beta_fit, subtraction_fit, *products.fits)
    return Tuning(Products(tables, fits, products.kernel), winner, kernels)


def compare(
    published: Tables, tuned: Tables, config: Config, simulation: MonteCarlo
) -> Iterator[Comparison]:
    """r90 in every case, the counts, and the size of a whole upload."""
    rng, psf, rivals = (
        simulation.rng("tuned against published"),
        simulation.optic.psf,
        [published, tuned],
    )
    chosen = search.expected_cases(rng, _EXPECTED_TRIALS, psf, config)
    chosen += search.other_lone_cases(rng, _OTHER_TRIALS, psf, config)
    crowded = cases.crowded_cases(rng, _OTHER_TRIALS, psf)
    results = chain(
        search.run_cases("Tuning: gain", simulation, rivals, chosen),
        search.run_cases("Tuning: gain, crowded", simulation, rivals, crowded),
    )
    for case, (old, new) in zip([*chosen, *crowded], results, strict=True):
        bound = case.bound_arcmin(psf) if case.scenes.counts.shape[1] == 1 else None
        yield Comparison(f"r90 (′), {case.name}", case.r90_arcmin(old), case.r90_arcmin(new), bound)

    scenes = [
        Scenes.single(anywhere(rng, _OTHER_TRIALS, side), _COUNTS, cases.BACKGROUND)
        for side in (1, 0.4)
    ]
    whole, centre = simulation.compare("Tuning: counts read", rivals, scenes)
    for share in (0.05, 0.5, 0.95):
        before, after = (statistics.quantile(one.found.counts[:, 0], share) for one in whole)
        yield Comparison(f"S read for 1000, whole field, percentile {100 * share:g}", before, after)
    before, after = (statistics.mean(one.found.background) for one in centre)
    yield Comparison("Mean B read for 600, S = 1000, central field", before, after)

    profile = config.uplink.profile
    before, after = (
        Estimate(len(b"".join(telecommands(upload(t, profile), profile))), 0) for t in rivals
    )
    yield Comparison("Bytes in a whole upload", before, after)
