"""`simulate`: an observation through a release's optic, written with its truth."""

import cmath
import gzip
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from groundtools.errors import InputError
from groundtools.io.events.simulated import (
    attitude_hdu,
    event_frame_hdus,
    event_hdus,
    full_frame_hdus,
    truth_hdus,
)
from groundtools.io.lenient.dates import given_date
from groundtools.io.syntax import limits
from groundtools.io.syntax.fits_text import clock_keywords, fits_bytes, header_text
from groundtools.io.syntax.reading import PathLike
from groundtools.optics.geometry import to_tangent
from groundtools.optics.sky import Pointing
from groundtools.optics.spectrum import AbsorbedPowerLaw
from groundtools.optics.weighting import CountSpectrum, count_spectrum, weighted_psf
from groundtools.release.folder import Release, open_release
from groundtools.release.guard import Guard
from groundtools.simulate import observation
from groundtools.simulate.camera import EVENT_FRAME_S, FULL_FRAME_S, Detector
from groundtools.simulate.manoeuvre import Manoeuvre
from groundtools.simulate.observation import SimulatedSource
from groundtools.simulate.optic import Optic
from onboard_model import Photons, measure_noise
from onboard_model.peaks import N_SOURCES

_DARK_FRAMES = 200  # they measure a pixel's noise to 5%
_MOST_SLEWS = 200
_LONGEST_SLEW_S = 600.0
_LONGEST_S = {
    "events": 1e7,
    "frames": limits.EVENT_FRAMES * EVENT_FRAME_S,
    "full-frames": limits.FULL_FRAMES * FULL_FRAME_S,
}


