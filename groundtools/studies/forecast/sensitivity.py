"""What the share of localized bursts depends on: time, background, flux and the threshold."""

from dataclasses import dataclass, replace

import numpy as np
from astropy.table import Table

from groundtools.derive.products import at_false_alarm_rates
from groundtools.release.inputs import Inputs
from groundtools.simulate import statistics
from groundtools.studies.forecast.follow_up import FollowUp
from groundtools.studies.forecast.requirement import (
    Campaign,
    is_localized,
    observe,
    stratified_mean,
)
from groundtools.studies.study import Row, tabulate

#: The updates at which a growing map is searched: the first four, and then seven a decade.
_UPDATES = np.unique(np.ceil(np.outer(10 ** np.arange(8), (1, 1.5, 2, 3, 4, 6, 8))))
_LONGEST_S = 1800.0  # the thirty minutes of the paper's conclusion
_BACKGROUNDS_PER_S = (0.0, 0.1, 0.3, 1.0, 3.0, 10.0)
_FALSE_ALARM_RATES = (0.001, 0.002, 0.01, 0.05, 0.2, 0.5)  # over all that the config allows
_FLUX_STEPS = 16


@dataclass(frozen=True)
class SensitivityScans:
    """One table for each scan. A column NAME_error is the standard error of NAME."""

    time: Table
    background: Table
    flux: Table
    false_alarms: Table


def scan_sensitivity(
    follow_up: FollowUp, campaign: Campaign, inputs: Inputs, trials: int
) -> SensitivityScans:
    """Vary one thing at a time. `inputs` are those that the tables were made from.

    `trials` are those of the forecast itself. A curve has many points, so each gets fewer.
    """
    return SensitivityScans(
        against_time(follow_up, campaign, trials // 3),
        against_background(follow_up, campaign, trials // 3),
        against_flux(follow_up, campaign, trials // 12),
        against_false_alarms(follow_up, campaign, inputs, trials),
    )


def against_time(follow_up: FollowUp, campaign: Campaign, trials: int) -> Table:
    """As each burst's map grows: the share that is localized, and that has been at some update.

    It goes on past the exposure, up to thirty minutes, while most light curves last.
    """
    population, start_s = campaign.population, campaign.start_s
    updates_s = follow_up.tables.camera.update_period_s * _UPDATES
    usual_end_s = np.median([curve.time_s[-1] for curve in population.curves]) - start_s
    last_s = max(campaign.exposure_s, min(_LONGEST_S, usual_end_s))
    times_s = np.union1d(updates_s[updates_s < last_s], [campaign.exposure_s, last_s])

    edges_s = np.append(0, times_s)
    fluence = population.fluence(start_s + edges_s)[campaign.sample(trials)]
    background = campaign.background_per_s * np.diff(edges_s)
    is_good = np.array(
        [is_localized(one) for one in follow_up.observe("Time", fluence, background)]
    )
    has_been_good = np.logical_or.accumulate(is_good)
    return tabulate(
        [
            {
                "time_s": t,
                "localized": stratified_mean(now),
                "ever_localized": stratified_mean(ever),
            }
            for t, now, ever in zip(times_s, is_good, has_been_good, strict=True)
        ]
    )


def against_background(follow_up: FollowUp, campaign: Campaign, trials: int) -> Table:
    """The same tables and bursts, on other rates of background."""
    curves = campaign.sample(trials)
    rows: list[Row] = []
    for rate in sorted({*_BACKGROUNDS_PER_S, campaign.background_per_s}):
        observed = observe(follow_up, replace(campaign, background_per_s=rate), curves)
        rows.append(
            {"background_per_s": rate, "localized": stratified_mean(is_localized(observed))}
        )
    return tabulate(rows)


def against_flux(follow_up: FollowUp, campaign: Campaign, trials: int) -> Table:
    """One burst's chances against its mean flux over the exposure. No population enters."""
    background = campaign.background_per_s * campaign.exposure_s
    # From a burst that is lost in the noise to one a hundred times as bright.
    all_counts = max(5, np.sqrt(background)) * np.geomspace(1, 100, _FLUX_STEPS)
    rows: list[Row] = []
    for counts in all_counts:
        fluence = counts / follow_up.counts_per_fluence
        (observed,) = follow_up.observe(
            "Flux", np.full((trials, 1), fluence), np.array([background])
        )
        rows.append(
            {
                "flux": fluence / campaign.exposure_s,
                "counts": counts,
                "detected": statistics.mean(observed.found.detected[:, 0]),
                "localized": statistics.mean(is_localized(observed)),
            }
        )
    return tabulate(rows)


def against_false_alarms(
    follow_up: FollowUp, campaign: Campaign, inputs: Inputs, trials: int
) -> Table:
    """What `confidence.false_alarm_rate` trades. Every threshold judges the very same maps."""
    bursts = observe(follow_up, campaign, campaign.sample(trials))
    background = np.array([campaign.background_per_s * campaign.exposure_s])
    (empty,) = follow_up.observe("Empty fields", np.zeros((trials, 1)), background)
    rows: list[Row] = []
    own_rate = inputs.config.confidence.false_alarm_rate
    others = [rate for rate in _FALSE_ALARM_RATES if rate != own_rate]
    sets = at_false_alarm_rates(follow_up.tables, inputs, others, follow_up.simulation.workers)
    for rate, tables in sorted([(own_rate, follow_up.tables), *zip(others, sets, strict=True)]):
        judged = replace(bursts, tables=tables)
        is_good = is_localized(judged)
        rows.append(
            {
                "false_alarm_rate": rate,
                "localized": stratified_mean(is_good),
                "misplaced": stratified_mean(judged.found.detected[:, 0] & ~is_good),
                "false_alarms": statistics.mean(replace(empty, tables=tables).found.detected[:, 0]),
            }
        )
    return tabulate(rows)


def first_reaching(table: Table, x: str, y: str, share: float) -> float | None:
    """The `x` at which column `y` first reaches `share`, or None if it never does.

    It is interpolated in log x. If the first row reaches it, that row's `x` is an upper limit.
    """
    (rows,) = np.nonzero(table[y] >= share)
    if len(rows) == 0:
        return None
    around = table[max(rows[0] - 1, 0) : rows[0] + 1]
    return float(np.exp(np.interp(share, around[y], np.log(around[x]))))
