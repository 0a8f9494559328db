"""The photons of one observation, with their times and energies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from groundtools.optics.background import Background
from groundtools.optics.weighting import CountSpectrum
from groundtools.simulate.optic import Optic
from onboard_model import Photons
from onboard_model.arrays import Floats

_ENERGY_BANDS = 8  # each takes a PSF of its own; the model has as many energies


@dataclass(frozen=True)
class SimulatedSource:
    """A source at (y, z) that puts `counts` photons on the detector.

    Parameters
    ----------
    y, z : float
        Its place in detector widths, from 0 to 1.
    counts : int
        S. With several pointings, the place and the counts are those of the first.
    photon_index : float, optional
        The index of its power law. The default is the release's.
    nh_cm2 : float, optional
        Its absorbing column, in cm⁻². The default is the release's.
    decay_index, decay_start_s : float
        Its rate falls as (1 + t / decay_start_s)^(-decay_index), so an index of 0 is constant.
    """

    y: float
    z: float
    counts: int
    photon_index: float | None = None
    nh_cm2: float | None = None
    decay_index: float = 0.0
    decay_start_s: float = 100.0


def source_photons(
    rng: np.random.Generator,
    source: SimulatedSource,
    spectrum: CountSpectrum,
    optic_for: Callable[[CountSpectrum], Optic],
    exposure_s: float,
) -> Photons:
    """Draw the photons of a source, each focused by the optic of its energy band.

    Parameters
    ----------
    rng : Generator
    source : SimulatedSource
        Its place, its counts and its light curve.
    spectrum : CountSpectrum
        The share of its detected photons at each energy.
    optic_for : callable
        Gives the optic for a part of that spectrum.
    exposure_s : float

    Returns
    -------
    Photons
        Times in s, (y, z) in detector widths, and energies in keV.
    """
    energy = _energies(rng, spectrum, source.counts)
    position = np.empty(source.counts, np.complex64)
    for part in np.array_split(np.arange(len(spectrum.share)), _ENERGY_BANDS):
        edges, share = spectrum.edges_kev[part[0] : part[-1] + 2], spectrum.share[part]
        inside = (energy >= edges[0]) & (energy <= edges[-1])
        if share.sum() > 0 and inside.any():
            optic = optic_for(CountSpectrum(edges, share / share.sum()))
            position[inside] = optic.photons(rng, source.y, source.z, int(inside.sum()))

    age = np.geomspace(source.decay_start_s, source.decay_start_s + exposure_s, 4001)
    share = (age[:-1] / age[0]) ** -source.decay_index * np.diff(age)
    time_s = _draw(rng, age - age[0], share, source.counts)
    return Photons(time_s, position.real.astype(float), position.imag.astype(float), energy)


def background_photons(
    rng: np.random.Generator,
    rate_per_s: float,
    spectrum: CountSpectrum,
    exposure_s: float,
    slope: complex = 0j,
) -> Photons:
    """Draw a background that is steady in time. `slope` is as in `Background`."""
    count = rng.poisson(rate_per_s * exposure_s)
    (y, z), time = Background(count, slope).photons(rng), rng.random(count)
    return Photons(time * exposure_s, y, z, _energies(rng, spectrum, count))


def merged(parts: Sequence[Photons]) -> Photons:
    """Return all the photons, in the order of their arrival."""
    columns = [np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Photons)]
    order = np.argsort(columns[0], kind="stable")
    return Photons(*(column[order] for column in columns))


def _energies(rng: np.random.Generator, spectrum: CountSpectrum, count: int) -> Floats:
    return _draw(rng, spectrum.edges_kev, spectrum.share, count)


def _draw(rng: np.random.Generator, edges: Floats, share: Floats, count: int) -> Floats:
    """Draw values from a histogram, uniformly within each bin."""
    chosen = rng.choice(len(share), count, p=share / share.sum())
    return np.asarray(edges[chosen] + rng.random(count) * np.diff(edges)[chosen])
