"""Where one more source would explain the most: the score test, at every bin at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.fitting.likelihood import Mixture
from groundtools.calibrate.fitting.templates import BINS, Field
from groundtools.calibrate.fitting.view import View, beyond_edge
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Complexes, Floats

_MARGIN_BINS = 24  # a source that far outside throws an arm that would pass for a row of sources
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
    mixture: Mixture, shape: Shape, field: Field, spectrum: Floats | None = None, margin: int = 0
) -> Excess:
    """Correlate what a fit leaves unexplained with the PSF, as in equation 4.

    Unlike on board, each bin is weighted by the inverse of its variance, and nothing wraps round.
    `spectrum` is the source's share in each band; by default, that of all the photons.
    The result reaches `margin` bins beyond each edge of the detector.
    """
    # The formula is separable, so a correlation is a product with this matrix from either side.
    kernel = shape.profile(np.subtract.outer(_centres(margin), _centres(0)) * field.field_arcmin)

    def correlated(image: Floats, kernel: Floats = kernel) -> Floats:
        return np.asarray(kernel @ (image * field.live) @ kernel.T)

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
    like_all = [excess_over(m, shape, view.field, None, _MARGIN_BINS) for view, m in pairs]
    like_burst = [
        excess_over(m, shape, view.field, view.spectrum, _MARGIN_BINS) for view, m in pairs
    ]
    return {
        home: np.maximum(_combined(home, views, like_all), _combined(home, views, like_burst))
        for home in views
    }


def _combined(home: View, views: Sequence[View], excesses: Sequence[Excess]) -> Floats:
    """The significance of a steady source at each place of `home`, from all pointings near it."""
    centres = _centres(_MARGIN_BINS)
    places = centres[:, None] + 1j * centres
    score, information = np.zeros((2, *places.shape))
    for view, excess in zip(views, excesses, strict=True):
        images = view.image_of(places, home)
        weight = view.live_time_s * (beyond_edge(images) < _MARGIN_BINS / BINS)
        score += weight * at(excess.score, images)
        information += weight**2 * at(excess.information, images)
    # Beyond a corner, neither arm of a source crosses the detector.
    is_outside = (centres < 0) | (centres > 1)
    return np.where(np.outer(is_outside, is_outside), 0, score / np.sqrt(information))


def at(values: Floats, position: Complexes) -> Floats:
    """`values[i, j]` in the bin that holds y + iz, or else in the nearest one."""
    margin = (len(values) - BINS) // 2
    bins = np.array([position.real, position.imag]) * BINS + margin
    i, j = np.clip(bins, 0, len(values) - 1).astype(int)
    return np.asarray(values[i, j])


def highest(values: Floats) -> tuple[float, complex]:
    """The highest of `values[i, j]`, and the centre of its bin as y + iz."""
    i, j = np.unravel_index(values.argmax(), values.shape)
    centres = _centres((len(values) - BINS) // 2)
    return float(values[i, j]), complex(centres[i], centres[j])


def _centres(margin: int) -> Floats:
    """Of the detector's bins along one axis, and of so many more beyond each edge."""
    return (np.arange(-margin, BINS + margin) + 0.5) / BINS
