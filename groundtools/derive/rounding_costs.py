"""What a layout's rounding does to each value, and what that costs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groundtools.data.inputs import Inputs
from groundtools.derive.products import Products
from groundtools.layout.beta import matching_series
from groundtools.layout.description import Field, Layout, table_fields
from groundtools.layout.rounding import stored_numbers, stored_range
from groundtools.layout.values import all_values, is_same
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.monte_carlo import Trials, noise_free
from groundtools.simulate.scenes import Scenes, evenly
from groundtools.tables.encode import Values, with_values
from onboard_model import TableError

COUNTS = 1000  # of the sources on which the costs are measured
_SOURCES = 64
_SEARCHED = ("psf_fourier.", "search.", "counts.c_epsilon")  # these change the peak that is found
#: A cost matters above a tenth of a bin, or above this percentage of S, of B or of the value.
_POSITION_ARCMIN, _PERCENT = 0.04, 1.0


@dataclass(frozen=True)
class RoundingCost:
    """One value in its field. Each cost is an rms over the field, with the sign of its mean.

    `used` are the least and the greatest number that is stored, and `limits` those of the type.
    `error` is in the value's own unit, and `error_percent` a share of its largest element.
    """

    field: Field
    used: tuple[float, float]
    limits: tuple[float, float]
    error: float = 0.0
    error_percent: float = 0.0
    position_arcmin: float = 0.0
    counts_percent: float = 0.0
    background_counts: float = 0.0

    @property
    def is_costly(self) -> bool:
        """Return whether the rounding shows in a position, in S or in B."""
        percent = max(abs(self.counts_percent), 100 * abs(self.background_counts) / BACKGROUND)
        return self.position_arcmin > _POSITION_ARCMIN or percent > _PERCENT

    @property
    def is_coarse(self) -> bool:
        return self.error_percent > _PERCENT

    def __str__(self) -> str:
        text = f"rounding changes {self.field.value} by {self.error_percent:.3g}%"
        if not self.is_costly:
            return text
        return (
            f"{text}, which moves sources by {self.position_arcmin:.2f}′ rms, S by "
            f"{self.counts_percent:+.1f}% and B by {round(self.background_counts):+} counts"
        )


def rounding_costs(inputs: Inputs, products: Products) -> Iterator[RoundingCost]:
    """Put back each value as it was before rounding, alone, and see what changes without noise."""
    layout, tables, optic = inputs.layout, products.tables, inputs.attainable_optic.flawless
    assert layout is not None
    flown = all_values(tables) | products.beta_parameters
    exact = {f"{t}.{key}": one for t, held in products.derived.items() for key, one in held.items()}
    exact |= inputs.given.values
    scenes = Scenes.single(evenly(_SOURCES, 2), COUNTS, BACKGROUND)
    ours = noise_free(tables, optic, scenes)
    for name, field in layout.stored.items():
        numbers = stored_numbers(field, flown[name])
        used = (float(numbers.min()), float(numbers.max())) if numbers.size else (0, 0)
        cost, before = RoundingCost(field, used, stored_range(field)), exact.get(name, flown[name])
        if name in table_fields() and is_same(name, before, flown[name]):
            yield cost
            continue
        error = float(np.abs(np.subtract(before, flown[name], dtype=float)).max())
        percent = 100 * error / (float(np.abs(before).max()) or error or 1)
        cost = replace(cost, error=error, error_percent=percent)
        try:
            other = with_values(tables, **_put_back(layout, products, name, before))
        except TableError:  # a value may be out of range until it is rounded
            yield cost
            continue
        is_searched = name.startswith(_SEARCHED)
        theirs = noise_free(other, optic, scenes) if is_searched else replace(ours, tables=other)
        yield _with_differences(cost, ours, theirs)


def _put_back(layout: Layout, products: Products, name: str, exact: Any) -> dict[str, Values]:
    """Return the changes to the tables that undo the rounding of one value."""
    table, _, key = name.partition(".")
    if name in layout.parameter_names:
        flown = {n.removeprefix("beta."): one for n, one in products.beta_parameters.items()}
        return {table: matching_series(layout, flown | {key: exact})}
    record = next((fit for fit in products.fits if fit.name == f"edge_{key[0]}"), None)
    if table == "edge" and key[-1] in "13" and record:
        # The factor was fitted to the rounded exponent, so it is scaled to match at the edge.
        edge, factor = vars(products.tables.edge), f"{key[:-1]}{int(key[-1]) - 1}"
        outermost = record.x.max() if key[-1] == "1" else record.x.min()
        return {table: {key: exact, factor: edge[factor] * np.exp((edge[key] - exact) * outermost)}}
    return {table: {key: exact}}


def _with_differences(cost: RoundingCost, rounded: Trials, exact: Trials) -> RoundingCost:
    def rms(differences: Any) -> float:
        return float(np.copysign(np.sqrt(np.mean(differences**2)), np.mean(differences)))

    moves = rounded.offsets_arcmin[:, 0, 0] - exact.offsets_arcmin[:, 0, 0]
    return replace(
        cost,
        position_arcmin=rms(np.abs(moves)),
        counts_percent=100 * rms((rounded.found.counts - exact.found.counts)[:, 0]) / COUNTS,
        background_counts=rms(rounded.found.background - exact.found.background),
    )
