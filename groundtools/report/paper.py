"""The report of `characterize`: the paper's figures beside ours, and then each study."""

from collections.abc import Mapping
from typing import Any

import astropy.table

from groundtools.report.canvas import canvas, log_scale
from groundtools.report.maps import localization_picture
from groundtools.report.page import Page, Picture, Section, Table
from groundtools.studies.study import Plot, Study, StudySetup

_OTHER_SOFTWARE = (
    "These tables are for the extended flight software, whose rules for B and for detection are "
    "not the paper's. To compare like with like, study a release made with --flight-software paper."
)
_LABELS = {
    "background": "B",
    "counts": "S",
    "second_counts": "second S",
    "n_d": "N_D",
    "snr_read": "on board",
    "snr_from_first_background": "with B = B_1",
}


def studies_page(setup: StudySetup, studies: Mapping[str, Study], photons_from: str) -> Page:
    """Build the report of `characterize`, from `studies` keyed by their ECSV files' names."""
    findings = [finding for study in studies.values() for finding in study.findings]
    differing = [finding for finding in findings if not finding.agrees]
    agreeing = len(findings) - len(differing)
    comparison = Table(
        ["Figure", "The paper", "Ours", "Verdict"],
        [[f.name, f.paper_text, str(f.ours or "–"), f.comment] for f in findings],
        ["pass" if finding.agrees else "warn" for finding in findings],
    )
    note = "Errors are 1σ of the Monte Carlo. The paper is Hussein et al., arXiv:2209.13330."
    return Page(
        title=f"MXT performance: {setup.release.manifest.name}",
        verdict=f"{agreeing} of the paper's {len(findings)} figures are reproduced",
        mark="warn" if differing else "pass",
        remarks=[f"Differs: {finding.name}" for finding in differing]
        + ([] if setup.tables.is_paper else [_OTHER_SOFTWARE]),
        facts={
            "Set ID": setup.release.manifest.set_id,
            "Flight software": setup.tables.flight_software,
            "Tuning": setup.release.config.tuning.mode,
            "FWHM": f"{setup.psf.fwhm_arcmin:.2f}′",
            "Trials a point": f"{setup.trials:,}",
            "Photons simulated from": photons_from,
        },
        sections=[
            Section("The paper and this release", [comparison, note]),
            *(
                Section(one.title, [one.method, _picture(setup, name, one)])
                for name, one in studies.items()
            ),
        ],
    )


def _picture(setup: StudySetup, name: str, study: Study) -> Picture:
    if study.maps:
        return localization_picture(setup.tables, study.maps)
    with canvas(1, len(study.plots), 3.8) as figure:
        for axes, plot in zip(figure.axes, study.plots, strict=True):
            _draw(axes, study.table, plot)
        return figure.picture(f"The numbers are in {name}.ecsv.")


def _draw(axes: Any, table: astropy.table.Table, plot: Plot) -> None:
    for group in table.group_by(list(plot.by)).groups if plot.by else [table]:
        label = ", ".join(f"{_LABELS[key]} = {group[key][0]:g}" for key in plot.by)
        x = group[plot.x].data
        for name in plot.y:
            errors = group[f"{name}_error"].data if f"{name}_error" in group.colnames else None
            style = "o" if errors is None else "o-"
            line, *_ = axes.errorbar(
                x, group[name].data, errors, fmt=style, label=label or _LABELS.get(name)
            )
        for name in plot.dashed:
            axes.plot(
                x,
                group[name].data,
                "--",
                color=line.get_color() if plot.by else "k",
                linewidth=1,
                zorder=3,
            )
    if plot.level is not None:
        axes.axhline(plot.level, color="0.7", linewidth=1, zorder=0)
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    for which in plot.log:
        low, high = getattr(axes.dataLim, f"interval{which}")
        log_scale(axes, which, (1, 2, 5) if high < 300 * low else (1,))
    if plot.by or len(plot.y) > 1:
        axes.legend(frameon=True, framealpha=0.9, edgecolor="none")
