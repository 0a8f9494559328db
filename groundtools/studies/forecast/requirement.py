"""The mission's requirement: the share of bursts that are detected and placed within 2′.

The paper's introduction asks for 85% after ten minutes of stable pointing. Its conclusion claims
that share for thirty.
"""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from groundtools.optics.light_curve import Population
from groundtools.release.inputs import STANDARD_EXPOSURE_S
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.statistics import Estimate
from groundtools.studies.forecast.follow_up import FollowUp
from groundtools.verify.check import REQUIREMENT_ARCMIN
from onboard_model.arrays import Flags, Floats, Integers

REQUIRED_SHARE = 0.85
START_S = 300.0  # our allowance for the trigger and the slew
TRIALS = 4800  # for an error of about 0.4 points


@dataclass(frozen=True)
class Campaign:
    """Bursts, each observed from `start_s` after its trigger, on this many background counts/s."""

    population: Population
    background_per_s: float
    start_s: float = START_S
    exposure_s: float = STANDARD_EXPOSURE_S

    @property
    def stop_s(self) -> float:
        return self.start_s + self.exposure_s

    @cached_property
    def fluence(self) -> Floats:
        """[curve]: erg/cm² in the exposure."""
        return self.population.fluence(np.array([self.start_s, self.stop_s]))[:, 0]

    def sample(self, trials: int) -> Integers:
        """The curve of each of about so many trials, faintest first.

        Every curve comes the same, even number of times. If there are too many curves for that,
        the trials take them at even steps in brightness.
        """
        by_brightness = np.argsort(self.fluence, kind="stable")
        if len(by_brightness) <= trials / 2:
            return np.repeat(by_brightness, 2 * round(trials / 2 / len(by_brightness)))
        pairs = trials // 2
        steps = (np.arange(pairs) + 0.5) * len(by_brightness) / pairs
        return np.repeat(by_brightness[steps.astype(int)], 2)


@dataclass(frozen=True)
class Forecast:
    """What a release makes of a population of bursts. Shares run from 0 to 1.

    Attributes
    ----------
    localized_share, localized_share_error : float
        The bursts that are detected and within 2′, and the standard error of the simulation.
    population_error : float
        The standard error that comes from taking so few bursts to stand for all.
    detected_share : float
        The bursts with a detection, however far off it is.
    required_share : float
        What the mission asks of `localized_share`.
    population, bursts, trials : str, int, int
        Where the light curves are from, how many bursts they stand for, and the maps simulated.
    start_s, exposure_s, background_per_s : float
        The observation. The background is over the config's whole band.
    fluence_per_count_erg_cm2 : float
        The fluence from 0.3 to 10 keV that gives one count on the axis, in the band used on board.
    median_counts : float
        Of a burst, in the exposure.
    """

    localized_share: float
    localized_share_error: float
    population_error: float
    detected_share: float
    required_share: float
    population: str
    bursts: int
    trials: int
    start_s: float
    exposure_s: float
    background_per_s: float
    fluence_per_count_erg_cm2: float
    median_counts: float

    @property
    def meets_requirement(self) -> bool:
        """Whether `localized_share` reaches 85%."""
        return self.localized_share >= self.required_share

    @property
    def headline(self) -> str:
        """The share and its error, in words."""
        share, error = 100 * self.localized_share, 100 * self.localized_share_error
        return f"{share:.1f} ± {error:.1f}% of bursts are detected within 2′"

    def as_json(self) -> dict[str, Any]:
        """What `forecast --json` prints."""
        return asdict(self) | {"meets_requirement": self.meets_requirement}


def forecast(follow_up: FollowUp, campaign: Campaign, trials: int = TRIALS) -> Forecast:
    """Simulate the campaign's bursts, and count those that are localized."""
    curves = campaign.sample(trials)
    observed = observe(follow_up, campaign, curves)
    is_good = is_localized(observed)
    by_curve = is_good.reshape(len(np.unique(curves)), -1).mean(axis=1)
    population = campaign.population
    return Forecast(
        *stratified_mean(is_good),
        population_error=float(by_curve.std() / np.sqrt(population.sample_size)),
        detected_share=float(observed.found.detected[:, 0].mean()),
        required_share=REQUIRED_SHARE,
        population=population.origin,
        bursts=population.sample_size,
        trials=len(curves),
        start_s=campaign.start_s,
        exposure_s=campaign.exposure_s,
        background_per_s=campaign.background_per_s,
        fluence_per_count_erg_cm2=1 / follow_up.counts_per_fluence,
        median_counts=float(np.median(observed.scenes.counts)),
    )


def observe(follow_up: FollowUp, campaign: Campaign, curves: Integers) -> Trials:
    """One trial of each of the `curves`, at the end of the exposure.

    With one seed, the bursts have the same places whatever the tables and the campaign.
    """
    background = np.array([campaign.background_per_s * campaign.exposure_s])
    return follow_up.observe("Bursts", campaign.fluence[curves, None], background)[0]


def is_localized(trials: Trials) -> Flags:
    """[map]: whether the first source is detected, and within 2′ of the burst."""
    return np.asarray(trials.found.detected[:, 0] & (trials.error_arcmin <= REQUIREMENT_ARCMIN))


def stratified_mean(outcomes: Flags | Floats) -> Estimate:
    """The mean over the trials of a `Campaign.sample`.

    Which bursts are tried is not left to chance, so the binomial error would be too large. The
    trials come in pairs of one burst, and the error is from the differences within the pairs.
    """
    first, second = outcomes.astype(float).reshape(-1, 2).T
    return Estimate(float(outcomes.mean()), float(np.linalg.norm(first - second)) / len(outcomes))
