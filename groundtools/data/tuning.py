"""What tuning measured."""

from collections.abc import Sequence
from dataclasses import dataclass

from groundtools.optics.kernel import Kernel
from groundtools.simulate.statistics import Estimate


@dataclass(frozen=True)
class Comparison:
    """One figure, for both sets of tables."""

    name: str
    published: Estimate
    tuned: Estimate
    bound_arcmin: float | None = None


@dataclass(frozen=True)
class KernelScore:
    """A kernel at its best α, with r90 over the bound in each expected case, and what it loses.

    `more_ghosts_percent` is the most that it adds to the share of false companions, if measured.
    """

    kernel: Kernel
    alpha: float
    over_bound: Sequence[float]
    worst_ratio_to_published: float
    more_ghosts_percent: float | None
    chosen: bool
