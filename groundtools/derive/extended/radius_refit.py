"""The extended radius, widened until it holds nine in ten at every brightness."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from groundtools.derive.radius_refit import Form, narrowest
from groundtools.simulate.ladder import Rung
from groundtools.tables.encode import with_values
from onboard_model.arrays import Floats

#: The square of the extended radius is linear in these powers of these fields. The term b is left
#: out, since what it gained on a high background would be paid on every lower one.
_POWERS = {"a": 1, "b_growth": 1, "c": 1, "faint_gain": 1, "background_arcmin": 2}
_WEIGHTS = (0, 1 / 64, 1 / 8, 1)  # each of those terms is tried with each of these weights


def refit_error_radius(rungs: Sequence[Rung]) -> dict[str, float]:
    """Return the terms of the extended radius that must grow. No term shrinks."""
    tables = rungs[0].trials.tables
    old = {name: getattr(tables.error_radius, name) ** power for name, power in _POWERS.items()}

    def values(added: Iterable[float]) -> dict[str, float]:
        terms = zip(_POWERS.items(), added, strict=True)
        return {name: (old[name] + more) ** (1 / power) for (name, power), more in terms if more}

    def squares(added: Iterable[float]) -> Floats:
        changed = with_values(tables, error_radius=values(added))
        found = (replace(rung.trials, tables=changed).found for rung in rungs)
        return np.concatenate([one.r90_arcmin[one.detected[:, 0], 0] for one in found]) ** 2

    kept = squares(np.zeros(len(old)))
    shapes = np.array([np.maximum(squares(unit) - kept, 0) for unit in np.eye(len(old))])
    # So much of each term would double the square of the radius, on average.
    doubling = 1 / np.maximum((shapes / kept).mean(axis=1), np.finfo(np.float32).tiny)

    def form(weights: Floats) -> Form:
        return kept, weights @ shapes, lambda factor: values(factor * weights)

    tried = (one for one in product(_WEIGHTS, repeat=len(old)) if max(one) == 1)
    return narrowest("error_radius", rungs, (form(doubling * one) for one in tried))
