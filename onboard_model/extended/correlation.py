"""The extended software's image of a source, which may be uploaded as a template.

The paper's W is the correlation of the compact PSF with itself (equation 19). That is a source's
image only if T is made from the PSF, so a set with another kernel brings the table `subtraction`.
"""

from functools import cached_property

import numpy as np
import scipy.fft

from onboard_model.arrays import Floats
from onboard_model.correlation import Correlator, as_complex, waves
from onboard_model.errors import TableError
from onboard_model.layout import TableValues


class ExtendedCorrelator(Correlator):
    """The same correlation, with W taken from the table `subtraction` unless that is empty."""

    def __init__(self, tables: TableValues) -> None:
        super().__init__(tables)
        self._template = as_complex(tables.subtraction.coefficients)
        self.has_template = self._template.size > 0
        if self.has_template and tables.subtraction.rows % 2 == 0:
            raise TableError(
                f"table subtraction: rows is {tables.subtraction.rows}; it must be odd"
            )

    @cached_property
    def w(self) -> Floats:
        """Return W[i, j]. Without a template, it is made from the part of T that makes C."""
        if not self.has_template:
            return np.asarray(scipy.fft.irfft2(np.abs(self._table) ** 2))
        rows, columns = self._template.shape
        along_y = waves(np.arange(rows) - rows // 2, self.n_d)
        along_z = waves(np.arange(columns), self.n_d)
        return np.asarray((along_y.T @ self._template @ along_z).real / self.n_d**2)

    @cached_property
    def w_with_slopes(self) -> Floats:
        """Return N_D² times W above its mean, and its derivatives, as an array [i, j, e, p].

        For p = 0 this is a source, and for 1 and 2 its change as it moves by a bin along y and z.
        Of each, e = 0 is the value, and 1 and 2 are the slopes per bin along y and z.
        """
        source, slope_y, slope_z = _with_slopes(self.n_d**2 * (self.w - self.w.mean()))
        parts = [_with_slopes(part) for part in (source, -slope_y, -slope_z)]
        return np.ascontiguousarray(np.transpose(parts, (2, 3, 1, 0)))


def _with_slopes(image: Floats) -> list[Floats]:
    """Return an image, and its slopes along y and z between the bins on either side."""
    return [image, *((np.roll(image, -1, axis) - np.roll(image, 1, axis)) / 2 for axis in (0, 1))]
