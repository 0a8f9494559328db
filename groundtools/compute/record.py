"""What a fit leaves behind for review."""

from dataclasses import dataclass

import numpy as np

from onboard_model.arrays import Floats


@dataclass(frozen=True)
class FitRecord:
    """The points of a fit. `residuals` are in `residual_unit`; the rest serves a plot."""

    name: str
    x_label: str
    y_label: str
    x: Floats
    measured: Floats
    fitted: Floats
    residuals: Floats
    residual_unit: str

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def worst(self) -> float:
        return float(np.abs(self.residuals).max())
