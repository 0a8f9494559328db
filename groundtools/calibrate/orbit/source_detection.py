"""Find the sources and the background of each pointing, before any geometry is assumed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from groundtools.calibrate.fitting import formula
from groundtools.calibrate.fitting.dataset import Dataset
from groundtools.calibrate.fitting.poisson import Mixture
from groundtools.calibrate.fitting.residual_map import plain_map
from groundtools.calibrate.fitting.score_map import highest, score_map
from groundtools.calibrate.fitting.sky_model import Candidate, FreePsf, SkyFit, SkyModel
from groundtools.calibrate.fitting.source_search import SourceSearch
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.compute.fitting import Values
from groundtools.errors import FitError

_FEWEST_COUNTS = 200  # A fainter source than this says nothing about the PSF.
_SOURCE_SIGMA = 6.0
_MOST_SOURCES = 3  # One pointing may hold the target and two neighbours.
# A neighbour with less than this share of the main source's flux is taken for a fault of the
# formula.
_NEIGHBOUR_SHARE = 0.03
_SHAPE_SIGMA = 0.5  # This is the prior's σ on log a and on η, about their usual values.


def brightest_source(name: str, dataset: Dataset) -> Candidate | None:
    """Find roughly where the brightest source is, or return None if it is too faint to fit.

    The search uses the dataset's own PSF.
    """
    if dataset.counts.sum() < _FEWEST_COUNTS:
        return None
    search = SourceSearch(name, dataset.psf.shape, _SOURCE_SIGMA, most_sources=1)
    sloping = SkyModel.empty([dataset])
    try:
        empty = search.fitted(sloping).fit
    except FitError:  # A bright source near an edge can tilt the plane until part of it is dark.
        empty = search.fitted(SkyModel.empty([dataset], slope=None)).fit
    best = search.grown(SkyFit(sloping, empty))
    return best.model.sources[0] if best.source_counts.sum() > _FEWEST_COUNTS else None


def detect_sources(brightest: Mapping[str, Candidate]) -> tuple[SkyFit, dict[str, str]]:
    """Fit one shape to the brightest sources of the pointings of these names, and any neighbours.

    Return the fit, and the reason for each pointing that is left out of it.

    Raises
    ------
    FitError
        If no pointing can be fitted, or if the formula cannot describe their sources.
    """
    sources = {n: replace(one, key=f"first{k}") for k, (n, one) in enumerate(brightest.items())}
    start = next(iter(sources.values())).home.psf.shape
    held = {formula.ARM_LENGTH: start.arm_half_length_arcmin}
    psf = replace(formula.free_shape(start, held), prior=_usual_shape)
    model = replace(SkyModel.empty([one.home for one in sources.values()]), psf=psf)
    what, most = f"the sources' positions in {', '.join(sources)}", _MOST_SOURCES * len(sources)
    search = _NeighbourSearch(what, start, _SOURCE_SIGMA, most)

    best = search.fitted(model.adding(*sources.values()))
    left_out: dict[str, str] = {}
    while True:
        best = best if _run_off(sources, best) else search.grown(best)
        if not (lost := _run_off(sources, best)):
            formula.check_shape(", ".join(sources), best.fit)
            return best, left_out
        left_out |= dict.fromkeys(lost, "its brightest feature does not fit as a point source")
        sources = {name: one for name, one in sources.items() if name not in lost}
        if not sources:
            raise FitError("; ".join(f"{name}: {why}" for name, why in left_out.items()))
        backgrounds = {one.home: best.model.backgrounds[one.home] for one in sources.values()}
        kept = tuple(one for one in best.model.sources if one.home in backgrounds)
        best = search.fitted(SkyModel(backgrounds, kept, best.model.psf))


def _run_off(sources: Mapping[str, Candidate], best: SkyFit) -> list[str]:
    """Return the pointings whose source has moved as far from its first guess as a fit allows."""
    return [name for name, one in sources.items() if set(one.parameters) & set(best.fit.on_bounds)]


def _usual_shape(values: Values) -> list[float]:
    index = np.log(values["core_index"] / formula.USUAL_SHAPE.core_index)
    arms = values["arm_strength"] - formula.USUAL_SHAPE.arm_strength
    return [index / _SHAPE_SIGMA, arms / _SHAPE_SIGMA]


class _NeighbourSearch(SourceSearch):
    def candidates(self, best: SkyFit) -> list[Candidate]:
        """Return each pointing's likeliest neighbour, if it is significant enough to try now.

        A strong neighbour distorts the whole fit, so lesser ones wait until it is in the model.
        """
        peaks = {dataset: _likeliest_neighbour(dataset, best) for dataset in best.model.backgrounds}
        needed = max(self.threshold_sigma, max(sigma for sigma, _ in peaks.values()) / 2)
        return [
            Candidate(next(self.keys), dataset, place)
            for dataset, (sigma, place) in peaks.items()
            if sigma >= needed
        ]


def _likeliest_neighbour(dataset: Dataset, best: SkyFit) -> tuple[float, complex]:
    """Return the significance and place of the best candidate for one more source in a pointing.

    A lopsided PSF leaves a residual too, but the same one in every pointing. So that of the others
    is taken out first. Without enough others, only a distant source can be told from it.
    """
    shape, grid = formula.shape_of(best.fit.values), dataset.grid
    fwhm, sources = formula.fwhm_arcmin(shape), best.model.sources_in(dataset)
    if len(sources) >= _MOST_SOURCES:
        return 0, 0
    others = [best.patch(other) for other in best.model.backgrounds if other is not dataset]
    common = plain_map(others, fwhm / 6) if len(others) > 1 else None
    model = replace(best.model, psf=FreePsf(of=lambda *_: BandedPsf(shape, common)))
    mixture = Mixture.of(model.image(dataset), best.fit.values)

    found = score_map(mixture, shape, grid)
    is_possible = found.counts > _NEIGHBOUR_SHARE * mixture.counts[1]
    nearest_arcmin = fwhm if common else 1.5 * fwhm
    for source in sources:
        is_possible &= np.hypot(*grid.offsets_arcmin(source.position)) >= nearest_arcmin
    return highest(np.where(is_possible, found.significance, 0))
