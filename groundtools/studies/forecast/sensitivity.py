"""Scan the share of localized bursts against start, time, background, flux and threshold."""

from dataclasses import dataclass, replace

import numpy as np
from astropy.table import Table

from groundtools.data.inputs import Inputs
from groundtools.derive.products import at_false_alarm_rates
from groundtools.simulate import statistics
from groundtools.studies.forecast.follow_up import FollowUp
from groundtools.studies.forecast.requirement import (
    LONGEST_S,
    REQUIRED_SHARE,
    Campaign,
    Forecast,
    is_localized,
    observe,
    stratified_mean,
)
from groundtools.studies.study import Row, tabulate
from onboard_model.arrays import Floats

#: A growing map is searched at these updates: the first four, and then seven a decade.
_UPDATES = np.unique(np.ceil(np.outer(10 ** np.arange(8), (1, 1.5, 2, 3, 4, 6, 8))))
_STARTS_S = (60, 90, 120, 150, 180, 240, 300, 450, 900, 2760)
_BACKGROUNDS_PER_S = (0.0, 0.1, 0.3, 1.0, 3.0, 10.0)
# These span all the rates that the config allows.
_FALSE_ALARM_RATES = (0.001, 0.002, 0.01, 0.05, 0.2, 0.5)
_FLUX_STEPS = 16


@dataclass(frozen=True)
class SensitivityScans:
    """One table for each scan. A column NAME_error is the standard error of NAME."""

    start: Table
    background: Table
    time: Table
    flux: Table
    false_alarms: Table


def with_other_readings(
    found: Forecast, follow_up: FollowUp, campaign: Campaign, trials: int
) -> tuple[Forecast, Table, Table]:
    """Add to a forecast its share in thirty minutes, and what would reach the requirement.

    The latter is read from scans of the start and of the background, which are returned too.
    `trials` is the number that the forecast itself had. A scan has many points, so each gets fewer.
    """
    longer, each = replace(campaign, exposure_s=LONGEST_S), max(trials // 5, 2)
    in_30_min = _localized(follow_up, longer, trials // 2)
    start = against_start(follow_up, campaign, each)
    background = against_background(follow_up, campaign, each)
    completed = replace(
        found,
        localized_share_in_30_min=in_30_min.value,
        localized_share_in_30_min_error=in_30_min.error,
        start_for_requirement_s=_last_reaching(start["start_s"], start["localized"]),
        background_for_requirement_per_s=_last_reaching(
            background["background_per_s"], background["localized"]
        ),
        earliest_start_s=float(start["start_s"][0]),
    )
    return completed, start, background


def other_scans(
    follow_up: FollowUp, campaign: Campaign, inputs: Inputs, trials: int
) -> tuple[Table, Table, Table]:
    """Run the scans against time, flux and false-alarm rate, for tables made from `inputs`."""
    return (
        against_time(follow_up, campaign, trials // 3),
        against_flux(follow_up, campaign, trials // 12),
        against_false_alarms(follow_up, campaign, inputs, trials),
    )


def _localized(follow_up: FollowUp, campaign: Campaign, trials: int) -> statistics.Estimate:
    return stratified_mean(is_localized(observe(follow_up, campaign, campaign.sample(trials))))


def _last_reaching(x: Floats, share: Floats) -> float | None:
    """Interpolate the x at which a falling share first drops under the requirement.

    The result is None if the share starts under it, and the last x if it never drops under it.
    """
    (under,) = np.nonzero(share < REQUIRED_SHARE)
    if len(under) == 0 or under[0] == 0:
        return None if len(under) else float(x[-1])
    around = [under[0], under[0] - 1]
    return float(np.interp(REQUIRED_SHARE, share[around], x[around]))


def against_start(follow_up: FollowUp, campaign: Campaign, trials: int) -> Table:
    """Tabulate the localized share against the start, where most light curves have data."""
    spans = [(curve.time_s[0], curve.time_s[-1]) for curve in campaign.population.curves]
    first_s, last_s = np.median(spans, axis=0)
    covered = [one for one in _STARTS_S if first_s <= one <= last_s - campaign.exposure_s]
    rows: list[Row] = []
    for start_s in sorted({*map(float, covered), campaign.start_s}):
        share = _localized(follow_up, replace(campaign, start_s=start_s), trials)
        rows.append({"start_s": start_s, "localized": share})
    return tabulate(rows)


def against_time(follow_up: FollowUp, campaign: Campaign, trials: int) -> Table:
    """Tabulate against time the share that is localized now, and at any update so far.

    The scan goes on past the exposure, up to thirty minutes, as long as most light curves last.
    """
    population, start_s = campaign.population, campaign.start_s
    updates_s = follow_up.tables.camera.update_period_s * _UPDATES
    usual_end_s = np.median([curve.time_s[-1] for curve in population.curves]) - start_s
    last_s = max(campaign.exposure_s, min(LONGEST_S, usual_end_s))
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
    """Tabulate the localized share against the background, for the same tables and bursts."""
    rows: list[Row] = []
    for rate in sorted({*_BACKGROUNDS_PER_S, campaign.background_per_s}):
        share = _localized(follow_up, replace(campaign, background_per_s=rate), trials)
        rows.append({"background_per_s": rate, "localized": share})
    return tabulate(rows)


def against_flux(follow_up: FollowUp, campaign: Campaign, trials: int) -> Table:
    """Tabulate the chances of detecting and localizing a burst, against its mean flux.

    The flux is the mean over the exposure, so the population plays no part.
    """
    background = campaign.background_per_s * campaign.exposure_s
    # The scan runs from a burst that is lost in the noise to one a hundred times as bright.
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
    """Tabulate localized bursts and false alarms against `confidence.false_alarm_rate`.

    Every threshold is applied to the same maps.
    """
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
    """Return the `x` at which column `y` first reaches `share`, or None if it never does.

    It is interpolated in log x. If the first row reaches it, that row's `x` is an upper limit.
    """
    (rows,) = np.nonzero(table[y] >= share)
    if len(rows) == 0:
        return None
    around = table[max(rows[0] - 1, 0) : rows[0] + 1]
    return float(np.exp(np.interp(share, around[y], np.log(around[x]))))
