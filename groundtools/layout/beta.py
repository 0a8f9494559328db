"""Fit the parameters of a mission's β, and the Chebyshev series that stands for it in the model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebgrid2d, chebvander, chebvander2d

from groundtools.layout.description import Layout
from groundtools.tables.encode import without_rounding_noise
from onboard_model.arrays import Floats

#: The series must match the expression to the first of these. The shortest series that reaches the
#: second is taken.
MATCH_PERCENT, _AIM_PERCENT = 0.3, 0.02
_MOST_TERMS = 17  # The table `beta` holds at most this many terms.
#: The series is fitted at the nodes, and checked at them and between them. Both span -1 to 1.
_NODES = np.cos(np.linspace(0, np.pi, 49))
_CHECKED = np.union1d(_NODES, np.linspace(-1, 1, 257))
_REWEIGHTINGS = 30
# The fit starts from each of these multiples of the first guesses, in case those lie near a poorer
# minimum.
_FACTORS = (1, 0.5, 2)
_NOT_FINITE = 1e3  # This stands for the residual where the expression has no value.


def fit_parameters(
    layout: Layout, positions: Floats, beta: Floats, held: Mapping[str, float]
) -> dict[str, float]:
    """Fit the layout's expression with lmfit, for the least relative error.

    Parameters
    ----------
    layout : Layout
        A layout with a β of its own.
    positions : array, shape (n, 2)
        (y, z), in detector widths.
    beta : array, shape (n,)
        The measured β there.
    held : mapping
        The parameters that are fixed.

    Returns
    -------
    dict
        Every parameter, before rounding.
    """
    import lmfit  # It is imported here, as it loads slowly.

    form = layout.beta
    assert form is not None
    free = [name for name in form.start if name not in held]

    def named(trial: Any) -> dict[str, float]:
        return dict(zip(free, map(float, trial.valuesdict().values()), strict=True)) | dict(held)

    def residuals(trial: Any) -> Floats:
        relative = form.at(named(trial), *positions.T) / beta - 1
        return np.clip(np.nan_to_num(relative, nan=_NOT_FINITE), -_NOT_FINITE, _NOT_FINITE)

    def fitted(factor: float) -> Any:
        # lmfit reserves names such as `e` and `gamma`, so it knows the parameters by number.
        guess = {f"p{k}": factor * form.start[name] for k, name in enumerate(free)}
        with np.errstate(all="ignore"):
            return lmfit.minimize(residuals, lmfit.create_params(**guess), "least_squares")

    if not free:
        return dict(held)
    best, *others = map(fitted, _FACTORS)
    for other in others:
        best = other if other.chisqr < 0.99 * best.chisqr else best
    # Later digits differ from one machine to the next, and would be uplinked as a change.
    found = named(best.params)
    return {name: held.get(name, float(f"{found[name]:.7g}")) for name in form.start}


def matching_series(layout: Layout, parameters: Mapping[str, float]) -> dict[str, Any]:
    """Return the values of the table `beta` that match the expression to 0.3% over the field.

    Raises
    ------
    InputError
        If the expression is not positive everywhere, or no series that the table holds matches it.
    """
    form = layout.beta
    assert form is not None

    def on_grid(x: Floats) -> Floats:
        beta = form.at(parameters, (x[:, None] + 1) / 2, (x + 1) / 2)
        if not (np.isfinite(beta) & (beta > 0)).all():
            stated = ", ".join(f"{name} = {value:.5g}" for name, value in parameters.items())
            raise layout.error(
                f"beta.expression must be positive and finite over the whole field, and is not "
                f"with {stated or 'its numbers'}; check it, beta.start, and their rounding"
            )
        return beta

    on_grid(_CHECKED)
    at_nodes = on_grid(_NODES)

    def miss_percent(series: Floats) -> float:
        return 100 * series_error(layout, parameters, series)

    for terms in range(1, _MOST_TERMS + 1):
        solver = np.linalg.pinv(chebvander(_NODES, terms - 1))
        series = solver @ at_nodes @ solver.T
        if miss_percent(series) <= _AIM_PERCENT:
            break
    if miss_percent(series) > MATCH_PERCENT:
        series = _least_worst(_NODES, at_nodes)
    if (miss := miss_percent(series)) > MATCH_PERCENT:
        raise layout.error(
            f"beta.expression cannot be proved: the best Chebyshev series of {_MOST_TERMS} terms "
            f"misses it by {miss:.2g}%, and closure needs one that matches to {MATCH_PERCENT}%"
        )
    return {"terms": len(series), "coefficients": without_rounding_noise(series, 8)}


def series_error(layout: Layout, parameters: Mapping[str, float], series: Floats) -> float:
    """Return the largest share by which a series misses the layout's expression."""
    assert layout.beta is not None
    beta = layout.beta.at(parameters, (_CHECKED[:, None] + 1) / 2, (_CHECKED + 1) / 2)
    return float(np.abs(chebgrid2d(_CHECKED, _CHECKED, series) / beta - 1).max())


def _least_worst(nodes: Floats, beta: Floats) -> Floats:
    """Fit the longest series for nearly the least worst-case error, by Lawson's reweighting."""
    y, z = np.meshgrid(nodes, nodes, indexing="ij")
    design = chebvander2d(y.ravel(), z.ravel(), [_MOST_TERMS - 1] * 2) / beta.reshape(-1, 1)
    weights = np.ones(len(design))
    for _ in range(_REWEIGHTINGS):
        weighted = design.T * weights
        series = np.linalg.solve(weighted @ design, weighted.sum(axis=1))
        weights *= np.abs(design @ series - 1)
        weights = weights / weights.mean() + 1e-6
    return np.asarray(series.reshape(_MOST_TERMS, _MOST_TERMS))
