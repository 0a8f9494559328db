"""The noise-free scenes that define the tables beyond the paper's sums, and their margins.

No table of the extended software is fitted to random maps. So each follows from the PSF and the
config alone, and closure can work it out again to a part in a thousand. The margins were chosen by
trial, on optics from 6′ to 20′ wide; `benchmarks/constants.py` varies each and prints what it buys.
"""

import numpy as np

from groundtools.optics.psf import Psf
from groundtools.simulate.scenes import (
    CENTRAL_ARCMIN,
    Scenes,
    evenly,
    lattice,
    pair_separation_arcmin,
    pair_turns,
    steps,
)

#: This multiplies a position's variance, since linear response misses a faint source's tails.
NOISE_MARGIN = 1.15
#: The edge correction would magnify a variance by the square of its slope. But a position stays on
#: the detector, which cuts off the errors on one side.
STRETCH_POWER = 1.5
#: A source that is only just detected has this much more variance, since it reads too bright.
FAINT_GAIN = 4.0
#: The margin multiplies this quantile of the noise-free ghosts. Noise and a real optic leave more.
GHOST_MARGIN, GHOST_QUANTILE = 1.2, 0.99
#: In a joint fit a real third source keeps most of its height, and the ghost of a pair does not.
THIRD_KEEPS = 0.6
#: This turns the rms shift by a neighbour into a radius that holds it nine times in ten.
NEIGHBOUR_MARGIN = 1.7
#: This does the same for three close sources. Only some blend, so their shifts scatter more.
BLEND_MARGIN = 2.8
#: Noise hides a shift of this size, so the fit of the neighbours' terms need not follow it.
SLIGHT_SHIFT_ARCMIN = 0.1
#: Bad pixels always push the same way, and a steady shift adds to noise more than in quadrature.
BAD_PIXEL_MARGIN = 1.5

#: The lone sources have these (S, B), with B/S from nearly 0 to 12. The law levels off soon after.
LONE_POINTS = ((120, 30), (200, 600), (1000, 600), (10_000, 600), (2000, 6000), (500, 6000))
LONE_EACH = 40

#: This multiplies a position's variance in the paper's software, whose one law serves all fluxes.
SNR_LAW_MARGIN = 1.15
#: Noise deepens the minimum of C, which adds this share of an empty field's SNR to a source's.
SNR_LIFT = 0.6
#: The shares of empty fields between which the tail of their SNR is fitted by a power law.
TAIL_SHARES = np.geomspace(0.001, 0.02, 9)
SNR_LAW_EACH = 16
#: The constants that are tried for that radius, as shares of the smallest r90 that it is fitted to.
SNR_LAW_CONSTANTS = np.linspace(0, 1, 200, endpoint=False)
#: The error radius is promised from this many source counts up.
FAINTEST_COUNTS = 150

EDGE_STEPS = 129  # a source every two camera pixels, across the field
WRAPPED = 0.3  # an error of more detector widths means that a peak came out at the opposite edge

TUNED_BETA_TERMS = 9  # more would follow the jumps of the minimum of C, and cost uplink

_PAIRS, _TRIPLES = 300, 200
_CLOSEST_PER_FWHM = 1.7  # closer than this, two peaks merge into one
_BLEND_REACH = 1.15  # even the peaks of a blend lie within this many FWHM of one of its sources


def lone_sources(unevenness: float) -> Scenes:
    """Return `LONE_EACH` sources all over the field for each of the `LONE_POINTS` in turn."""
    counts, background = np.repeat(LONE_POINTS, LONE_EACH, axis=0).T
    return Scenes.single(evenly(len(counts), 2), counts, background).sloping(unevenness)


def faintest_counts(background: float) -> float:
    """Return the faint end of the SNR law: 150 counts, or a true SNR of 6 if that takes more."""
    return max(FAINTEST_COUNTS, 6 * float(np.sqrt(background)))


def snr_law_sources(psf: Psf, background: float, unevenness: float) -> Scenes:
    """Return `SNR_LAW_EACH` central sources at seven levels, up to 30 times the faintest."""
    counts = np.repeat(faintest_counts(background) * np.geomspace(1, 30, 7), SNR_LAW_EACH)
    side = min(CENTRAL_ARCMIN / psf.field_arcmin, 1)
    positions = 0.5 + side * (evenly(len(counts), 2) - 0.5)
    return Scenes.single(positions, counts, background).sloping(unevenness)


def central_source() -> Scenes:
    return Scenes.single([(0.5, 0.5)], 1000, 600)


def bias_sources() -> Scenes:
    """Return the sources whose mean error the uploaded axis may take up, away from the edges."""
    return Scenes.single(lattice(12, 0.8), 2000, 600)


def template_sources() -> Scenes:
    """Return the sources whose mean image in C is the subtraction template."""
    return Scenes.single(lattice(6, 0.8), 1, 0)


def template_order(cutoff: int | None) -> int:
    """Return the highest frequency of the template, for a T with this `cutoff`.

    A template falls off with frequency twice as fast as T. Its table holds up to order 14.
    """
    return 14 if cutoff is None else min(int(np.ceil(0.65 * cutoff)), 14)


def beta_sources(counts: int, background: int) -> Scenes:
    """Return the sources to which a tuned β is fitted. They reach the very edges."""
    return Scenes.single(lattice(21), counts, background)


def bare_backgrounds(unevenness: float, counts: float = 10_000) -> Scenes:
    """Return fields without a source, whose background slopes in each of 32 directions."""
    return Scenes.empty(np.full(32, counts)).sloping(unevenness)


def ghost_sources() -> Scenes:
    """Return bright, lone sources all over the field."""
    return Scenes.single(evenly(150, 2), 5000, 600)


def ghost_pairs(psf: Psf) -> Scenes:
    """Return just-resolved pairs about the central field, the second with 40% of the counts."""
    y, z, turn = evenly(60, 3).T
    centres = 0.4 + 0.2 * np.stack([y, z], axis=1)
    half = steps(pair_separation_arcmin(psf) / psf.field_arcmin / 2, pair_turns(turn, psf))
    return Scenes.several([centres + half, centres - half], [5000, 2000], 600)


def crowds(psf: Psf) -> Scenes:
    """Return pairs, and then triples, from just resolved to far apart. Most triples are close.

    The third source of a pair has no counts, and lies on the second.
    """
    closest = min(_CLOSEST_PER_FWHM * psf.fwhm_arcmin / psf.field_arcmin, 0.5)
    y, z, turn, apart, second, third, across, along = evenly(10 * _PAIRS, 8).T
    first = np.stack([y, z], axis=1)

    partner = first + steps(closest + apart * (0.75 - closest), turn)
    pairs = Scenes.several([first, partner, partner], [5000, 1000 + 4000 * second, 0], 600)

    # From the first, the two others are 60° to 120° apart.
    corners = [
        first + steps(closest + apart**3 * (0.65 - closest), turn),
        first + steps(closest + along**3 * (0.65 - closest), turn + (1 + across**3) / 6),
    ]
    counts = [5000, 2000 + 3000 * second, 2000 + 3000 * third]
    triples = Scenes.several([first, *corners], counts, 600)
    return Scenes.joined([pairs.on_detector()[:_PAIRS], triples.on_detector()[:_TRIPLES]])


def neighbour_limit_arcmin(psf: Psf) -> float:
    """Return the most that a neighbour can shift a source."""
    return _BLEND_REACH * psf.fwhm_arcmin
