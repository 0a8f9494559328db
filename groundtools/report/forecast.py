"""The report of `forecast`, and the short section on it in the report of a release."""

from statistics import median
from typing import Any

import astropy.table
from matplotlib.ticker import PercentFormatter

from groundtools.release.folder import Release
from groundtools.report.canvas import canvas, log_scale
from groundtools.report.page import Page, Section, Table
from groundtools.studies.forecast.afterglows import CREDIT, SWIFT_AFTERGLOWS
from groundtools.studies.forecast.requirement import FLIGHT_STARTS_S, REQUIRED_SHARE, Forecast
from groundtools.studies.forecast.sensitivity import SensitivityScans, first_reaching

TITLE = "MXT forecast:"
SHARE_TITLE = "Bursts localized"

_LOCALIZED = "Detected within 2′"


def forecast_page(
    release: Release, found: Forecast, scans: SensitivityScans, photons_from: str
) -> Page:
    """Build the report: the share beside the requirement, each scan, and the assumptions."""
    low_kev, high_kev = release.inputs.band_kev
    return Page(
        title=f"{TITLE} {release.manifest.name}",
        verdict=found.headline,
        mark="pass" if found.meets_requirement else "warn",
        remarks=[
            f"The mission asks for {REQUIRED_SHARE:.0%}, and the paper words that in three ways. "
            + " ".join(f"{words}: {share}." for words, share in found.readings),
            " ".join(found.what_would_reach_it),
            f"{found.detected_share:.1%} are detected, at any distance.",
            f"The error is the simulation's. Taking {found.bursts:,} bursts to stand for all adds "
            f"{100 * found.population_error:.1f} points.",
        ],
        facts={
            "Set ID": release.manifest.set_id,
            "Flight software": release.manifest.flight_software,
            "Bursts": found.population,
            "Observed": f"{found.start_s:g} to {found.start_s + found.exposure_s:g} s",
            "Background": f"{found.background_per_s:g} count/s",
            "Band": f"{low_kev:g} to {high_kev:g} keV",
            "Photons simulated from": photons_from,
        },
        sections=[
            _start(scans.start),
            _time(scans.time),
            _background(scans.background),
            _flux(scans.flux, found),
            _false_alarms(scans.false_alarms, release.config.confidence.false_alarm_rate),
            Section("Assumptions", _assumptions(found)),
        ],
    )


def share_section(found: Forecast) -> Section:
    """Build the short section on the forecast, for the report of a release."""
    shortfall = (
        f"the forecast is under the mission's {REQUIRED_SHARE:.0%}. If observing starts "
        f"{found.start_s:g} s after the trigger, {found.headline}. This is not one of the "
        "checks, since the share depends most on how early observing starts"
    )
    return Section(
        SHARE_TITLE,
        [
            f"{found.headline}, against the mission's {REQUIRED_SHARE:.0%}. That is from "
            f"{found.start_s:g} to {found.start_s + found.exposure_s:g} s after the trigger, on a "
            f"background of {found.background_per_s:g} count/s.",
            f"This is a short simulation of {found.population}. The command groundtools forecast "
            f"runs a longer one, and shows what the share depends on. {CREDIT}",
        ],
        [] if found.meets_requirement else [shortfall],
    )


def _start(table: astropy.table.Table) -> Section:
    with canvas() as plot:
        (axes,) = plot.axes
        marks = [0.04] * len(FLIGHT_STARTS_S)
        axes.plot(FLIGHT_STARTS_S, marks, "|", color="C1", markersize=14, label="MXT in flight")
        _draw(axes, table, "start_s", {"localized": ""}, "Start, after the trigger (s)")
        axes.legend(loc="upper right", ncols=2)
        axes.set_xscale("symlog", linthresh=50)  # A start may be 0, which a log scale cannot show.
        axes.set_xticks(ticks := [100, 200, 300, 500, 1000, 3000], list(map(str, ticks)))
        axes.set_xlim(0.8 * min(table["start_s"][0], 100), 1.2 * max(table["start_s"][-1], 3000))
        picture = plot.picture("The numbers are in start.ecsv.")
    text = (
        "Afterglows fade fast, so the start moves the share more than anything else. The marks "
        f"are {len(FLIGHT_STARTS_S)} public observations by MXT, with a median of "
        f"{median(FLIGHT_STARTS_S):.0f} s. MXT detected each of those bursts, so they may favour "
        "early starts. The curve begins where most of the light curves do."
    )
    return Section("Start", [text, picture])


