"""The source search of the ground fit, with a catalogue and with a PSF that is not perfect.

The thresholds are ours. `benchmarks/ground_fit.py` measures the false sources that they let pass.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from lmfit import Parameters
from scipy.special import ndtr, ndtri

from groundtools.calibrate.fitting.dataset import Dataset, beyond_edge
from groundtools.calibrate.fitting.formula import fwhm_arcmin
from groundtools.calibrate.fitting.score_map import significance_maps, value_at
from groundtools.calibrate.fitting.sky_model import (
    Candidate,
    CatalogueSource,
    FreePsf,
    SkyFit,
    SkyModel,
)
from groundtools.calibrate.fitting.source_search import SourceSearch, free_counts, sigma_of
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.compute.fitting import Values
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

#: A field holds 28 squares of one FWHM, so no more sources than this could be told apart.
MOST_SOURCES = 15

# The search reaches this many bins beyond each edge. A source that far outside throws an arm that
# would pass for a row of sources.
_MARGIN_BINS = 24
_LISTED_SIGMA = 3.0  # A source needs this significance at a place that is known beforehand.
# Noise exceeds this significance somewhere in 4 empty fields of 1,000, if the FWHM is this share of
# the field.
_BLIND_SIGMA, _BLIND_FWHM_PER_FIELD = 4.2, 0.19
# Holding a source at its true catalogue position costs more than this TS once in 1,000 times.
_SAME_PLACE_TS = 13.8
_WIDTH_TS = 16.0  # The core's width is freed if that gains this TS, which is 4σ for one parameter.
# With fewer counts than this, a wrong width leaves too little residual to pass for a source.
_FEWEST_FOR_WIDTH = 300
_NARROWEST, _WIDEST = 0.4, 3.0  # The core's width may lie between these multiples of the release's.

# No model is the real optic. What it misses of a source gives a false one a test statistic that
# grows with the source's counts: on a ray-traced optic by up to 0.0018 a photon for the bare
# formula, and by 0.0001 with a residual map from test images. A map from orbit is noisier, and
# one that the optic has outgrown does harm: 0.004 was seen.
_FALSE_TS_OF_FORMULA, _FALSE_TS_WITH_MAP, _FALSE_TS_AGED = 0.002, 0.0005, 0.006
# A model also holds at one place in the field only. The arms change in proportion to the angle from
# the axis, so their test statistic grows as its square. This much a photon, in the middle of an
# edge, is what an error of a fifth in a quarter of the light gives.
_FALSE_TS_AT_EDGE = 0.01


class FieldSearch(SourceSearch):
    """The search in `datasets` that share their sources, among which may be the `catalogue`'s."""

    def __init__(
        self,
        what: str,
        datasets: Sequence[Dataset],
        typical: Shape,
        catalogue: Sequence[CatalogueSource],
    ) -> None:
        self.datasets, self.catalogue, self.fwhm_arcmin = datasets, catalogue, fwhm_arcmin(typical)
        blind_sigma = _blind_sigma(datasets, self.fwhm_arcmin)
        self.listed_sigma = min(_with_trials(_LISTED_SIGMA, len(catalogue) or 1), blind_sigma)
        super().__init__(what, typical, blind_sigma, MOST_SOURCES, _MARGIN_BINS)

    def run(self) -> tuple[SkyFit, list[float]]:
        """Return the best fit with sloping backgrounds, and each source's test statistic."""
        best = self.grown(self.fitted(SkyModel.empty(self.datasets)))
        if (named := self._with_faint_listed(self._identified(best))) is not best:
            best = self.grown(named)
        return self._pruned(best)

    def improved(self, best: SkyFit) -> SkyFit | None:
        """Try both a new source and a new width of the core, and return the better fit or None.

        Without the width, an aged optic would pass for a pair of sources.
        """
        more, counts = super().improved(best), best.source_counts.sum()
        if best.model.psf.parameters or counts <= _FEWEST_FOR_WIDTH:
            return more
        wider = self.fitted(replace(best.model, psf=_free_widths(1.0)))
        is_called_for = wider.ts_over(best) > _WIDTH_TS + self._false_ts(counts, best)
        if not is_called_for or (more and more.ts_over(wider) >= 0):
            return more
        # An optic need not age alike along y and z. This comes second, since a core that is wider
        # along one axis would pass for a close pair.
        (width,) = wider.model.psf.parameters.valuesdict().values()
        return self.fitted(replace(wider.model, psf=_free_widths(width, width)))

    def is_real(self, source: Candidate, having: SkyFit, lacking: SkyFit) -> bool:
        """Return whether a source is significant beyond what the faults of the model may give.

        It may be a piece of any brighter source, and their unrelated faults add in quadrature.
        """
        counts = having.source_counts
        k = [one.key for one in having.model.sources].index(source.key)
        own, fitted = counts[k], having.model.sources[k]
        allowed = self._false_ts(float(np.linalg.norm(counts[counts >= own])), having)
        # The arms begin one FWHM from a source. The fit itself follows a shift of the core.
        apart = np.array([fitted.distance_arcmin(one) for one in having.model.sources])
        on_arms = np.clip(apart / self.fwhm_arcmin - 1, 0, 1) * (counts > own)
        allowed += float(np.linalg.norm(on_arms * _false_ts_off_axis(having)))
        sigma = sigma_of(having.ts_over(lacking) - allowed, free_counts(source, having.model))
        return sigma > (self.listed_sigma if source.listed else self.threshold_sigma)

    def _false_ts(self, counts: float, best: SkyFit) -> float:
        """Return the TS that the model's faults may give beside these counts on the axis."""
        if best.model.psf.parameters:
            return counts * _FALSE_TS_AGED
        has_map = self.datasets[0].psf.residual is not None
        return counts * (_FALSE_TS_WITH_MAP if has_map else _FALSE_TS_OF_FORMULA)

    def _identified(self, best: SkyFit) -> SkyFit:
        """Hold each source at the nearest catalogue position, if its photons agree."""
        for key in [one.key for one in best.model.sources]:
            (source,) = (one for one in best.model.sources if one.key == key)
            nearest = min(self._unused(best), key=source.distance_arcmin, default=None)
            if nearest and source.distance_arcmin(nearest) < self.fwhm_arcmin:
                held = self.fitted(best.model.without(source).adding(nearest))
                if best.ts_over(held) < _SAME_PLACE_TS:
                    best = held
        return best

    def _with_faint_listed(self, best: SkyFit) -> SkyFit:
        """Add the catalogue's sources that were too faint to be found without knowing where."""
        while (unused := self._unused(best)) and len(best.model.sources) < MOST_SOURCES:
            maps = significance_maps(best.mixtures, self.typical, _MARGIN_BINS)
            source = max(unused, key=lambda one: float(value_at(maps[one.home], one.position)))
            if not (more := self.confirmed(best, [source])):
                break
            best = more
        return best

    def _pruned(self, best: SkyFit) -> tuple[SkyFit, list[float]]:
        """Drop the sources, and a free width, that later steps have made needless.

        Return the fit that remains, and the test statistic of each of its sources.
        """
        if best.model.psf.parameters:
            plain = self.fitted(replace(best.model, psf=FreePsf()))
            best = best if best.ts_over(plain) > _WIDTH_TS else plain
        while True:
            pairs = [(one, self.fitted(best.model.without(one))) for one in best.model.sources]
            needless = [fewer for one, fewer in pairs if not self.is_real(one, best, fewer)]
            if not needless:
                return best, [best.ts_over(fewer) for _, fewer in pairs]
            best = min(needless, key=lambda one: one.fit.cstat)

    def _unused(self, best: SkyFit) -> list[Candidate]:
        return [
            Candidate(f"listed{k}", one.home, one.position, one)
            for k, one in enumerate(self.catalogue)
            if all(source.listed is not one for source in best.model.sources)
        ]


