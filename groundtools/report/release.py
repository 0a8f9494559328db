"""The report of a release: the verdict, then the PSF, the energy weights, the fits and closure."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import PowerNorm

from groundtools.compute.record import FitRecord
from groundtools.derive.products import Products
from groundtools.release.inputs import BUILT_IN_AREA, BUILT_IN_PSF, Inputs
from groundtools.report.canvas import canvas, log_scale
from groundtools.report.page import Page, Section, Table
from groundtools.verify.check import Closure

_FIT_TITLES = {
    "beta": "β",
    "edge_y": "Edge correction, y",
    "edge_z": "Edge correction, z",
    "error_radius": "Error radius",
}


def release_page(
    inputs: Inputs, products: Products, closure: Closure, attachments: Sequence[Section]
) -> Page:
    """`attachments` is what tuning or a recalibration has to show; it follows the verdict."""
    config, total = inputs.config, len(closure.checks)
    if closure.passed:
        verdict = f"Closure passed: all {total} checks hold"
        remarks = ["From the uploaded bytes alone, the on-board model finds simulated sources."]
    else:
        verdict = f"Closure failed: {len(closure.failures)} of {total} checks. Do not upload."
        remarks = [str(check) for check in closure.failures]
    return Page(
        title=f"MXT tables: {config.release.name}",
        verdict=verdict,
        mark="fail" if not closure.passed else "warn" if closure.warnings else "pass",
        remarks=remarks + [f"Warning: {warning}." for warning in closure.warnings],
        facts={
            "Set ID": f"{products.tables.set_id:08X}",
            "Valid from": str(config.release.valid_from),
            "Tuning": config.tuning.mode,
            "FWHM": f"{inputs.psf.fwhm_arcmin:.2f}′",
            "Photon map": f"{config.optics.n_d} × {config.optics.n_d}",
            "α, N_w": f"{products.tables.search.alpha:.4g}, {products.tables.search.half_window}",
        },
        sections=[
            *attachments,
            _psf(inputs),
            _weights(inputs),
            _fits(products.fits),
            _closure(closure),
        ],
    )


def _psf(inputs: Inputs) -> Section:
    psf, source = inputs.psf, inputs.config.optics.psf
    relative, half = psf.grid / psf.grid.max(), psf.field_arcmin
    with canvas(1, 2, 4.0) as plot:
        left, right = plot.axes
        shown = plot.image(left, relative, (-half, half) * 2, norm=PowerNorm(0.4))
        plot.figure.colorbar(shown, ax=left, label="P / max P")
        left.set(xlabel="y offset (arcmin)", ylabel="z offset (arcmin)")
        offsets = (np.arange(2 * psf.n_d) + 0.5 - psf.n_d) * psf.bin_arcmin
        right.plot(offsets, relative[:, psf.n_d], label="along y")
        right.plot(offsets, relative[psf.n_d], "--", label="along z")
        right.set(xlabel="Offset (arcmin)", ylabel="P / max P", ylim=(0, 1.05))
        right.legend()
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


def _fits(fits: Sequence[FitRecord]) -> Section:
    with canvas(len(fits), 2, 2.3) as plot:
        for fit, left, right in zip(fits, plot.axes[::2], plot.axes[1::2], strict=True):
            left.plot(fit.x, fit.measured, "o", markerfacecolor="none", label="measured")
            left.plot(fit.x, fit.fitted, ".", markersize=3, label="fit")
            left.set(title=_FIT_TITLES[fit.name], xlabel=fit.x_label, ylabel=fit.y_label)
            right.axhline(0, color="0.7", linewidth=1)
            right.plot(fit.x, fit.residuals, ".")
            right.set(xlabel=fit.x_label, ylabel=f"Residual ({fit.residual_unit})")
        plot.axes[0].legend()
        picture = plot.picture("Each fit, and what it leaves.")
    rows = [
        [_FIT_TITLES[f.name], str(len(f.x)), f"{f.rms:.2g}", f"{f.worst:.2g}", f.residual_unit]
        for f in fits
    ]
    return Section(
        "Fits", [Table(["Fit", "Points", "Residual, rms", "Worst", "Unit"], rows), picture]
    )


def _closure(closure: Closure) -> Section:
    checks = Table(
        ["Check", "Result", "Value", "Limit", "Why this limit"],
        [
            [
                check.name,
                "pass" if check.passed else "FAIL",
                f"{check.value:.3g} {check.unit}",
                f"{'≤' if check.relation == '<=' else '≥'} {check.limit:.3g}",
                f"{check.reason} {check.finding}",
            ]
            for check in closure.checks
        ],
        ["pass" if check.passed else "fail" for check in closure.checks],
    )
    requirement = Table(
        ["Background", "Photons for 2′", "In the paper"],
        [
            [str(p.background), str(p.photons or "more than 30,000"), str(p.paper_photons)]
            for p in closure.requirement
        ],
        ["pass" if point.met else "warn" for point in closure.requirement],
    )
    return Section(
        "Closure",
        [
            f"Sources are simulated from {closure.photons_from}, and localized with the tables "
            "that the packets activate. Each limit comes from tables that closure derives for "
            "itself, and from what this PSF allows.",
            checks,
            "The mission asks for an r90 of 2′. Needing over 200 photons for it is a warning.",
            requirement,
        ],
    )
