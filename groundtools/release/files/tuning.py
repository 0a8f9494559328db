"""tuning.yaml: tuned tables beside published ones, and what the search measured of each kernel."""

from collections.abc import Sequence

from groundtools.compute.digits import rounded
from groundtools.data.tuning import Comparison, KernelScore
from groundtools.io.syntax.yaml_file import document

TUNING = "tuning.yaml"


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