def _false_ts_off_axis(best: SkyFit) -> Floats:
    """Return the further TS that each source's distance from the axis may give a false one."""
    false_ts = np.zeros(len(best.model.sources))
    for dataset, mixture in best.mixtures.items():
        offsets = np.array([one.position_in(dataset) for one in best.model.sources]) - (0.5 + 0.5j)
        # The square is 1 in the middle of an edge, and is held at 2 from the corners outwards.
        squares = np.minimum(np.abs(2 * offsets) ** 2, 2)
        false_ts += _FALSE_TS_AT_EDGE * squares * mixture.counts[1:]
    return false_ts


def _free_widths(*factors: float) -> FreePsf:
    """Free the core's width by factors: one for both axes, or one for y and one for z."""
    parameters = Parameters()
    for k, factor in enumerate(factors):
        parameters.add(f"width{k}", factor, min=_NARROWEST, max=_WIDEST)
    of_y, of_z = "width0", f"width{len(factors) - 1}"

    def widened(dataset: Dataset, values: Values) -> BandedPsf:
        return replace(dataset.psf, width_factors=(values[of_y], values[of_z]))

    return FreePsf(parameters, widened)


def _blind_sigma(datasets: Sequence[Dataset], fwhm_arcmin: float) -> float:
    """Return the threshold for a source at an unknown place.

    It rises with more sky or a sharper core, which give noise more chances.
    """
    fields = sum(
        1 / sum(bool(beyond_edge(one.image_of(0.5 + 0.5j, other)) < 0) for other in datasets)
        for one in datasets
    )
    sharpness = _BLIND_FWHM_PER_FIELD * datasets[0].grid.unit_arcmin / fwhm_arcmin
    return _with_trials(_BLIND_SIGMA, fields * max(sharpness, 1) ** 2)


def _with_trials(sigma: float, trials: float) -> float:
    """Return the threshold that noise passes as rarely in all these trials as `sigma` in one."""
    return -float(ndtri(ndtr(-sigma) / trials))
