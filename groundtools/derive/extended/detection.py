"""The law of the `detected` flag: what noise, the background and ghosts can reach.

The paper has no such flag, so the law is ours.
"""

import numpy as np
from scipy.optimize import brentq

from groundtools.config.settings import Config
from groundtools.derive.centroid_variance import frequencies, kernel_spectrum
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from groundtools.tables.encode import Values, without_rounding_noise
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.extended.detection import earlier, heights
from onboard_model.peaks import N_SOURCES


def derive_detection(tables: Tables, optic: Optic, config: Config) -> Values:
    """Derive the table `detection`, for a set that already gives positions and counts.

    Parameters
    ----------
    tables : Tables
        A set for the extended software.
    optic : Optic
        The PSF and the bad pixels.
    config : Config
        The false-alarm rate, and the unevenness of the background.

    Returns
    -------
    mapping
        The height in counts that noise can reach, and the shares of earlier peaks that ghosts can.
    """
    return {
        **noise_law(tables, config.confidence.false_alarm_rate),
        **_ghost_shares(tables, optic),
        "background_gain": _background_gain(tables, optic, config.background.unevenness),
        "needs_first": 1,
        "third_keeps": calibration_scenes.THIRD_KEEPS,
    }


def noise_law(tables: Tables, false_alarm_rate: float) -> dict[str, float]:
    """Return the height that this share of empty fields reach.

    C of an empty field is nearly a Gaussian random field. On a periodic map, the number of its
    peaks above u standard deviations is √det Λ · u exp(-u²/2) / (2π)^1.5, where Λ is the variance
    of its gradient over its own (Adler 1981, The Geometry of Random Fields). The skewness of
    Poisson counts adds a constant, by the first term of the Cornish–Fisher expansion.
    """
    spectrum = kernel_spectrum(tables)
    spectrum[0, 0] = 0  # a height is measured from the mean
    power = np.abs(spectrum) ** 2
    variance = float(power.sum())  # of the height, for one count
    along_y, along_z = ((power * np.abs(k) ** 2).sum() for k in frequencies(tables.n_d))
    roughness = np.sqrt(along_y * along_z) / variance

    def excess_peaks(u: float) -> float:
        peaks = roughness * u * np.exp(-u * u / 2) / (2 * np.pi) ** 1.5
        return float(peaks + np.log1p(-false_alarm_rate))

    u = brentq(excess_peaks, 1, 10) if excess_peaks(1) > 0 else 1.0
    third_moment = np.mean((np.fft.ifft2(spectrum).real * tables.n_d**2) ** 3)
    offset = max(third_moment / variance, 0) * (u * u - 1) / 6
    return {"noise_slope": u * np.sqrt(variance), "noise_offset": offset}


def _background_gain(tables: Tables, optic: Optic, unevenness: float) -> float:
    """Return the highest peak that a slope and the bad pixels raise, per background count."""
    maps = calibration_scenes.bare_backgrounds(unevenness).maps(optic, tables.n_d, None)
    c = tables.correlator.correlate(maps).astype(float)
    rise = tables.n_d**2 * (c.max(axis=(1, 2)) - c.mean(axis=(1, 2))) / maps.sum(axis=(1, 2))
    return float(without_rounding_noise(rise.max(), 5))


def _ghost_shares(tables: Tables, optic: Optic) -> dict[str, float]:
    """Return the ghosts that subtracting one source or two leaves, as shares of their heights."""

    def shares(scenes: Scenes) -> Floats:
        height = heights(tables, noise_free(tables, optic, scenes, N_SOURCES).peaks)
        ratios = height[:, 1:] / earlier(np.maximum(height, 0))[:, 1:]
        return np.asarray(
            calibration_scenes.GHOST_MARGIN
            * np.quantile(ratios, calibration_scenes.GHOST_QUANTILE, axis=0)
        )

    second, third = shares(calibration_scenes.ghost_sources())
    _, third_of_a_pair = shares(calibration_scenes.ghost_pairs(optic.psf))
    return {"ghost_second": max(second, 0), "ghost_third": max(third, third_of_a_pair, 0)}
