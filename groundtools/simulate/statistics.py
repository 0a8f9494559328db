"""Summaries of Monte Carlo trials, each with its own sampling error."""

from typing import NamedTuple

import numpy as np

from onboard_model.arrays import Flags, Floats


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: float
    error: float

    def __str__(self) -> str:
        """Show the value and its error, both to the second digit of the error."""
        if not self.error:
            return f"{self.value:,.6g}"
        decimals = max(0, 1 - int(np.floor(np.log10(self.error))))
        return f"{self.value:,.{decimals}f} ± {self.error:.{decimals}f}"


def quantile(values: Floats, share: float) -> Estimate:
    """Return a quantile. Its error is half the gap between the ranks one σ on either side."""
    spread = np.sqrt(share * (1 - share) / len(values))
    low, value, high = np.quantile(values, np.clip([share - spread, share, share + spread], 0, 1))
    return Estimate(float(value), float(high - low) / 2)


def r90(errors: Floats) -> Estimate:
    """Return the 90th percentile of errors in position."""
    return quantile(errors, 0.9)


def r90_ratio(errors: Floats, reference: Floats) -> Estimate:
    """Return the ratio of two methods' r90 on the same maps, with its scatter over ten batches."""
    batches = zip(np.array_split(errors, 10), np.array_split(reference, 10), strict=True)
    ratios = np.array([r90(ours).value / r90(theirs).value for ours, theirs in batches])
    return Estimate(r90(errors).value / r90(reference).value, mean(ratios).error)


def mean(values: Floats | Flags) -> Estimate:
    """Return the mean of numbers, or the share of flags that are set."""
    return Estimate(float(np.mean(values)), float(np.std(values) / np.sqrt(len(values))))