def simulate_observation(
    release: PathLike,
    output: PathLike,
    sources: Sequence[SimulatedSource] = (),
    *,
    kind: str = "events",
    exposure_s: float | None = None,
    background_per_s: float | None = None,
    unevenness: float = 0.0,
    slope_direction_deg: float = 0.0,
    read_noise_ev: float = 10.0,
    cloud_sigma_pixels: float = 0.12,
    cosmic_rays_per_s: float = 1.0,
    hot_pixels: int = 0,
    pointing: tuple[float, float, float] | None = None,
    slew_to: Sequence[tuple[float, float, float]] = (),
    slew_s: float = 60.0,
    attitude: PathLike | None = None,
    start: date | str | None = None,
    seed: int = 0,
    force: bool = False,
) -> None:
    """Write a simulated observation as a FITS file, with its truth.

    Parameters
    ----------
    release : path
        The release whose optic, spectrum and background are used.
    output : path
        The file to write. A name that ends in .gz is gzipped.
    sources : sequence of SimulatedSource
        Up to three sources.
    kind : {"events", "frames", "full-frames"}
        An event list comes after clustering, so it has no read noise and no cosmic rays.
    exposure_s : float, optional
        The length of each pointing. The default is 600 s, or 20 s of full frames.
    background_per_s : float, optional
        Counts a second. The default is the release's.
    unevenness : float
        The background's rise from the centre to an edge, as a share.
    slope_direction_deg : float
        Where it rises, from +y towards +z.
    read_noise_ev : float
        The rms read noise of a pixel.
    cloud_sigma_pixels : float
        σ of a photon's cloud of charge.
    cosmic_rays_per_s : float
        Tracks a second.
    hot_pixels : int
        The number of hot pixels.
    pointing : (float, float, float), optional
        RA, Dec and PA in degrees.
    slew_to : sequence of (float, float, float)
        The pointings that follow it. They need `attitude`.
    slew_s : float
        How long each slew takes.
    attitude : path, optional
        An attitude file to write too. It needs `pointing`.
    start : date, datetime or str, optional
        When the observation begins, in UTC. Without it, the file has no date.
    seed : int
        The seed of the random numbers.
    force : bool
        Whether to replace earlier output.

    Raises
    ------
    InputError
        If a value is out of range, or an output cannot be written.
    """
    if kind not in _LONGEST_S:
        raise InputError(f"the kind is {kind!r}; it must be one of {', '.join(_LONGEST_S)}")
    if exposure_s is None:
        exposure_s = 20.0 if kind == "full-frames" else 600.0
    frame_s = FULL_FRAME_S if kind == "full-frames" else EVENT_FRAME_S
    limits.check_range("the exposure in s", exposure_s, frame_s, _LONGEST_S[kind])
    manoeuvre = _manoeuvre(pointing, slew_to, exposure_s, slew_s, attitude is not None)
    exposure_s = manoeuvre.duration_s
    limits.check_range("the time of all the pointings in s", exposure_s, frame_s, _LONGEST_S[kind])
    opened = open_release(release)
    if background_per_s is None:
        background_per_s = opened.config.background.rate_per_s
    limits.check_range("the unevenness", unevenness, 0, 1)
    limits.check_range("the direction of the slope", slope_direction_deg, -360, 360)
    most = limits.SIMULATED_EVENTS / exposure_s
    limits.check_range("the background per s", background_per_s, 0, most)
    limits.check_range(
        "the cosmic rays per s", cosmic_rays_per_s, 0, np.inf if kind == "events" else most / 50
    )
    limits.check_range("the number of hot pixels", hot_pixels, 0, min(2048, most))
    limits.check_range("the read noise in eV", read_noise_ev, 0.1, 1000)
    limits.check_range("the charge cloud in pixels", cloud_sigma_pixels, 0.001, 0.5)
    limits.check_range("the seed", seed, 0, 2**63 - 1)
    limits.check_range("the number of sources", len(sources), 0, N_SOURCES)
    for source in sources:
        _check_source(source, exposure_s / manoeuvre.dwell_s)
    clock = {} if start is None else clock_keywords(given_date("the start", start))
    guard = Guard(force, [release])
    beside = [] if attitude is None else [Path(attitude)]
    if beside and beside[0].resolve() == Path(output).resolve():
        raise InputError(f"{attitude}: the attitude needs a file of its own")
    guard.check_files(Path(output), beside)

    rng = np.random.default_rng(seed)
    n_frames = round(exposure_s / frame_s)
    if kind != "events":
        exposure_s = n_frames * frame_s
        manoeuvre = manoeuvre.ending_at(exposure_s)
    slope = cmath.rect(unevenness, np.radians(slope_direction_deg))
    photons = _photons(rng, opened, sources, background_per_s, slope, manoeuvre)
    detector = Detector(
        read_noise_ev / 1000, cloud_sigma_pixels, cosmic_rays_per_s, hot_pixels, seed
    )
    if kind == "events":
        events = observation.merged([photons, detector.hot_events(rng, exposure_s)])
        data = event_hdus(events, exposure_s)
    elif kind == "frames":
        noise = measure_noise(opened.tables, detector.full_frames(rng, None, _DARK_FRAMES))
        charge = detector.exposed(rng, photons, n_frames, frame_s)
        data = event_frame_hdus(detector.event_frames(rng, charge, n_frames, noise))
    else:
        charge = detector.exposed(rng, photons, n_frames, frame_s)
        data = full_frame_hdus(detector.full_frames(rng, charge, n_frames))

    directions = [_direction(opened, source, pointing) for source in sources]
    truth = truth_hdus(sources, directions, photons, detector.hot_pixels)
    keywords = _keywords(opened, None if slew_to else pointing, directions)
    primary = fits.PrimaryHDU()
    for hdu in (primary, data[0]):
        hdu.header.update(keywords, EXPOSURE=exposure_s, SEED=seed)
    # The file describes the spacecraft's frame, from which the release's alignment leads to MXT's.
    to_spacecraft = np.transpose(opened.config.attitude.alignment)
    tracks = {path: attitude_hdu(manoeuvre.attitude().turned(to_spacecraft)) for path in beside}
    for hdu in (primary, *data, *tracks.values()):
        hdu.header.update(clock)
    content = _packed(Path(output), primary, *data, *truth)
    others = {path: _packed(path, primary, track) for path, track in tracks.items()}
    guard.write_files(Path(output), content, others)


def _packed(path: Path, *hdus: Any) -> bytes:
    content = fits_bytes(*hdus)
    return gzip.compress(content, 1, mtime=0) if path.suffix.lower() == ".gz" else content


