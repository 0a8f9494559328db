"""Where one more source would explain the most: the score test, at every bin at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.templates import BINS, Field
from groundtools.calibrate.view import View, beyond_edge
from groundtools.compute.likelihood import Mixture
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Complexes, Floats, Integers

_HEAVIEST_BAND = 10.0  # times the mean: a few stray photons in an empty band must not lead


@dataclass(frozen=True)
class Excess:
    """For a source at the centre of each bin [i, j], with the other components' counts free.

    `score` is the gradient of the log likelihood in the source's peak height, and `information`
    its variance. Both add over images. `area` turns that height into counts.
    """

    score: Floats
    information: Floats
    area: Floats

    @property
    def significance(self) -> Floats:
        """In σ."""
        return np.asarray(self.score / np.sqrt(self.information))

    @property
    def counts(self) -> Floats:
        """What such a source would have."""
        return np.asarray(self.score / self.information * self.area)


def excess_over(
    mixture: Mixture, shape: Shape, field: Field, spectrum: Floats | None = None
) -> Excess:
    """Correlate what a fit leaves unexplained with the PSF, as in equation 4.

    Unlike on board, each bin is weighted by the inverse of its variance, and nothing wraps round.
    `spectrum` is the source's share in each band; by default, that of all the photons.
    """
    steps = np.arange(1 - BINS, BINS) * field.field_arcmin / BINS
    profile = shape.profile(steps)
    # The formula is separable, so a correlation is a product with this matrix from either side.
    kernel = profile[np.subtract.outer(np.arange(BINS), np.arange(BINS)) + BINS - 1]

    def correlated(image: Floats, kernel: Floats = kernel) -> Floats:
        return np.asarray(kernel @ (image * field.live) @ kernel)

    counts, expected = mixture.image.counts, mixture.expected
    band_weights = _band_weights(counts.sum(axis=(1, 2)), spectrum)
    misfit = np.tensordot(band_weights, counts - expected, 1)
    variance = np.tensordot(band_weights**2, expected, 1)
    # Where the fit expects next to nothing, one photon must not count as a source.
    weights = 1 / np.maximum(variance, 0.1 * variance.mean() + 1e-12)

    # Whatever the other components or the slope could follow is no evidence of a source.
    ramp = np.linspace(-1, 1, BINS)
    others = np.array([*mixture.parts, ramp[:, None] * field.live, ramp * field.live])
    others /= np.maximum(np.linalg.norm(others, axis=(1, 2), keepdims=True), 1e-30)
    overlaps = correlated(others * weights)
    among = np.einsum("aij,bij->ab", others * weights, others)
    followed = np.tensordot(np.linalg.pinv(among), overlaps, 1)
    of_others = np.einsum("aij,ij->a", others * weights, misfit)
    score = correlated(misfit * weights) - np.tensordot(of_others, followed, 1)
    alone = correlated(weights * field.live, kernel**2)
    information = np.maximum(alone - (overlaps * followed).sum(axis=0), 1e-4 * alone + 1e-30)
    return Excess(score, information, correlated(np.ones((BINS, BINS))))


def _band_weights(totals: Floats, spectrum: Floats | None) -> Floats:
    """Each band by the source's share of its photons, scaled to keep the source's counts."""
    if spectrum is None or not totals.all():
        return np.ones(len(totals))
    weights = np.minimum(spectrum / totals * totals.sum(), _HEAVIEST_BAND)
    return np.asarray(weights / (weights @ spectrum))


def significance_maps(
    views: Sequence[View], mixtures: Sequence[Mixture], shape: Shape
) -> dict[View, Floats]:
    """[i, j] of each pointing: for a source like a burst, or like all photons if that is more."""
    pairs = list(zip(views, mixtures, strict=True))
    like_all = [excess_over(mixture, shape, view.field) for view, mixture in pairs]
    like_burst = [excess_over(mixture, shape, view.field, view.spectrum) for view, mixture in pairs]
    return {
        home: np.maximum(_combined(home, views, like_all), _combined(home, views, like_burst))
        for home in views
    }


def _combined(home: View, views: Sequence[View], excesses: Sequence[Excess]) -> Floats:
    """The significance of a steady source at each bin of `home`, from all pointings that see it."""
    centres = (np.arange(BINS) + 0.5) / BINS
    score, information = np.zeros((2, BINS, BINS))
    for view, excess in zip(views, excesses, strict=True):
        images = view.image_of(centres[:, None] + 1j * centres, home)
        weight, bins = view.live_time_s * (beyond_edge(images) < 0), bin_of(images)
        score += weight * excess.score[bins]
        information += weight**2 * excess.information[bins]
    return np.asarray(score / np.sqrt(information))


def bin_of(position: Complexes) -> tuple[Integers, Integers]:
    """[i, j] of the bin that holds y + iz, or else of the nearest one."""
    i, j = np.clip(np.array([position.real, position.imag]) * BINS, 0, BINS - 1).astype(int)
    return i, j


def highest(values: Floats) -> tuple[float, complex]:
    """The highest of `values[i, j]`, and the centre of its bin as y + iz."""
    i, j = np.unravel_index(values.argmax(), values.shape)
    return float(values[i, j]), complex(i + 0.5, j + 0.5) / BINS
