"""The ageing report: each figure of the instrument against time, and what its drift costs."""

from datetime import UTC, datetime
from typing import Any

import matplotlib.dates

from groundtools.data.calibration import GEOMETRY
from groundtools.errors import name_some
from groundtools.io.lenient.dates import date_text
from groundtools.release.epochs import Timeline
from groundtools.release.history import History
from groundtools.report.ageing.text import description
from groundtools.report.canvas import canvas
from groundtools.report.page import Page, Picture, Section, Table
from groundtools.studies.ageing.drift import BUDGET_ARCMIN, YEAR, Drift, Trend, spent_by

#: This gives each figure's title, its unit, and what a reader must know of it.
_FIGURES = {
    "fwhm_arcmin": ("FWHM", "arcmin", "The width of the PSF, weighted for a burst."),
    "axis_y": ("Axis y", "detector widths", "Where the optical axis meets the detector."),
    "axis_z": ("Axis z", "detector widths", "The same, along z."),
    "roll_deg": ("Roll", "deg", "The rotation of the image on the detector."),
    "focal_length_mm": ("Focal length", "mm", "It sets the scale of the image."),
    "bad_pixels": ("Bad pixels", "pixels", "Those in the table. A count has no error."),
    "background_rate_per_s": ("Background", "counts/s", "Over the detector, outside flares."),
    "r90_arcmin": (
        "r90",
        "arcmin",
        "The radius that holds 90% of the positions of a simulated burst of 1,000 counts on a "
        "background of 600, anywhere in the field, with each release's own tables.",
    ),
}
_KEY = (
    "Filled points are measurements with 1σ errors, and open points are values that a release only "
    "states."
)
_LINE = (
    " An orange line is the present trend: solid if it is significant at 3σ, and else dotted. It "
    "passes through the latest points that a line fits."
)


def drift_page(history: History, timeline: Timeline, drift: Drift) -> Page:
    """Build the report of `history -o`.

    It is green only if the drift was measured and will not cost 0.5′ within a year, no other figure
    has a significant trend, and the history has no fault.
    """
    verdict, *remarks = drift_sentences(drift)
    faults = [*timeline.warnings, *history.conflicts, *history.faults]
    is_soon = drift.due is not None and drift.due < datetime.now(UTC) + YEAR
    is_calm = drift.since is not None and not (is_soon or faults or _other_sentences(drift))
    first, last = history.releases[0], history.releases[-1]
    marks = ["warn" if one.damage or not one.stands else "" for one in history.releases]
    rows = [[date_text(e.valid_from), f"{e.name}: {description(e)}"] for e in history.releases]
    plots = [_plot(name, timeline, drift) for name in _FIGURES]
    return Page(
        title=f"MXT history: {history.folder.resolve().name}",
        verdict=verdict,
        mark="pass" if is_calm else "warn",
        remarks=[*remarks, *(f"Warning: {fault}." for fault in faults)],
        facts={
            "Releases": str(len(history.releases)),
            "First valid from": date_text(first.valid_from),
            "Last valid from": date_text(last.valid_from),
        },
        sections=[
            *([Section("Trends", [_trend_table(drift)])] if drift.trends else []),
            Section("Against time", [_dating(timeline), _KEY + _LINE * bool(drift.trends), *plots]),
            Section(
                "Releases",
                [
                    "Those that are withdrawn or damaged are left out of the plots and the trends.",
                    Table(["Valid from", "Release"], rows, marks),
                ],
            ),
        ],
    )


def _dating(timeline: Timeline) -> str:
    if not timeline.is_by_observation:
        return "Every point lies at the date from which its release is valid."
    text = "Every point lies at the middle of its observations."
    if names := [one.name for one in timeline.undated]:
        text += (
            f" Releases without dated observations are not plotted: {name_some(names)}. "
            f"The dashed grey line is the value of {names[0]}."
        )
    return text


def drift_sentences(drift: Drift) -> list[str]:
    """Return the verdict on the drift, followed by the sentences that give its grounds."""
    return [*_shift_sentences(drift), *_other_sentences(drift)]


