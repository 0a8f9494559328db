"""The evidence of a recalibration: before and after, on photons held out of the fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.exposure import BINS
from groundtools.calibrate.formula import ARM_LENGTH, SHAPE_NAMES
from groundtools.calibrate.joint_fit import DRIFTS, KNOTS_KEV, Bands
from groundtools.calibrate.recalibration import HELD_OUT_SHARE, Recalibration
from groundtools.calibrate.sky_errors import SkyErrors
from groundtools.optics.psf_model import PsfModel
from groundtools.report.canvas import canvas
from groundtools.report.page import Picture, Section, Table
from groundtools.report.psf_fit import residual_picture
from onboard_model.layout import Geometry


@dataclass(frozen=True)
class Parameter:
    """One fitted value. Its `error` is None if it was held."""

    name: str
    before: float
    after: float
    error: float | None


def parameters(result: Recalibration, model: PsfModel, geometry: Geometry) -> list[Parameter]:
    """The geometry, and the formula at the energies at which it is free."""
    joint, errors = result.joint, result.joint.fit.errors
    rows = [
        Parameter(name, getattr(geometry, name), getattr(joint.geometry, name), errors.get(name))
        for name in ("axis_y", "axis_z", "roll_deg", "focal_length_mm")
    ]
    shapes = list(zip(model.shapes_at(KNOTS_KEV), joint.model.shapes_at(KNOTS_KEV), strict=True))
    for name in SHAPE_NAMES:
        for k, (energy, (old, new)) in enumerate(zip(KNOTS_KEV, shapes, strict=True)):
            error = errors[name if name == ARM_LENGTH else f"{name}_{k}"] * getattr(new, name)
            rows.append(
                Parameter(
                    f"{name} at {energy:g} keV", getattr(old, name), getattr(new, name), error
                )
            )
    return rows + [Parameter(f"added {n}", 0.0, joint.fit.values[n], errors[n]) for n in DRIFTS]


def remarks(result: Recalibration) -> list[str]:
    """What a user must know, for the report and the terminal alike."""
    lines = [f"{name} is left out: {why}." for name, why in result.left_out.items()]
    lines += [
        f"{one.exposure.name} has another source, modelled at y = {p.real:.3f}, z = {p.imag:.3f}."
        for one in result.whole
        for p in one.neighbours
    ]
    if "roll_deg" not in result.joint.fit.values:
        lines.append(
            "Roll and focal length are held fixed: the pointings are too close to tell them."
        )
    pixels = ", ".join(f"[{i}, {j}]" for i, j in result.new_hot_pixels[:20])
    count = len(result.new_hot_pixels)
    return [
        *lines,
        f"New hot pixels: {count}" + f", at {pixels}" * bool(count) + "…" * (count > 20) + ".",
    ]


def recalibration_sections(
    result: Recalibration,
    parent: tuple[PsfModel, Geometry],
    errors: tuple[SkyErrors, SkyErrors],
    systematic_arcmin: float,
) -> list[Section]:
    before, after = errors
    names = [one.exposure.name for one in result.held_out]
    offsets = zip(
        names, before.offsets_arcmin, after.offsets_arcmin, after.noise_arcmin, strict=True
    )
    rows = [
        [name, f"{abs(a):.2f}", f"{abs(b):.2f}", f"{np.sqrt(2) * s:.2f}"]
        for name, a, b, s in offsets
    ]
    rows.append(["rms", f"{before.rms_arcmin:.2f}", f"{after.rms_arcmin:.2f}", ""])
    fitted = [
        [
            p.name,
            f"{p.before:#.5g}",
            f"{p.after:#.5g}",
            "held" if p.error is None else f"± {p.error:.2g}",
        ]
        for p in parameters(result, *parent)
    ]
    residual = result.joint.model.residual
    return [
        Section(
            "Offsets on the sky",
            [
                f"A random {HELD_OUT_SHARE:.0%} of each observation was held out of the fit. It "
                "is localized here by the on-board model with the old and new tables. The error "
                f"radius now includes a systematic of {systematic_arcmin:.2f}′.",
                *remarks(result),
                Table(["Observation", "Before (′)", "After (′)", "Noise alone, rms (′)"], rows),
                _offsets_picture(before, after),
            ],
        ),
        Section(
            "Fitted PSF and geometry",
            [
                _profiles_picture(result, [parent, (result.joint.model, result.joint.geometry)]),
                Table(["Parameter", "Before", "After", "Error"], fitted),
                "Errors are 1σ, with the residual map held. The axis trades against a lopsided "
                "PSF, so judge it by the offsets on the sky. The uploaded axis also takes up the "
                "on-board method's own bias on this PSF.",
                residual_picture(residual)
                if residual
                else "No residual map improves on the formula.",
            ],
        ),
    ]


def _offsets_picture(before: SkyErrors, after: SkyErrors) -> Picture:
    with canvas(row_height=4.2) as plot:
        (axes,) = plot.axes
        for errors, label, marker in ((before, "before", "s"), (after, "after", "o")):
            axes.plot(errors.offsets_arcmin.real, errors.offsets_arcmin.imag, marker, label=label)
        reach = 1.15 * np.abs([before.offsets_arcmin, after.offsets_arcmin]).max()
        axes.axhline(0, color="0.8", zorder=0)
        axes.axvline(0, color="0.8", zorder=0)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axes.set(xlabel="Offset along y (arcmin)", ylabel="Offset along z (arcmin)")
        axes.legend()
        return plot.picture("Each pointing's measured direction, less its catalogue position.")


def _profiles_picture(
    result: Recalibration, states: Sequence[tuple[PsfModel, Geometry]]
) -> Picture:
    """Counts in a strip through the source, added over the pointings."""
    bands = Bands(result.held_out, result.field)
    peaks = bands.peaks(result.joint.geometry)
    offsets = [np.broadcast_arrays(*result.field.offsets_arcmin(peaks[k][0])) for k in bands.owners]
    dy, dz = np.reshape(offsets, (-1, 2, BINS, BINS)).swapaxes(0, 1)
    expected = [[parts.sum(axis=0) for parts in bands.components(*state)] for state in states]
    edges = np.arange(-16, 17) * 2 * result.field.field_arcmin / BINS
    x = (edges[1:] + edges[:-1]) / 2
    with canvas(1, 2) as plot:
        for axes, name, along, across in zip(plot.axes, "yz", (dy, dz), (dz, dy), strict=True):
            data, old, new = (
                np.histogram(
                    along, edges, weights=np.reshape(counts, dy.shape) * (np.abs(across) < 6)
                )[0]
                for counts in (bands.images, *expected)
            )
            axes.plot(x, old, "--", label="before")
            axes.plot(x, new, label="after")
            axes.errorbar(x, data, np.sqrt(data), fmt="k.", label="held-out photons")
            axes.set(xlabel=f"Offset along {name} (arcmin)", ylabel="Counts")
        plot.axes[0].legend()
        return plot.picture("Profiles in a strip 12′ wide, added over the pointings.")
