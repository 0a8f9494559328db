"""The reference tables: what the config and the PSF call for, worked out afresh.

Nothing here is read from the tables under test, with one exception. Format 1 fitted its two laws,
and its tuned β and Cε, to random maps that cannot be drawn again. Those are taken as they are, and
only the truth can judge them.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.optimize import minimize_scalar

from groundtools.compute.vertex import peak_position
from groundtools.compute.workers import Workers
from groundtools.config.choices import Choices
from groundtools.optics.kernel import PUBLISHED, Kernel
from groundtools.optics.psf import Psf
from groundtools.release.folder import Release
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from groundtools.tables.encode import LAW_TABLES, Values, blank_values, encode_set, with_values
from groundtools.verify import direct_sums, reference_laws
from groundtools.verify.settings import configured_values
from onboard_model import Tables
from onboard_model.arrays import Floats

_BETA_TERMS = 17  # the most that the table holds


def stated_kernel(release: Release) -> Kernel:
    """Published tables have no say in their kernel."""
    return release.kernel if release.config.tuning.mode == "tuned" else PUBLISHED


def reference_tables(
    release: Release, optic: Optic, under_test: Tables, workers: Workers
) -> Tables:
    """`optic` has the reference PSF, and the true geometry and bad pixels."""
    config, kernel, perfect = release.config, stated_kernel(release), optic.flawless
    grid = direct_sums.kernel_grid(optic.psf, kernel)
    tables = _by_definition(release, optic.psf, grid, kernel.cutoff)
    if release.is_tuned_without_record:
        tables = _taking(tables, under_test, "search", "counts", "beta")

    background_ratio = config.tuning.background_ratio if config.tuning.mode == "tuned" else 0
    tables = with_values(tables, edge=_edge(tables, perfect, background_ratio))
    if release.choices:
        if not config.is_paper:
            tables = with_values(tables, subtraction=_template(tables, perfect, kernel))
        tables = _with_tuned_beta(tables, perfect, release.choices, config.tuning.brightest)
    if config.optics.correct_bias:
        trials = noise_free(tables, perfect, calibration_scenes.bias_sources())
        y, z = trials.scenes.positions[:, 0].T
        axis_y = config.optics.axis_y + np.mean(trials.found.y[:, 0] - y)
        axis_z = config.optics.axis_z + np.mean(trials.found.z[:, 0] - z)
        tables = with_values(tables, geometry={"axis_y": axis_y, "axis_z": axis_z})

    if release.manifest.format_version == 1:
        return _taking(tables, under_test, "detection", "error_radius")
    folded = direct_sums.compact(grid, kernel.cutoff)
    if config.is_paper:
        law = reference_laws.snr_law(tables, optic, folded, release.inputs, workers)
        return with_values(tables, snr_law=law)
    tables = with_values(tables, detection=reference_laws.detection(tables, optic, folded, config))
    radius = reference_laws.error_radius(tables, perfect, folded, config.background.unevenness)
    return with_values(tables, error_radius=radius)


def _by_definition(release: Release, psf: Psf, grid: Floats, cutoff: int | None) -> Tables:
    """What the config sets, with T, β and Cε from the paper's sums. All else is still zero."""
    values = configured_values(release)
    table, c_epsilon = direct_sums.fourier_sum(grid, cutoff), direct_sums.c_epsilon(psf)
    values["psf_fourier"]["coefficients"] = np.stack([table.real, table.imag], axis=-1)
    extrema = {"c_epsilon_min": c_epsilon.min(), "c_epsilon_max": c_epsilon.max()}
    values["counts"] = extrema | values["counts"]  # tuning states its own

    # Through the Chebyshev nodes, a series needs no fit.
    nodes = np.cos(np.pi * (np.arange(_BETA_TERMS) + 0.5) / _BETA_TERMS)
    inverse = np.linalg.inv(chebvander(nodes, _BETA_TERMS - 1))
    series = inverse @ direct_sums.beta(psf, (nodes + 1) / 2) @ inverse.T
    values["beta"] = {"terms": _BETA_TERMS, "coefficients": series}

    for name, zeros in blank_values("edge", *LAW_TABLES[release.config.flight_software]).items():
        values[name] = zeros | values.get(name, {})
    return encode_set(values)