def _time(table: astropy.table.Table) -> Section:
    with canvas() as plot:
        lines = {"localized": "at this time", "ever_localized": "at this update or an earlier one"}
        _draw(plot.axes[0], table, "time_s", lines, "Time since the observation began (s)")
        log_scale(plot.axes[0], "x", (1, 3))
        picture = plot.picture("Each burst's map grows, as on board. The numbers are in time.ecsv.")
    rows = []
    for share in (0.25, 0.5, 0.75, REQUIRED_SHARE):
        times_s = table["time_s"][table["ever_localized"] >= share]
        within = f"{times_s[0]:g} s" if len(times_s) else f"over {table['time_s'][-1]:g} s"
        rows.append([f"{share:.0%}", within])
    text = (
        "A good position is one that is detected and within 2′. A burst can lose it again, when it "
        "has faded and the background still grows. Only the updates shown are searched."
    )
    first_good = Table(["Share of the bursts", "Time to a first good position"], rows)
    return Section("Time", [text, picture, first_good])


def _background(table: astropy.table.Table) -> Section:
    with canvas() as plot:
        (axes,) = plot.axes
        _draw(axes, table, "background_per_s", {"localized": ""}, "Background (count/s)")
        axes.set_xscale("symlog", linthresh=0.1, linscale=0.5)
        axes.set_xticks([0, 0.1, 0.3, 1, 3, 10], ["0", "0.1", "0.3", "1", "3", "10"])
        axes.set_xlim(-0.02, 1.3 * table["background_per_s"][-1])
        picture = plot.picture("The numbers are in background.ecsv.")
    text = "The tables stay as they are. The rate is over the detector and the config's whole band."
    return Section("Background", [text, picture])


def _flux(table: astropy.table.Table, found: Forecast) -> Section:
    with canvas() as plot:
        (axes,) = plot.axes
        lines = {"localized": "detected within 2′", "detected": "detected"}
        _draw(axes, table, "flux", lines, "Mean flux, 0.3 to 10 keV (erg/cm²/s)", level=None)
        log_scale(axes, "x", (1, 3))
        axes.set(ylabel="Chance")
        picture = plot.picture("The numbers are in flux.ecsv.")
    rows = []
    for chance in (0.5, REQUIRED_SHARE, 0.95):
        flux, counts = (first_reaching(table, x, "localized", chance) for x in ("flux", "counts"))
        needed = ["not reached", "–"] if flux is None else [f"{flux:.1e}", f"{counts:.0f}"]
        rows.append([f"{chance:.0%}", *needed])
    text = (
        f"What one burst needs, as its mean flux over the {found.exposure_s:g} s. One count takes "
        f"{found.fluence_per_count_erg_cm2:.3g} erg/cm², and the median burst gives "
        f"{found.median_counts:,.0f}."
    )
    needs = Table(["Chance of a good position", "Flux (erg/cm²/s)", "Counts"], rows)
    return Section("Flux needed", [text, picture, needs])


def _false_alarms(table: astropy.table.Table, own_rate: float) -> Section:
    rows = []
    for row in table:
        rate = row["false_alarm_rate"]
        label = f"{rate:g} (this release)" if rate == own_rate else f"{rate:g}"
        shares = [f"{row[name]:.1%}" for name in ("localized", "misplaced", "false_alarms")]
        rows.append([label, *shares])
    text = (
        "A higher confidence.false_alarm_rate lowers the threshold for a detection. The faint "
        "bursts that this lets in are often placed beyond 2′, and more empty fields raise an "
        "alert. The choice is yours: tuning never changes it. Every row judges the same maps, so "
        "the steps between rows are surer than the shares. The numbers are in false_alarms.ecsv."
    )
    headings = ["False-alarm rate", _LOCALIZED, "Detected beyond 2′", "Empty fields detected"]
    return Section("Detection threshold", [text, Table(headings, rows)])


def _assumptions(found: Forecast) -> list[str]:
    if found.population == SWIFT_AFTERGLOWS.origin:
        selection = (
            "The bursts are those that Swift triggered on and followed early. SVOM triggers at "
            f"lower energies, so its bursts may differ. {CREDIT}"
        )
    else:
        selection = f"The bursts of {found.population} stand for all, each with the same weight."
    return [
        "Every burst has one spectrum, the release's, at all times.",
        selection,
        "A burst is alone in the field, and lies anywhere in the central 17′ × 17′. The pointing "
        "is exact and unbroken, and no photon is lost to pile-up.",
        "The background has the release's spectrum, and slopes by its whole unevenness.",
    ]


def _draw(
    axes: Any,
    table: astropy.table.Table,
    x: str,
    lines: dict[str, str],
    x_label: str,
    level: float | None = REQUIRED_SHARE,
) -> None:
    """Plot shares against the column `x`. `lines` gives the label of each column to draw."""
    for name, label in lines.items():
        errors = table[f"{name}_error"].data
        axes.errorbar(table[x].data, table[name].data, errors, fmt="o-", label=label)
    if level is not None:
        axes.axhline(
            level, color="0.6", linewidth=1, linestyle="--", label=f"{level:.0%}, required"
        )
    axes.set(xlabel=x_label, ylabel=_LOCALIZED, ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="lower right")
