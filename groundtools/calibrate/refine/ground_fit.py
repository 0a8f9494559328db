"""The ground fit of one observation: its sources with their errors, and its background."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundtools.calibrate.fitting.scene import Known, Trial
from groundtools.calibrate.fitting.source_search import Search, find_sources
from groundtools.calibrate.fitting.view import View, beyond_edge
from groundtools.calibrate.refine.estimates import (
    background_counts,
    counts_of,
    noise_r90_arcmin,
    slope_r90_arcmin,
)
from groundtools.formats.catalogue import CatalogueEntry
from groundtools.optics.geometry import to_detector, to_tangent
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

# In detector widths: from this far outside, a source's core still reaches the detector.
_CORE_MARGIN = 0.2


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

    `arms` are sources so far outside the field that only an arm of their PSF crosses it.
    Each pointing has its `Background.slope`, which is 0 if it is flat, and its `expected[i, j]`
    counts. `width_factor` is None unless the PSF's core had to be scaled. `unseen` are the
    catalogue's sources in the field that are not significant.
    """

    sources: tuple[FittedSource, ...]
    trials: tuple[Trial, ...]
    arms: tuple[Trial, ...]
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
    sources = {
        k: _described(search, k, views, systematic_arcmin, catalogue is not None)
        for k, trial in enumerate(trials)
        if any(beyond_edge(np.array(trial.position_in(view))) < _CORE_MARGIN for view in views)
    }
    order = sorted(sources, key=lambda k: -sources[k].counts)
    return GroundFit(
        sources=tuple(sources[k] for k in order),
        trials=tuple(trials[k] for k in order),
        arms=tuple(trial for k, trial in enumerate(trials) if k not in sources),
        background=background_counts(best, views),
        slopes=tuple(slope.value if slope.is_called_for else 0j for slope in search.slopes),
        expected=tuple(mixture.expected.sum(axis=0) for mixture in best.fit.mixtures),
        width_factor=float(np.mean(best.scene.widths)) if best.scene.widths else None,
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
        if beyond_edge(image) < _CORE_MARGIN:
            name = entry.names[0] if entry.names else f"row {row}"
            known.setdefault(sky, Known(name, home, complex(image), sky))
    return list(known.values())


def _described(
    search: Search,
    k: int,
    views: Sequence[View],
    systematic_arcmin: float,
    has_catalogue: bool,
) -> FittedSource:
    best, trial = search.best, search.best.scene.sources[k]
    held = trial.as_listed()
    inside = (view for view in views if beyond_edge(np.array(held.position_in(view))) < 0)
    view = next(inside, trial.home)
    position = held.position_in(view)
    sky: tuple[float | None, float | None] = None, None
    if trial.known:
        sky = trial.known.ra_dec_deg
    elif view.pointing:
        sky = view.pointing.ra_dec_deg(complex(to_tangent(view.geometry, np.array(position))))
    counts, counts_error = counts_of(best, k, views)
    noise_arcmin = np.hypot(noise_r90_arcmin(best, k, search.gains[k]), slope_r90_arcmin(search, k))
    return FittedSource(
        y=position.real,
        z=position.imag,
        pointing=view.number,
        counts=counts,
        counts_error=counts_error,
        significance=search.significances[k],
        r90_arcmin=float(np.hypot(noise_arcmin, systematic_arcmin)),
        ra_deg=sky[0],
        dec_deg=sky[1],
        name=trial.known.name if trial.known else None,
        new=trial.known is None if has_catalogue else None,
    )
