"""Full-frame mode: each pixel's noise and detection threshold (paper, section 2.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from onboard_model.arrays import Floats
from onboard_model.errors import MapError
from onboard_model.tables import Tables

N_PIXELS = 256  # the paper's N, along each side of the camera
MIN_FULL_FRAMES = 10  # with fewer, a pixel's scatter is uncertain by over a quarter

_SIGMA_PER_MAD = 1.4826  # for Gaussian noise
_CLIP_SIGMA = 5  # noise alone gets this far once in two million samples


@dataclass(frozen=True)
class PixelNoise:
    """The noise of each pixel, in keV.

    In event mode, a pixel is sent if it is `threshold` above `offset`.

    Attributes
    ----------
    offset, noise, threshold : array, shape (256, 256)
        Each pixel's mean, its scatter, and that scatter times the tables' `threshold_sigma`.
    """

    offset: Floats
    noise: Floats
    threshold: Floats


def measure_noise(tables: Tables, full_frames: ArrayLike) -> PixelNoise:
    """Measure the mean and scatter of each pixel over `full_frames[n, i, j]`, in keV.

    The paper does not give the estimator. Ours first drops the samples far from the pixel's
    median, so that a photon or a cosmic ray does not raise its threshold.

    Parameters
    ----------
    tables : Tables
        The set in use.
    full_frames : array, shape (n, 256, 256)
        At least ten frames, in keV, with i along y.

    Returns
    -------
    PixelNoise

    Raises
    ------
    MapError
        If the frames are too few, have another shape, or are not finite.
    """
    frames = np.asarray(full_frames)
    if frames.shape[1:] != (N_PIXELS, N_PIXELS) or len(frames) < MIN_FULL_FRAMES:
        raise MapError(
            f"the full frames have the shape {frames.shape}; the noise needs at least "
            f"{MIN_FULL_FRAMES} frames of {N_PIXELS} × {N_PIXELS} pixels"
        )
    offset, noise = np.empty((2, N_PIXELS, N_PIXELS))
    for i in range(N_PIXELS):
        samples = frames[:, i].astype(float)
        if not np.isfinite(samples).all():
            raise MapError(f"the full frames hold a value that is not finite, at i = {i}")
        distance = np.abs(samples - np.median(samples, axis=0))
        # A few frames give a poor scatter, so no pixel is clipped harder than is typical.
        scatter = _SIGMA_PER_MAD * np.maximum(np.median(distance, axis=0), np.median(distance))
        quiet = distance <= _CLIP_SIGMA * scatter
        offset[i] = samples.mean(axis=0, where=quiet)
        noise[i] = samples.std(axis=0, where=quiet, ddof=1)
    return PixelNoise(offset, noise, tables.camera.threshold_sigma * noise)
