"""The release's tables against the reference: their values, and what they do without noise.

Two derivations of one definition differ by little more than rounding, so these limits are tight.
"""

from collections.abc import Callable, Iterator

import numpy as np

from groundtools.layout.description import Layout
from groundtools.optics.psf import Psf
from groundtools.release.folder import Release
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import Scenes, evenly
from groundtools.tables.given import FOURIER_TABLE
from groundtools.verify import direct_sums
from groundtools.verify.check import BETA_PERCENT, POSITION_ARCMIN, Check, at_most
from groundtools.verify.reference import flown_kernel, reference_kernel
from groundtools.verify.rounding import half_step
from groundtools.verify.software import CHECKS
from groundtools.verify.verification import Verification
from onboard_model import Tables
from onboard_model.arrays import Complexes, Floats
from onboard_model.counts import backgrounds

_SCENES = 300
#: These are the errors of 32 bits, as shares of the largest value: in a sum, and in two transforms.
_ROUNDING, _ROUNDING_OF_TRANSFORMS = 1e-5, 1e-4
_BACKGROUND_PERCENT = 1.0  # B is a difference of large numbers, which magnifies their rounding
_RADIUS_PERCENT = 2.0  # its fits magnify the rounding of positions
_SMALL_REMAINDER = 0.05  # a B_g under this share of the counts has no meaningful relative error


def check_definitions(release: Release, tables: Tables, psf: Psf) -> Iterator[Check]:
    """Check psf.fits, T and the on-board C against direct sums over the reference `psf`."""
    yield at_most(
        "psf.fits matches the model",
        np.abs(release.psf.grid - psf.grid).max() / psf.grid.max(),
        _ROUNDING,
        "",
        "The PSF model, weighted afresh by the spectrum and the area. As a share of the peak.",
    )
    folded, n = flown_kernel(release, psf, tables), tables.n_d
    if not release.inputs.given.covers("psf_fourier"):
        yield _check_fourier_table(tables, reference_kernel(release, psf), release.layout)
    photon_map = np.zeros((n, n))
    photon_map[tuple((evenly(7, 2).T * n).astype(int))] = 1
    direct = direct_sums.correlation(photon_map, folded)
    yield at_most(
        "correlation matches the direct sum",
        np.abs(tables.correlator.correlate(photon_map[None])[0] - direct).max()
        / (direct.max() or 1),
        _ROUNDING_OF_TRANSFORMS,
        "",
        "C of seven photons on board, against equation 4. As a share of the peak.",
    )


def _check_fourier_table(tables: Tables, folded: Floats, layout: Layout | None) -> Check:
    difference = tables.psf_fourier.coefficients @ [1, 1j] - direct_sums.fourier_sum(folded)
    reason = "Only rounding to 32 bits separates T from the sum of equation 7."
    if layout and (stored := layout.stored.get(FOURIER_TABLE)):
        parts = np.abs(np.stack([difference.real, difference.imag], axis=-1))
        difference = np.maximum(parts - half_step(stored, tables.psf_fourier.coefficients), 0)
        reason += " This is what is left beyond half a step of the layout's field."
    elif tables.correlator.has_template:
        # W is not made from such a T, so (k, l) and (-k, -l) count only by their sum.
        mirror = -np.arange(tables.n_d) % tables.n_d
        difference = (difference + difference[np.ix_(mirror, mirror)].conj()) / 2
    return at_most(
        "Fourier table matches the PSF",
        np.abs(difference).max(),
        _ROUNDING,
        "",
        reason,
    )


def check_agreement(verification: Verification) -> Iterator[Check]:
    """Check that the tables give the reference's results on maps without noise.

    The maps hold lone sources of any brightness up to the very corners, or three at any distances.
    """
    lone, crowded = (verification.noise_free(scenes) for scenes in _scenes())

    def both(quantity: Callable[[Trials], Floats | Complexes]) -> tuple[Floats, Floats]:
        """Return a quantity by both sets, for each real source that the reference detects."""
        ours, expected = [], []
        for results in (lone, crowded):
            is_real = np.arange(3) < results.ours.scenes.counts.shape[1]
            judged = results.expected.found.detected & is_real
            ours.append(quantity(results.ours)[judged])
            expected.append(quantity(results.expected)[judged])
        return np.concatenate(ours), np.concatenate(expected)

    def percent(ours: Floats, expected: Floats) -> float:
        return 100 * _nearly_worst(np.abs(ours - expected) / np.maximum(expected, 1e-9))

    ours, expected = both(lambda trials: trials.offsets_arcmin[:, 0])
    yield at_most(
        "positions as expected",
        _nearly_worst(np.abs(ours - expected)),
        POSITION_ARCMIN,
        "arcmin",
        "Against the reference tables, anywhere in the field: a tenth of a bin.",
    )
    yield at_most(
        "S as expected",
        percent(*both(lambda trials: trials.found.counts)),
        BETA_PERCENT,
        "%",
        "Two series for β, of any length and fitted apart, differ by up to 1%.",
    )
    yield at_most(
        "B as expected",
        percent(*both(_floored_backgrounds)),
        _BACKGROUND_PERCENT,
        "%",
        "Each pass's estimate, after its floor. It does not depend on β.",
    )
    yield at_most(
        "error radius as expected",
        percent(*both(lambda trials: trials.found.r90_arcmin)),
        _RADIUS_PERCENT,
        "%",
        "Alone and beside neighbours. Its fits can magnify a rounding error of the positions.",
    )
    software = CHECKS[verification.tables.software]
    ours, expected = (
        np.concatenate([software.thresholds(trials).ravel() for trials in pair])
        for pair in zip(lone, crowded, strict=True)
    )
    limit, reason = software.threshold_tolerance
    yield at_most("detection threshold as expected", percent(ours, expected), limit, "%", reason)


def _scenes() -> tuple[Scenes, Scenes]:
    """Return maps of one source and of three, with S from 60 to 30,000 and B from 10 to 10,000."""
    spread = evenly(_SCENES, 10)
    counts, background = 60 * 500 ** spread[:, 0], 10 * 1000 ** spread[:, 1]
    crowding_the_edges = (1 - np.cos(np.pi * evenly(_SCENES, 2))) / 2
    fainter = [counts, counts * (0.1 + 0.9 * spread[:, 2]), counts * (0.1 + 0.5 * spread[:, 3])]
    anywhere = np.moveaxis(evenly(_SCENES, 6).reshape(-1, 3, 2), 1, 0)
    return (
        Scenes.single(crowding_the_edges, counts, background),
        Scenes.several(list(anywhere), fainter, background),
    )


def _floored_backgrounds(trials: Trials) -> Floats:
    """Return each B_g, or 5% of the map's counts if that is more.

    A smaller B_g is a difference of large numbers, whose relative error means nothing.
    """
    floor = _SMALL_REMAINDER * trials.peaks.total[:, None]
    return np.asarray(np.maximum(backgrounds(trials.tables, trials.peaks), floor))


def _nearly_worst(differences: Floats) -> float:
    """Return the third largest difference, since rounding can tip a tie between two peaks."""
    return float(np.sort(np.append(differences, [0, 0, 0]))[-3])
