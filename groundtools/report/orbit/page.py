"""The evidence of a recalibration: before and after, on photons held out of the fit."""

import numpy as np

from groundtools.calibrate.fitting.dataset import BINS
from groundtools.calibrate.orbit.findings import Findings
from groundtools.calibrate.orbit.recalibration import HELD_OUT_SHARE
from groundtools.calibrate.orbit.sky_errors import SkyErrors
from groundtools.report.canvas import canvas, log_scale
from groundtools.report.fit_pictures import offset_axes
from groundtools.report.orbit.remarks import background_remark, remarks
from groundtools.report.page import Picture, Section, Table
from groundtools.report.psf import residual_picture
from onboard_model.arrays import Floats

_STRIP_ARCMIN = 12  # The strip is about as wide as the PSF's core.


def recalibration_sections(findings: Findings) -> list[Section]:
    """Build the sections on a recalibration, for the report of the new release."""
    return [_offsets(findings), _optic(findings), _background(findings)]


def _offsets(findings: Findings) -> Section:
    before, after = findings.before, findings.after
    columns = np.abs([before.offsets_arcmin, after.offsets_arcmin, np.sqrt(2) * after.noise_arcmin])
    rows = [
        [target.exposure.name, *(f"{value:.2f}" for value in values)]
        for target, values in zip(findings.result.held_out, columns.T, strict=True)
    ]
    rows.append(["rms", *(f"{rms:.2f}" for rms in np.sqrt(np.mean(columns**2, axis=1)))])
    return Section(
        "Offsets on the sky",
        [
            f"A random {HELD_OUT_SHARE:.0%} of each observation was held out of the fit. It is "
            "localized here by the on-board model with the old and new tables, after any slope "
            "of its background is levelled. The noise is the Cramér–Rao bound. The optic's own "
            f"systematic is now {findings.new.systematic_arcmin:.2f}′. The error radius includes "
            "it, unless the systematic on board is fixed.",
            *(line for line in remarks(findings) if line != background_remark(findings)),
            Table(["Observation", "Before (′)", "After (′)", "Noise alone, rms (′)"], rows),
            _offsets_picture(before, after),
        ],
    )


def _optic(findings: Findings) -> Section:
    rows = [
        [name, f"{before:#.5g}", f"{after:#.5g}", "held" if error is None else f"± {error:.2g}"]
        for name, before, after, error in findings.parameters()
    ]
    fwhm, residual = findings.measurements["fwhm_arcmin"], findings.result.joint.model.residual
    return Section(
        "Fitted PSF and geometry",
        [
            f"The FWHM of the weighted PSF was {findings.parent.psf.fwhm_arcmin:.2f}′, and is "
            f"now {fwhm.value:.2f}′ ± {fwhm.error:.2f}′.",
            _profiles_picture(findings),
            Table(["Parameter", "Before", "After", "Error"], rows),
            "Errors are 1σ, with the residual map held. The axis trades against a lopsided "
            "PSF, so judge it by the offsets on the sky. The uploaded axis also takes up the "
            "on-board method's own bias on this PSF.",
            residual_picture(residual) if residual else "No residual map improves on the formula.",
        ],
    )


def _background(findings: Findings) -> Section:
    rows = []
    for one in findings.background.pointings:
        rate = "–" if one.rate_per_s is None else f"{one.rate_per_s:.2f}"
        slope = ["flat", "–"]
        if one.slope.is_called_for:
            direction = np.angle(one.slope.value, deg=True)
            slope = [f"{abs(one.slope.value):.2f} ± {one.slope.error:.2f}", f"{direction:.0f}"]
        rows.append([one.name, f"{one.counts:,.0f}", rate, *slope])
    headings = ["Observation", "Counts", "Rate (1/s)", "Unevenness", "Rises towards (°)"]
    blocks: list[str | Table | Picture] = [
        background_remark(findings),
        "The new release has these as its background settings. The unevenness is the share by "
        "which the level rises from the centre to an edge; its direction runs from +y towards +z.",
        Table(headings, rows),
    ]
    if (shares := findings.background.shares) is not None:
        blocks.append(_spectrum_picture(findings, shares))
    return Section("Background", blocks)


def _spectrum_picture(findings: Findings, shares: Floats) -> Picture:
    edges, assumed = findings.background.edges_kev, findings.parent.background_counts
    old = np.histogram(assumed.energy_kev, edges, weights=assumed.share)[0]
    with canvas() as plot:
        (axes,) = plot.axes
        for label, inputs, share, style in (
            ("before", findings.parent, old, "--"),
            ("measured", findings.new, shares, "-"),
        ):
            density = inputs.config.background.rate_per_s * share / np.diff(edges)
            axes.plot(np.repeat(edges, 2)[1:-1], np.repeat(density, 2), style, label=label)
        log_scale(axes, "x", (1, 2, 5))
        log_scale(axes, "y")
        axes.set(xlabel="Energy (keV)", ylabel="Counts/s/keV")
        axes.legend()
        return plot.picture("The background's spectrum, over the whole detector.")


def _offsets_picture(before: SkyErrors, after: SkyErrors) -> Picture:
    with canvas(row_height=4.2) as plot:
        (axes,) = plot.axes
        for errors, label, marker in ((before, "before", "s"), (after, "after", "o")):
            axes.plot(errors.offsets_arcmin.real, errors.offsets_arcmin.imag, marker, label=label)
        offset_axes(axes, np.abs([before.offsets_arcmin, after.offsets_arcmin]).max(), "arcmin")
        axes.legend()
        return plot.picture("Each pointing's measured direction, less its catalogue position.")


def _profiles_picture(findings: Findings) -> Picture:
    """Plot the counts in a strip through the source, added over the pointings."""
    result, parent = findings.result, findings.parent
    grid, joint = result.grid, result.joint
    states = (parent.model, parent.config.optics.geometry), (joint.model, joint.geometry)
    edges = np.arange(-16, 17) * 2 * grid.unit_arcmin / BINS
    # The axes are [(y, z), (data, before, after), bin].
    profiles = np.zeros((2, 3, len(edges) - 1))
    for target in result.held_out:
        data = target.exposure.banded(grid)
        images = [data.counts, *(target.mixture(data, grid, *state).expected for state in states)]
        dy, dz = np.broadcast_arrays(*grid.offsets_arcmin(target.exposure.position(joint.geometry)))
        for rows, along, across in zip(profiles, (dy, dz), (dz, dy), strict=True):
            strip = np.abs(across) < _STRIP_ARCMIN / 2
            rows += [np.histogram(along, edges, weights=strip * one.sum(0))[0] for one in images]

    x = (edges[1:] + edges[:-1]) / 2
    with canvas(1, 2) as plot:
        for axes, name, (seen, old, new) in zip(plot.axes, "yz", profiles, strict=True):
            axes.plot(x, old, "--", label="before")
            axes.plot(x, new, label="after")
            axes.errorbar(x, seen, np.sqrt(seen), fmt="k.", label="held-out photons")
            axes.set(xlabel=f"Offset along {name} (arcmin)", ylabel="Counts")
        plot.axes[0].legend()
        return plot.picture(f"Profiles in a strip {_STRIP_ARCMIN}′ wide, added over the pointings.")
