"""Summaries of Monte Carlo trials, each with its own sampling error."""

from typing import NamedTuple

import numpy as np

from onboard_model.arrays import Flags, Floats


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: float
    error: float


def r90(errors: Floats) -> Estimate:
    """The 90th percentile. Its error is half the gap between the ranks one σ either side."""
    rank_error = min(0.1, np.sqrt(0.9 * 0.1 / len(errors)))
    low, value, high = np.quantile(errors, [0.9 - rank_error, 0.9, 0.9 + rank_error])
    return Estimate(float(value), float(high - low) / 2)


def mean(values: Floats | Flags) -> Estimate:
    """The mean of numbers, or the share of flags that are set."""
    return Estimate(float(np.mean(values)), float(np.std(values) / np.sqrt(len(values))))