def _taking(tables: Tables, under_test: Tables, *names: str) -> Tables:
    return with_values(tables, **{name: vars(getattr(under_test, name)) for name in names})


def _edge(tables: Tables, optic: Optic, background_ratio: float) -> Values:
    """Equation 27, fitted to a source that crosses the middle of the field."""
    true, middle = (
        np.linspace(0, 1, calibration_scenes.EDGE_STEPS),
        np.full(calibration_scenes.EDGE_STEPS, 0.5),
    )
    values: dict[str, float] = {}
    for axis, line in (("y", [true, middle]), ("z", [middle, true])):
        positions = np.stack(line, axis=1)
        scenes = Scenes.single(positions, 1e4, 1e4 * background_ratio)
        measured = getattr(noise_free(tables, optic, scenes).peaks, axis)[:, 0]
        error = true - measured + 0.5 / tables.n_d
        kept = np.abs(error) < calibration_scenes.WRAPPED
        high, low = kept & (measured > 0.5), kept & (measured <= 0.5)
        at_the_edge, rate = _decay(1 - measured[high], error[high])
        values |= {f"{axis}_h0": at_the_edge * np.exp(-rate), f"{axis}_h1": rate}
        at_the_edge, rate = _decay(measured[low], error[low])
        values |= {f"{axis}_h2": at_the_edge, f"{axis}_h3": -rate}
    return values


def _decay(depth: Floats, error: Floats) -> tuple[float, float]:
    """The best A and r in A exp(-r × depth). For each r, A follows directly."""

    def solve(rate: float) -> tuple[float, float]:
        shape = np.exp(-rate * depth)
        amplitude = shape @ error / (shape @ shape)
        return float(np.sum((error - amplitude * shape) ** 2)), float(amplitude)

    rates = np.geomspace(1, 400, 60)
    best = int(np.argmin([solve(rate)[0] for rate in rates]))
    around = rates[max(best - 1, 0)], rates[min(best + 1, len(rates) - 1)]
    rate = float(minimize_scalar(lambda r: solve(r)[0], bounds=around, method="bounded").x)
    return solve(rate)[1], rate


def _template(tables: Tables, optic: Optic, kernel: Kernel) -> Values:
    """The mean image of a source in C."""
    n, order = tables.n_d, calibration_scenes.template_order(kernel.cutoff)
    c = tables.correlator.correlate(calibration_scenes.template_sources().maps(optic, n, None))
    k, bins = np.arange(-order, order + 1), np.arange(n)
    template = np.zeros((2 * order + 1, order + 1), complex)
    for image in c:
        i, j = peak_position(image)
        along_y = np.exp(-2j * np.pi * np.outer(k, (bins - i) / n))
        along_z = np.exp(-2j * np.pi * np.outer((bins - j) / n, k[order:]))
        template += along_y @ image @ along_z * np.where(k[order:] > 0, 2, 1) / len(c)
    coefficients = np.stack([template.real, template.imag], axis=-1)
    return {"rows": len(k), "columns": order + 1, "coefficients": coefficients}


def _with_tuned_beta(
    tables: Tables, optic: Optic, choices: Choices, brightest: tuple[int, int]
) -> Tables:
    """The β that turns the amplitude of equation 21 into the true counts."""
    trials = noise_free(tables, optic, calibration_scenes.beta_sources(*brightest))
    degree = calibration_scenes.TUNED_BETA_TERMS - 1
    along_y, along_z = chebvander(2 * trials.scenes.positions[:, 0].T - 1, degree)
    per_count = trials.peaks.amplitude[:, 0] / brightest[0]
    design = np.einsum("p,pm,pn->pmn", per_count, along_y, along_z).reshape(len(per_count), -1)
    series = np.linalg.solve(design.T @ design, design.sum(axis=0)).reshape(degree + 1, -1)
    return with_values(
        tables, beta={"terms": degree + 1, "coefficients": choices.beta_scale * series}
    )
