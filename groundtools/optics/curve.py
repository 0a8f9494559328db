"""A quantity tabulated against energy: an effective area or a spectrum."""

from dataclasses import dataclass

import numpy as np

from onboard_model.arrays import Floats


@dataclass(frozen=True)
class Curve:
    """A curve that is linear between values at rising energies, and zero beyond them."""

    energy_kev: Floats
    values: Floats

    def __call__(self, energy_kev: Floats) -> Floats:
        return np.asarray(np.interp(energy_kev, self.energy_kev, self.values, left=0, right=0))


# These (keV, cm²) were read off the ARF of the MXT flight model as measured at Panter
# (MXT_FM_PANTER_FULL-ALL-1.0). The close pairs keep the absorption edges.
_AREA_POINTS = (
    (0.183, 0.0), (0.25, 4.46), (0.395, 19.45), (0.405, 17.63), (0.53, 25.95), (0.54, 25.43),
    (0.70, 32.8), (0.90, 37.1), (1.04, 38.3), (1.33, 37.9), (1.50, 36.3), (1.55, 35.0),
    (1.565, 29.6), (1.80, 23.4), (1.95, 17.3), (2.00, 14.0), (2.05, 3.6), (2.20, 7.85),
    (2.40, 8.8), (2.50, 8.6), (2.55, 6.9), (2.60, 8.45), (2.80, 8.57), (3.20, 7.69),
    (3.80, 7.06), (5.00, 5.41), (6.50, 4.0), (8.00, 3.38), (10.0, 2.51),
)  # fmt: skip
DEFAULT_EFFECTIVE_AREA = Curve(*np.array(_AREA_POINTS).T)
