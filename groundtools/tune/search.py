"""The search for the kernel, α and N_w. Candidates always meet on the same simulated maps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, inf
from operator import attrgetter

import numpy as np

from groundtools.config.settings import Config
from groundtools.derive.fourier import Kernel
from groundtools.derive.products import Products
from groundtools.errors import FitError
from groundtools.optics.psf import Psf
from groundtools.simulate import cases
from groundtools.simulate.cases import Case
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.tune.candidate import Candidate, band_limited
from groundtools.tune.counts import with_subtraction
from onboard_model import Tables
from onboard_model.arrays import Floats

_CONTRASTS = (2.0, 4.0, 6.0, 9.0)
_REACH = 0.5  # the wings beyond half a field are the ones that fold back
_SHORT_REACH = 0.45  # costs a lone source a little, and shields it from its neighbours
_ALPHAS = (0.8, 0.9, 0.95, 0.97, 0.99)
_WINDOWS_PER_FWHM = (0.5, 0.75, 1.0, 1.5)
_SHARES = (1.0, 0.9, 0.8)
_SCREEN_TRIALS, _FINAL_TRIALS, _GUARD_TRIALS, _PAIR_TRIALS = 400, 2000, 2000, 750
_TOLERATED = 1.0  # on any other r90; the 2% that is promised is left for the noise of this test
_CROWDED_MARGIN = 0.02  # the r90 of three sources has a heavy tail, so it is noisier still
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
    """Screen kernels and α, rerun the best, and take the first that harms no other case."""

    def __init__(self, published: Tables, config: Config, simulation: MonteCarlo) -> None:
        self.published, self.config, self.simulation = published, config, simulation
        self.psf, self.rng = simulation.optic.psf, simulation.rng("tuning")
        pair, trio = cases.crowded_cases(self.rng, _GUARD_TRIALS, self.psf)
        self._crowded = [replace(pair, scenes=pair.scenes[:_PAIR_TRIALS]), trio]
        self._built: dict[Candidate, Products | None] = {}

    def run(self) -> tuple[Score, list[Score]]:
        """The winner, and what was measured of each kernel at its best α."""
        windows = self._windows()
        finals = self._scores("Tuning: finalists", self._finalists(windows[-1]), _FINAL_TRIALS)
        gentlest = [replace(score.candidate, subtracted=_SHARES[-1]) for score in finals]
        ratios = [score.over_bound for score in finals]
        finals = list(map(Score, gentlest, ratios, self._crowding(gentlest).tolist()))
        finals.sort(key=lambda score: max(score.guard, _TOLERATED - _CROWDED_MARGIN))

        tried: list[Score] = []
        for score in _first_of_each_kernel(finals):
            tried.append(self._guarded(self._with_best_window(score, windows)))
            if tried[-1].guard <= _TOLERATED:
                break
        winner = min(tried, key=lambda score: max(score.guard, _TOLERATED))
        return winner, sorted(_first_of_each_kernel([*tried, *finals]), key=_BY_COST)

    def products(self, candidate: Candidate) -> Products:
        """Of a candidate that has been scored."""
        products = self._built[replace(candidate, subtracted=1)]
        assert products is not None
        return products

    def _finalists(self, window: int) -> list[Candidate]:
        """The best of a quick screening, and the ones to fall back on if those harm other cases."""
        plain = band_limited(self.psf, 0, None)
        kernels = [plain, *(band_limited(self.psf, q, _REACH) for q in _CONTRASTS)]
        field = [Candidate(kernel, alpha, window) for kernel in kernels for alpha in _ALPHAS]
        screened = self._scores("Tuning: kernel and α", field, _SCREEN_TRIALS)
        field = [score.candidate for score in (*screened[:4], *_first_of_each_kernel(screened))]

        # A log kernel is wide, so a neighbour tilts its peak. Shorter wings and a higher α help.
        shielded = [band_limited(self.psf, q, _SHORT_REACH) for q in _CONTRASTS[-2:]]
        field += [Candidate(kernel, _ALPHAS[-1], window) for kernel in shielded]
        field.append(Candidate(plain, self.config.search.alpha, window))
        return list(dict.fromkeys(field))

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
        field = [replace(score.candidate, half_window=window, subtracted=1) for window in windows]
        scores = self._scores("Tuning: window", field, _SCREEN_TRIALS)
        widest = max(scores, key=lambda one: one.candidate.half_window)
        best = scores[0] if scores[0].cost < widest.cost - _CLEAR_GAIN else widest
        tied = [one.candidate for one in scores if (one.over_bound <= best.over_bound + _TIE).all()]
        return replace(score, candidate=min(tied, key=attrgetter("half_window")))

    def _guarded(self, score: Score) -> Score:
        """Run closure's other cases, and subtract as much of a peak as the crowded ones allow."""
        tables = self.products(score.candidate).tables
        lone = other_lone_cases(self.rng, _GUARD_TRIALS, self.psf, self.config)
        ours, theirs = self._radii("Tuning: other cases", [tables, self.published], lone)
        worst_lone = float((ours / theirs).max())

        rivals = [replace(score.candidate, subtracted=share) for share in _SHARES]
        harms = self._crowding(rivals)
        # The largest share that passes with a wide margin, or else about as well as any.
        k = int((harms <= max(_TOLERATED - 0.05, harms.min() + _CLEAR_GAIN)).argmax())
        return Score(rivals[k], score.over_bound, max(worst_lone, float(harms[k])))

    def _crowding(self, field: Sequence[Candidate]) -> Floats:
        """Each candidate's worst ratio to the published r90, with two and with three sources."""
        rivals = [
            with_subtraction(self.products(one).tables, self.psf, one.subtracted)[0]
            for one in field
        ]
        radii = self._radii("Tuning: crowded fields", [*rivals, self.published], self._crowded)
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
