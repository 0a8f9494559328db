"""Search for sources, by adding the likeliest one for as long as the test statistic allows.

The background may slope throughout the search, so that stray light never passes for a source.
"""

from dataclasses import dataclass, field
from itertools import count

import numpy as np
from scipy.special import chdtrc, ndtri
from scipy.stats import binom

from groundtools.calibrate.fitting.score_map import highest, significance_maps
from groundtools.calibrate.fitting.sky_model import Candidate, SkyFit, SkyModel
from groundtools.optics.leicester import Shape

_SMALLEST_CHANCE = 1e-300
# If the model lacks a bright source, the background's plane tilts towards it until a corner is
# dark, and stalls there. The
# statistic was left up to 0.001 a photon too high, which is nothing beside that source's TS.
_SLACK_PER_PHOTON = 0.005


@dataclass
class SourceSearch:
    """The source search that `refine` and `recalibrate` share. Each extends it in a subclass.

    Attributes
    ----------
    what
        The name of the data, for an error message.
    typical
        The PSF near 1 keV, which serves only to suggest where sources are.
    threshold_sigma
        The significance that a source must pass.
    most_sources
        The search ends when the model has this many.
    margin_bins
        How far beyond the edges of the detector it looks.
    """

    what: str
    typical: Shape
    threshold_sigma: float
    most_sources: int
    margin_bins: int = 0
    _fits: dict[frozenset[str], SkyFit] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.keys = (f"source{k}" for k in count())

    def fitted(self, model: SkyModel) -> SkyFit:
        """Fit a model, or reuse the fit that had the same sources and free PSF parameters."""
        key = frozenset([*model.psf.parameters, *(one.key for one in model.sources)])
        if key not in self._fits:
            photons = sum(float(one.counts.sum()) for one in model.backgrounds)
            self._fits[key] = model.fitted(self.what, _SLACK_PER_PHOTON * photons)
        return self._fits[key]

    def grown(self, best: SkyFit) -> SkyFit:
        """Add all the sources that the photons call for. A fit that fails raises `FitError`."""
        while len(best.model.sources) < self.most_sources and (better := self.improved(best)):
            best = better
        return best

    def improved(self, best: SkyFit) -> SkyFit | None:
        """Take one step of the search. Return the better fit, or None if it finds nothing."""
        return self.confirmed(best, self.candidates(best))

    def candidates(self, best: SkyFit) -> list[Candidate]:
        """Return what to try next, which is a source at the highest point of the score maps."""
        maps = significance_maps(best.mixtures, self.typical, self.margin_bins)
        home = max(maps, key=lambda dataset: maps[dataset].max())
        return [Candidate(next(self.keys), home, highest(maps[home])[1])]

    def confirmed(self, best: SkyFit, candidates: list[Candidate]) -> SkyFit | None:
        """Return the fit with these candidates added, or None unless it is significantly better."""
        more = self.fitted(best.model.adding(*candidates)) if candidates else best
        return more if any(self.is_real(one, more, best) for one in candidates) else None

    def is_real(self, source: Candidate, having: SkyFit, lacking: SkyFit) -> bool:
        """Return whether the fit `having` a source beats the one `lacking` it by the threshold."""
        sigma = sigma_of(having.ts_over(lacking), free_counts(source, having.model))
        return sigma > self.threshold_sigma


def free_counts(source: Candidate, model: SkyModel) -> int:
    """Return how many free counts a source has: one a band, in each pointing that sees it."""
    return sum(len(one.counts) for one in model.backgrounds if source.is_seen_by(one))


def sigma_of(ts: float, free_counts: int) -> float:
    """Convert a source's test statistic to its significance at one given place, in σ.

    Noise drives each free count to zero half the time, so TS follows a mixture of χ² distributions.
    """
    if not (ts > 0 and free_counts):
        return 0.0
    freedom = np.arange(1, free_counts + 1)
    chance = binom.pmf(freedom, free_counts, 0.5) @ chdtrc(freedom, ts)
    if chance < _SMALLEST_CHANCE:  # This is beyond 37σ, where the degrees of freedom hardly matter.
        return max(float(np.sqrt(max(ts - free_counts, 0))), -float(ndtri(_SMALLEST_CHANCE)))
    return max(-float(ndtri(chance)), 0.0)
