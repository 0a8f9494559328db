"""Study the edge bias, and r90 across the field (paper, section 4.3)."""

from itertools import product

import numpy as np

from groundtools.simulate import statistics
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.monte_carlo import Trials, noise_free
from groundtools.simulate.scenes import Scenes
from groundtools.simulate.statistics import Estimate
from groundtools.studies.study import Finding, Plot, Row, Study, StudySetup, tabulate
from groundtools.tables.encode import with_values
from groundtools.verify.check import REQUIREMENT_ARCMIN
from onboard_model.thresholds import N_PIXELS

_PIXELS_FROM_EDGE = (2, 6, 12, 20, 30, 45, 80)
_VISIBLE_ARCMIN = 0.25  # This is about one camera pixel.


def edge_bias(setup: StudySetup) -> Study:
    """Measure the barycentre's bias near an edge, and the fit that corrects it (equation 27)."""
    true = np.linspace(0, 1, N_PIXELS + 1)
    field, half_bin = setup.psf.field_arcmin, 0.5 / setup.psf.n_d
    scenes = Scenes.single(np.stack([true, np.full_like(true, 0.5)], axis=1), 1000, 0)
    trials = noise_free(setup.tables, setup.simulation.optic, scenes)
    measured = trials.peaks.y[:, 0]
    bias = (true - measured + half_bin) * field
    fit = (trials.found.y[:, 0] - measured + half_bin) * field
    rows: list[Row] = [
        {"y_true": a, "y_measured": b, "bias_arcmin": c, "correction_arcmin": d}
        for a, b, c, d in zip(true, measured, bias, fit, strict=True)
    ]
    # A ray-traced optic has an offset of its own, which the edge does not cause.
    visible = np.abs(bias - np.median(bias)) > _VISIBLE_ARCMIN
    reach = N_PIXELS * np.minimum(true, 1 - true)[visible].max(initial=0)
    why = "It grows with the FWHM, and the paper does not say what it counts as visible."
    finding = Finding(
        "Pixels from the edge where the bias appears", 30, Estimate(reach, 0.5), 3, why=why
    )
    plot = Plot(
        "y_measured",
        "Measured y",
        ["bias_arcmin"],
        "True − measured y (arcmin)",
        dashed=["correction_arcmin"],
    )
    method = "A noise-free source moves along y at z = 0.5. The dashed line is the correction as "
    method += f"applied. The bias counts as visible above {_VISIBLE_ARCMIN}′."
    return Study("The edge bias and its fit", method, tabulate(rows), [finding], [plot])


def across_the_field(setup: StudySetup) -> Study:
    """Measure r90 from edge to edge, with and without the correction (equation 10)."""
    near = np.array(_PIXELS_FROM_EDGE) / N_PIXELS
    points = list(product((500, 1000), [*near, 0.5, *(1 - near[::-1])]))
    plain = with_values(setup.tables, edge=dict.fromkeys(vars(setup.tables.edge), 0))
    rows: list[Row] = []
    radii = []
    for counts, y in points:
        scenes = Scenes.single(np.tile((y, 0.5), (setup.trials, 1)), counts, BACKGROUND)
        (trials,) = setup.simulation.run(f"S = {counts} at y = {y:.2f}", setup.tables, [scenes], 1)
        radii.append(statistics.r90(trials.error_arcmin))
        uncorrected = statistics.r90(Trials(scenes, plain, trials.peaks).error_arcmin)
        rows.append(
            {"counts": counts, "y": y, "r90_arcmin": radii[-1], "uncorrected_arcmin": uncorrected}
        )
    why = "At an edge half of the core is lost, and a wider PSF loses more."
    name = "Worst r90 across the field with the correction, S = 500 or 1000 (′)"
    finding = Finding(name, REQUIREMENT_ARCMIN, max(radii), relation="under", why=why)
    plot = Plot(
        "y",
        "True y",
        ["r90_arcmin"],
        "r90 (arcmin)",
        ["counts"],
        ["uncorrected_arcmin"],
        level=REQUIREMENT_ARCMIN,
    )
    method = "Sources at z = 0.5, B = 600. Dashed lines are the same maps without the correction."
    return Study("r90 across the field", method, tabulate(rows), [finding], [plot])