def _manoeuvre(
    first: tuple[float, float, float] | None,
    later: Sequence[tuple[float, float, float]],
    dwell_s: float,
    slew_s: float,
    has_attitude: bool,
) -> Manoeuvre:
    if later and not has_attitude:
        raise InputError("--slew-to needs --attitude FILE, since a header holds only one pointing")
    if has_attitude and first is None:
        raise InputError("--attitude needs --pointing")
    limits.check_range("the number of slews", len(later), 0, _MOST_SLEWS)
    limits.check_range("the time of a slew in s", slew_s, 1, _LONGEST_SLEW_S)
    pointings = [(0.0, 0.0, 0.0) if first is None else first, *later]
    for angles in pointings:
        for angle, name, largest in zip(angles, ("RA", "Dec", "PA"), (360, 90, 360), strict=True):
            limits.check_range(f"the pointing's {name}", angle, -largest, largest)
    return Manoeuvre([Pointing(*angles) for angles in pointings], dwell_s, slew_s)


def _check_source(source: SimulatedSource, dwells: float) -> None:
    """Check the ranges of a source's values. `dwells` is the whole time over that of a pointing."""
    ranges = {
        "y": (0, 1),
        "z": (0, 1),
        "counts": (0, limits.SIMULATED_EVENTS / dwells),
        "photon_index": (-5, 10),
        "nh_cm2": (0, 1e25),
        "decay_index": (0, 10),
        "decay_start_s": (0.01, 1e7),
    }
    for name, ends in ranges.items():
        limits.check_range(f"a source's {name}", getattr(source, name) or 0, *ends)


def _photons(
    rng: np.random.Generator,
    release: Release,
    sources: Sequence[SimulatedSource],
    background_per_s: float,
    slope: complex,
    manoeuvre: Manoeuvre,
) -> Photons:
    inputs, psf = release.inputs, release.psf
    area, band = inputs.effective_area, inputs.config.camera.band_kev

    optics: dict[bytes, Optic] = {}  # a source is drawn many times along a slew

    def optic_for(counts: CountSpectrum) -> Optic:
        key = counts.edges_kev.tobytes() + counts.share.tobytes()
        if key not in optics:
            optics[key] = Optic(weighted_psf(inputs.model, counts, psf.n_d, psf.field_arcmin))
        return optics[key]

    def spectrum_of(source: SimulatedSource) -> CountSpectrum:
        usual = AbsorbedPowerLaw(inputs.config.spectrum.photon_index, inputs.config.spectrum.nh_cm2)
        own = {key: value for key in vars(usual) if (value := getattr(source, key)) is not None}
        return count_spectrum(replace(usual, **own), area, band) if own else inputs.counts

    sky, duration_s = inputs.background_counts, manoeuvre.duration_s
    parts = [observation.background_photons(rng, background_per_s, sky, duration_s, slope)]
    for source in sources:
        spectrum = spectrum_of(source)
        for start_s, length_s, seen in manoeuvre.views(source, release.config.optics.geometry):
            photons = observation.source_photons(rng, seen, spectrum, optic_for, length_s)
            parts.append(replace(photons, time_s=photons.time_s + start_s))
    return observation.merged(parts)


def _direction(
    release: Release, source: SimulatedSource, pointing: tuple[float, float, float] | None
) -> dict[str, float]:
    tangent = complex(
        to_tangent(release.config.optics.geometry, np.array(source.y + 1j * source.z))
    )
    direction = {
        "theta_deg": float(np.degrees(np.arctan(abs(tangent)))),
        "phi_deg": float(np.angle(tangent, deg=True)),
    }
    if pointing:
        direction["ra_deg"], direction["dec_deg"] = Pointing(*pointing).ra_dec_deg(tangent)
    return direction


def _keywords(
    release: Release,
    pointing: tuple[float, float, float] | None,
    directions: Sequence[dict[str, float]],
) -> dict[str, Any]:
    """Return the header's keywords.

    With a pointing, the first source is named as the target, so that the file can serve a
    recalibration.
    """
    keywords: dict[str, Any] = {"TELESCOP": "SVOM", "INSTRUME": "MXT", "ORIGIN": "simulation"}
    keywords["RELEASE"] = header_text(release.manifest.name)
    if pointing:
        keywords |= dict(zip(("RA_PNT", "DEC_PNT", "PA_PNT"), pointing, strict=True))
    if directions and "ra_deg" in directions[0]:
        keywords |= {"RA_OBJ": directions[0]["ra_deg"], "DEC_OBJ": directions[0]["dec_deg"]}
    return keywords
