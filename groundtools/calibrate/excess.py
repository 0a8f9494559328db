"""Where one more source would explain the most: the score test, at every bin at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.templates import BINS, Field
from groundtools.calibrate.view import View, beyond_edge
from groundtools.compute.likelihood import Mixture
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Complexes, Floats, Integers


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


def excess_over(mixture: Mixture, shape: Shape, field: Field) -> Excess:
    """Correlate what a fit leaves unexplained with the PSF, as in equation 4.

    Unlike on board, each bin is weighted by the inverse of its variance, and nothing wraps round.
    """
    steps = np.arange(1 - BINS, BINS) * field.field_arcmin / BINS
    profile = shape.profile(steps)
    # The formula is separable, so a correlation is a product with this matrix from either side.
    kernel = profile[np.subtract.outer(np.arange(BINS), np.arange(BINS)) + BINS - 1]

    def correlated(image: Floats, kernel: Floats = kernel) -> Floats:
        return np.asarray(kernel @ (image * field.live) @ kernel)

    parts = mixture.parts[mixture.counts > 0]
    expected = parts.sum(axis=0)
    # Where the fit expects next to nothing, one photon must not count as a source.
    weights = 1 / np.maximum(expected, 0.1 * expected.mean() + 1e-12)
    score = correlated((mixture.image.counts.sum(axis=0) - expected) * weights)
    alone = correlated(weights * field.live, kernel**2)
    overlaps = correlated(parts * weights).reshape(len(parts), BINS**2)
    among = np.einsum("aij,bij->ab", parts * weights, parts)
    taken = (overlaps * (np.linalg.pinv(among) @ overlaps)).sum(axis=0).reshape(BINS, BINS)
    information = np.maximum(alone - taken, 1e-4 * alone + 1e-30)
    return Excess(score, information, correlated(np.ones((BINS, BINS))))


def combined_significance(home: View, views: Sequence[View], excesses: Sequence[Excess]) -> Floats:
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
