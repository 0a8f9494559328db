"""As many sources as there are: add one while the likelihood ratio calls for it.

The background may slope throughout the search, so that stray light never passes for a source. The
core's width competes with each new source, so that an optic which has aged does not either.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from groundtools.calibrate.fitting.excess import at, highest, significance_maps
from groundtools.calibrate.fitting.formula import fwhm_arcmin
from groundtools.calibrate.fitting.level import Level, Slope
from groundtools.calibrate.fitting.scene import Known, Scene, SceneFit, Trial, fit_scene
from groundtools.calibrate.fitting.significance import (
    KNOWN_SIGMA,
    blind_sigma,
    misfit_gain,
    sigma_of,
    with_trials,
)
from groundtools.calibrate.fitting.view import View
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

#: A field holds 28 squares of one FWHM, so no more than this could be told apart.
MOST_SOURCES = 15

_WIDTH_GAIN = 16.0  # 4σ, for one parameter
_SAME_PLACE_GAIN = 13.8  # a source that is where its catalogue says loses more once in 1,000
_FEWEST_FOR_WIDTH = 300  # counts: a wrong width leaves too little of fewer to pass for a source


@dataclass(frozen=True)
class Search:
    """The best scene; and for each source the rise in deviance without it, and that in σ.

    `slopes` are those of the backgrounds before any was held flat, and `sloping` is that scene.
    """

    best: SceneFit
    gains: list[float]
    significances: list[float]
    slopes: list[Slope]
    sloping: Scene


def find_sources(
    what: str,
    views: Sequence[View],
    typical: Shape,
    systematic_arcmin: float,
    catalogue: Sequence[Known] = (),
) -> Search:
    """Fit every source that the photons call for.

    Parameters
    ----------
    what
        Names the observation in an error.
    views
        Its pointings.
    typical
        The PSF near 1 keV, which serves only to suggest places.
    systematic_arcmin
        The r90 that the release states for the faults of its model.
    catalogue
        Sources that may be there.

    Raises
    ------
    FitError
        If a fit does not converge.
    """
    search = _Searcher(what, views, typical, systematic_arcmin, catalogue)
    levels = tuple(Level(f"background{k}", view.field.live) for k, view in enumerate(views))
    best = search.grown(search.fitted(Scene(levels)))
    if catalogue:
        named = search.with_faint_known(search.identified(best))
        best = best if named is best else search.grown(named)
    best, gains = search.pruned(best)
    free_counts = map(search.free_counts, best.scene.sources)
    significances = list(map(sigma_of, gains, free_counts))
    images = zip(best.scene.levels, best.fit.mixtures, strict=True)
    slopes = [level.measured(best.fit, mixture) for level, mixture in images]
    return Search(search.levelled(best, slopes), gains, significances, slopes, best.scene)


class _Searcher:
    """The steps of a search. Each takes the best fit so far, and gives it or a better one."""

    def __init__(
        self,
        what: str,
        views: Sequence[View],
        typical: Shape,
        systematic_arcmin: float,
        catalogue: Sequence[Known],
    ) -> None:
        self.what, self.views, self.typical, self.catalogue = what, views, typical, catalogue
        self.systematic_arcmin, self.fwhm_arcmin = systematic_arcmin, fwhm_arcmin(typical)
        self.blind_sigma = blind_sigma(views, self.fwhm_arcmin)
        self.known_sigma = min(with_trials(KNOWN_SIGMA, len(catalogue) or 1), self.blind_sigma)
        self.keys = (f"source{k}" for k in count())
        self.fits: dict[tuple[frozenset[str], int], SceneFit] = {}

    def fitted(self, scene: Scene) -> SceneFit:
        """No set of sources is fitted twice."""
        key = frozenset(one.key for one in scene.sources), len(scene.widths)
        if key not in self.fits:
            self.fits[key] = fit_scene(self.what, self.views, scene, self.systematic_arcmin)
        return self.fits[key]

    def grown(self, best: SceneFit) -> SceneFit:
        while len(best.scene.sources) < MOST_SOURCES:
            source = self._likeliest_new(best)
            more = self.fitted(best.scene.adding(source))
            better = [more] if self._is_real(source, more, best) else []
            counts = best.source_counts.sum()
            if not best.scene.widths and counts > _FEWEST_FOR_WIDTH:
                wider = self.fitted(replace(best.scene, widths=(1.0,)))
                if _gain(wider, best) > _WIDTH_GAIN + self._misfit_gain(counts, best):
                    better.append(wider)
            if not better:
                break
            best = min(better, key=lambda one: one.fit.deviance)
            if len(best.scene.widths) == 1:
                # An optic need not age alike along y and z. This comes second, since a core that
                # is wider along one axis would pass for a close pair.
                best = self.fitted(replace(best.scene, widths=2 * best.scene.widths))
        return best

    def identified(self, best: SceneFit) -> SceneFit:
        """Hold each source at the nearest catalogue position, if its photons agree."""
        for key in [one.key for one in best.scene.sources]:
            (source,) = (one for one in best.scene.sources if one.key == key)
            nearest = min(self._unused(best), key=source.distance_arcmin, default=None)
            if nearest and source.distance_arcmin(nearest) < self.fwhm_arcmin:
                held = self.fitted(best.scene.without(source).adding(nearest))
                if _gain(best, held) < _SAME_PLACE_GAIN:
                    best = held
        return best

    def with_faint_known(self, best: SceneFit) -> SceneFit:
        """Add the catalogue's sources that were too faint to be found without knowing where."""
        while (unused := self._unused(best)) and len(best.scene.sources) < MOST_SOURCES:
            maps = self._significance_maps(best)
            source = max(unused, key=lambda one: float(at(maps[one.home], np.array(one.position))))
            more = self.fitted(best.scene.adding(source))
            if not self._is_real(source, more, best):
                break
            best = more
        return best

    def pruned(self, best: SceneFit) -> tuple[SceneFit, list[float]]:
        """Drop what later steps have made needless. Also gives the gains of the rest."""
        if best.scene.widths:
            plain = self.fitted(replace(best.scene, widths=()))
            best = best if _gain(best, plain) > _WIDTH_GAIN else plain
        while True:
            pairs = [(one, self.fitted(best.scene.without(one))) for one in best.scene.sources]
            needless = [fewer for one, fewer in pairs if not self._is_real(one, best, fewer)]
            if not needless:
                return best, [_gain(best, fewer) for _, fewer in pairs]
            best = min(needless, key=lambda one: one.fit.deviance)

    def levelled(self, best: SceneFit, slopes: Sequence[Slope]) -> SceneFit:
        """Hold flat each background that shows no slope, which gives back 2% in r90."""
        levels = tuple(
            level.as_called_for(slope)
            for level, slope in zip(best.scene.levels, slopes, strict=True)
        )
        scene = replace(best.scene, levels=levels)
        return fit_scene(self.what, self.views, scene, self.systematic_arcmin)

    def _is_real(self, source: Trial, having: SceneFit, lacking: SceneFit) -> bool:
        counts = having.source_counts
        own = counts[[one.key for one in having.scene.sources].index(source.key)]
        # It may be a piece of a brighter source. Their misfits are unrelated, so add in quadrature.
        allowed = self._misfit_gain(float(np.linalg.norm(counts[counts >= own])), having)
        sigma = sigma_of(_gain(having, lacking) - allowed, self.free_counts(source))
        return sigma > (self.known_sigma if source.known else self.blind_sigma)

    def _misfit_gain(self, counts: float, fit: SceneFit) -> float:
        return misfit_gain(counts, self.views[0].psf.residual is not None, bool(fit.scene.widths))

    def free_counts(self, source: Trial) -> int:
        return sum(len(view.counts) for view in self.views if source.is_seen_by(view))

    def _unused(self, best: SceneFit) -> list[Trial]:
        trials = [
            Trial(f"known{k}", one.home, one.position, one) for k, one in enumerate(self.catalogue)
        ]
        used = {one.key for one in best.scene.sources}
        return [one for one in trials if one.key not in used]

    def _likeliest_new(self, best: SceneFit) -> Trial:
        peaks = {view: highest(values) for view, values in self._significance_maps(best).items()}
        home = max(peaks, key=lambda view: peaks[view][0])
        return Trial(next(self.keys), home, peaks[home][1])

    def _significance_maps(self, best: SceneFit) -> dict[View, Floats]:
        return significance_maps(self.views, best.fit.mixtures, self.typical)


def _gain(better: SceneFit, worse: SceneFit) -> float:
    """Twice the logarithm of the likelihood ratio."""
    return worse.fit.deviance - better.fit.deviance
