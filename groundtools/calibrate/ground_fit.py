"""The ground fit of one observation: its sources with their errors, and its background."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri

from groundtools.calibrate.scene import Known, SceneFit, Trial, widened
from groundtools.calibrate.source_search import find_sources
from groundtools.calibrate.view import View, beyond_edge
from groundtools.formats.catalogue import CatalogueEntry
from groundtools.optics.geometry import to_detector, to_tangent
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

# In detector widths: from this far outside, a source's core still reaches the detector.
_CATALOGUE_MARGIN = 0.2
# A fit reaches the Cramér–Rao bound only for a strong source. In simulations, the variance of one
# of ρ σ is 1 + (3/ρ)² times the bound.
_FAINT_SIGMA = 3.0


@dataclass(frozen=True)
class FittedSource:
    """One significant source.

    Attributes
    ----------
    y, z : float
        Its image, in detector widths. It may lie a little outside the detector.
    pointing : int
        The pointing that y and z are of, from 1: the first that has it on the detector.
    counts, counts_error : float
        Its photons on the detector in all pointings, bad pixels included, and their 1σ error.
    significance : float
        How much worse the best fit is without it, in σ at that one place.
    r90_arcmin : float
        The radius that holds it nine times in ten, with the release's systematic.
    ra_deg, dec_deg : float or None
        In ICRS, if the pointing is known.
    name : str or None
        That of the catalogue's source at whose position it is held.
    new : bool or None
        Whether it is not in the catalogue. None if no catalogue could be applied.
    """

    y: float
    z: float
    pointing: int
    counts: float
    counts_error: float
    significance: float
    r90_arcmin: float
    ra_deg: float | None
    dec_deg: float | None
    name: str | None
    new: bool | None

    def as_json(self) -> dict[str, Any]:
        """Without what is not known."""
        return {key: value for key, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class GroundFit:
    """`sources` are the brightest first, and `trials` are the same as the search knows them.

    Each pointing has its `Background.slope`, which is 0 if it is flat, and its `expected[i, j]`
    counts. `width_factor` is None unless the PSF's core had to be scaled. `unseen` are the
    catalogue's sources in the field that are not significant.
    """

    sources: tuple[FittedSource, ...]
    trials: tuple[Trial, ...]
    background: float
    slopes: tuple[complex, ...]
    expected: tuple[Floats, ...]
    width_factor: float | None
    unseen: tuple[Known, ...]


def fit_observation(
    what: str,
    views: Sequence[View],
    typical: Shape,
    systematic_arcmin: float,
    catalogue: Sequence[CatalogueEntry] | None = None,
) -> GroundFit:
    """Find and fit all sources. The parameters are those of `find_sources`.

    Raises
    ------
    FitError
        If a fit does not converge.
    """
    known = _in_view(catalogue or (), views)
    search = find_sources(what, views, typical, systematic_arcmin, known)
    best, trials = search.best, search.best.scene.sources
    sources = [
        _described(best, k, views, sigma, systematic_arcmin, catalogue is not None)
        for k, sigma in enumerate(search.significances)
    ]
    order = np.argsort([-source.counts for source in sources]).tolist()
    backgrounds = [
        mixture.counts[0] / view.field.live.mean()
        for mixture, view in zip(best.fit.mixtures, views, strict=True)
    ]
    return GroundFit(
        sources=tuple(sources[k] for k in order),
        trials=tuple(trials[k] for k in order),
        background=float(sum(backgrounds)),
        slopes=tuple(level.slope or 0j for level in best.scene.levels),
        expected=tuple(mixture.expected.sum(axis=0) for mixture in best.fit.mixtures),
        width_factor=best.scene.width_factor,
        unseen=tuple(one for one in known if all(one is not trial.known for trial in trials)),
    )


def _in_view(catalogue: Sequence[CatalogueEntry], views: Sequence[View]) -> list[Known]:
    """Each position once, in the pointing that has it nearest to the centre."""
    known: dict[tuple[float, float], Known] = {}
    for row, entry in enumerate(catalogue, start=1):
        sky = entry.ra_deg, entry.dec_deg
        images = {
            view: to_detector(view.geometry, np.array(view.pointing.tangent(*sky)))
            for view in views
            if view.pointing
        }
        home, image = min(images.items(), key=lambda pair: float(beyond_edge(pair[1])))
        if beyond_edge(image) < _CATALOGUE_MARGIN:
            name = entry.names[0] if entry.names else f"row {row}"
            known.setdefault(sky, Known(name, home, complex(image), sky))
    return list(known.values())


def _described(
    best: SceneFit,
    k: int,
    views: Sequence[View],
    significance: float,
    systematic_arcmin: float,
    has_catalogue: bool,
) -> FittedSource:
    trial = best.scene.sources[k]
    held = trial.as_listed()
    inside = (view for view in views if beyond_edge(np.array(held.position_in(view))) < 0)
    view = next(inside, trial.home)
    position = held.position_in(view)
    sky: tuple[float | None, float | None] = None, None
    if trial.known:
        sky = trial.known.ra_dec_deg
    elif view.pointing:
        sky = view.pointing.ra_dec_deg(complex(to_tangent(view.geometry, np.array(position))))
    counts = _with_bad_pixels(best, k, views)
    noise_arcmin = _r90(best.covariance_arcmin2(trial) * (1 + (_FAINT_SIGMA / significance) ** 2))
    return FittedSource(
        y=position.real,
        z=position.imag,
        pointing=view.number,
        counts=counts,
        counts_error=best.fit.counts_error(k + 1) * counts / float(best.source_counts[k]),
        significance=significance,
        r90_arcmin=float(np.hypot(noise_arcmin, systematic_arcmin)),
        ra_deg=sky[0],
        dec_deg=sky[1],
        name=trial.known.name if trial.known else None,
        new=trial.known is None if has_catalogue else None,
    )


def _with_bad_pixels(best: SceneFit, k: int, views: Sequence[View]) -> float:
    """The counts of source `k`, with those that its bad pixels would have had."""
    total = 0.0
    for view, mixture in zip(views, best.fit.mixtures, strict=True):
        psf = widened(view.psf, best.scene.width_factor)
        image = view.field.unmasked_source(psf, best.scene.sources[k].position_in(view))
        live = (image * view.field.live).sum(axis=(1, 2))
        total += mixture.amounts[:, k + 1] @ (image.sum(axis=(1, 2)) / np.maximum(live, 1e-300))
    return float(total)


def _r90(covariance: Floats) -> float:
    """The radius that holds 90% of an elliptical Gaussian, by Satterthwaite's approximation.

    It is exact for a circle and for a line, and within 1% between them.
    """
    variance = np.trace(covariance)
    freedom = variance**2 / np.sum(covariance**2)
    return float(np.sqrt(variance / freedom * chdtri(freedom, 0.1)))
