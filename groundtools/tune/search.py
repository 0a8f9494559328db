"""The search for the kernel, α and N_w. Candidates always meet on the same simulated maps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, inf
from operator import attrgetter

import numpy as np

from groundtools.config.settings import Config
from groundtools.derive.products import Products
from groundtools.errors import FitError
from groundtools.optics.kernel import Kernel
from groundtools.optics.psf import Psf
from groundtools.simulate import cases
from groundtools.simulate.cases import Case
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.tune.candidate import Candidate, band_limited
from groundtools.tune.counts import with_subtraction
from onboard_model import Tables
from onboard_model.arrays import Floats

#: (contrast, reach). Wings beyond half a field fold back. A neighbour tilts the wide peak of a high
#: contrast, so those run with shorter wings, which cost a lone source a little.
_KERNELS = ((0.0, None), (2.0, 0.5), (4.0, 0.5), (6.0, 0.5), (4.0, 0.45), (6.0, 0.45), (9.0, 0.45))
_ALPHAS = (0.8, 0.9, 0.95, 0.97, 0.99)
_WINDOWS_PER_FWHM = (0.5, 0.75, 1.0, 1.5)
_SHARES = (1.0, 0.9, 0.8)
_TRIALS, _FEW_TRIALS = 1500, 750
# On any other r90. The promise is 1.02, and the rest is left for the noise of the test: more in
# crowded fields, where the errors have a heavy tail.
_TOLERATED, _TOLERATED_CROWDED = 1.01, 0.98
_PLAIN_HARM = 1.05  # more than few trials give by chance
_RUN_OFF = 3
_TIE, _CLEAR_GAIN = 0.001, 0.01  # in r90 over the bound


@dataclass(frozen=True)
class Score:
    """`over_bound` is r90 over the Cramér–Rao bound in each expected case.

    `guard` is the worst ratio to the published r90 among those of closure's other cases that were
    run: the crowded ones for every finalist, and all of them for a would-be winner.
    """

    candidate: Candidate
    over_bound: Floats
    guard: float = inf

    @property
    def cost(self) -> float:
        """Between the mean and the worst, so that no case is sacrificed to the others."""
        return float(self.over_bound.mean() + self.over_bound.max()) / 2


_BY_COST = attrgetter("cost")


class Search:
    """Rank kernels and α in the expected cases, and take the first that harms no other case."""

    def __init__(self, published: Tables, config: Config, simulation: MonteCarlo) -> None:
        self.published, self.config, self.simulation = published, config, simulation
        self.psf, self.rng = simulation.optic.psf, simulation.rng("tuning")
        pair, trio = cases.crowded_cases(self.rng, _TRIALS, self.psf)
        self._crowded = [replace(pair, scenes=pair.scenes[:_FEW_TRIALS]), trio]
        self._built: dict[Candidate, Products | None] = {}

    def run(self) -> tuple[Score, list[Score]]:
        """The winner, and what was measured of each kernel at its best α."""
        windows, plain = self._windows(), band_limited(self.psf, *_KERNELS[0])
        safe = Candidate(plain, self.config.search.alpha, windows[-1])
        finals = self._finalists(safe)
        harmless = [score for score in finals if score.guard <= _TOLERATED_CROWDED]
        queue = self._run_off(_first_of_each_kernel(harmless)[:_RUN_OFF])
        # The PSF itself, with the config's α, is always there to fall back on.
        queue += [score for score in finals if score.candidate == safe] or finals[:1]

        tried: list[Score] = []
        for score in queue:
            tried.append(self._guarded(self._with_best_window(score, windows)))
            if tried[-1].guard <= _TOLERATED:
                break
        winner = min(tried, key=lambda score: max(score.guard, _TOLERATED))
        known = [winner, *tried, *harmless, *finals]
        return winner, sorted(_first_of_each_kernel(known), key=_BY_COST)

    def products(self, candidate: Candidate) -> Products:
        """Of a candidate that has been scored."""
        products = self._built[replace(candidate, subtracted=1)]
        assert products is not None
        return products

    def _finalists(self, safe: Candidate) -> list[Score]:
        """`safe`, and each kernel at its best α and its best higher α, with their crowded cases."""
        kernels = [band_limited(self.psf, *shape) for shape in _KERNELS]
        field = [replace(safe, kernel=k, alpha=alpha) for k in kernels for alpha in _ALPHAS]
        ranked = self._scores("Tuning: kernel and α", [*dict.fromkeys([safe, *field])], _TRIALS)
        lone = other_lone_cases(self.rng, _FEW_TRIALS, self.psf, self.config)
        worst = self._lone_harms([score.candidate for score in ranked], lone)
        # Those that plainly harm a lone source go last. A higher α feels a neighbour less.
        ranked = [ranked[k] for k in np.argsort(worst > _PLAIN_HARM, kind="stable")]
        best = {s.candidate.kernel: s.candidate for s in _first_of_each_kernel(ranked)}
        higher = [s for s in ranked if s.candidate.alpha > best[s.candidate.kernel].alpha]
        kept = {safe, *best.values(), *(s.candidate for s in _first_of_each_kernel(higher))}
        finals = [score for score in ranked if score.candidate in kept]
        harms = self._crowded_harms([replace(s.candidate, subtracted=_SHARES[-1]) for s in finals])
        return [replace(s, guard=harm) for s, harm in zip(finals, harms.tolist(), strict=True)]

    def _run_off(self, leaders: list[Score]) -> list[Score]:
        """In the order that more trials give. The scores stay those of the maps that all shared."""
        if len(leaders) < 2:
            return leaders
        first = {score.candidate: score for score in leaders}
        return [first[s.candidate] for s in self._scores("Tuning: run-off", [*first], 3 * _TRIALS)]

    def _windows(self) -> list[int]:
        bins = self.psf.fwhm_arcmin / self.psf.bin_arcmin
        return sorted({min(ceil(k * bins), self.psf.n_d // 2 - 1) for k in _WINDOWS_PER_FWHM})

    def _scores(self, stage: str, field: Sequence[Candidate], trials: int) -> list[Score]:
        """In the expected cases, from the best to the worst."""
        ratio = float(np.median([b / s for s, b in self.config.tuning.expected]))
        new = [candidate for candidate in field if candidate not in self._built]
        jobs = (partial(_products, one, self.published, self.psf, ratio) for one in new)
        results = self.simulation.workers.run("Tuning: edge corrections", jobs, len(new))
        self._built.update(zip(new, results, strict=True))
        built = {one: products.tables for one in field if (products := self._built[one])}
        if not built:
            raise FitError("tuning failed: no candidate's edge correction could be fitted")
        chosen = expected_cases(self.rng, trials, self.psf, self.config)
        radii = self._radii(stage, list(built.values()), chosen)
        over_bound = radii / [case.bound_arcmin(self.psf) for case in chosen]
        return sorted(map(Score, built, over_bound), key=_BY_COST)

    def _with_best_window(self, score: Score, windows: Sequence[int]) -> Score:
        """A smaller window is cheaper on board and keeps close sources apart, so it wins a tie."""
        field = [replace(score.candidate, half_window=window) for window in windows]
        scores = self._scores("Tuning: window", field, _FEW_TRIALS)
        widest = max(scores, key=lambda one: one.candidate.half_window)
        best = scores[0] if scores[0].cost < widest.cost - _CLEAR_GAIN else widest
        tied = [one.candidate for one in scores if (one.over_bound <= best.over_bound + _TIE).all()]
        return replace(score, candidate=min(tied, key=attrgetter("half_window")))

    def _guarded(self, score: Score) -> Score:
        """Run closure's other cases, and subtract as much of a peak as the crowded ones allow."""
        lone = other_lone_cases(self.rng, _TRIALS, self.psf, self.config)
        lone[-1] = cases.field_case(self.rng, 3 * _TRIALS)  # the gain is least here: look harder
        worst_lone = self._lone_harms([score.candidate], lone).item()

        rivals = [replace(score.candidate, subtracted=share) for share in _SHARES]
        harms = self._crowded_harms(rivals)
        # The largest share that passes with a wide margin, or else about as well as any.
        k = int((harms <= max(_TOLERATED_CROWDED - 0.03, harms.min() + _CLEAR_GAIN)).argmax())
        return Score(rivals[k], score.over_bound, max(worst_lone, float(harms[k])))

    def _lone_harms(self, field: Sequence[Candidate], lone: Sequence[Case]) -> Floats:
        rivals = [self.products(one).tables for one in field]
        return self._harms("Tuning: other cases", rivals, lone)

    def _crowded_harms(self, field: Sequence[Candidate]) -> Floats:
        rivals = [
            with_subtraction(self.products(one).tables, self.psf, one.subtracted)[0]
            for one in field
        ]
        return self._harms("Tuning: crowded fields", rivals, self._crowded)

    def _harms(self, stage: str, rivals: Sequence[Tables], chosen: Sequence[Case]) -> Floats:
        """Each rival's worst ratio to the published r90."""
        radii = self._radii(stage, [*rivals, self.published], chosen)
        return np.asarray((radii[:-1] / radii[-1]).max(axis=1))

    def _radii(self, stage: str, rivals: Sequence[Tables], chosen: Sequence[Case]) -> Floats:
        """[rival, case]. The mean of the ranks around r90 compares rivals with far less noise."""

        def radius(case: Case, trials: Trials) -> float:
            errors, n = np.sort(case.errors_arcmin(trials)), len(case.scenes)
            return float(errors[:, round(0.82 * n) : round(0.965 * n)].mean(axis=1).max())

        results = zip(chosen, run_cases(stage, self.simulation, rivals, chosen), strict=True)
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
    return [*central, *cases.edge_cases(n), cases.field_case(rng, n)]


def run_cases(
    stage: str, simulation: MonteCarlo, rivals: Sequence[Tables], chosen: Sequence[Case]
) -> Iterator[list[Trials]]:
    """For each case, every rival's trials. The search stops once all true sources are found."""
    n_sources = max(case.scenes.counts.shape[1] for case in chosen)
    return simulation.compare(stage, rivals, [case.scenes for case in chosen], n_sources)


def _products(candidate: Candidate, tables: Tables, psf: Psf, ratio: float) -> Products | None:
    """A candidate whose edges cannot be corrected, at this B/S, is out."""
    try:
        return candidate.products(tables, psf, ratio)
    except FitError:
        return None


def _first_of_each_kernel(ranked: Sequence[Score]) -> list[Score]:
    first: dict[Kernel, Score] = {}
    for score in ranked:
        first.setdefault(score.candidate.kernel, score)
    return list(first.values())
