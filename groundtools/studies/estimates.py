"""The estimates of S, B and SNR (paper, section 4.5)."""

from itertools import product

import numpy as np

from groundtools.simulate import statistics
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import Scenes, anywhere
from groundtools.simulate.statistics import Estimate
from groundtools.studies.study import Finding, Plot, Row, Study, StudySetup, tabulate
from onboard_model.counts import backgrounds

_COUNTS = (50, 100, 200, 500, 1000, 3000, 10_000)
_BACKGROUNDS = (60, 600, 3000)
_SNRS = (10, 15, 25, 40, 55, 70, 85, 100)


def counts(setup: StudySetup) -> Study:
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
    method = "Sources in 0.3 < y, z < 0.7. Beside a bright source B falls to its floor."
    return Study("Source and background counts", method, tabulate(rows), findings, plots)


def snr(setup: StudySetup) -> Study:
    rows: list[Row] = []
    final, first = [], []
    for true in _SNRS:
        trials = _run(setup, round(true * np.sqrt(BACKGROUND)), BACKGROUND)
        floored = np.maximum(
            backgrounds(setup.tables, trials.peaks), setup.tables.counts.background_floor
        )
        read = statistics.quantile(trials.found.snr[:, 0], 0.5)
        from_first = statistics.quantile(trials.found.counts[:, 0] / np.sqrt(floored[:, 0]), 0.5)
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
    why = (
        f"With ρ_q = {setup.tables.counts.rho_q:.3g}, the ghost of a bright source passes the "
        "test of section 3.4 and replaces B by a value that is far too low. The paper does not "
        "give its ρ_q. The next row shows the SNR without that update."
    )
    findings = [
        Finding(
            f"Worst bias of SNR from 10 to 100{which} (%)",
            20,
            max(Estimate(abs(v), e) for v, e in biases),
            relation="under",
            why=reason,
        )
        for which, biases, reason in (
            ("", final, why),
            (", with B = B_1", first, "B_1 falls as S grows."),
        )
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


def _run(setup: StudySetup, source: int, background: int) -> Trials:
    stage = f"S = {source}, B = {background}"
    positions = anywhere(setup.simulation.rng(stage), setup.trials, side=0.4)
    (trials,) = setup.simulation.run(
        stage, setup.tables, [Scenes.single(positions, source, background)]
    )
    return trials


def _percent_over(estimate: Estimate, true: float) -> Estimate:
    return Estimate(100 * (estimate.value / true - 1), 100 * estimate.error / true)
