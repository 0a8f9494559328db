"""The reference tables: what the config and the PSF call for, worked out afresh.

Nothing here is read from the tables under test, with one exception. Format 1 fitted its two laws,
and its tuned β and Cε, to random maps that cannot be drawn again. Those are taken as they are, and
only the truth can judge them.

A value that the config fixes or keeps is not worked out. The reference takes the same value, and
all that follows is worked out around it. The corrections that a release states are taken likewise.
With a layout, each value may move towards the decoded one by as much as rounding explains.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.optimize import minimize_scalar

from groundtools.compute.workers import Workers
from groundtools.config.choices import Choices
from groundtools.config.settings import Config
from groundtools.optics.kernel import PUBLISHED, Kernel, Shift
from groundtools.optics.psf import Psf
from groundtools.release.folder import Release
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from groundtools.tables.encode import Values, blank_values, encode_set, with_values
from groundtools.tables.given import Given, with_sizes
from groundtools.verify import direct_sums
from groundtools.verify.rounding import given_for, is_t_rounded
from groundtools.verify.settings import configured_values
from groundtools.verify.software import CHECKS
from onboard_model import Tables
from onboard_model.arrays import Floats

_BETA_TERMS = 17  # the most that the table holds
_BETA_NODES = 41  # along each axis


def stated_kernel(release: Release) -> Kernel:
    """Return the kernel that T must be made of. Published tables have no say in theirs.

    The shift follows from the config, unless it also takes up the method's bias. It is then
    taken as stated, and judged by the errors that it leaves.
    """
    inputs = release.inputs
    kernel = release.kernel if release.config.tuning.mode == "tuned" else PUBLISHED
    shift = release.kernel.shift if inputs.folds_the_bias else inputs.fixed_geometry.shift
    return replace(kernel, shift=shift)


def reference_kernel(release: Release, psf: Psf) -> Floats:
    """Return K[a][b] of equation 4: that of the reference `psf`, unless T is given."""
    table = release.inputs.given.of("psf_fourier").get("coefficients")
    if table is None:
        return direct_sums.folded_kernel(psf, stated_kernel(release))
    return direct_sums.kernel_of(np.asarray(table, np.float32).astype(float) @ [1, 1j])


def flown_kernel(release: Release, psf: Psf, under_test: Tables) -> Floats:
    """Return the reference kernel or, where a layout rounds T, the kernel of that rounded T.

    A check of its own judges the rounded T.
    """
    if not is_t_rounded(release.layout):
        return reference_kernel(release, psf)
    return direct_sums.kernel_of(under_test.psf_fourier.coefficients.astype(float) @ [1, 1j])


def needed_beta(release: Release, reference: Tables, psf: Psf) -> tuple[Floats, Floats]:
    """Return even steps across the field, and the β[y, z] that is needed on their grid."""
    if release.choices is None:
        along = np.linspace(0, 1, _BETA_NODES)
        return along, direct_sums.beta(psf, *np.add.outer(stated_kernel(release).shift, along))
    places, per_count = _amplitudes(reference, psf, release)
    along = np.unique(places[:, 0])
    return along, release.choices.beta_scale / per_count.reshape(len(along), len(along))


def reference_tables(
    release: Release, optic: Optic, under_test: Tables, workers: Workers
) -> Tables:
    """Work out every table. `optic` has the reference PSF, and the true axis and bad pixels."""
    config, given, kernel = release.config, given_for(release, under_test), stated_kernel(release)
    perfect, folded = optic.flawless, flown_kernel(release, optic.psf, under_test)
    tables = _by_definition(release, optic.psf, folded, given)
    software = CHECKS[tables.software]

    def with_table(name: str, work_out: Callable[[], Values]) -> Tables:
        """Add a table, with its given values in place. One that is given whole is there already."""
        if given.covers(name):
            return tables
        values = {**work_out(), **release.corrections.get(name, {})}
        return with_values(tables, **{name: given.apply(name, values)})

    if release.is_tuned_without_record:
        tables = _taking(tables, under_test, "search", "counts", "beta")
    ratio = config.tuning.background_ratio if release.inputs.is_to_be_tuned else 0
    tables = with_table("edge", lambda: _edge(tables, optic.psf, ratio, kernel.shift, given))
    if choices := release.choices:
        if template := software.reference_template:
            tables = with_table("subtraction", lambda: template(tables, Optic(optic.psf), kernel))
        tables = with_table("beta", lambda: _tuned_beta(tables, optic.psf, release, choices))
    if config.optics.correct_bias:
        tables = with_table("geometry", lambda: _biased_axis(tables, perfect, config))

    if release.manifest.format_version == 1:
        return _taking(tables, under_test, "detection", "error_radius")
    for name, law in software.reference_laws.items():
        tables = with_table(name, partial(law, tables, optic, folded, release.inputs, workers))
    return tables


def _by_definition(release: Release, psf: Psf, folded: Floats, given: Given) -> Tables:
    """Return a set with the config's values, and T, β and Cε from the paper's sums.

    Its other tables are still zero.
    """
    shift = stated_kernel(release).shift
    table, c_epsilon = direct_sums.fourier_sum(folded), direct_sums.c_epsilon(psf, folded)
    values: dict[str, Values] = {
        **blank_values("edge", *release.config.software.law_tables),
        "psf_fourier": {"coefficients": np.stack([table.real, table.imag], axis=-1)},
        "counts": {"c_epsilon_min": c_epsilon.min(), "c_epsilon_max": c_epsilon.max()},
        "beta": _beta(psf, shift, given.of("beta").get("terms")),
    }
    for name, stated in configured_values(release).items():  # tuning states its own Cε
        values[name] = with_sizes(name, {**values.get(name, {}), **stated})
    if release.layout:
        values = {name: given.apply(name, one) for name, one in values.items()}
    return encode_set(values)


def _beta(psf: Psf, shift: Shift, terms: int | None) -> Values:
    """Return the longest series, or the nearest one of a fixed length.

    There are more nodes than terms, so that the steep edge of a sharp PSF's β is not aliased.
    """
    count = _BETA_NODES
    nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    y, z = np.add.outer(shift, (nodes + 1) / 2)
    beta = direct_sums.beta(psf, y, z)
    if terms is not None:
        return _nearest_series(np.repeat(nodes, count), np.tile(nodes, count), 1 / beta, terms)
    inverse = np.linalg.pinv(chebvander(nodes, _BETA_TERMS - 1))
    return {"terms": _BETA_TERMS, "coefficients": inverse @ beta @ inverse.T}


def _nearest_series(u: Floats, v: Floats, reciprocal: Floats, terms: int) -> Values:
    """Return the series whose product with `reciprocal` is nearest to 1 at the points (u, v)."""
    along_y, along_z = chebvander(u, terms - 1), chebvander(v, terms - 1)
    design = np.einsum("p,pm,pn->pmn", reciprocal.ravel(), along_y, along_z).reshape(len(u), -1)
    series = np.linalg.solve(design.T @ design, design.sum(axis=0))
    return {"terms": terms, "coefficients": series.reshape(terms, terms)}


def _taking(tables: Tables, under_test: Tables, *names: str) -> Tables:
    return with_values(tables, **{name: vars(getattr(under_test, name)) for name in names})


def _biased_axis(tables: Tables, optic: Optic, config: Config) -> Values:
    """Return the true axis, plus the mean error of the sources whose peak does not wrap round."""
    trials = noise_free(tables, optic, calibration_scenes.bias_sources())
    errors = (
        trials.found.y[:, 0] + 1j * trials.found.z[:, 0] - trials.scenes.positions[:, 0] @ [1, 1j]
    )
    bias = errors[np.abs(errors) < calibration_scenes.WRAPPED].mean()
    return {"axis_y": config.optics.axis_y + bias.real, "axis_z": config.optics.axis_z + bias.imag}


def _edge(tables: Tables, psf: Psf, background_ratio: float, shift: Shift, given: Given) -> Values:
    """Fit equation 27 to a source that crosses the middle of the field."""
    true, middle = (
        np.linspace(0, 1, calibration_scenes.EDGE_STEPS),
        np.full(calibration_scenes.EDGE_STEPS, 0.5),
    )
    values: dict[str, float] = {}
    for axis, line, step in (("y", [true, middle], shift[0]), ("z", [middle, true], shift[1])):
        positions = np.stack(line, axis=1)
        scenes = Scenes.single(positions, 1e4, 1e4 * background_ratio)
        measured = getattr(noise_free(tables, Optic(psf), scenes).peaks, axis)[:, 0]
        error = true - step - measured + 0.5 / tables.n_d
        kept = np.abs(error) < calibration_scenes.WRAPPED
        high, low = kept & (measured > 0.5), kept & (measured <= 0.5)
        values |= _exponential(f"{axis}_h0", f"{axis}_h1", measured[high], error[high], 1, given)
        values |= _exponential(f"{axis}_h2", f"{axis}_h3", measured[low], error[low], -1, given)
    return values


def _exponential(
    factor: str, exponent: str, x: Floats, error: Floats, sign: int, given: Given
) -> dict[str, float]:
    """Return the best A and r in A exp(r x), under these two names, where r has this `sign`.

    For each r, A follows directly unless it is given.
    """
    edge, stated = max(sign, 0), given.of("edge").get(factor)

    def solve(r: float, height: float | None) -> tuple[float, float]:
        shape = np.exp(r * (x - edge))
        at_the_edge = (
            shape @ error / (shape @ shape) if height is None else height * np.exp(r * edge)
        )
        misses = np.clip(error - at_the_edge * shape, -1, 1)
        return float(np.sum(misses**2)), float(at_the_edge * np.exp(-r * edge))

    def cost(steepness: float) -> float:
        return solve(sign * steepness, stated)[0]

    rates = np.geomspace(1, 400, 60 if stated is None else 3000)
    best = int(np.argmin([cost(rate) for rate in rates]))
    around = rates[max(best - 1, 0)], rates[min(best + 1, len(rates) - 1)]
    slope = sign * float(minimize_scalar(cost, bounds=around, method="bounded").x)
    slope = given.apply("edge", {exponent: slope})[exponent]
    return {factor: solve(slope, None)[1], exponent: slope}


def _tuned_beta(tables: Tables, psf: Psf, release: Release, choices: Choices) -> Values:
    """Return the β that turns the amplitude of equation 21 into the true counts."""
    places, per_count = _amplitudes(tables, psf, release)
    terms = release.inputs.given.of("beta").get("terms", calibration_scenes.TUNED_BETA_TERMS)
    u, v = 2 * places.T - 1
    return _nearest_series(u, v, per_count / choices.beta_scale, terms)


def _amplitudes(tables: Tables, psf: Psf, release: Release) -> tuple[Floats, Floats]:
    """Return places [n, (y, z)] on a grid, and the amplitude of one count at each."""
    counts, background = release.config.tuning.brightest
    places = calibration_scenes.beta_sources(counts, background).positions[:, 0]
    sources = Scenes.single((places + stated_kernel(release).shift).clip(0, 1), counts, background)
    return places, noise_free(tables, Optic(psf), sources).peaks.amplitude[:, 0] / counts
