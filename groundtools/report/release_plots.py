"""The plots of a release's report: the PSF, the energy weights and the fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm

from groundtools.compute.record import FitRecord
from groundtools.data.inputs import Inputs
from groundtools.optics.psf import Psf
from groundtools.release.inputs import BUILT_IN_AREA, BUILT_IN_PSF
from groundtools.report.canvas import Canvas, canvas, log_scale
from groundtools.report.page import Section, Table
from groundtools.report.snr_law import snr_law_section
from onboard_model import Tables

_FIT_TITLES = {
    "beta": "β",
    "edge_y": "Edge correction, y",
    "edge_z": "Edge correction, z",
    "error_radius": "Error radius",
}
_RADIUS_TOO_SMALL_PERCENT = 50


def plotted_sections(inputs: Inputs, tables: Tables, fits: Sequence[FitRecord]) -> list[Section]:
    """Build the sections that plot the SNR law, the PSF, the energy weights and the fits.

    The SNR law has a section of its own, where its numbers can be read off its plots.
    """
    of_law = [fit for fit in fits if fit.name.startswith("snr_")]
    others = [fit for fit in fits if not fit.name.startswith("snr_")]
    law = [snr_law_section(inputs, tables.snr_law, *of_law)] if of_law else []
    return [*law, _psf(inputs), _weights(inputs), *([_fits(others)] if others else [])]


def draw_psf(plot: Canvas, psf: Psf) -> None:
    """Draw the PSF's image, and its cuts through the source, on a canvas of two axes."""
    relative, half = psf.grid / psf.grid.max(), psf.field_arcmin
    left, right = plot.axes
    shown = plot.image(left, relative, (-half, half) * 2, norm=PowerNorm(0.4))
    plot.figure.colorbar(shown, ax=left, label="P / max P")
    left.set(xlabel="y offset (arcmin)", ylabel="z offset (arcmin)")
    offsets = (np.arange(2 * psf.n_d) + 0.5 - psf.n_d) * psf.bin_arcmin
    right.plot(offsets, relative[:, psf.n_d], label="along y")
    right.plot(offsets, relative[psf.n_d], "--", label="along z")
    right.set(xlabel="Offset (arcmin)", ylabel="P / max P", ylim=(0, 1.05))
    right.legend()


def _psf(inputs: Inputs) -> Section:
    source = inputs.config.optics.psf
    with canvas(1, 2, 4.0) as plot:
        draw_psf(plot, inputs.psf)
        picture = plot.picture("The energy-weighted PSF, and its cuts through the source.")
    origin = (
        f"The model is {source.name}."
        if source and source.name != BUILT_IN_PSF
        else "The model is the default one, fitted to a ray trace of an MXT-like optic. It is not "
        "the flight model, whose parameters are not public."
    )
    return Section("PSF", [origin, picture])


def _weights(inputs: Inputs) -> Section:
    counts, config = inputs.counts, inputs.config
    energy = counts.energy_kev
    curves = {
        "Spectrum (photons/keV, relative)": (flux := inputs.spectrum(energy)) / flux.max(),
        "Effective area (cm²)": inputs.effective_area(energy),
        "Share of detected photons per keV": counts.share / np.diff(counts.edges_kev),
    }
    with canvas(1, 3, 2.8) as plot:
        for axes, (label, values) in zip(plot.axes, curves.items(), strict=True):
            axes.plot(energy, values)
            axes.set(xlabel="Energy (keV)", title=label, ylim=(0, None))
            log_scale(axes, "x", (1, 2, 5))
        picture = plot.picture("Each energy enters the PSF with its share of the detected photons.")
    law = f"a power law of index {config.spectrum.photon_index:g}"
    law += f", absorbed by N_H = {config.spectrum.nh_cm2:.3g} cm⁻²"
    spectrum = config.spectrum.file.name if config.spectrum.file else law
    area = config.optics.effective_area
    area_name = area.name if area and area.name != BUILT_IN_AREA else "the built-in curve"
    text = f"The spectrum is {spectrum}. The area is {area_name}."
    return Section("Energy weights", [text, picture])


def draw_fit(fit: FitRecord, left: Any, right: Any) -> None:
    """Draw the points with their fit on the `left` axes, and the residuals on the `right`."""
    left.plot(fit.x, fit.measured, "o", markerfacecolor="none", label="measured")
    left.plot(fit.x, fit.fitted, ".", markersize=3, label="fit")
    left.set(title=_FIT_TITLES[fit.name], xlabel=fit.x_label, ylabel=fit.y_label)
    right.axhline(0, color="0.7", linewidth=1)
    right.plot(fit.x, fit.residuals, ".")
    right.set(xlabel=fit.x_label, ylabel=f"Residual ({fit.residual_unit})")


def _fits(fits: Sequence[FitRecord]) -> Section:
    with canvas(len(fits), 2, 2.3) as plot:
        for fit, left, right in zip(fits, plot.axes[::2], plot.axes[1::2], strict=True):
            draw_fit(fit, left, right)
        plot.axes[0].legend()
        picture = plot.picture("Each fit, and what it leaves.")
    rows = [
        [_FIT_TITLES[f.name], str(len(f.x)), f"{f.rms:.2g}", f"{f.worst:.3g}", f.residual_unit]
        for f in fits
    ]
    residuals = Table(["Fit", "Points", "Residual, rms", "Worst", "Unit"], rows)
    radius = next((fit for fit in fits if fit.name == "error_radius"), None)
    why, cautions = _radius_residuals(radius) if radius else ([], [])
    return Section("Fits", [residuals, *why, *_edge_parameters(fits), picture], cautions)


def _radius_residuals(fit: FitRecord) -> tuple[list[str], list[str]]:
    """Return the text on the residuals of the error radius, and any caution.

    Only a radius that is too small can lose a source, so only that gives a caution.
    """
    small, wide = (
        f"{fit.fitted[k]:.2f}′ where {fit.measured[k]:.2f}′ is needed"
        for k in (fit.residuals.argmax(), fit.residuals.argmin())
    )
    text = (
        "The law of the error radius knows only a source's counts, its background and its distance "
        f"from an edge, so it misses at single places. Of {len(fit.x)} test sources, the one that "
        f"it understates most gets {small}. The one that it overstates most gets {wide}, which "
        "only widens the search. These figures leave out the systematic, which narrows both gaps. "
        "Closure checks the share of sources inside the radius over the field and along its edges."
    )
    caution = (
        f"at one test source the error radius is less than half as wide as it should be: {small}"
    )
    return [text], [caution] if fit.residuals.max() > _RADIUS_TOO_SMALL_PERCENT else []


def _edge_parameters(fits: Sequence[FitRecord]) -> list[str | Table]:
    rows = [
        [
            *(f"{name} = {side.values[name]:.4g} ± {side.errors[name]:.2g}" for name in side.free),
            f"{side.correlation(*side.free):.4f}",
        ]
        for fit in fits
        for side in fit.parameters
    ]
    text = (
        "The points of the edge correction have no noise, so these standard errors say how well "
        "equation 27 follows them. Each factor and its exponent are so correlated that the curve "
        "is known far better than either."
    )
    return [text, Table(["Factor", "Exponent", "Correlation"], rows)]
