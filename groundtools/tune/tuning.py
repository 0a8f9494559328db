"""Tuned tables, and how they compare with the published ones on maps that the search never saw."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from groundtools.data.inputs import Inputs
from groundtools.data.tuning import Comparison, KernelScore
from groundtools.derive.products import Products
from groundtools.errors import InputError
from groundtools.link.uplink.plan import upload
from groundtools.link.uplink.telecommands import telecommands
from groundtools.simulate import cases, statistics
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.scenes import PAPERS_FIELD, Scenes, anywhere
from groundtools.simulate.statistics import Estimate
from groundtools.tables.given import NOTHING_GIVEN, Given
from groundtools.tune import search
from groundtools.tune.ghosts import false_companions, with_detection
from onboard_model import Tables

_EXPECTED_TRIALS, _OTHER_TRIALS = 1500, 500
_COUNTS = 1000
_LEAST_SNR = 2  # The counts are made true for the brightest source, so that must be found.


@dataclass(frozen=True)
class Tuning:
    """The tuned tables, and the score of each kernel on the shortlist, the chosen one first."""

    products: Products
    scores: list[KernelScore]


def tune(
    published: Tables, inputs: Inputs, simulation: MonteCarlo, given: Given = NOTHING_GIVEN
) -> Tuning:
    """Search for the tuned tables. Their radius and detection are left for `with_confidence`."""
    counts, background = inputs.config.tuning.brightest
    if counts < _LEAST_SNR * background**0.5:
        raise InputError(
            f"tuning.expected: its brightest source, {counts} counts on a background of "
            f"{background}, is lost in the noise; one must have S/√B of at least {_LEAST_SNR}"
        )
    published = with_detection(published, inputs, simulation)
    products, scores = search.search(published, inputs, simulation, given)
    return Tuning(
        products,
        [
            KernelScore(
                one.candidate.kernel,
                one.candidate.alpha,
                one.over_bound.tolist(),
                one.harm,
                one.more_ghosts_percent,
                chosen=one is scores[0],
            )
            for one in scores
        ],
    )


def compare(
    published: Tables, tuned: Tables, inputs: Inputs, simulation: MonteCarlo
) -> Iterator[Comparison]:
    """Compare r90 in every case, the false companions, the counts and the size of an upload."""
    config = inputs.config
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

    shares = (
        false_companions("Tuning: gain, ghosts", tables, inputs, simulation)
        for tables in (with_detection(published, inputs, simulation), tuned)
    )
    for counts, before, after in zip(cases.GHOST_COUNTS, *shares, strict=True):
        yield Comparison(f"False companions (%), centre, S = {counts}", before, after)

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

    if config.layout:  # its blocks are loaded whole, zeros and all
        return
    profile = config.uplink.profile
    before, after = (
        Estimate(len(b"".join(telecommands(upload(t, profile), profile))), 0) for t in rivals
    )
    yield Comparison("Bytes in a whole upload", before, after)
