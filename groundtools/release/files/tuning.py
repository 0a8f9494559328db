"""tuning.yaml: tuned tables beside published ones, and what the search measured of each kernel."""

from collections.abc import Sequence
from dataclasses import dataclass

from groundtools.io.syntax.yaml_text import document, rounded
from groundtools.optics.kernel import Kernel
from groundtools.simulate.statistics import Estimate

TUNING = "tuning.yaml"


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


def tuning_bytes(rows: Sequence[Comparison], scores: Sequence[KernelScore]) -> bytes:
    figures = [
        {
            "name": row.name,
            "published": [rounded(number, 6) for number in row.published],
            "tuned": [rounded(number, 6) for number in row.tuned],
            "bound_arcmin": row.bound_arcmin and rounded(row.bound_arcmin),
        }
        for row in rows
    ]
    kernels = [
        vars(score.kernel)
        | {
            "alpha": score.alpha,
            "r90_over_bound": [rounded(ratio) for ratio in score.over_bound],
            "worst_ratio_to_published": rounded(score.worst_ratio_to_published),
            "more_ghosts_percent": score.more_ghosts_percent and rounded(score.more_ghosts_percent),
            "chosen": score.chosen,
        }
        for score in scores
    ]
    return document({"figures": figures, "kernels": kernels}).encode()