def _shift_sentences(drift: Drift) -> list[str]:
    if drift.since is None or drift.most_shift_per_year is None:
        return [
            "Too few epochs to measure a drift.",
            "It takes two recalibrations, from different observations at least a day apart.",
        ]
    since, shift, budget = drift.since, drift.shift_per_year, f"{BUDGET_ARCMIN:g}′"
    if shift is None:
        soonest = spent_by(since, drift.most_shift_per_year)
        return [
            "The geometry shows no significant drift.",
            f"The fastest drift that the errors allow (2σ) would cost {budget} {_when(soonest)}.",
        ]
    early, late = (spent_by(since, shift.value + sign * shift.error) for sign in (1, -1))
    return [
        f"The present drift will cost {budget} {_when(drift.due)}.",
        f"Without new tables, positions shift by {shift} arcmin a year, rms over the field, "
        f"from the epoch of the last tables in force, {since:%Y-%m-%d}.",
        f"Within 1σ, that is {_when(early)} at the earliest and {_when(late)} at the latest.",
    ]


def _other_sentences(drift: Drift) -> list[str]:
    """Describe each significant trend that shifts no position, so that the verdict omits none.

    A wider PSF scatters positions, and new tables cannot undo that.
    """
    real = {k: t for k, t in drift.trends.items() if t.is_significant and k not in GEOMETRY}
    sentences = [
        f"{_FIGURES[name][0]}: a change of {trend.per_year} {_FIGURES[name][1]} a year."
        for name, trend in real.items()
    ]
    if (r90 := real.get("r90_arcmin")) and r90.per_year.value > 0:
        due = _when(spent_by(r90.last, r90.per_year.value))
        sentences.append(f"Even with new tables, r90 will have grown by {BUDGET_ARCMIN:g}′ {due}.")
    elif r90 and (fwhm := real.get("fwhm_arcmin")) and fwhm.per_year.value > 0:
        sentences.append(
            "r90 falls while the FWHM grows: it also follows the PSF's wings and the tuning."
        )
    return sentences


def _when(time: datetime | None) -> str:
    return "after more than 50 years" if time is None else f"on {time:%Y-%m-%d}"


def _trend_table(drift: Drift) -> Table:
    rows, marks = [], []
    for name, (title, unit, _) in _FIGURES.items():
        trend = drift.trends.get(name)
        rows.append([f"{title} ({unit})", _trend_text(trend)])
        marks.append("warn" if trend and trend.is_significant else "")
    return Table(["Figure", "Change a year"], rows, marks)


def _trend_text(trend: Trend | None) -> str:
    if trend is None:
        return "too few epochs"
    verdict = "significant" if trend.is_significant else "not significant"
    return f"{trend.per_year} ({verdict}; {trend.points} epochs since {trend.first:%Y-%m-%d})"


def _plot(name: str, timeline: Timeline, drift: Drift) -> Picture | str:
    """Plot one figure against time. Each has its own picture, so that it is legible on a phone."""
    title, unit, caption = _FIGURES[name]
    epochs = timeline.epochs
    known = [one for one in epochs if name in one.stated]
    if not known:
        return f"{title}: no release has measured it."
    with canvas(row_height=2.6) as page:
        (axes,) = page.axes
        measured = [(one.time, *one.measured[name]) for one in known if name in one.measured]
        stated = [(one.time, one.stated[name]) for one in known if name not in one.measured]
        if measured:
            axes.errorbar(*zip(*measured, strict=True), fmt="o", color="C0")
        if stated:
            axes.plot(*zip(*stated, strict=True), "o", color="C0", markerfacecolor="none")
        if timeline.undated and name in (first := timeline.undated[0].stated):
            axes.axhline(first[name], color="0.6", linewidth=1, linestyle="--")
        if trend := drift.trends.get(name):
            ends = trend.first, trend.last
            style = "-" if trend.is_significant else ":"
            axes.plot(ends, [trend.at(time) for time in ends], style, color="C1")
        axes.set(title=title, ylabel=unit)
        axes.ticklabel_format(axis="y", useOffset=False)
        if name == "bad_pixels":
            axes.set_ylim(-0.5, 1.1 * max(one.stated[name] for one in known) + 2)
            axes.locator_params(axis="y", integer=True)
        _date_axis(axes, epochs[0].time, epochs[-1].time)
        return page.picture(caption)


def _date_axis(axes: Any, first: datetime, last: datetime) -> None:
    margin = max((last - first) / 20, YEAR / 100)
    axes.set_xlim(first - margin, last + margin)
    dates: Any = matplotlib.dates  # This module has no type annotations.
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
