"""The mission's requirement: the share of bursts that are detected and placed within 2′.

The paper words it in three ways. Its introduction asks for 85% of bursts after ten minutes of
stable pointing, its section 4 for 85% of the detected bursts, and its conclusion claims that share
of all bursts for thirty minutes.
"""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from astropy.table import Table

from groundtools.compute.digits import rounded
from groundtools.data.inputs import STANDARD_EXPOSURE_S
from groundtools.optics.light_curve import Population
from groundtools.results import Result, table_of
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.statistics import Estimate, mean
from groundtools.studies.forecast.follow_up import FollowUp
from groundtools.verify.check import REQUIREMENT_ARCMIN
from onboard_model.arrays import Flags, Floats, Integers

REQUIRED_SHARE = 0.85
START_S = 300.0  # This is our allowance for the trigger and the slew.
#: MXT began to observe at these times, in s after the trigger: GRB 250806A (GCN 41243), 260504B
#: (GCN 44468),
#: four notices of 2026, GRB 260402A (GCN 44181) and GRB 250506A (GCN 40364). MXT detected all of
#: these, so they may favour early starts.
FLIGHT_STARTS_S = (117, 117, 179, 180, 186, 315, 1060, 2760)
LONGEST_S = 1800.0  # These are the thirty minutes of the paper's conclusion.
TRIALS = 4800  # This many trials give an error of about 0.4 percentage points.


@dataclass(frozen=True)
class Campaign:
    """A population of bursts, each observed from `start_s` after its trigger for `exposure_s`."""

    population: Population
    background_per_s: float
    start_s: float = START_S
    exposure_s: float = STANDARD_EXPOSURE_S

    @property
    def stop_s(self) -> float:
        return self.start_s + self.exposure_s

    @cached_property
    def fluence(self) -> Floats:
        """Return the fluence of each light curve during the exposure, in erg/cm²."""
        return self.population.fluence(np.array([self.start_s, self.stop_s]))[:, 0]

    def sample(self, trials: int) -> Integers:
        """Choose a light curve for each of about `trials` trials, faintest first, by its index.

        Every curve is used the same, even number of times. If there are too many curves for that,
        the trials take them at even steps in brightness.
        """
        by_brightness = np.argsort(self.fluence, kind="stable")
        if len(by_brightness) <= trials / 2:
            return np.repeat(by_brightness, 2 * round(trials / 2 / len(by_brightness)))
        pairs = trials // 2
        steps = (np.arange(pairs) + 0.5) * len(by_brightness) / pairs
        return np.repeat(by_brightness[steps.astype(int)], 2)


