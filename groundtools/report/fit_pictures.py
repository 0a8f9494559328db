"""The pictures that the reports of the fits share."""

from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm
from scipy.ndimage import gaussian_filter

from onboard_model.arrays import Floats


def fit_panels(counts: Floats, model: Floats, bins: float) -> list[tuple[str, Floats, Any]]:
    """Return a title, an image and colours for the data, the model and their residual.

    The residual is in units of σ, after smoothing by a Gaussian of `bins` bins.
    """
    # A Gaussian of σ bins adds up the noise of 4πσ² of them.
    variance = gaussian_filter(model, bins) / max(4 * np.pi * bins**2, 1)
    sigmas = gaussian_filter(counts - model, bins, mode="constant") / np.sqrt(variance + 1e-12)
    stretch = {"norm": PowerNorm(0.5, 0, max(1.2 * model.max(), 2))}
    diverging = {"cmap": "RdBu_r", "vmin": -5, "vmax": 5}
    return [
        ("Data", counts, stretch),
        ("Model", model, stretch),
        ("Residual, ±5σ", sigmas, diverging),
    ]


def offset_axes(axes: Any, largest: float, unit: str) -> None:
    """Make the axes square and centred on the origin, for offsets along y and z."""
    reach = 1.15 * largest
    axes.axhline(0, color="0.8", zorder=0)
    axes.axvline(0, color="0.8", zorder=0)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel=f"Offset along y ({unit})", ylabel=f"Offset along z ({unit})")
