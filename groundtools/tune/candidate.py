"""One choice of kernel, α and N_w, and the tables that follow from it."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from groundtools.config.settings import Tuning
from groundtools.derive.edge import derive_edge
from groundtools.derive.fourier import fourier_table, fourier_values, frequency_order
from groundtools.derive.products import Products
from groundtools.derive.software import STEPS
from groundtools.optics.kernel import Kernel
from groundtools.optics.psf import Psf
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import with_values
from groundtools.tables.given import NOTHING_GIVEN, Given
from groundtools.tune.software import TUNING_STEPS
from onboard_model import Tables
from onboard_model.arrays import Floats

#: A ratio to the published r90 up to this counts as no harm, since it is the noise of the trials.
_TOLERATED_RATIO = 1.02
#: The points by which the share of lone sources with a false companion may rise.
MOST_GHOSTS_ADDED_PERCENT = 5.0
_TOLERATED_POINTS = MOST_GHOSTS_ADDED_PERCENT - 3  # the rest is for the noise of the trials

_LOST_INFORMATION = 0.01  # which costs 0.5% of r90
# A sharp lump or the end of a wing has a long tail in frequency, which is not worth its uplink.
# So the order is at most that of a 4 kB upload, unless the core itself is sharper than that holds.
_ORDER_IN_4_KB, _ORDERS_PER_FWHM = 9, 1.5


@dataclass(frozen=True)
class Candidate:
    """A kernel, with its α and N_w."""

    kernel: Kernel
    alpha: float
    half_window: int

    def bare(self, tables: Tables, psf: Psf) -> Tables:
        """Give `tables` this T and search, which is enough to place a source away from an edge."""
        table = STEPS[tables.software].tuned_fourier_table(fourier_table(psf, self.kernel))
        return with_values(
            tables,
            psf_fourier=fourier_values(table),
            search={"alpha": self.alpha, "half_window": self.half_window},
        )

    def variants(
        self, tables: Tables, psf: Psf, settings: Tuning, given: Given = NOTHING_GIVEN
    ) -> list[Products]:
        """Add the edge correction, and each subtraction that is worth a trial in crowded fields.

        The deepest subtraction comes first. A value that is `given` takes the place
        of this candidate's own.
        """
        tables = given.applied_to(self.bare(tables, psf), "psf_fourier", "search")
        edge, fits = derive_edge(tables, psf, settings.background_ratio)
        tables = with_values(tables, edge=edge)
        sets = TUNING_STEPS[tables.software].subtractions(tables, Optic(psf), self.kernel)
        distinct = dict.fromkeys(given.applied_to(one, "counts") for one in sets)
        return [Products(one, tuple(fits), self.kernel) for one in distinct]


@dataclass(frozen=True)
class Score:
    """What the search has measured of a candidate.

    Attributes
    ----------
    over_bound : array
        r90 over the Cramér–Rao bound, in each expected case.
    harm : float
        The worst ratio to the published r90, in those of closure's other cases that were run.
    more_ghosts_percent : float or None
        The most points by which its share of false companions exceeds the published one, at any
        brightness. It is None until it has been measured.
    """

    candidate: Candidate
    over_bound: Floats
    harm: float = 0.0
    more_ghosts_percent: float | None = None

    @property
    def cost(self) -> float:
        """Weigh mostly the worst expected case, so that none is sacrificed to the mean."""
        return float(3 * self.over_bound.max() + self.over_bound.mean()) / 4

    @property
    def loss(self) -> float:
        """Return the worst loss to the published tables, in units of what is tolerated."""
        in_r90 = (self.harm - 1) / (_TOLERATED_RATIO - 1)
        return max(in_r90, (self.more_ghosts_percent or 0) / _TOLERATED_POINTS)


def band_limited(psf: Psf, contrast: float, reach: float | None) -> Kernel:
    """Return the kernel with the lowest cutoff that keeps 99% of the curvature of C's peak.

    That curvature is what fixes a position, and each coefficient adds (k² + l²) |T| |P̃| to it.
    """
    k = np.fft.fftfreq(psf.n_d, 1 / psf.n_d)
    response = np.abs(fourier_table(psf, Kernel(contrast, reach)) * fourier_table(psf))
    orders = frequency_order(psf.n_d).astype(int)
    kept = np.bincount(orders.ravel(), ((k[:, None] ** 2 + k**2) * response).ravel()).cumsum()
    enough = int(np.searchsorted(kept, (1 - _LOST_INFORMATION) * kept[-1]))
    highest = max(_ORDER_IN_4_KB, ceil(_ORDERS_PER_FWHM * psf.field_arcmin / psf.fwhm_arcmin))
    return Kernel(contrast, reach, min(enough, highest))
