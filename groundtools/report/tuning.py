"""Tuned tables beside published ones."""

from collections.abc import Sequence

import numpy as np

from groundtools.formats.tuning import Comparison
from groundtools.optics.kernel import Kernel
from groundtools.report.canvas import canvas
from groundtools.report.page import Picture, Section, Table
from groundtools.tune.tuning import Tuning


def tuning_section(tuning: Tuning, rows: Sequence[Comparison]) -> Section:
    winner = tuning.winner.candidate
    side = 2 * (winner.kernel.cutoff or 0) + 1
    figures = Table(
        ["Figure", "Published", "Tuned", "Change", "Bound", "Over the bound"],
        [
            [row.name, str(row.published), str(row.tuned)]
            + [f"{row.tuned.value / row.published.value - 1:+.1%}"]
            + (
                [
                    f"{bound:.2f}",
                    f"{row.published.value / bound:.2f} → {row.tuned.value / bound:.2f}",
                ]
                if (bound := row.bound_arcmin)
                else ["", ""]
            )
            for row in rows
        ],
    )
    kernels = Table(
        [
            "Kernel",
            "α",
            "r90 over the bound, each expected case",
            "Other cases, worst ratio to published",
        ],
        [
            [
                _kernel_name(score.candidate.kernel) + " (chosen)" * (score is tuning.winner),
                f"{score.candidate.alpha:g}",
                ", ".join(f"{ratio:.3f}" for ratio in score.over_bound),
                f"{score.guard:.3f}",
            ]
            for score in tuning.kernels
        ],
    )
    return Section(
        "Tuned against published",
        [
            f"The search chose {_kernel_name(winner.kernel)}, with α = {winner.alpha:g} and N_w = "
            f"{winner.half_window}. A subtraction removes {winner.subtracted:.0%} of a peak. "
            f"T keeps {side} × {side} coefficients. Both sets of tables are "
            "run here on the same fresh maps, simulated from this PSF. Errors are 1σ of the Monte "
            "Carlo; the bound is Cramér–Rao's.",
            figures,
            _picture([row for row in rows if row.bound_arcmin]),
            "What the search measured for each kernel. Of the other cases, every kernel ran the "
            "crowded ones, and a would-be winner ran them all. The best had a run-off.",
            kernels,
        ],
    )


def _kernel_name(kernel: Kernel) -> str:
    shape = f"log(1 + {kernel.contrast:g} P/max P)" if kernel.contrast else "the PSF"
    return shape + (f", fading at {kernel.reach:g} fields" if kernel.reach else "")


def _picture(rows: Sequence[Comparison]) -> Picture:
    with canvas(1, 2, 3.6) as plot:
        plot.axes[1].remove()
        axes, places = plot.axes[0], np.arange(len(rows))
        for label, shift in (("published", -0.12), ("tuned", 0.12)):
            value, error = np.transpose(
                [np.divide(getattr(r, label), r.bound_arcmin or 1) for r in rows]
            )
            axes.errorbar(value, places + shift, xerr=error, fmt="o", label=label)
        axes.axvline(1, color="0.7", linewidth=1)
        axes.set_yticks(places, [row.name.removeprefix("r90 (′), ") for row in rows])
        axes.set(xlabel="r90 over the Cramér–Rao bound", ylim=(len(rows) - 0.5, -0.5))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        return plot.picture(
            "At an edge r90 can beat the bound, since positions stay on the detector."
        )