@dataclass(frozen=True)
class Forecast(Result):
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
        The median counts of a burst in the exposure.
    localized_share_of_detected, localized_share_of_detected_error : float
        The share of the detected bursts that lie within 2′, and its error.
    localized_share_in_30_min, localized_share_in_30_min_error : float
        The share of all bursts that are localized in thirty minutes from the same start.
    start_for_requirement_s, background_for_requirement_per_s : float or None
        The latest start, or else the highest background, with which `localized_share` would reach
        85%. None if no start from `earliest_start_s` on, or no background, would do it alone.
    earliest_start_s : float
        The earliest start that was tried: most of the light curves begin no sooner.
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
    localized_share_of_detected: float = 0.0
    localized_share_of_detected_error: float = 0.0
    localized_share_in_30_min: float | None = None
    localized_share_in_30_min_error: float | None = None
    start_for_requirement_s: float | None = None
    background_for_requirement_per_s: float | None = None
    earliest_start_s: float | None = None

    @property
    def meets_requirement(self) -> bool:
        """Return whether `localized_share` reaches 85%."""
        return self.localized_share >= self.required_share

    @property
    def headline(self) -> str:
        """Return the share and its error, in words."""
        share, error = 100 * self.localized_share, 100 * self.localized_share_error
        return f"{share:.1f} ± {error:.1f}% of bursts are detected within 2′"

    @property
    def readings(self) -> list[tuple[str, str]]:
        """Return each reading of the requirement in words, with its share and error."""
        figures = {
            f"Of all bursts, in {self.exposure_s / 60:.3g} minutes": "localized_share",
            "Of those that MXT detects": "localized_share_of_detected",
            "Of all bursts, in 30 minutes": "localized_share_in_30_min",
        }
        return [
            (words, f"{100 * getattr(self, key):.1f} ± {100 * getattr(self, f'{key}_error'):.1f}%")
            for words, key in figures.items()
            if getattr(self, key) is not None
        ]

    @property
    def what_would_reach_it(self) -> list[str]:
        """Return two sentences, on the start and the background that would reach 85%."""
        start, rate = self.start_for_requirement_s, self.background_for_requirement_per_s
        aim = f"{self.required_share:.0%} of all bursts"
        return [
            f"No start from {self.earliest_start_s:.0f} s on reaches {aim} on this background."
            if start is None
            else f"A start by about {start:.0f} s reaches {aim} on this background.",
            f"No background, not even none, reaches {aim} from this start."
            if rate is None
            else f"A background under about {rounded(rate, 1):g} count/s reaches {aim}.",
        ]

    def to_table(self) -> Table:
        """Return one row, with the keys of `as_json` as its columns."""
        return table_of([self.as_json()], median_counts="count")

    def _in_a_line(self) -> str:
        return self.headline

    def as_json(self) -> dict[str, Any]:
        """Return what `forecast --json` prints."""
        return asdict(self) | {"meets_requirement": self.meets_requirement}


def forecast(follow_up: FollowUp, campaign: Campaign, trials: int = TRIALS) -> Forecast:
    """Simulate the campaign's bursts, and count those that are localized."""
    curves = campaign.sample(trials)
    observed = observe(follow_up, campaign, curves)
    is_good = is_localized(observed)
    by_curve = is_good.reshape(len(np.unique(curves)), -1).mean(axis=1)
    population = campaign.population
    is_detected = observed.found.detected[:, 0]
    of_detected = mean(is_good[is_detected]) if is_detected.any() else Estimate(0.0, 0.0)
    return Forecast(
        *stratified_mean(is_good),
        population_error=float(by_curve.std() / np.sqrt(population.sample_size)),
        detected_share=float(is_detected.mean()),
        required_share=REQUIRED_SHARE,
        population=population.origin,
        bursts=population.sample_size,
        trials=len(curves),
        start_s=campaign.start_s,
        exposure_s=campaign.exposure_s,
        background_per_s=campaign.background_per_s,
        fluence_per_count_erg_cm2=1 / follow_up.counts_per_fluence,
        median_counts=float(np.median(observed.scenes.counts)),
        localized_share_of_detected=of_detected.value,
        localized_share_of_detected_error=of_detected.error,
    )


def observe(follow_up: FollowUp, campaign: Campaign, curves: Integers) -> Trials:
    """Simulate one burst for each of the `curves`, and search its map at the exposure's end.

    With one seed, the bursts have the same places whatever the tables and the campaign.
    """
    background = np.array([campaign.background_per_s * campaign.exposure_s])
    return follow_up.observe("Bursts", campaign.fluence[curves, None], background)[0]


def is_localized(trials: Trials) -> Flags:
    """Flag each map whose first source is detected, and lies within 2′ of the burst."""
    return np.asarray(trials.found.detected[:, 0] & (trials.error_arcmin <= REQUIREMENT_ARCMIN))


def stratified_mean(outcomes: Flags | Floats) -> Estimate:
    """Return the mean over the trials of a `Campaign.sample`, with its standard error.

    Which bursts are tried is not left to chance, so the binomial error would be too large. The
    trials come in pairs of one burst, and the error is from the differences within the pairs.
    """
    first, second = outcomes.astype(float).reshape(-1, 2).T
    return Estimate(float(outcomes.mean()), float(np.linalg.norm(first - second)) / len(outcomes))
