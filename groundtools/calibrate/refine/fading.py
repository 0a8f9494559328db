"""Find whether a source fades so fast that the start of an observation alone places it better.

Once an afterglow has faded, more time adds only background. The Fisher information on its position
is Σ (S ∇P)² / μ over the bins of the map, where S is its counts, P the PSF and μ the expected
counts. It is worked out for windows of several lengths, from the counts that each holds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groundtools.calibrate.refine.datasets import Recorded
from groundtools.compute import intervals
from groundtools.optics.psf import Psf
from onboard_model import Photons
from onboard_model.arrays import Floats

#: A window is advised if its radius is at most this share of the whole observation's.
CLEARLY_BETTER = 0.9

# The rate must fall by this many σ, since a steady source is tried in some 20 windows.
_FADING_SIGMA = 4.0
# A window's length in seconds is one of these times a power of ten.
_ROUND_LENGTHS = (1, 1.5, 2, 3, 4, 6, 8)
_SHORTEST_S = 10.0


@dataclass(frozen=True)
class TimedPhotons:
    """The photons of one pointing, timed as a window is: from the file's first good time.

    `positions` are the y + iz of the fitted sources, in their order, and `good_times` are [n, 2].
    """

    photons: Photons
    good_times: Floats
    positions: Sequence[complex]
    psf: Psf

    @classmethod
    def of(
        cls, pointing: Recorded, positions: Sequence[complex], psf: Psf
    ) -> "TimedPhotons | None":
        """Take the photons of a pointing, or return None for a map or a list without times."""
        observation, photons = pointing.observation, pointing.photons
        if photons is None or observation.good_times is None or observation.window_zero_s is None:
            return None
        good_times = observation.good_times - observation.window_zero_s
        photons = replace(photons, time_s=photons.time_s + good_times[0, 0])
        return cls(photons, good_times, positions, psf)

    def holds(self, source: int) -> bool:
        """Return whether the source is on the detector."""
        place = self.positions[source]
        return 0 < place.real < 1 and 0 < place.imag < 1

    @cached_property
    def _templates(self) -> Floats:
        """Return the normalized images [component, bin] of each source and a flat background."""
        places = np.clip([(one.real, one.imag) for one in self.positions], 0, 1)
        images = [self.psf.expected_map(y, z, 1).ravel() for y, z in places]
        return np.array([*images, np.full(self.psf.n_d**2, self.psf.n_d**-2.0)])

    @cached_property
    def _weights(self) -> Floats:
        """Return weights [component, photon] whose sum over any time gives unbiased counts.

        They are those of weighted least squares, so a flare of the background, or a neighbour that
        varies, does not pass for a change in a source.
        """
        n_d, templates = self.psf.n_d, self._templates
        i, j = (np.minimum(x * n_d, n_d - 1).astype(int) for x in (self.photons.y, self.photons.z))
        expected = templates[-1]
        for _ in range(2):
            weighted = templates / expected
            weights = (np.linalg.pinv(weighted @ templates.T) @ weighted)[:, i * n_d + j]
            expected = weights.sum(axis=1).clip(min=1) @ templates
        return np.asarray(weights)

    def counts(self, source: int, start_s: float, stop_s: float) -> Floats:
        """Return the counts of a source in this time, their variance, and the live time."""
        times = self.photons.time_s
        weights = self._weights[source, (times >= start_s) & (times < stop_s)]
        live_s = intervals.length(self.good_times.clip(start_s, stop_s))
        return np.array([weights.sum(), weights @ weights, live_s])

    def information(self, source: int, stop_s: float) -> float:
        """Return the Fisher information on a source's position from the photons before `stop_s`.

        Its scale is arbitrary, but is the same for every window.
        """
        counts = self._weights[:, self.photons.time_s < stop_s].sum(axis=1)
        # By chance a part may seem to hold more than the whole.
        counts = np.minimum(counts, self._weights.sum(axis=1)).clip(min=1e-3)
        slopes = np.gradient(self._templates[source].reshape(self.psf.n_d, -1))
        squares = np.square(slopes).sum(axis=0).ravel()
        return float(counts[source] ** 2 * (squares / (counts @ self._templates)).sum())


@dataclass(frozen=True)
class BetterWindow:
    """A window in s for one source, and about the radius that a fit to it would give."""

    span_s: tuple[float, float]
    r90_arcmin: float


def better_window(
    pointings: Sequence[TimedPhotons], source: int, r90_arcmin: float, systematic_arcmin: float
) -> BetterWindow | None:
    """Return the window that would place a fading source best, or None if none is clearly better.

    Parameters
    ----------
    pointings : sequence of TimedPhotons
        The pointings of one file.
    source : int
        The source's index in their `positions`.
    r90_arcmin, systematic_arcmin : float
        Its radius in the whole observation, and the part of that which no window shrinks.
    """
    pointings = [one for one in pointings if one.holds(source)]
    if not pointings or systematic_arcmin >= CLEARLY_BETTER * r90_arcmin:
        return None
    start_s, end_s = pointings[0].good_times[0, 0], pointings[-1].good_times[-1, 1]

    def information(stop_s: float) -> float:
        return sum(one.information(source, stop_s) for one in pointings)

    def has_faded(stop_s: float) -> bool:
        (early, early_variance, early_s), (late, late_variance, late_s) = (
            np.sum([one.counts(source, *span) for one in pointings], axis=0)
            for span in ((start_s, stop_s), (stop_s, end_s))
        )
        fall = early * late_s - late * early_s
        noise = np.sqrt(early_variance * late_s**2 + late_variance * early_s**2)
        return bool(fall > _FADING_SIGMA * noise)

    stops = [stop_s for stop_s in _stops(start_s, end_s) if has_faded(stop_s)]
    if not stops:
        return None
    stop_s = max(stops, key=information)
    noise_squared = max(r90_arcmin**2 - systematic_arcmin**2, 0)
    shrunk = noise_squared * information(np.inf) / information(stop_s)
    radius = float(np.sqrt(shrunk + systematic_arcmin**2))
    if radius > CLEARLY_BETTER * r90_arcmin:
        return None
    return BetterWindow((float(np.floor(start_s)), stop_s), radius)


def _stops(start_s: float, end_s: float) -> Iterator[float]:
    """Yield the ends of windows of round lengths that leave out at least a fifth of the time."""
    decade = _SHORTEST_S
    while decade < end_s - start_s:
        lengths = (decade * one for one in _ROUND_LENGTHS)
        yield from (float(np.floor(start_s)) + s for s in lengths if s < 0.8 * (end_s - start_s))
        decade *= 10
