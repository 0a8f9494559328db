"""The points and residuals of a fit, which are kept for the report."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from groundtools.compute.fitting import Fit
from onboard_model.arrays import Floats


@dataclass(frozen=True)
class FitRecord:
    """The points of one fit, with `residuals` in `residual_unit` and the labels for a plot.

    `parameters` are those of each least-squares fit behind it, with their errors. A fit of β
    also has the `y` and the `z` of each point, and that of a mission's own β the `values` of its
    parameters, as rounded for upload.
    """

    name: str
    x_label: str
    y_label: str
    x: Floats
    measured: Floats
    fitted: Floats
    residuals: Floats
    residual_unit: str
    parameters: tuple[Fit, ...] = ()
    y: Floats | None = None
    z: Floats | None = None
    values: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def relative(
        cls, name: str, x_label: str, y_label: str, x: Floats, measured: Floats, fitted: Floats
    ) -> "FitRecord":
        """Make the record of a fit whose residuals are best read in percent."""
        return cls(name, x_label, y_label, x, measured, fitted, 100 * (1 - fitted / measured), "%")

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def worst(self) -> float:
        return float(np.abs(self.residuals).max())
