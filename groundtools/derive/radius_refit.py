"""The narrowest error radius that holds nine in ten at each of several brightnesses, or rungs.

The square of either radius is a part that is kept, plus a factor times a shape. For each shape, a
quantile gives the least factor that does. The best shape gives the smallest geometric mean radius.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np

from groundtools.errors import FitError
from groundtools.simulate.ladder import Rung
from groundtools.tables.schema import schemas
from onboard_model.arrays import Floats
from onboard_model.snr_law import PIVOT_SNR

#: This seeds the maps on which the laws are tried. Published tables thus ignore the config's seed.
TRIAL_SEED = 0

_INDICES = np.linspace(0.1, 2, 39)
#: The radius's constant is tried at these multiples of the brightest rung's r90. It is never 0,
#: because still brighter sources depend on it.
_CONSTANTS = np.linspace(0.7, 1.5, 9)

#: One form of the radius: the kept squares and the shape, for the sources of all rungs in turn,
#: and a function that turns a factor into table values.
Form = tuple[Floats, Floats, Callable[[float], dict[str, float]]]


def refit_snr_radius(rungs: Sequence[Rung]) -> dict[str, float]:
    """Return the radius of the paper's software, fitted anew."""
    snr = np.concatenate([rung.of_detected(rung.trials.found.snr[:, 0]) for rung in rungs])
    brightest_r90 = float(np.quantile(max(rungs, key=lambda rung: rung.counts).errors_arcmin, 0.9))

    def form(index: float, constant: float) -> Form:
        def values(factor: float) -> dict[str, float]:
            return {"radius_arcmin": factor**0.5, "radius_index": index, "method_arcmin": constant}

        shape = (np.maximum(snr, 1) / PIVOT_SNR) ** (-2 * index)
        return np.full(len(snr), constant**2), shape, values

    tried = product(_INDICES, brightest_r90 * _CONSTANTS)
    return narrowest("snr_law", rungs, (form(*one) for one in tried))


def narrowest(table: str, rungs: Sequence[Rung], forms: Iterable[Form]) -> dict[str, float]:
    """Return the values of the best form that the table can hold."""
    highest = {field.name: field.max or np.inf for field in schemas()[table].fields}
    errors = np.concatenate([rung.errors_arcmin for rung in rungs])
    ends = np.cumsum([len(rung.errors_arcmin) for rung in rungs])[:-1]
    best, least_size = None, np.inf
    for kept, shape, values in forms:
        needed = (errors**2 - kept) / np.maximum(shape, np.finfo(np.float32).tiny)
        factor = max(0.0, *(np.quantile(one, _aim(len(one))) for one in np.split(needed, ends)))
        size = np.log(kept + factor * shape).mean()
        if size < least_size and all(v <= highest[k] for k, v in values(factor).items()):
            best, least_size = values(factor), size
    if best is None:
        raise FitError(f"no values of the table {table} make the error radius hold nine in ten")
    return best


def _aim(sources: int) -> float:
    """Return the share to hold: 90% of a thousand sources, and more of fewer, which say less."""
    return min(0.89 + float(np.sqrt(0.1 / sources)), 1)
