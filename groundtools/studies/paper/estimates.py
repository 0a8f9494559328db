"""Study the on-board estimates of S, B and SNR (paper, section 4.5)."""

from dataclasses import replace
from itertools import product

import numpy as np

from groundtools.simulate import statistics
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import PAPERS_FIELD, Scenes, anywhere
from groundtools.simulate.statistics import Estimate
from groundtools.studies.study import Finding, Plot, Row, Study, StudySetup, tabulate
from groundtools.tables.encode import with_values
from onboard_model import Tables

_COUNTS = (50, 100, 200, 500, 1000, 3000, 10_000)
_BACKGROUNDS = (60, 600, 3000)
_SNRS = (10, 15, 25, 40, 55, 70, 85, 100)
_NEVER = 1000  # No ghost of these sources reaches this ρ_q.


def counts(setup: StudySetup) -> Study:
    """Measure the mean estimates of S and B (equations 21 and 22) against the true values."""
    rows: list[Row] = []
    findings = []
    for background, true in product(_BACKGROUNDS, _COUNTS):
        found = _run(setup, true, background).found
        source = statistics.mean(found.counts[:, 0])
        rows.append(
            {
                "background": background,
                "counts": true,
                "counts_read": source,
                "background_read": statistics.mean(found.background),
            }
        )
        if (true, background) == (200, BACKGROUND):
            why = "Most of it is noise, which lifts the peak of C and deepens its minimum. Tuned "
            why += "tables fit β to take part of it out."
            findings.append(
                Finding(
                    "Excess of S at 200, B = 600 (%)", 10, _percent_over(source, true), 3, why=why
                )
            )
    plots = [
        Plot("counts", "True S", [f"{name}_read"], f"Mean {symbol} read", ["background"], log="xy")
        for name, symbol in (("counts", "S"), ("background", "B"))
    ]
    method = f"Sources in 0.3 < y, z < 0.7. {_floor_text(setup.tables)}"
    return Study("Source and background counts", method, tabulate(rows), findings, plots)


def snr(setup: StudySetup) -> Study:
    """Measure the median estimate of S/√B, with and without the update of B (equation 25)."""
    rows: list[Row] = []
    final, first = [], []
    for true in _SNRS:
        trials = _run(setup, round(true * np.sqrt(BACKGROUND)), BACKGROUND)
        never_updated = with_values(setup.tables, counts={"rho_q": _NEVER})
        read = statistics.quantile(trials.found.snr[:, 0], 0.5)
        from_first = statistics.quantile(replace(trials, tables=never_updated).found.snr[:, 0], 0.5)
        final.append(_percent_over(read, true))
        first.append(_percent_over(from_first, true))
        rows.append(
            {
                "snr": true,
                "true_snr": true,
                "snr_read": read,
                "snr_from_first_background": from_first,
            }
        )
    why_first = "B_1 is a small difference of large numbers, and falls as S grows."
    name = "Worst bias of SNR from 10 to 100"
    findings = [
        Finding(f"{name} (%)", 20, _worst(final), relation="under", why=_why_biased(setup.tables)),
        Finding(f"{name}, with B = B_1 (%)", 20, _worst(first), relation="under", why=why_first),
    ]
    plot = Plot(
        "snr",
        "True SNR",
        ["snr_read", "snr_from_first_background"],
        "Median SNR read",
        dashed=["true_snr"],
        log="xy",
    )
    return Study(
        "Signal-to-noise ratio",
        "Sources in 0.3 < y, z < 0.7, B = 600.",
        tabulate(rows),
        findings,
        [plot],
    )


def _floor_text(tables: Tables) -> str:
    if tables.is_paper:
        return "Where the estimate of B is not positive, it is the map's counts to the power 3/4."
    floor = f"{tables.counts.background_floor:g}"
    if tables.counts.floor_share:
        floor += f", or {tables.counts.floor_share:.1%} of the map's counts if that is more"
    return f"Beside a bright source B can fall to its floor, which is {floor}."


def _why_biased(tables: Tables) -> str:
    if tables.counts.rho_q >= _NEVER:
        return "No later source updates B, so the bias is that of S and of B_1."
    if tables.counts.needs_detection:
        return "Only a detected source updates B, so the bias is that of S and of B_1."
    return (
        f"With ρ_q = {tables.counts.rho_q:.3g}, the ghost of a bright source passes the test of "
        "equation 25 and replaces B by a value that is far too low. The next row shows the SNR "
        "without that update, which a higher counts.rho_q prevents."
    )


def _worst(biases: list[Estimate]) -> Estimate:
    return max(Estimate(abs(value), error) for value, error in biases)


def _run(setup: StudySetup, source: int, background: int) -> Trials:
    stage = f"S = {source}, B = {background}"
    positions = anywhere(setup.simulation.rng(stage), setup.trials, side=PAPERS_FIELD)
    (trials,) = setup.simulation.run(
        stage, setup.tables, [Scenes.single(positions, source, background)]
    )
    return trials


def _percent_over(estimate: Estimate, true: float) -> Estimate:
    return Estimate(100 * (estimate.value / true - 1), 100 * estimate.error / true)
