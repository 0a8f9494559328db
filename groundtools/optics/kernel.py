"""The parameters of the kernel, which is the image that a photon map is correlated with."""

from dataclasses import dataclass

#: The wings fade over this many detector widths. A sharper end would ring in the Fourier table.
TAPER_WIDTH = 0.3

#: A shift is a step (y, z) on the detector, in detector widths.
Shift = tuple[float, float]
NO_SHIFT: Shift = (0.0, 0.0)


@dataclass(frozen=True)
class Kernel:
    """What the photon map is correlated with. The defaults give the paper's: the PSF itself.

    `contrast` q turns P into log(1 + q P/max P). That is P for q → 0, and the likelihood-ratio
    filter log(1 + S P/b) where q is a source's peak over the background.

    `reach` fades the wings out at that many detector widths from the source. Wings beyond half a
    width fold back onto the wrong side of the map, where they add noise and bias but no signal.

    `cutoff` is the highest |k| and |l| that is not set to zero.

    `shift` moves the kernel, so that a source at (y, z) peaks at (y, z) - shift. It is how far the
    real axis lies from one that is fixed on board.
    """

    contrast: float = 0.0
    reach: float | None = None
    cutoff: int | None = None
    shift: Shift = NO_SHIFT


PUBLISHED = Kernel()
