"""Find which of the usual mix-ups of convention explains a poor Fourier table, if any does."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from groundtools.data.inputs import Inputs
from groundtools.derive.figures import Figures, figures
from groundtools.tables.encode import encode_set
from groundtools.tables.given import FOURIER_TABLE, NamedValues, by_table, with_sizes
from onboard_model import TableError
from onboard_model.arrays import Complexes

# A further mix-up is accepted only if undoing it cuts T's distance from ours to this share.
_CLEARLY_NEARER = 0.9
# Mended tables may still be made for another PSF than the config's, so they get some room.
_ROOM_ARCMIN, _ROOM_IN_COUNTS = 1.0, 0.25


class MixUp(NamedTuple):
    """One mix-up: the `fault` in words to follow "T is", and the `remedy` as NumPy code."""

    fault: str
    remedy: str
    undo: Callable[[Complexes], Complexes]


def find_mix_up(values: NamedValues, inputs: Inputs, ours: Complexes, fresh: Figures) -> str | None:
    """Return a sentence that names the mix-up in T, or None if undoing none would mend it.

    Parameters
    ----------
    values : mapping
        Every value of the tables, by name. T need not lie within the range of its table.
    inputs : Inputs
        The optic that they are judged on.
    ours, fresh
        The published T for that optic, and the figures of fresh tables.
    """
    table = np.asarray(values[FOURIER_TABLE], float) @ [1, 1j]
    chosen: tuple[MixUp, ...] = ()
    for mix_ups in sorted(_combinations(len(table)), key=len):
        nearest = _distance(_undone(table, chosen), ours)
        if _distance(_undone(table, mix_ups), ours) < _CLEARLY_NEARER * nearest:
            chosen = mix_ups
    mended = _figures(values, _undone(table, chosen), inputs) if chosen else None
    if mended is None or not _is_sound(mended, fresh):
        return None
    faults, remedies = (" and ".join(one) for one in list(zip(*chosen, strict=True))[:2])
    return (
        f"T is {faults}. After {remedies}, the error would be {mended.error_arcmin:.2f}′ rms, and "
        f"{mended.counts:.0%} of the counts would be read. Check which convention the flight "
        "software uses; nothing has been changed."
    )


def _combinations(n_d: int) -> Iterator[tuple[MixUp, ...]]:
    signs = (-1.0) ** np.add.outer(np.arange(n_d), np.arange(n_d))
    centres = (
        MixUp(
            "shifted to the centre, with its zero frequency in the middle",
            "T = ifftshift(T)",
            np.fft.ifftshift,
        ),
        MixUp(
            "that of a PSF shifted to the centre of the map",
            "T *= (-1)**(k + l)",
            lambda table: table * signs,
        ),
    )
    scales = [
        _scale(f"{name}²", side**2, is_too_large)
        for name, side in (("N_D", n_d), ("N_P", 2 * n_d))
        for is_too_large in (True, False)
    ]
    groups: list[Any] = [
        centres,
        [MixUp("transposed", "T = T.T", np.transpose)],
        [MixUp("not conjugated", "T = T.conj()", np.conj)],
        scales,
    ]
    for combination in product(*([None, *group] for group in groups)):
        yield tuple(one for one in combination if one)


def _scale(name: str, factor: int, is_too_large: bool) -> MixUp:
    if is_too_large:
        return MixUp(f"scaled by {name}", f"T /= {factor}", lambda table: table / factor)
    return MixUp(f"scaled by 1/{name}", f"T *= {factor}", lambda table: table * factor)


def _undone(table: Complexes, mix_ups: tuple[MixUp, ...]) -> Complexes:
    for one in mix_ups:
        table = one.undo(table)
    return table


def _distance(table: Complexes, ours: Complexes) -> float:
    """Return how far the Hermitian part of a T, which alone enters C, lies from ours."""
    mirror = -np.arange(len(table)) % len(table)
    felt = (table + table[np.ix_(mirror, mirror)].conj()) / 2
    # The constant makes two tables that differ only by rounding count as equally near.
    return float(np.linalg.norm(felt - ours)) + 1e-5


def _figures(values: NamedValues, table: Complexes, inputs: Inputs) -> Figures | None:
    changed = {**values, FOURIER_TABLE: np.stack([table.real, table.imag], axis=-1)}
    try:
        tables = encode_set({t: with_sizes(t, one) for t, one in by_table(changed).items()})
    except TableError:
        return None
    return figures(tables, inputs)


def _is_sound(mended: Figures, fresh: Figures) -> bool:
    return bool(
        mended.error_arcmin <= np.hypot(fresh.error_arcmin, _ROOM_ARCMIN)
        and abs(mended.counts - fresh.counts) <= _ROOM_IN_COUNTS
    )
