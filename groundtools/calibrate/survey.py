"""A first look at each pointing: where its sources are, before any geometry is assumed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

from groundtools.calibrate.exposure import BINS, Field
from groundtools.calibrate.formula import ARM_LENGTH, free_shape, fwhm_arcmin, shape_of
from groundtools.calibrate.residual_map import Patch, plain_map
from groundtools.compute.fitting import FreeParameter
from groundtools.compute.likelihood import PoissonFit, fit_poisson, scaled_to
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

_MOST_NEIGHBOURS = 2
_NEIGHBOUR_SIGMA = 6.0
_NEIGHBOUR_SHARE = 0.03  # of the main source's flux: less than this is the formula's own misfit


@dataclass(frozen=True)
class Survey:
    """One shape for all energies, and for each pointing its sources' peaks, as y + iz."""

    shape: Shape
    peaks: list[list[complex]]
    errors_arcmin: list[float]  # of each pointing's first peak, along one axis


def free_peaks(prefix: str, peaks: Sequence[complex]) -> dict[str, FreeParameter]:
    """Parameters for positions that are known roughly."""
    return {
        f"{prefix}_{axis}{k}": FreeParameter(start, start - 0.2, start + 0.2)
        for k, peak in enumerate(peaks)
        for axis, start in (("y", peak.real), ("z", peak.imag))
    }


def fitted_peaks(prefix: str, count: int, values: dict[str, float]) -> list[complex]:
    return [complex(values[f"{prefix}_y{k}"], values[f"{prefix}_z{k}"]) for k in range(count)]


def survey(
    images: Sequence[Floats], first_guesses: Sequence[complex], start: Shape, field: Field
) -> Survey:
    """Fit every pointing's source, adding a neighbour wherever the misfit shows one."""
    found = Survey(start, [[guess] for guess in first_guesses], [])
    found, result = _fit(images, found, field)
    while True:
        candidates = [_neighbour(k, images, found, result, field) for k in range(len(images))]
        # A strong neighbour distorts the whole fit, so lesser ones wait until it is in.
        needed = max(_NEIGHBOUR_SIGMA, max(sigma for sigma, _ in candidates) / 2)
        peaks = [
            known + [place] * (sigma >= needed)
            for known, (sigma, place) in zip(found.peaks, candidates, strict=True)
        ]
        if peaks == found.peaks:
            return found
        found, result = _fit(images, Survey(found.shape, peaks, []), field)


def _fit(images: Sequence[Floats], start: Survey, field: Field) -> tuple[Survey, PoissonFit]:
    free = free_shape(start.shape)
    held = {ARM_LENGTH: free.pop(ARM_LENGTH).start}
    for k, peaks in enumerate(start.peaks):
        free |= free_peaks(f"obs{k}", peaks)

    def peaks_of(values: dict[str, float]) -> list[list[complex]]:
        return [fitted_peaks(f"obs{k}", len(one), values) for k, one in enumerate(start.peaks)]

    def templates(values: dict[str, float]) -> list[Floats]:
        shape = shape_of(values | held)
        return [field.templates(shape, one, field.weights(one, None)) for one in peaks_of(values)]

    def priors(values: dict[str, float]) -> list[float]:
        return [np.log(values["core_index"] / 1.4) / 0.5, (values["arm_strength"] - 0.5) / 0.5]

    result = fit_poisson("the sources' positions", images, templates, free, priors)
    values, errors = result.fit.values, result.fit.errors
    spreads = [max(errors[f"obs{k}_y0"], errors[f"obs{k}_z0"]) for k in range(len(images))]
    in_arcmin = [spread * field.field_arcmin for spread in spreads]
    return Survey(shape_of(values | held), peaks_of(values), in_arcmin), result


def _neighbour(
    k: int, images: Sequence[Floats], found: Survey, result: PoissonFit, field: Field
) -> tuple[float, complex]:
    """The significance and the place of the best candidate for one more source in pointing `k`.

    A lopsided PSF leaves a misfit too, but the same one in every pointing. So the misfit of the
    others is taken out first. Without enough others, only a distant source can be told from it.
    """
    fwhm, peaks = fwhm_arcmin(found.shape), found.peaks[k]
    if len(peaks) > _MOST_NEIGHBOURS:
        return 0, 0
    others = [
        Patch(image, parts[0], parts[1:].sum(axis=0), *field.offsets_arcmin(own[0]))
        for n, (image, parts, own) in enumerate(
            zip(images, result.components, found.peaks, strict=True)
        )
        if n != k
    ]
    common = plain_map(others, fwhm / 6) if len(others) > 1 else None
    templates = field.templates(found.shape, peaks, field.weights(peaks, common))
    parts = scaled_to(images[k], templates)
    expected = np.maximum(parts.sum(axis=0), 1e-3)

    steps = np.arange(1 - BINS, BINS) * field.field_arcmin / BINS
    kernel = found.shape(steps[:, None], steps)
    information = np.maximum(fftconvolve(field.live / expected, kernel**2, "same"), 1e-12)
    flux = fftconvolve((images[k] / expected - 1) * field.live, kernel, "same") / information
    significance = flux * np.sqrt(information)
    significance[flux < _NEIGHBOUR_SHARE * parts[0].sum() / templates[0].sum()] = 0
    for peak in peaks:
        significance[np.hypot(*field.offsets_arcmin(peak)) < fwhm * (1 if common else 1.5)] = 0
    i, j = np.unravel_index(significance.argmax(), significance.shape)
    return float(significance[i, j]), complex(i + 0.5, j + 0.5) / BINS
