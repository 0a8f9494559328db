"""Study r90 against brightness, map size and α (paper, sections 3.2, 4.1 and 4.2)."""

from dataclasses import replace
from itertools import product

import numpy as np

from groundtools.derive.products import published_products
from groundtools.simulate import statistics
from groundtools.simulate.cases import BACKGROUND, PAPER_POINTS, central_case
from groundtools.simulate.statistics import Estimate
from groundtools.studies.study import Finding, Plot, Row, Study, StudySetup, tabulate
from groundtools.tables.encode import with_values
from groundtools.verify.check import REQUIREMENT_ARCMIN
from groundtools.verify.requirement import photons_for_requirement
from onboard_model.tables import MAP_SIZES

_COUNTS = (10, 20, 50, 100, 150, 200, 300, 500, 1000, 2000, 5000, 10_000)
_RESOLUTION_COUNTS = (100, 200, 500, 1000, 3000, 10_000)
_ALPHAS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.96, 0.99)
_ALPHA_POINTS = ((120, 30), (197, 600), (1000, 600), (1000, 6000))


def brightness(setup: StudySetup) -> Study:
    """Measure r90 (equation 26) against S on the paper's three backgrounds, beside the bound."""
    rng, psf = setup.simulation.rng("brightness"), setup.psf
    points = list(product([background for _, background in PAPER_POINTS], _COUNTS))
    chosen = (
        central_case(rng, setup.trials, psf, counts, background) for background, counts in points
    )
    rows: list[Row] = []
    for case in chosen:
        (trials,) = setup.simulation.run(f"r90, {case.name}", setup.tables, [case.scenes], 1)
        rows.append(
            {
                "background": case.scenes.background[0],
                "counts": case.scenes.counts[0, 0],
                "r90_arcmin": statistics.r90(trials.error_arcmin),
                "bound_arcmin": case.bound_arcmin(psf),
            }
        )
    why = (
        "The paper has the flight PSF, which is not public. The photons needed go as the square of "
        "r90, so 5% in the width or the lumps of a PSF is 10% here. This one's FWHM is "
        f"{psf.fwhm_arcmin:.1f}′."
    )
    findings = [
        Finding(
            f"Photons for 2′ at B = {background}",
            paper,
            photons_for_requirement(setup.tables, setup.simulation, psf, background, setup.trials),
            tolerance=0.05 * paper,
            why=why,
        )
        for paper, background in PAPER_POINTS
    ]
    plot = Plot(
        "counts",
        "S",
        ["r90_arcmin"],
        "r90 (arcmin)",
        ["background"],
        ["bound_arcmin"],
        "xy",
        REQUIREMENT_ARCMIN,
    )
    method = "Sources in the central 17′ × 17′. Dashed lines are the Cramér–Rao bound."
    return Study("r90 against brightness", method, tabulate(rows), findings, [plot])


def resolution(setup: StudySetup) -> Study:
    """Measure r90 against N_D, the size of the photon map.

    Each size of map bins the same photons, so the ratios are far more precise than each r90.
    """
    rng, inputs = setup.simulation.rng("resolution"), setup.release.inputs
    scenes = [
        central_case(rng, setup.trials, setup.psf, s, BACKGROUND).scenes for s in _RESOLUTION_COUNTS
    ]
    rivals = []
    for n_d in MAP_SIZES:
        window = min(max(1, round(inputs.config.half_window * n_d / setup.psf.n_d)), n_d // 2 - 1)
        config = inputs.config.changed(optics={"n_d": n_d}, search={"half_window": window})
        rivals.append(published_products(config, replace(inputs, config=config).psf).tables)

    rows: list[Row] = []
    losses: dict[int, list[Estimate]] = {n_d: [] for n_d in MAP_SIZES}
    results = setup.simulation.compare("Map sizes", rivals, scenes, n_sources=1)
    for counts, by_size in zip(_RESOLUTION_COUNTS, results, strict=True):
        for n_d, trials in zip(MAP_SIZES, by_size, strict=True):
            rows.append(
                {"n_d": n_d, "counts": counts, "r90_arcmin": statistics.r90(trials.error_arcmin)}
            )
            losses[n_d].append(statistics.r90_ratio(trials.error_arcmin, by_size[-1].error_arcmin))

    why = "Coarse bins matter only where r90 nears a bin, so the mean depends on how many bright "
    why += "points it takes in; the paper does not say where its figure is read."
    findings = [
        Finding("Loss in r90 from N_D = 256 to 128 (%)", 0, _mean_loss(losses[128]), 2, why=why),
        Finding("Loss in r90 from N_D = 256 to 64 (%)", 8, _mean_loss(losses[64]), 2, why=why),
    ]
    plot = Plot("counts", "S", ["r90_arcmin"], "r90 (arcmin)", ["n_d"], log="xy")
    method = "Central sources, B = 600. Tables for each size are derived afresh, by the paper's "
    method += "definitions. The losses are means over the brightnesses shown."
    return Study("The size of the photon map", method, tabulate(rows), findings, [plot])


def alpha(setup: StudySetup) -> Study:
    """Measure r90 against the threshold α of the barycentre (equation 9), on the same maps."""
    rng = setup.simulation.rng("alpha")
    rivals = [with_values(setup.tables, search={"alpha": value}) for value in _ALPHAS]
    scenes = [central_case(rng, setup.trials, setup.psf, *point).scenes for point in _ALPHA_POINTS]
    results = setup.simulation.compare("Scan of α", rivals, scenes, n_sources=1)
    errors = [[trials.error_arcmin for trials in row] for row in results]
    rows: list[Row] = [
        {
            "counts": counts,
            "background": background,
            "alpha": value,
            "r90_arcmin": statistics.r90(one),
        }
        for (counts, background), row in zip(_ALPHA_POINTS, errors, strict=True)
        for value, one in zip(_ALPHAS, row, strict=True)
    ]
    usual = [
        row for row, point in zip(errors, _ALPHA_POINTS, strict=True) if point[1] <= BACKGROUND
    ]
    published = _ALPHAS.index(0.9)
    loss = max(
        _mean_loss([statistics.r90_ratio(row[published], row[k]) for row in usual])
        for k in range(len(_ALPHAS))
    )
    why = "The best α rises with the background, and with a kernel that is flatter than the PSF."
    finding = Finding("Loss in r90 at α = 0.9, against the best α (%)", 0, loss, 2, why=why)
    plot = Plot("alpha", "α", ["r90_arcmin"], "r90 (arcmin)", ["counts", "background"], log="y")
    method = (
        "Central sources, with every α run on the same maps. The loss is the mean over the cases "
        "with B up to 600. At low α the window N_w, and not the threshold, bounds the barycentre."
    )
    return Study("The threshold α", method, tabulate(rows), [finding], [plot])


def _mean_loss(ratios: list[Estimate]) -> Estimate:
    """Return by how many percent the mean of these ratios of r90 exceeds 1."""
    values, errors = np.transpose(ratios)
    return Estimate(
        100 * float(values.mean() - 1), 100 * float(np.linalg.norm(errors)) / len(errors)
    )
