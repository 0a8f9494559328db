"""A first look at each pointing: its sources and its background, before any geometry is assumed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundtools.calibrate.fitting.excess import excess_over, highest
from groundtools.calibrate.fitting.formula import (
    ARM_LENGTH,
    USUAL_ARM_STRENGTH,
    USUAL_CORE_INDEX,
    bound_cause,
    free_shape,
    fwhm_arcmin,
    shape_of,
)
from groundtools.calibrate.fitting.level import Level, Slope
from groundtools.calibrate.fitting.likelihood import (
    Component,
    Image,
    Mixture,
    PoissonFit,
    Values,
    fit_poisson,
)
from groundtools.calibrate.fitting.residual_map import Patch, plain_map
from groundtools.calibrate.fitting.templates import BandedPsf, Field
from groundtools.compute.fitting import FreeParameter
from groundtools.errors import FitError
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

_FEWEST_COUNTS = 200  # a fainter source says nothing about the PSF
_SOURCE_SIGMA = 6.0
_MOST_NEIGHBOURS = 2
_NEIGHBOUR_SHARE = 0.03  # of the main source's flux: less than this is the formula's own misfit
_PEAK_RANGE = 0.2  # detector widths, about one FWHM: how far a fit may move a first guess
_SHAPE_SIGMA = 0.5  # of log a and of η, about their usual values


@dataclass(frozen=True)
class Sighting:
    """What one pointing shows. `peaks` are its sources', as y + iz, the brightest first."""

    name: str
    counts: Floats  # [1, i, j]
    level: Level
    peaks: tuple[complex, ...]
    error_arcmin: float = np.inf  # of the first peak, along one axis
    slope: Slope = Slope(0j, np.inf)  # noqa: RUF009 (it is frozen)


@dataclass(frozen=True)
class Survey:
    """One shape for all energies, the pointings that it fits, and why it does not fit the rest."""

    shape: Shape
    sightings: list[Sighting]
    left_out: dict[str, str]


def free_peak(prefix: str, peak: complex) -> dict[str, FreeParameter]:
    """Parameters for a position that is known roughly."""
    return {
        f"{prefix}_{axis}": FreeParameter(start, start - _PEAK_RANGE, start + _PEAK_RANGE)
        for axis, start in (("y", peak.real), ("z", peak.imag))
    }


def peak_in(values: Values, prefix: str) -> complex:
    """The position that `free_peak` made free."""
    return complex(values[f"{prefix}_y"], values[f"{prefix}_z"])


def brightest_source(name: str, counts: Floats, shape: Shape, field: Field) -> complex | None:
    """Roughly where it is in `counts[1, i, j]`, or None if none is bright enough to fit."""
    if counts.sum() < _FEWEST_COUNTS:
        return None
    level = Level(name, field.live)
    try:
        empty = fit_poisson(name, [Image(counts, [level.component])], level.free, level.priors)
    except FitError:  # a bright source near an edge tilts the plane until it is dark in part
        flat = Level(name, field.live, slope=None)
        empty = fit_poisson(name, [Image(counts, [flat.component])], flat.free, flat.priors)
    _, guess = highest(excess_over(empty.mixtures[0], shape, field).significance)

    sighting = Sighting(name, counts, level, (guess,))
    image = _image(sighting, field, lambda _: BandedPsf.plain(shape), ())
    fit = fit_poisson(name, [image], level.free | free_peak(f"{name}_0", guess), level.priors)
    is_significant = empty.deviance - fit.deviance > _SOURCE_SIGMA**2
    if is_significant and fit.mixtures[0].counts[1] > _FEWEST_COUNTS:
        return peak_in(fit.values, f"{name}_0")
    return None


def survey(sightings: Sequence[Sighting], start: Shape, field: Field) -> Survey:
    """Fit every pointing's source, adding a neighbour wherever the misfit shows one.

    Raises
    ------
    FitError
        If no pointing can be fitted, or if the formula cannot describe their sources.
    """
    found, fit = _fit(Survey(start, list(sightings), {}), field)
    while True:
        candidates = [_neighbour(k, found, fit, field) for k in range(len(found.sightings))]
        # A strong neighbour distorts the whole fit, so lesser ones wait until it is in.
        needed = max(_SOURCE_SIGMA, max(sigma for sigma, _ in candidates) / 2)
        if all(sigma < needed for sigma, _ in candidates):
            break
        more = [
            replace(one, peaks=(*one.peaks, place)) if sigma >= needed else one
            for one, (sigma, place) in zip(found.sightings, candidates, strict=True)
        ]
        found, fit = _fit(replace(found, sightings=more), field)
    if stuck := [name for name in fit.on_bounds if name in vars(start)]:
        names = ", ".join(one.name for one in found.sightings)
        raise FitError(f"{names}: {bound_cause(stuck[0], fit.values[stuck[0]])}")
    return found


