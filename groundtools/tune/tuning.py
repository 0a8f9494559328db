"""Tuned tables, and how they compare with the published ones on maps that the search never saw."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from groundtools.config.choices import Choices
from groundtools.config.settings import Config
from groundtools.derive.products import Products
from groundtools.link.uplink.plan import upload
from groundtools.link.uplink.telecommands import telecommands
from groundtools.release.files.tuning import Comparison, KernelScore
from groundtools.release.inputs import Inputs
from groundtools.simulate import cases, statistics
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.scenes import PAPERS_FIELD, Scenes, anywhere
from groundtools.simulate.statistics import Estimate
from groundtools.tables.encode import with_values
from groundtools.tables.given import NOTHING_GIVEN, Given
from groundtools.tune import search
from groundtools.tune.counts import with_true_counts
from onboard_model import Tables

_EXPECTED_TRIALS, _OTHER_TRIALS = 1500, 500
_COUNTS = 1000


@dataclass(frozen=True)
class Tuning:
    """The tuned tables, and the score of each kernel on the shortlist, the chosen one first."""

    products: Products
    scores: list[KernelScore]


def tune(
    published: Tables, inputs: Inputs, simulation: MonteCarlo, given: Given = NOTHING_GIVEN
) -> Tuning:
    """The error radius and the detection law are left for `with_confidence`."""
    config = inputs.config
    products, scores = search.search(published, config, simulation, given)
    tables, beta_fit, for_noise = with_true_counts(
        products.tables, simulation, *config.tuning.brightest
    )
    low, high = inputs.band_kev
    tables = with_values(tables, camera={"energy_min_kev": low, "energy_max_kev": high})
    winner = scores[0].candidate
    choices = Choices(
        alpha=winner.alpha, half_window=winner.half_window, band_kev=(low, high), **for_noise
    )
    return Tuning(
        Products(tables, (beta_fit, *products.fits), products.kernel, choices),
        [
            KernelScore(
                one.candidate.kernel,
                one.candidate.alpha,
                one.over_bound.tolist(),
                one.harm,
                chosen=one is scores[0],
            )
            for one in scores
        ],
    )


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
        for side in (1, PAPERS_FIELD)
    ]
    whole, centre = simulation.compare("Tuning: counts read", rivals, scenes, n_sources=1)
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
