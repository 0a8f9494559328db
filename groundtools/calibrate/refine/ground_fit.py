"""Fit one observation on the ground, for its sources with their errors and its background."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groundtools.calibrate.fitting.dataset import Dataset, beyond_edge
from groundtools.calibrate.fitting.sky_model import Candidate, CatalogueSource, SkyFit
from groundtools.calibrate.fitting.source_search import free_counts, sigma_of
from groundtools.calibrate.refine import estimates
from groundtools.calibrate.refine.field_search import FieldSearch
from groundtools.data.catalogue import CatalogueEntry
from groundtools.optics.cramer_rao import R90_PER_SIGMA
from groundtools.optics.geometry import to_detector
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

# From this many detector widths outside, a source's core still reaches the detector.
_CORE_MARGIN = 0.2
# A catalogue's source may move by at least this σ, even if a release states no systematic.
_LEAST_PLAY_ARCMIN = 0.01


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
        Its direction in ICRS, if the pointing is known.
    name : str or None
        The name of the catalogue's source at whose position it is held.
    new : bool or None
        Whether it is not in the catalogue. None if no catalogue could be applied.
    better_window_s : (float, float) or None
        If it fades fast: the window that would place it clearly better.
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
    better_window_s: tuple[float, float] | None = None

    def as_json(self) -> dict[str, Any]:
        """Return the fields that are known, for JSON."""
        return {key: value for key, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class GroundFit:
    """The result of the ground fit of one observation.

    `sources` are listed brightest first, and `candidates` are the same sources in the sky model.
    `arms` are sources so far outside the field that only an arm of their PSF crosses it.
    `unevenness` is the steepest slope of a background, and each pointing has its `expected[i, j]`
    counts. `width_factor` is None unless the PSF's core had to be scaled. `unseen` are the
    catalogue's sources in the field that are not significant.
    """

    sources: tuple[FittedSource, ...]
    candidates: tuple[Candidate, ...]
    arms: tuple[Candidate, ...]
    background: float
    unevenness: float
    expected: tuple[Floats, ...]
    width_factor: float | None
    unseen: tuple[CatalogueSource, ...]


def fit_observation(
    what: str,
    datasets: Sequence[Dataset],
    typical: Shape,
    systematic_arcmin: float,
    catalogue: Sequence[CatalogueEntry] | None = None,
) -> GroundFit:
    """Find and fit all sources in the pointings of the observation that is called `what`.

    `typical` is the PSF near 1 keV, and `systematic_arcmin` the r90 that the release states for
    the faults of its model. A fit that fails is a `FitError`.
    """
    # If a catalogue's bright source were held more tightly, its residual would pass for a source.
    play_arcmin = max(systematic_arcmin / R90_PER_SIGMA, _LEAST_PLAY_ARCMIN)
    listed = _in_field(catalogue or (), datasets, play_arcmin)
    sloping, statistics = FieldSearch(what, datasets, typical, listed).run()
    # Holding flat each background that shows no slope makes r90 2% smaller.
    backgrounds = sloping.backgrounds_as_called_for
    best = replace(sloping.model, backgrounds=backgrounds).fitted(what)

    candidates, widths = best.model.sources, list(best.model.psf.parameters.valuesdict().values())
    sources = {
        k: _described(best, sloping, k, statistics[k], systematic_arcmin, catalogue is not None)
        for k, one in enumerate(candidates)
        if any(beyond_edge(one.position_in(dataset)) < _CORE_MARGIN for dataset in datasets)
    }
    order = sorted(sources, key=lambda k: -sources[k].counts)
    return GroundFit(
        sources=tuple(sources[k] for k in order),
        candidates=tuple(candidates[k] for k in order),
        arms=tuple(one for k, one in enumerate(candidates) if k not in sources),
        background=estimates.background_counts(best),
        unevenness=max(abs(one.slope or 0j) for one in backgrounds.values()),
        expected=tuple(mixture.expected.sum(axis=0) for mixture in best.fit.mixtures),
        width_factor=float(np.mean(widths)) if widths else None,
        unseen=tuple(one for one in listed if all(one is not seen.listed for seen in candidates)),
    )


def _in_field(
    catalogue: Sequence[CatalogueEntry], datasets: Sequence[Dataset], play_arcmin: float
) -> list[CatalogueSource]:
    """List each catalogue position in the field once, in the pointing where it is most central."""
    listed: dict[tuple[float, float], CatalogueSource] = {}
    for entry in catalogue:
        sky = entry.ra_deg, entry.dec_deg
        images = {
            one: complex(to_detector(one.geometry, np.array(one.pointing.tangent(*sky))))
            for one in datasets
            if one.pointing and one.geometry
        }
        home, image = min(images.items(), key=lambda pair: float(beyond_edge(pair[1])))
        if beyond_edge(image) < _CORE_MARGIN:
            listed.setdefault(sky, CatalogueSource(entry.name, home, image, sky, play_arcmin))
    return list(listed.values())


def _described(
    best: SkyFit, sloping: SkyFit, k: int, ts: float, systematic_arcmin: float, has_catalogue: bool
) -> FittedSource:
    source = best.model.sources[k].as_listed()
    inside = (one for one in best.model.backgrounds if beyond_edge(source.position_in(one)) < 0)
    dataset = next(inside, source.home)
    position = source.position_in(dataset)
    sky: tuple[float | None, float | None] = None, None
    if source.listed:
        sky = source.listed.ra_dec_deg
    elif dataset.pointing:
        sky = dataset.pointing.ra_dec_deg(complex(dataset.tangent_at(position)))
    counts, counts_error = estimates.counts_of(best, k)
    radii = estimates.noise_r90_arcmin(best, k, ts), estimates.slope_r90_arcmin(best, sloping, k)
    return FittedSource(
        y=position.real,
        z=position.imag,
        pointing=dataset.number,
        counts=counts,
        counts_error=counts_error,
        significance=sigma_of(ts, free_counts(sloping.model.sources[k], sloping.model)),
        r90_arcmin=float(np.linalg.norm([*radii, systematic_arcmin])),
        ra_deg=sky[0],
        dec_deg=sky[1],
        name=source.listed.name if source.listed else None,
        new=source.listed is None if has_catalogue else None,
    )
