"""Run the score test at every bin at once, to find where one more source explains the most."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.fitting.dataset import BINS, Dataset, beyond_edge, bin_centres
from groundtools.calibrate.fitting.poisson import Mixture
from groundtools.calibrate.fitting.templates import PixelGrid
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Complexes, Floats

# A band's weight is capped at this many times the mean, so that a few stray photons in an empty
# band cannot dominate.
_HEAVIEST_BAND = 10.0


@dataclass(frozen=True)
class ScoreMap:
    """The score test for a new source at the centre of each bin [i, j].

    The counts of the other components are free to follow it.

    `score` is the gradient of the log likelihood in the source's peak height, and `information`
    its variance. Both add over images. `area` turns that height into counts.
    """

    score: Floats
    information: Floats
    area: Floats

    @property
    def significance(self) -> Floats:
        """Return the significance of a source in each bin, in units of σ."""
        return np.asarray(self.score / np.sqrt(self.information))

    @property
    def counts(self) -> Floats:
        """Return the counts that a source in each bin would have."""
        return np.asarray(self.score / self.information * self.area)


def score_map(
    mixture: Mixture,
    shape: Shape,
    grid: PixelGrid,
    spectrum: Floats | None = None,
    margin: int = 0,
) -> ScoreMap:
    """Correlate what a fit leaves unexplained with the PSF, as in equation 4.

    Unlike on board, each bin is weighted by the inverse of its variance, and nothing wraps round.
    `spectrum` is the source's share in each band; by default, that of all the photons.
    The result reaches `margin` bins beyond each edge of the detector.
    """
    # The formula is separable, so a correlation is a product with this matrix from either side.
    kernel = shape.profile(np.subtract.outer(bin_centres(margin), bin_centres()) * grid.unit_arcmin)

    def correlated(image: Floats, kernel: Floats = kernel) -> Floats:
        return np.asarray(kernel @ (image * grid.live) @ kernel.T)

    counts, expected = mixture.image.counts, mixture.expected
    band_weights = _band_weights(counts.sum(axis=(1, 2)), spectrum)
    excess = np.tensordot(band_weights, counts - expected, 1)
    variance = np.tensordot(band_weights**2, expected, 1)
    # Where the fit expects next to nothing, one photon must not count as a source.
    weights = 1 / np.maximum(variance, 0.1 * variance.mean() + 1e-12)

    # Whatever the other components or the slope could follow is no evidence of a source.
    ramp = np.linspace(-1, 1, BINS)
    others = np.array([*mixture.parts, ramp[:, None] * grid.live, ramp * grid.live])
    others /= np.maximum(np.linalg.norm(others, axis=(1, 2), keepdims=True), 1e-30)
    overlaps = correlated(others * weights)
    among = np.einsum("aij,bij->ab", others * weights, others)
    followed = np.tensordot(np.linalg.pinv(among), overlaps, 1)
    of_others = np.einsum("aij,ij->a", others * weights, excess)
    score = correlated(excess * weights) - np.tensordot(of_others, followed, 1)
    alone = correlated(weights * grid.live, kernel**2)
    information = np.maximum(alone - (overlaps * followed).sum(axis=0), 1e-4 * alone + 1e-30)
    return ScoreMap(score, information, correlated(np.ones((BINS, BINS))))


def _band_weights(totals: Floats, spectrum: Floats | None) -> Floats:
    """Weight each band by the source's share of its photons, and keep the source's counts."""
    if spectrum is None or not totals.all():
        return np.ones(len(totals))
    weights = np.minimum(spectrum / totals * totals.sum(), _HEAVIEST_BAND)
    return np.asarray(weights / (weights @ spectrum))


def significance_maps(
    mixtures: Mapping[Dataset, Mixture], shape: Shape, margin: int
) -> dict[Dataset, Floats]:
    """Return for each pointing the significance [i, j] of one more source.

    It is the higher of two figures: for the spectrum of a burst, and for that of all the photons.
    """
    like_all = {one: score_map(m, shape, one.grid, None, margin) for one, m in mixtures.items()}
    like_burst = {
        one: score_map(m, shape, one.grid, one.spectrum, margin) for one, m in mixtures.items()
    }
    return {
        home: np.maximum(_combined(home, like_all, margin), _combined(home, like_burst, margin))
        for home in mixtures
    }


def _combined(home: Dataset, maps: Mapping[Dataset, ScoreMap], margin: int) -> Floats:
    """Return the significance of a steady source in each bin of `home`, from all pointings."""
    centres = bin_centres(margin)
    places = centres[:, None] + 1j * centres
    score, information = np.zeros((2, *places.shape))
    for dataset, own in maps.items():
        images = dataset.image_of(places, home)
        weight = dataset.live_time_s * (beyond_edge(images) < margin / BINS)
        score += weight * value_at(own.score, images)
        information += weight**2 * value_at(own.information, images)
    # Beyond a corner, neither arm of a source crosses the detector.
    is_outside = (centres < 0) | (centres > 1)
    return np.where(np.outer(is_outside, is_outside), 0, score / np.sqrt(information))


def value_at(values: Floats, position: complex | Complexes) -> Floats:
    """Return `values[i, j]` in the bin that holds y + iz, or else in the nearest one."""
    margin = (len(values) - BINS) // 2
    bins = np.array([position.real, position.imag]) * BINS + margin
    i, j = np.clip(bins, 0, len(values) - 1).astype(int)
    return np.asarray(values[i, j])


def highest(values: Floats) -> tuple[float, complex]:
    """Return the highest of `values[i, j]`, and the centre of its bin as y + iz."""
    i, j = np.unravel_index(values.argmax(), values.shape)
    centres = bin_centres((len(values) - BINS) // 2)
    return float(values[i, j]), complex(centres[i], centres[j])
