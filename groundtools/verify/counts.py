"""Closure of S, B and the SNR against the truth (equations 21, 22 and 25)."""

from collections.abc import Callable, Iterator

import numpy as np

from groundtools.config.settings import Config
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import PAPERS_FIELD, Scenes, anywhere
from groundtools.verify.check import BETA_PERCENT, CHANCE_SIGMA, Check, at_most, percent_of
from groundtools.verify.software import CHECKS
from groundtools.verify.verification import Results, Verification
from onboard_model.arrays import Floats
from onboard_model.counts import backgrounds

#: Each is (S, trials). On B = 600, they have true SNRs of 10, 41, 100 and 408.
_BRIGHTNESSES = ((245, 150), (1000, 150), (2450, 100), (10_000, 60))
_WORST_SNR_FACTOR = 2.0
#: What noise in the peak and the minimum of C, and a constant Cε, cost S at the paper's FWHM.
_S_PERCENT, _PAPERS_FWHM_ARCMIN = 7.0, 11.0
#: A Gaussian peak of C loses this percentage, times (bin/FWHM)². The bins blur a source, and its
#: peak is read at a bin. Each of these adds a variance of a twelfth of a bin² along each axis.
_GRID_PERCENT = 46
_BAD_PIXEL_WEIGHT = 5  # under the core, a pixel sees this many times its share of a source
_TUNED_TRIALS = 750
_TUNED_PERCENT = 0.5  # what the series for β leaves of a tuned median, beside noise
_OTHER_OPTIC_PERCENT = 3.0  # a real optic's core may hold this much more or less than its model's
_B_PER_S = 3  # B is read under the peak, so a count that S misses adds about so many to it
_MEDIAN_NOISE = 1.25  # the standard error of a median, over that of a mean


def check_counts(verification: Verification, cautions: list[str]) -> Iterator[Check]:
    """Check S, B and the SNR. An error that the config itself asks for goes into `cautions`."""
    rng, psf = verification.simulation.rng("counts"), verification.psf
    scenes = [
        Scenes.single(anywhere(rng, trials, side), counts, BACKGROUND)
        for side in (PAPERS_FIELD, 1)
        for counts, trials in _BRIGHTNESSES
    ]
    results = verification.run("Counts", scenes)
    central, whole = results[: len(_BRIGHTNESSES)], results[len(_BRIGHTNESSES) :]
    for region, group in (("central field", central), ("whole field", whole)):
        yield _bias(
            f"bias of S, {region}", group, lambda t: t.found.counts[:, 0] / t.scenes.counts[:, 0]
        )
        yield _bias(f"bias of B, {region}", group, lambda t: t.found.background / BACKGROUND)

    bad_percent = percent_of(~verification.simulation.optic.is_good)
    widening = max(1, psf.spread_arcmin / _PAPERS_FWHM_ARCMIN)
    of_the_grid = _GRID_PERCENT * (psf.bin_arcmin / psf.fwhm_arcmin) ** 2
    bright = central[1].ours
    yield at_most(
        "true S, central field, S = 1000",
        100 * abs(float(np.median(bright.found.counts[:, 0])) / 1000 - 1),
        _S_PERCENT * widening + of_the_grid + _BAD_PIXEL_WEIGHT * bad_percent,
        "%",
        "Noise in the peak and the minimum of C, and a constant Cε, cost up to 7% at a FWHM of 11′ "
        "and more in proportion. Coarse bins flatten a sharp peak. Bad pixels may take five times "
        "their share of the detector.",
    )

    yield _check_snr(verification, central, cautions)
    if verification.is_tuned:
        yield from _check_tuned_counts(verification)


