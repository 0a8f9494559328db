"""`forecast`: the share of bursts that a release localizes."""

import io
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

from groundtools.compute.workers import SERIAL, Workers
from groundtools.data.inputs import STANDARD_EXPOSURE_S
from groundtools.data.readings import Source, warn
from groundtools.errors import InputError
from groundtools.io.bursts.burst_file import read_bursts
from groundtools.io.events.column_choices import assign_columns, columns_of
from groundtools.io.syntax import limits
from groundtools.io.syntax.objects import FitsSource, TableSource, as_source, as_sources
from groundtools.io.syntax.reading import PathLike
from groundtools.release.folder import Release, open_release
from groundtools.release.guard import Guard, marked_folder
from groundtools.release.names import REPORT
from groundtools.report.forecast import TITLE, forecast_page
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.studies.forecast.afterglows import SWIFT_AFTERGLOWS
from groundtools.studies.forecast.follow_up import FollowUp
from groundtools.studies.forecast.requirement import (
    START_S,
    TRIALS,
    Campaign,
    Forecast,
    forecast,
)
from groundtools.studies.forecast.sensitivity import (
    SensitivityScans,
    other_scans,
    with_other_readings,
)
from groundtools.verify.closure import true_optic

_FEWEST_TRIALS = 96  # two of each built-in light curve
_LATEST_S = 1e7  # months after the trigger, when no afterglow is left to see
_HIGHEST_BACKGROUND_PER_S = 1e4  # as in the config

_TABLES = [field.name for field in fields(SensitivityScans)]
_FORECAST_FOLDER = marked_folder(
    "a forecast", REPORT, f"<title>{TITLE}", rf"report\.html|({'|'.join(_TABLES)})\.ecsv"
)


def forecast_release(
    release: PathLike,
    output: PathLike | None = None,
    *,
    bursts: TableSource | None = None,
    photons: FitsSource | None = None,
    columns: Mapping[str, str] | None = None,
    start_s: float = START_S,
    exposure_s: float = STANDARD_EXPOSURE_S,
    background_per_s: float | None = None,
    trials: int = TRIALS,
    force: bool = False,
    workers: Workers = SERIAL,
) -> Forecast:
    """Simulate a population of bursts, and count those that a release detects within 2′.

    Parameters
    ----------
    release : path
        The release whose tables, optic, spectrum, area and background are used.
    output : path, optional
        A folder for report.html and its tables: the share against start, time, background, flux
        and the false-alarm rate. The result is the same without it.
    bursts : path, optional
        Light curves, with the columns name, time and flux. By default, quantiles of Swift's.
    photons : path, optional
        A ray-traced list to draw the bursts' photons from, in place of the release's PSF.
        Where its sources were traced in place, each burst takes the nearest of them.
    columns : mapping, optional
        Other names for the columns of `bursts`, as in {"name": "event"}.
    start_s, exposure_s : float
        When the observation starts after the trigger, and how long it lasts, in seconds.
    background_per_s : float, optional
        Counts a second, over the detector and the config's whole band. By default, the release's.
    trials : int
        About how many bursts to simulate.
    force : bool
        Whether to replace an earlier forecast at `output`.
    workers : Workers
        From `start_workers`. The result does not depend on them.

    Returns
    -------
    Forecast
        With `localized_share`, its errors, and `as_json()`.

    Raises
    ------
    InputError
        If a file or a number cannot be used, no light curve reaches into the observation, or
        `output` may not be written.
    """
    opened = open_release(release)
    if background_per_s is None:
        background_per_s = opened.config.background.rate_per_s
    limits.check_range("the start in s", start_s, 0, _LATEST_S)
    limits.check_range("the exposure in s", exposure_s, 0.1, _LATEST_S)
    limits.check_range("the background per s", background_per_s, 0, _HIGHEST_BACKGROUND_PER_S)
    limits.check_range("the number of trials", trials, _FEWEST_TRIALS, limits.TRIALS)
    guard = Guard(force, [release, bursts, photons])
    if output is not None:
        guard.check_folder(Path(output), _FORECAST_FOLDER)

    given = as_sources(bursts, "bursts")
    traced = None if photons is None else as_source(photons, "photons", "PHOTONS")
    chosen = columns_of(assign_columns(columns, bursts=given), "bursts")
    population = read_bursts(given[0], chosen) if given else SWIFT_AFTERGLOWS
    campaign = Campaign(population, float(background_per_s), float(start_s), float(exposure_s))
    _check_coverage(campaign, given[0] if given else Path("the built-in bursts"))
    simulation = MonteCarlo(true_optic(opened, traced), opened.config.seed, workers)
    follow_up = FollowUp.of(opened.inputs, opened.tables, simulation)
    found = forecast(follow_up, campaign, trials)
    found, start, background = with_other_readings(found, follow_up, campaign, trials)

    if output is not None:
        scans = SensitivityScans(
            start, background, *other_scans(follow_up, campaign, opened.inputs, trials)
        )
        photons_from = "the release's PSF" if traced is None else traced.name
        files = _table_files(opened, found, scans)
        files[REPORT] = forecast_page(opened, found, scans, photons_from).html()
        guard.write_folder(Path(output), files, _FORECAST_FOLDER)
    return found


def _check_coverage(campaign: Campaign, path: Source) -> None:
    """Warn of light curves that must be extrapolated. Refuse if none reaches the observation."""
    start_s, stop_s = campaign.start_s, campaign.stop_s
    spans = [(curve.time_s[0], curve.time_s[-1]) for curve in campaign.population.curves]
    observation = f"the observation from {start_s:g} to {stop_s:g} s after the trigger"
    if not any(first <= stop_s and start_s <= last for first, last in spans):
        earliest, latest = min(first for first, _ in spans), max(last for _, last in spans)
        raise InputError(
            f"{path}: no light curve reaches into {observation}; "
            f"their times run from {earliest:g} to {latest:g} s"
        )
    if short := sum(first > start_s or last < stop_s for first, last in spans):
        warn(
            path,
            f"{short} of {len(spans)} light curves do not cover {observation}, and are "
            "extrapolated: constant before the first point, and fading as 1/t after the last",
        )


def _table_files(release: Release, found: Forecast, scans: SensitivityScans) -> dict[str, bytes]:
    files = {}
    for name in _TABLES:
        table = getattr(scans, name)
        table.meta.update(
            creator="mxt-groundtools",
            origin="simulation",
            set_id=release.manifest.set_id,
            population=ascii(found.population)[1:-1],
            start_s=found.start_s,
            exposure_s=found.exposure_s,
            background_per_s=found.background_per_s,
        )
        table.write(text := io.StringIO(), format="ascii.ecsv")
        files[f"{name}.ecsv"] = text.getvalue().encode()
    return files
