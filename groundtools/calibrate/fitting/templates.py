"""The image of a point source in each pixel. Every fit takes its sources' templates from here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundtools.optics.leicester import Shape
from groundtools.optics.psf_model import PsfModel, ResidualMap
from onboard_model.arrays import Floats


@dataclass(frozen=True)
class BandedPsf:
    """The PSF P(y, z, E) at energies [band, line], with G times `width_factors` along y and z.

    The fields of `shape`, and `offsets_arcmin[(y, z)]` of its peak, broadcast to
    [band, line, i, j]. Without offsets, it is one shape for all energies that peaks on its source.
    """

    shape: Shape
    residual: ResidualMap | None = None
    offsets_arcmin: Sequence[Floats] = (np.zeros((1, 1, 1, 1)),) * 2
    width_factors: Sequence[float] = (1.0, 1.0)

    @classmethod
    def of(cls, model: PsfModel, energies_kev: Floats) -> "BandedPsf":
        """Evaluate a PSF model at `energies_kev[band, line]`."""
        rows = [list(vars(shape).values()) for shape in model.shapes_at(energies_kev.ravel())]
        layout = (*energies_kev.shape, 1, 1)
        offsets = np.reshape(model.offsets_at(energies_kev.ravel()), layout)
        shape = Shape(*np.transpose(rows).reshape(-1, *layout))
        return cls(shape, model.residual, (offsets.real, offsets.imag))

    def profile(self, axis: int, offset_arcmin: Floats, pixel_arcmin: float) -> Floats:
        """Return the profile f(x) along y or z, integrated over each pixel and summing to 1.

        The integral is by three-point Gauss–Legendre. f falls to zero in a step at ±H. Only the
        part of a pixel within those ends is integrated, so that the result changes smoothly with H,
        and a fit can follow its slope.
        """
        width = self.width_factors[axis] * self.shape.core_width_arcmin
        from_peak = offset_arcmin - self.offsets_arcmin[axis]
        end = self.shape.arm_half_length_arcmin
        low, high = (np.clip(from_peak + side * pixel_arcmin, -end, end) for side in (-0.5, 0.5))
        nodes = low + np.multiply.outer(0.5 + np.sqrt(0.15) * np.array([-1, 0, 1]), high - low)
        left, middle, right = replace(self.shape, core_width_arcmin=width).profile(nodes)
        profile = (high - low) * (5 * (left + right) + 8 * middle)
        return np.asarray(profile / np.maximum(profile.sum(axis=(2, 3), keepdims=True), 1e-30))


@dataclass(eq=False)
class PixelGrid:
    """A grid of pixels [i, j] of the size `pixel_arcmin[(y, z)]`, each with a `live` share.

    Their centres `y` and `z` broadcast against each other. Those, and all positions, are in units
    of `unit_arcmin`.
    """

    y: Floats
    z: Floats
    pixel_arcmin: Sequence[float]
    live: Floats
    unit_arcmin: float = 1.0

    def offsets_arcmin(self, position: complex) -> tuple[Floats, Floats]:
        """Return the offsets along y and z from the position y + iz to each pixel."""
        unit = self.unit_arcmin
        return unit * (self.y - position.real), unit * (self.z - position.imag)

    def template(self, psf: BandedPsf, position: complex) -> Floats:
        """Return the image [band, i, j] of a source at y + iz, to any scale.

        Every pixel counts as live.
        """
        offsets = self.offsets_arcmin(position)
        along_y, along_z = map(psf.profile, (0, 1), offsets, self.pixel_arcmin)
        if along_y.shape[3] == along_z.shape[2] == 1:
            # On a grid that is not turned, the sum over a band's lines is one matrix product.
            formula = along_y[:, :, :, 0].mT @ along_z[:, :, 0]
        else:
            formula = (along_y * along_z).sum(axis=1)
        return np.asarray(formula * psf.residual(*offsets) if psf.residual else formula)
