"""Cut the awkward sets of tables down to what a mission's own blocks can hold.

They test a port that reads those blocks in place of our tables.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundtools.layout.beta import series_error
from groundtools.layout.description import Field, Layout, shape_of, table_fields
from groundtools.layout.encoder import encode_blocks
from groundtools.layout.rounding import rounded, stored_range
from groundtools.layout.values import all_values, table_values
from groundtools.release.folder import Release
from groundtools.tables.encode import with_values
from groundtools.tables.given import by_table, is_size
from onboard_model import Tables

#: A factor of the edge correction means nothing without its own exponent.
_EDGE_PAIRS = [(f"edge.{axis}_h{k}", f"edge.{axis}_h{k + 1}") for axis in "yz" for k in (0, 2)]
_PARAMETER_SHARE = 0.05  # β's parameters vary by this share. Much more could take β below zero.


@dataclass(frozen=True)
class Carried:
    """A set of tables, its blocks, and the share by which its β series misses the mission's β."""

    tables: Tables
    blocks: Mapping[str, bytes]
    beta_error: float = 0.0


@dataclass(frozen=True)
class Carrier:
    """A release's layout, the parameters of its β as `beta.NAME`, and its own blocks."""

    layout: Layout
    parameters: Mapping[str, float]
    blocks: Mapping[str, bytes]

    @classmethod
    def of(cls, release: Release) -> "Carrier | None":
        """Return the carrier of a release, or None if the release has no layout."""
        layout = release.layout
        return cls(layout, release.beta_parameters, release.blocks) if layout else None

    def carry(self, release: Tables, wanted: Tables, rng: np.random.Generator) -> Carried:
        """Return the set that is nearest to `wanted`, of those that the blocks can hold."""
        layout, stored = self.layout, self.layout.stored
        old, new = all_values(release), all_values(wanted)
        changes: dict[str, Any] = {}
        for name, field in stored.items():
            if name in new and not np.array_equal(old[name], new[name]) and not is_size(name):
                changes |= self._carried(field, old, new)
        for pair in _EDGE_PAIRS:
            if not all(np.isclose(changes.get(name, np.nan), new[name], 0.1, 0) for name in pair):
                changes = {name: value for name, value in changes.items() if name not in pair}

        parameters, beta_error = dict(self.parameters), 0.0
        if form := layout.beta:
            if wanted.binaries["beta"] != release.binaries["beta"]:
                for name in (name for name in parameters if name in stored):
                    factor = 1 + _PARAMETER_SHARE * rng.uniform(-1, 1)
                    parameters[name] = float(_held(stored[name], factor * parameters[name]))
            series = table_values(layout, parameters)
            changes |= {name: series[name] for name in ("beta.terms", "beta.coefficients")}
            held = {name: parameters[f"beta.{name}"] for name in form.start}
            beta_error = series_error(layout, held, series["beta.coefficients"])
        if wanted == release:
            return Carried(release, self.blocks, beta_error)
        tables = with_values(release, **by_table(changes))
        blocks = encode_blocks(layout, all_values(tables) | parameters)
        return Carried(tables, blocks, beta_error)

    def _carried(
        self, field: Field, old: Mapping[str, Any], new: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return a new value as its field holds it, with its sizes, or {} if it does not fit."""
        name, schema = field.content, table_fields()[field.content]
        value, sizes = np.asarray(new[name], float), shape_of(name)
        if value.shape != np.shape(old[name]):
            value = self._resized(field, value, np.shape(old[name]))
        if value is None:
            return {}
        held = _held(field, value)
        low, high = (-np.inf, np.inf) if schema.min is None else (schema.min, schema.max)
        is_inexact = schema.is_integer and not np.array_equal(held, np.round(held))
        if is_inexact or not ((low <= held) & (held <= high)).all():
            return {}
        lengths = zip(sizes, held.shape, strict=True)
        return {name: held} | {size: n for size, n in lengths if isinstance(size, str)}

    def _resized(self, field: Field, array: Any, old_shape: tuple[int, ...]) -> Any:
        """Cut an array to what its field has room for. Without a capacity, it keeps its size."""
        sizes = [size for size in shape_of(field.content) if isinstance(size, str)]
        counters = [self.layout.stored.get(size) for size in sizes]
        room = -1
        if field.capacity is not None and all(counters):
            room = min(field.capacity, *(int(_held(one, np.inf)) for one in counters if one))
        if np.prod(array.shape[: len(sizes)]) <= room:
            return array
        # The template's rows are centred on frequency 0.
        if field.value == "subtraction.coefficients":
            array = array[max(len(array) - old_shape[0], 0) // 2 :]
        shape = (room, *array.shape[1:]) if len(sizes) == 1 and room >= 0 else old_shape
        array = array[tuple(map(slice, shape))]
        return array if array.shape == shape else None


def _held(field: Field, value: Any) -> Any:
    """Return the nearest value that the field holds. These sets are never uploaded."""
    low, high = sorted(end * field.scale + field.offset for end in stored_range(field))
    return rounded(field, np.clip(value, low, high))