def _image(
    sighting: Sighting, field: Field, psf: Callable[[Values], BandedPsf], shape_names: Sequence[str]
) -> Image:
    def source(prefix: str) -> Component:
        names = [*shape_names, *free_peak(prefix, 0j)]
        return Component(names, lambda values: field.source(psf(values), peak_in(values, prefix)))

    sources = [source(f"{sighting.name}_{k}") for k in range(len(sighting.peaks))]
    return Image(sighting.counts, [sighting.level.component, *sources])


def _fit(start: Survey, field: Field) -> tuple[Survey, PoissonFit]:
    """A pointing whose source runs off from its first guess is left out, and the rest refitted."""
    free = free_shape(start.shape)
    held = {ARM_LENGTH: free.pop(ARM_LENGTH).start}

    def psf(values: Values) -> BandedPsf:
        return BandedPsf.plain(shape_of({**values, **held}))

    def priors(values: Values) -> list[float]:
        index = np.log(values["core_index"] / USUAL_CORE_INDEX)
        arms = values["arm_strength"] - USUAL_ARM_STRENGTH
        slopes = [residual for one in start.sightings for residual in one.level.priors(values)]
        return [index / _SHAPE_SIGMA, arms / _SHAPE_SIGMA, *slopes]

    images = [_image(one, field, psf, list(free)) for one in start.sightings]
    for one in start.sightings:
        free |= one.level.free
        for k, peak in enumerate(one.peaks):
            free |= free_peak(f"{one.name}_{k}", peak)
    names = ", ".join(one.name for one in start.sightings)
    fit = fit_poisson(f"the sources' positions in {names}", images, free, priors)

    kept, left_out, errors = [], dict(start.left_out), fit.errors
    for one, mixture in zip(start.sightings, fit.mixtures, strict=True):
        first = list(free_peak(f"{one.name}_0", 0j))
        if set(first) & set(fit.on_bounds):
            left_out[one.name] = "its brightest feature does not fit as a point source"
            continue
        peaks = tuple(peak_in(fit.values, f"{one.name}_{k}") for k in range(len(one.peaks)))
        error = max(errors[name] for name in first) * field.field_arcmin
        slope = one.level.measured(fit, mixture)
        kept.append(Sighting(one.name, one.counts, one.level.at(fit.values), peaks, error, slope))
    if not kept:
        raise FitError("; ".join(f"{name}: {why}" for name, why in left_out.items()))
    found = Survey(shape_of(fit.values | held), kept, left_out)
    return (found, fit) if len(kept) == len(start.sightings) else _fit(found, field)


def _neighbour(k: int, found: Survey, fit: PoissonFit, field: Field) -> tuple[float, complex]:
    """The significance and the place of the best candidate for one more source in pointing `k`.

    A lopsided PSF leaves a misfit too, but the same one in every pointing. So the misfit of the
    others is taken out first. Without enough others, only a distant source can be told from it.
    """
    fwhm, sighting = fwhm_arcmin(found.shape), found.sightings[k]
    if len(sighting.peaks) > _MOST_NEIGHBOURS:
        return 0, 0
    others = [
        Patch.of(mixture, *field.offsets_arcmin(one.peaks[0]))
        for one, mixture in zip(found.sightings, fit.mixtures, strict=True)
        if one is not sighting
    ]
    common = plain_map(others, fwhm / 6) if len(others) > 1 else None
    image = _image(sighting, field, lambda _: BandedPsf.plain(found.shape, common), ())
    mixture = Mixture.of(image, fit.values)

    excess = excess_over(mixture, found.shape, field)
    is_possible = excess.counts > _NEIGHBOUR_SHARE * mixture.counts[1]
    nearest_arcmin = fwhm if common else 1.5 * fwhm
    for peak in sighting.peaks:
        is_possible &= np.hypot(*field.offsets_arcmin(peak)) >= nearest_arcmin
    return highest(np.where(is_possible, excess.significance, 0))
