"""The part of a release's report that compares tuned tables with published ones."""

from collections.abc import Sequence

import numpy as np

from groundtools.data.tuning import Comparison
from groundtools.optics.kernel import Kernel
from groundtools.report.canvas import canvas
from groundtools.report.page import Picture, Section, Table
from groundtools.tune.band import Band
from groundtools.tune.tuning import Tuning
from onboard_model import Tables


def tuning_section(
    tuning: Tuning, rows: Sequence[Comparison], bands: tuple[Band, Band] | None
) -> Section:
    """Build the section that compares the tuned tables with published ones.

    `bands` are the config's whole band and the chosen one, if there was a choice.
    """
    kernel, search = tuning.products.kernel, tuning.products.tables.search
    figures = Table(
        ["Figure", "Published", "Tuned", "Change", "Bound", "Over the bound"],
        [
            [row.name, str(row.published), str(row.tuned)]
            + [_change(row)]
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
            "False companions, most points added",
        ],
        [
            [
                _kernel_name(score.kernel) + (" (chosen)" if score.chosen else ""),
                f"{score.alpha:g}",
                ", ".join(f"{ratio:.3f}" for ratio in score.over_bound),
                f"{score.worst_ratio_to_published:.3f}",
                "" if score.more_ghosts_percent is None else f"{score.more_ghosts_percent:.1f}",
            ]
            for score in tuning.scores
        ],
    )
    return Section(
        "Tuned against published",
        [
            f"The search chose {_kernel_name(kernel)}, with α = {search.alpha:.4g} and N_w = "
            f"{search.half_window}. T is zero beyond order {kernel.cutoff}. Both sets are "
            "run here on the same fresh maps, simulated from this PSF. Errors are 1σ of the Monte "
            "Carlo; the bound is Cramér–Rao's.",
            *_subtraction_blocks(tuning.products.tables),
            figures,
            _picture([row for row in rows if row.bound_arcmin]),
            "What the search measured for each kernel on its shortlist. Of the other cases, each "
            "ran the crowded ones, and a would-be winner ran the rest until it lost one.",
            kernels,
            *_band_blocks(bands),
        ],
    )


def _change(row: Comparison) -> str:
    """Give the change of a percentage in points, and of any other figure as a share of itself."""
    before, after = row.published.value, row.tuned.value
    return f"{after - before:+.1f} points" if "(%)" in row.name else f"{after / before - 1:+.1%}"


def _subtraction_blocks(tables: Tables) -> list[str]:
    if not tables.is_paper:
        return []
    w, counts = tables.correlator.w, tables.counts
    depth = np.ptp(w) / (np.ptp(w) + counts.c_epsilon_min - counts.c_epsilon_max)
    return [
        "The paper's software makes W from this kernel. The extrema of Cε are chosen so that it "
        f"subtracts {depth:.0%} of each peak, a depth that was tried against published tables "
        f"both for its ghosts and for the place of a second source. ρ_q is {counts.rho_q:g}."
    ]


def _band_blocks(bands: tuple[Band, Band] | None) -> list[str | Table]:
    if bands is None:
        return ["The energy band is the config's. Give a background.spectrum to have it tuned too."]
    rows = [
        [
            name,
            "{:g} to {:g}".format(*band.band_kev),
            f"{band.source_share:.0%}",
            f"{band.background_share:.0%}",
            f"{band.photons_needed:.0f}",
        ]
        for name, band in zip(("Whole", "Chosen"), bands, strict=True)
    ]
    return [
        "The energy band is the one in which the faintest burst reaches 2′ in ten minutes, by "
        "the bound. The S and B above count the photons inside it.",
        Table(
            ["Band", "keV", "Burst kept", "Background kept", "Photons for 2′, before the cut"], rows
        ),
    ]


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
