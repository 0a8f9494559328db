"""The values that a port is compared by, under their names in docs/specification.md."""

from typing import NamedTuple

import numpy as np

from onboard_model import Tables, counts
from onboard_model.arrays import Floats
from onboard_model.extended import detection, error_radius, neighbours
from onboard_model.extended.joint_fit import joint_fit
from onboard_model.localization import describe_peaks
from onboard_model.peaks import N_SOURCES, Peaks

#: This holds an array [map, source] for each column, by the column's name.
Columns = dict[str, Floats]

#: These are the steps of the specification, which numbers them from 1.
STEPS = (
    "tables", "source image", "correlation", "barycentre", "amplitude", "subtraction", "position",
    "direction", "counts", "height", "joint fit", "detection", "background", "SNR law",
    "bad pixels", "neighbours", "error radius",
)  # fmt: skip

#: Every port must print these columns.
RESULTS = (
    "y", "z", "theta_deg", "phi_deg", "counts", "snr", "r90_arcmin", "detected", "background",
)  # fmt: skip

# These give the step of each column, in the order in which the columns are worked out.
_OF_ONE_PASS = {
    "correlation_max": "correlation",
    "barycentre_y": "barycentre",
    "barycentre_z": "barycentre",
    "correlation_at_peak": "barycentre",
    "correlation_min": "amplitude",
    "counts_over_beta": "amplitude",
    "y": "position",
    "z": "position",
    "theta_deg": "direction",
    "phi_deg": "direction",
    "beta": "counts",
    "counts": "counts",
}
_OF_BACKGROUND = dict.fromkeys(("background_estimates", "background", "snr"), "background")
_OF_WHOLE_MAP = {
    "paper": _OF_BACKGROUND | {"detected": "SNR law", "r90_arcmin": "SNR law"},
    "extended": {
        "height": "height",
        "height_threshold": "height",
        "fitted_height": "joint fit",
        "detected": "detection",
        **_OF_BACKGROUND,
        "bad_pixel_shift_arcmin": "bad pixels",
        "neighbour_shift_arcmin": "neighbours",
        "edge_stretch": "error radius",
        "r90_arcmin": "error radius",
    },
}


class Stage(NamedTuple):
    """One value to compare: a column for one source (counted from 0), and its step."""

    column: str
    source: int
    step: str

    @property
    def search_pass(self) -> int:
        """Return the pass that gives this value, counted from 0, or -1 if it needs every pass."""
        return self.source if self.column in _OF_ONE_PASS else -1


def stages_in_order(flight_software: str) -> list[Stage]:
    """List the stages so that none depends on a later one.

    The first stage that is wrong is then the nearest to the fault.
    """
    sources = range(N_SOURCES)
    passes = [
        Stage(column, g, "subtraction" if g > 0 and step == "correlation" else step)
        for g in sources
        for column, step in _OF_ONE_PASS.items()
    ]
    whole = _OF_WHOLE_MAP[flight_software]
    return passes + [Stage(column, g, step) for column, step in whole.items() for g in sources]


def stage_values(tables: Tables, peaks: Peaks) -> Columns:
    """Return the model's value of each stage that follows from the peaks, or NaN if not run."""
    result = describe_peaks(tables, peaks)
    values = {name: np.asarray(getattr(result, name), float) for name in RESULTS}
    values |= {
        "background": np.repeat(result.background[:, None], N_SOURCES, axis=1),
        "barycentre_y": peaks.y,
        "barycentre_z": peaks.z,
        "correlation_at_peak": peaks.correlation,
        "counts_over_beta": peaks.amplitude,
        "beta": counts.beta(tables, result.y, result.z),
        "background_estimates": counts.backgrounds(tables, peaks),
    }
    if tables.is_paper:
        return values
    height, threshold = detection.heights(tables, peaks), detection.thresholds(tables, peaks)
    return values | {
        "height": height,
        "height_threshold": threshold,
        "fitted_height": _fitted_height(tables, peaks, height, threshold),
        "bad_pixel_shift_arcmin": error_radius.bad_pixel_shift_arcmin(tables, peaks.y, peaks.z),
        "neighbour_shift_arcmin": neighbours.neighbour_shift_arcmin(tables, peaks, result.detected),
        "edge_stretch": error_radius.edge_stretch(tables, peaks.y, peaks.z),
    }


def _fitted_height(tables: Tables, peaks: Peaks, height: Floats, threshold: Floats) -> Floats:
    """Return the heights from the joint fit that tests a third source, or NaN if it is not run."""
    fitted, is_clear = np.full(height.shape, np.nan), height > threshold
    is_run = np.asarray(is_clear.all(axis=1))
    if tables.detection.third_keeps and is_run.any():
        fit = joint_fit(tables, peaks.of_maps(is_run), height[is_run], is_clear[is_run])
        fitted[is_run] = fit.height
    return fitted
