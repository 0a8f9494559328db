"""The report of `fit-psf`: parameters, goodness of fit, and each image against its model."""

from itertools import combinations

import numpy as np

from groundtools.calibrate.fitting.formula import SHAPE_NAMES
from groundtools.calibrate.psf.image_fit import ImageFit
from groundtools.calibrate.psf.psf_fit import PsfFit
from groundtools.optics.psf_model import (
    DEFAULT_SYSTEMATIC_ARCMIN,
    FIELD_SYSTEMATIC_ARCMIN,
    ResidualMap,
)
from groundtools.report.canvas import canvas, log_scale
from groundtools.report.fit_pictures import fit_panels
from groundtools.report.page import Page, Picture, Section, Table
from onboard_model.arrays import Floats

_MOST_PICTURED = 16
_SYMBOLS = dict(zip(SHAPE_NAMES, "GaηH", strict=True))


def psf_fit_page(name: str, result: PsfFit) -> Page:
    """Build the report on the model that is written under this name."""
    residual = result.model.residual
    sections = [
        Section(
            "Parameters",
            [
                parameter_table(result),
                "Errors are 1σ, from the Fisher information; they take the formula to be right. "
                "χ² is per cell of about 2′, and is 1 for a model that misses nothing. The centre "
                "is from the WCS reference point.",
            ],
        ),
    ]
    if any(fit.correlations for fit in result.images):
        sections.append(_correlations(result))
    if residual:
        sections.append(Section("Residual map", [residual_picture(residual)]))
    pictures = [_pictures(fit, residual) for fit in result.images[:_MOST_PICTURED]]
    sections.append(Section("Images", pictures))
    verdict = f"Fitted {len(result.images)} images at {len(result.model.energies_kev)} energies"
    return Page(f"PSF model: {name}", verdict, "pass", remarks(result), {}, sections)


def remarks(result: PsfFit) -> list[str]:
    """Return what a user must know about the model, for the report and the terminal alike."""
    model, found = result.model, result.map_fit
    here = f"the default of {DEFAULT_SYSTEMATIC_ARCMIN:.2f}′ for the model's own faults"
    if (local := result.local_systematic_arcmin) is not None:
        here = f"{local:.2f}′ for the errors of the centres and their drift with energy,"
    lines = [
        f"A residual map, smoothed down to {found.finest_arcmin:.1f}′, lowers the deviance of "
        f"held-out data by {found.held_out_ts:,.0f}."
        if found
        else "The model is the formula alone, without a residual map.",
        "The source is taken to lie at the WCS reference point. The model keeps each "
        "centre as an offset of the optic."
        if result.at_reference
        else "The source is taken to lie at the fitted centre.",
        f"The model states a systematic of {model.systematic_arcmin:.2f}′. In quadrature, that is "
        f"{here} and {FIELD_SYSTEMATIC_ARCMIN:.2f}′ for the rest of the field, which images at one "
        "place cannot show. The second is what MXT allows in flight. To measure it, recalibrate, "
        "or run verify --photons with sources traced over the field.",
    ]
    lines += [
        f"{fit.image.label}: the background slopes by ±{fit.unevenness:.0%}, and is fitted so."
        for fit in result.images
        if fit.unevenness
    ]
    if not all(fit.image.is_counts for fit in result.images):
        lines.append("Images that do not hold counts get no errors and no χ².")
    return lines


def parameter_table(result: PsfFit) -> Table:
    """Tabulate the fitted parameters, with a row for each image."""
    rows = []
    for fit in result.images:
        values = [
            f"{getattr(fit.shape, name):#.4g}"
            + (f" ± {fit.errors[name]:.2g}" if name in fit.errors else "")
            + (" (held)" if name in fit.held else "")
            for name in SHAPE_NAMES
        ]
        ratios = [1.0, _ratio(fit, result.model.residual)]
        goodness = [f"{chi:.2f}" if (chi := fit.chi_squared(one)) else "–" for one in ratios]
        centre = f"{fit.centre_arcmin.real:+.2f}, {fit.centre_arcmin.imag:+.2f}"
        rows.append([fit.image.label, f"{fit.image.energy_kev:g}", *values, centre, *goodness])
    headings = ["Image", "keV", "G (′)", "a", "η", "H (′)", "Centre (′)"]
    return Table([*headings, "χ², formula", "χ², model"], rows)


def _correlations(result: PsfFit) -> Section:
    pairs = list(combinations(SHAPE_NAMES, 2))
    by_energy = {fit.image.energy_kev: fit.correlations for fit in result.images}
    rows = [
        [f"{energy:g}", *(f"{known[pair]:+.3f}" if pair in known else "–" for pair in pairs)]
        for energy, known in by_energy.items()
    ]
    headings = ["keV", *(f"{_SYMBOLS[first]}, {_SYMBOLS[second]}" for first, second in pairs)]
    explanation = (
        "Near ±1, two parameters trade against each other, so the PSF is known better than their "
        "separate errors suggest. G and a do so, since a wider core that falls more steeply looks "
        "much the same. A held parameter has no correlation."
    )
    return Section("Correlations", [Table(headings, rows), explanation])


def residual_picture(residual: ResidualMap) -> Picture:
    """Draw the ratio of the PSF to the formula."""
    half = len(residual.ratio) * residual.cell_arcmin / 2
    with canvas(row_height=4.4) as plot:
        (axes,) = plot.axes
        shown = plot.image(
            axes, residual.ratio, (-half, half) * 2, cmap="RdBu_r", vmin=0.5, vmax=1.5
        )
        plot.figure.colorbar(shown, ax=axes, label="PSF / formula", extend="both")
        axes.set(xlabel="y offset (arcmin)", ylabel="z offset (arcmin)")
        return plot.picture("What the formula misses. It multiplies the formula at every energy.")


def _ratio(fit: ImageFit, residual: ResidualMap | None) -> Floats | float:
    return residual(fit.patch.dy_arcmin, fit.patch.dz_arcmin) if residual else 1.0


def _pictures(fit: ImageFit, residual: ResidualMap | None) -> Picture:
    patch = fit.patch
    model = patch.source * _ratio(fit, residual) + patch.rest
    dy, dz = np.broadcast_arrays(patch.dy_arcmin, patch.dz_arcmin)
    panels = fit_panels(patch.counts, model, 1 / fit.image.pixel_arcmin.mean())
    with canvas(1, 5, 2.4) as plot:
        for axes, (title, values, options) in zip(plot.axes, panels, strict=False):
            axes.pcolormesh(dy, dz, values, shading="nearest", **options)
            axes.set(title=title, aspect="equal", xlabel="y (′)")
        plot.axes[0].set(ylabel="z (′)")
        for axes, name, along, across in zip(plot.axes[3:], "yz", (dy, dz), (dz, dy), strict=True):
            strip = (np.abs(across) < fit.shape.core_width_arcmin / 2) & fit.image.valid
            cell = np.rint(along[strip] / max(1.5, 2 * fit.image.pixel_arcmin.max())).astype(int)
            _, cell, pixels = np.unique(cell, return_inverse=True, return_counts=True)
            x, data, expected = (
                np.bincount(cell, v[strip]) / pixels for v in (along, patch.counts, model)
            )
            axes.plot(x, data, ".", markersize=3)
            axes.plot(x, expected, linewidth=1)
            axes.set(title=f"Profile along {name}", xlabel=f"{name} (′)")
            log_scale(axes, "y")
        return plot.picture(f"{fit.image.label}, {fit.image.energy_kev:g} keV. Points are data.")
