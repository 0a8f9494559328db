"""The PSF model P(y, z, E): the Leicester formula at several energies, times a residual map."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from groundtools.optics.leicester import Shape
from onboard_model.arrays import Floats

# This is half a core. A larger offset means that the source was not where it was said to be.
MAX_OFFSET_ARCMIN = 6.0

#: A ray-traced optic adds this much to r90 when it is modelled by the formula alone.
DEFAULT_SYSTEMATIC_ARCMIN = 0.4
#: This systematic is for a model that was fitted at one place in the field, since an optic's plates
#: move the peak elsewhere. It is what MXT allows in flight (GCN Circulars 41243, 41288 and 44468),
#: and is not fitted by us.
FIELD_SYSTEMATIC_ARCMIN = 25 / 60


@dataclass(frozen=True)
class ResidualMap:
    """The ratio of the real PSF to the formula.

    `ratio[i, j]` has i along y and is centred on the source. Beyond it the ratio is 1.
    """

    ratio: Floats
    cell_arcmin: float

    def __call__(self, dy_arcmin: Floats, dz_arcmin: Floats) -> Floats:
        """Return the ratio at offsets from the source, which broadcast against each other."""
        cells = np.broadcast_arrays(
            dy_arcmin / self.cell_arcmin + (self.ratio.shape[0] - 1) / 2,
            dz_arcmin / self.cell_arcmin + (self.ratio.shape[1] - 1) / 2,
        )
        return np.asarray(map_coordinates(self.ratio, cells, order=1, mode="grid-constant", cval=1))


@dataclass(frozen=True)
class PsfModel:
    """The formula's parameters at rising energies, linear between them and constant beyond them.

    `offsets_arcmin` says where the formula peaks at each energy, as dy + i·dz from the true image
    of the source. A symmetric optic has none. `systematic_arcmin` is the r90 that the model's own
    faults add to a position, where a calibration has measured it.
    """

    energies_kev: tuple[float, ...]
    shapes: tuple[Shape, ...]
    offsets_arcmin: tuple[complex, ...] = ()
    residual: ResidualMap | None = None
    systematic_arcmin: float | None = None

    def shapes_at(self, energies_kev: ArrayLike) -> list[Shape]:
        """Return the formula's parameters at each of the energies."""
        columns = np.array([astuple(shape) for shape in self.shapes]).T
        energies = np.asarray(energies_kev, dtype=float)
        rows = np.transpose([np.interp(energies, self.energies_kev, c) for c in columns])
        return [Shape(*row) for row in rows.tolist()]

    def offsets_at(self, energies_kev: ArrayLike) -> list[complex]:
        """Return the offset of the formula's peak at each energy, as dy + i·dz in arcmin."""
        known = np.array(self.offsets_arcmin or [0] * len(self.shapes), dtype=complex)
        offsets = np.interp(np.asarray(energies_kev, dtype=float), self.energies_kev, known)
        return [complex(offset) for offset in offsets]


# These values were fitted to a ray trace of an MXT-like optic. The flight model's parameters are
# not public.
DEFAULT_PSF_MODEL = PsfModel(
    energies_kev=(0.277, 0.525, 0.93, 1.486, 2.98, 4.51, 6.40, 8.05),
    shapes=(
        Shape(12.86, 1.394, 0.332, 80.0),
        Shape(12.75, 1.378, 0.347, 80.0),
        Shape(12.86, 1.391, 0.363, 80.0),
        Shape(12.60, 1.348, 0.401, 80.0),
        Shape(12.18, 1.360, 0.821, 80.0),
        Shape(12.49, 1.414, 1.074, 80.0),
        Shape(15.45, 1.802, 1.484, 80.0),
        Shape(17.32, 1.818, 2.090, 80.0),
    ),
)
