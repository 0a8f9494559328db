"""The search for the kernel, α and N_w. Candidates always meet on the same simulated maps."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil
from operator import attrgetter

import numpy as np

from groundtools.config.settings import Config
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
_ALPHAS = (0.8, 0.9, 0.95, 0.97, 0.99)
_WINDOWS_PER_FWHM = (0.5, 0.75, 1.0, 1.5)
_SHARES = (1.0, 0.95, 0.9, 0.85, 0.8)
_SCREEN_TRIALS, _FINAL_TRIALS, _GUARD_TRIALS = 500, 2000, 750
_TOLERATED = 1.0  # on any other r90; the 2% that is promised is left for the noise of this test
_TIE, _CLEAR_GAIN = 0.001, 0.01  # in r90 over the bound


@dataclass(frozen=True)
class Score:
    """`over_bound` is r90 over the Cramér–Rao bound in each expected case.

    `guard` is the worst ratio to the published r90 among those of closure's other cases that were
    run, if any were.
    """

    candidate: Candidate
    over_bound: Floats
    guard: float | None = None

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

    def run(self) -> tuple[Score, list[Score]]:
        """The winner, and what was measured of each kernel at its best α."""
        plain = band_limited(self.psf, 0, None)
        kernels = [plain, *(band_limited(self.psf, q, _REACH) for q in _CONTRASTS)]
        windows = self._windows()
        field = [Candidate(kernel, alpha, windows[-1]) for kernel in kernels for alpha in _ALPHAS]
        screened = self._scores("Tuning: kernel and α", field, _SCREEN_TRIALS)
        leaders = _best_of_each_kernel(screened)

        # The PSF itself stays in the race with the config's α, as the safe choice.
        field = [score.candidate for score in (*screened[:5], *leaders)]
        field.append(Candidate(plain, self.config.search.alpha, windows[-1]))
        finals = self._scores("Tuning: finalists", list(dict.fromkeys(field)), _FINAL_TRIALS)

        tried: list[Score] = []
        for score in _best_of_each_kernel(finals):
            tried.append(self._guarded(self._with_best_window(score, windows)))
            if (tried[-1].guard or 0) <= _TOLERATED:
                break
        winner = min(tried, key=lambda score: max(score.guard or 0, _TOLERATED))
        known = (*_best_of_each_kernel(finals), *tried)
        return winner, sorted({s.candidate.kernel: s for s in known}.values(), key=_BY_COST)

    def products(self, candidate: Candidate) -> Products:
        """Its edge correction is fitted with the median B/S of the expected cases."""
        ratio = np.median(
            [background / counts for counts, background in self.config.tuning.expected]
        )
        return candidate.products(self.published, self.psf, float(ratio))

    def _windows(self) -> list[int]:
        bins = self.psf.fwhm_arcmin / self.psf.bin_arcmin
        return sorted({min(ceil(k * bins), self.psf.n_d // 2 - 1) for k in _WINDOWS_PER_FWHM})

    def _scores(self, stage: str, field: Sequence[Candidate], trials: int) -> list[Score]:
        """In the expected cases, from the best to the worst."""
        built = {}
        for candidate in field:
            with suppress(FitError):  # a candidate whose edges cannot be corrected is out
                built[candidate] = self.products(candidate).tables
        if not built:
            raise FitError("tuning failed: no candidate's edge correction could be fitted")
        chosen = expected_cases(self.rng, trials, self.psf, self.config)
        radii = self._radii(stage, list(built.values()), chosen)
        over_bound = radii / [case.bound_arcmin(self.psf) for case in chosen]
        return sorted(map(Score, built, over_bound), key=_BY_COST)

    def _with_best_window(self, score: Score, windows: Sequence[int]) -> Score:
        """A smaller window is cheaper on board and keeps close sources apart, so it wins a tie."""
        field = [replace(score.candidate, half_window=window) for window in windows]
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

        rivals = [with_subtraction(tables, self.psf, share)[0] for share in _SHARES]
        crowded = cases.crowded_cases(self.rng, _GUARD_TRIALS, self.psf)
        radii = self._radii("Tuning: subtraction", [*rivals, self.published], crowded)
        worst = (radii[:-1] / radii[-1]).max(axis=1)
        # The largest share that passes with a margin for noise, or else about as well as any.
        k = int((worst <= max(_TOLERATED - 0.05, worst.min() + _CLEAR_GAIN)).argmax())
        candidate = replace(score.candidate, subtracted=_SHARES[k])
        return Score(candidate, score.over_bound, max(worst_lone, float(worst[k])))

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


def _best_of_each_kernel(ranked: Sequence[Score]) -> list[Score]:
    return sorted({score.candidate.kernel: score for score in ranked[::-1]}.values(), key=_BY_COST)
