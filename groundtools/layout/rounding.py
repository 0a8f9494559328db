"""Round a value to the number that a field stores, and to what the flight software reads back."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundtools.layout.description import Field
from onboard_model.arrays import Floats


def stored_numbers(field: Field, value: ArrayLike) -> Floats:
    """Return the numbers that a field stores for a value, without checking them for overflow."""
    with np.errstate(over="ignore"):
        numbers = (np.asarray(value, float) - field.offset) / field.scale
        if not field.is_float:
            return np.asarray(np.rint(numbers))
        narrowed = numbers.astype(f"f{field.width // 8}").astype(float)
    return np.asarray(np.where(np.isfinite(narrowed), narrowed, numbers))


def stored_range(field: Field) -> tuple[float, float]:
    """Return the least and the greatest number that the field's type holds."""
    if field.is_float:
        largest = float(np.finfo(f"f{field.width // 8}").max)
        return -largest, largest
    if field.is_signed:
        return -(2 ** (field.bits - 1)), 2 ** (field.bits - 1) - 1
    return 0, 2**field.bits - 1


def rounded(field: Field, value: ArrayLike) -> Floats:
    """Return the value as the flight software will read it."""
    value = np.asarray(value, float)
    if not field.half:
        return stored_numbers(field, value) * field.scale + field.offset
    # C depends only on the sum of T[k, l] and the conjugate of T[-k, -l]. A tuned T puts all of
    # that sum into one of the two, so it is first shared out, as a real transform assumes.
    n = len(value)
    inner = slice(1, n // 2)
    value = value.copy()
    value[:, inner] = (value[:, inner] + _mirrored(value)[:, inner]) / 2
    table = stored_numbers(field, value) * field.scale + field.offset
    table[:, n // 2 + 1 :] = _mirrored(table)[:, n // 2 + 1 :]
    return table + 0.0


def _mirrored(table: Floats) -> NDArray[Any]:
    """Return the conjugate of T[-k, -l], for T as [k, l, part]."""
    return np.roll(table[::-1, ::-1], 1, axis=(0, 1)) * [1, -1]