def _check_snr(verification: Verification, central: list[Results], cautions: list[str]) -> Check:
    """Check the median SNR at each brightness, and report the one that fails or is furthest off.

    No tables may be off by a factor of 2, with two exceptions that are warnings. The config may ask
    for a rule for B that cannot do better. And the estimate of B can fail beside the brightest
    source. In both cases the tables must still match the reference tables.
    """
    ratios = np.array([[_snr_over_true(trials) for trials in one] for one in central]).T
    ours, expected = np.maximum(ratios, 1 / ratios)
    config, is_excused = verification.config, expected > _WORST_SNR_FACTOR
    if config.counts_values != Config(flight_software=config.flight_software).counts_values:
        caution = (
            f"with these `counts` settings, the SNR is off by up to a factor of {ours.max():.2g}"
        )
    else:
        # The paper's B has no floor. Tuning makes B true at one brightness, and with a sharp PSF
        # that leaves it too high beside a much brighter source.
        is_excused[:-1] = False
        has_floor = CHECKS[config.software].has_background_floor
        is_excused &= not has_floor or (verification.is_tuned and ratios[1, -1] < 1)
        caution = (
            f"with this PSF, the SNR of {_BRIGHTNESSES[-1][0]:,} central counts is misread by a "
            f"factor of {ours[-1]:.2g}, since the estimate of B fails beside them"
        )
    if is_excused.any():
        cautions.append(caution)

    limits = expected * (1 + BETA_PERCENT / 100)
    limits = np.where(is_excused, limits, np.minimum(limits, _WORST_SNR_FACTOR))
    k = max(range(len(ours)), key=lambda k: (ours[k] > limits[k], ours[k]))
    return at_most(
        "SNR against the truth, from 10 to 400",
        ours[k],
        limits[k],
        "times",
        f"The median at S = {_BRIGHTNESSES[k][0]}, where the reference tables give "
        f"{expected[k]:.2f}. No tables may be off by a factor of 2, unless the rule for B cannot "
        "do better at that brightness, which is a warning.",
    )


def _snr_over_true(trials: Trials) -> float:
    """Return the median SNR over the true one."""
    true = trials.scenes.counts[0, 0] / np.sqrt(BACKGROUND)
    return max(float(np.median(trials.found.snr[:, 0]) / true), 1e-9)


def _bias(name: str, group: list[Results], over_true: Callable[[Trials], Floats]) -> Check:
    """Check a median's bias at the brightness where it most exceeds that of the reference."""
    biases = np.array([[100 * abs(np.median(over_true(t)) - 1) for t in one] for one in group])
    limits = biases[:, 1] + BETA_PERCENT * (1 + biases[:, 1] / 100)
    k = int(np.argmax(biases[:, 0] - limits))
    reason = f"The median at S = {_BRIGHTNESSES[k][0]}, where the reference tables are off by "
    return at_most(
        name, biases[k, 0], limits[k], "%", reason + f"{biases[k, 1]:.1f}% on the same maps."
    )


def _check_tuned_counts(verification: Verification) -> Iterator[Check]:
    """Check that S and B are true where tuning made them so.

    The reference takes the two values that tuning states for this, so only the truth can judge
    them.
    """
    rng = verification.simulation.rng("tuned counts")
    counts, background = verification.config.tuning.brightest
    scenes = [
        Scenes.single(anywhere(rng, _TUNED_TRIALS, side), counts, background)
        for side in (1, PAPERS_FIELD)
    ]
    whole, central = (results.ours for results in verification.run("Tuned counts", scenes))
    of_optic = _OTHER_OPTIC_PERCENT if verification.systematic_arcmin else 0
    first_background = backgrounds(verification.tables, central.peaks)[:, 0]
    for symbol, ratios, allowed in (
        ("S", whole.found.counts[:, 0] / counts, of_optic),
        ("B", first_background / background, _B_PER_S * of_optic * counts / background),
    ):
        excess = 100 * (ratios - 1)
        # Tuning measured the same median, with no more noise than this.
        noise = _MEDIAN_NOISE * np.std(excess) * np.sqrt(2 / len(excess))
        yield at_most(
            f"true {symbol}, as tuned",
            abs(float(np.median(excess))),
            _TUNED_PERCENT + allowed + CHANCE_SIGMA * noise,
            "%",
            "Tuning makes this median true. The limit is the noise of its trials and of ours.",
        )
