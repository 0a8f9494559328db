"""Study pairs of sources, and repeat the paper's examples (sections 3.2, 3.4 and 4.4)."""

import numpy as np

from groundtools.simulate import statistics
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.scenes import Scenes
from groundtools.simulate.statistics import Estimate
from groundtools.studies.study import Finding, Plot, Row, Study, StudySetup, tabulate
from groundtools.tables.encode import with_values
from groundtools.verify.check import REQUIREMENT_ARCMIN

_SEPARATIONS_ARCMIN = (4, 7, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28)
# The paper gives these three only in a figure, which its source lacks. The positions are ours.
_TRIO = ((0.5, 0.5), (0.2, 0.25), (0.78, 0.8))
# The paper does not give its ρ_q, but its third source, at an SNR of 12, updates B.
_EXAMPLE_RHO_Q = 10


def pairs(setup: StudySetup) -> Study:
    """Measure how far apart two sources must be for the subtraction (equation 18) to place both."""
    field = setup.psf.field_arcmin
    separations = [one for one in _SEPARATIONS_ARCMIN if one <= field / 2]
    rows: list[Row] = []
    unresolved = [0.0]
    for second in (500, 250):
        for separation in separations:
            places = [np.full((setup.trials, 2), 0.5), np.array([0.5 + separation / field, 0.5])]
            scenes = Scenes.several(places, [1000, second], BACKGROUND)
            (trials,) = setup.simulation.run(
                f"S = {second} at {separation}′", setup.tables, [scenes], 2
            )
            first, other = (
                statistics.quantile(trials.distances_arcmin[:, k, k], 0.5) for k in (0, 1)
            )
            if max(first.value, other.value) > REQUIREMENT_ARCMIN:
                unresolved.append(separation)
            rows.append(
                {
                    "second_counts": second,
                    "separation_arcmin": separation,
                    "first_error_arcmin": first,
                    "second_error_arcmin": other,
                    "both_detected": statistics.mean(trials.found.detected.min(axis=1)),
                }
            )
    beyond = min((one for one in separations if one > max(unresolved)), default=None)
    why = "The core of the first source, and what its subtraction leaves, reach further than that."
    name = "Separation beyond which both sources are within 2′ (′)"
    finding = Finding(
        name, 20, None if beyond is None else Estimate(beyond, 1), relation="under", why=why
    )
    plots = [
        Plot(
            "separation_arcmin",
            "Separation (arcmin)",
            [f"{which}_error_arcmin"],
            f"Median error of the {which} source (arcmin)",
            ["second_counts"],
            log="y",
            level=REQUIREMENT_ARCMIN,
        )
        for which in ("first", "second")
    ]
    method = "1000 counts at the centre, and a second source along its arm. B = 600."
    return Study("Two sources", method, tabulate(rows), [finding], plots)


def examples(setup: StudySetup) -> Study:
    """Repeat many times the paper's two example maps: a faint source, and three sources."""
    n, simulation = setup.trials, setup.simulation
    faint = Scenes.single(np.full((n, 2), 0.7), 50, BACKGROUND)
    trio = Scenes.several([np.tile(place, (n, 1)) for place in _TRIO], [1000, 300, 300], BACKGROUND)
    tables = setup.tables
    if tables.is_paper:
        tables = with_values(tables, counts={"rho_q": min(tables.counts.rho_q, _EXAMPLE_RHO_Q)})
    one, three = simulation.run("Examples", tables, [faint, trio])

    # The paper shows one map of each, so its figures are judged against the scatter of ours.
    figures = [
        ("Faint source: error (′)", np.hypot(0.03, 0.02) * 58, one.error_arcmin),
        ("Three sources: S_1", 1045, three.found.counts[:, 0]),
        ("Three sources: S_2", 386, three.found.counts[:, 1]),
        ("Three sources: S_3", 299, three.found.counts[:, 2]),
        ("Three sources: B", 627, three.found.background),
    ]
    why = "The paper shows one map, and does not give the positions on which these figures depend."
    findings, rows = [], []
    for name, paper, values in figures:
        low, high = np.quantile(values, [0.025, 0.975])
        median = statistics.quantile(values, 0.5)
        spread = median.value - low if paper < median.value else high - median.value
        findings.append(Finding(name, round(float(paper), 1), median, float(spread), why=why))
        rows.append(
            {"figure": name, "paper": float(paper), "median": median, "low": low, "high": high}
        )

    rng = simulation.rng("examples")
    shown = {"Faint source": faint, "Three sources": trio}
    maps = [
        (name, scenes[:1].maps(simulation.optic, setup.psf.n_d, rng)[0])
        for name, scenes in shown.items()
    ]
    method = (
        "50 counts at (0.7, 0.7); then 1000, 300 and 300 counts. B = 600, and "
        f"ρ_q = {tables.counts.rho_q:g}. Ours are medians, and "
    )
    method += "agree if the paper's one map lies within 95% of our trials. One of each is drawn."
    return Study(
        "The faint source and the three sources", method, tabulate(rows), findings, maps=maps
    )
