"""All of closure, for one release folder."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundtools.compute.workers import SERIAL, Workers
from groundtools.derive.camera import camera_values
from groundtools.derive.fourier import fourier_table, fourier_values
from groundtools.errors import InputError
from groundtools.files.reading import PathLike
from groundtools.formats.photon_list import read_photon_offsets_mm
from groundtools.release.folder import Release, open_release
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import encode_table
from groundtools.verify.allowance import Allowance
from groundtools.verify.chain import check_chain
from groundtools.verify.check import Check, Closure, at_most, no_faults
from groundtools.verify.confidence import check_confidence
from groundtools.verify.counts import check_counts
from groundtools.verify.integrity import check_integrity
from groundtools.verify.positions import check_crowded, check_noise_free, check_r90
from groundtools.verify.requirement import measure_requirement
from onboard_model import Tables


def verify_release(
    release: PathLike, photons: PathLike | None = None, *, workers: Workers = SERIAL
) -> Closure:
    """Send a release's packets to the store, and test the tables that it activates.

    Sources are drawn from the release's own PSF, or from the ray-traced list `photons`.
    """
    opened = open_release(release)
    checks, tables = check_integrity(opened)
    if tables is None:
        return Closure(tuple(checks))
    config, psf = opened.config, opened.psf
    if tables.n_d != psf.n_d:
        fault = f"the tables have N_D = {tables.n_d}, but the config has {psf.n_d}"
        return Closure((*checks, no_faults("tables match the config", [fault], "One map size.")))

    simulation = MonteCarlo(true_optic(opened, photons), config.seed, workers)
    allowed = Allowance(psf, tables.error_radius.systematic_arcmin if photons else 0.0)
    checks += [
        *_check_sources_of_tables(opened, tables),
        *check_behaviour(opened, tables, simulation, allowed),
    ]
    requirement = tuple(measure_requirement(tables, simulation, psf))
    if photons is None:
        return Closure(tuple(checks), requirement)
    return Closure(tuple(checks), requirement, Path(photons).name)


def check_behaviour(
    release: Release, tables: Tables, simulation: MonteCarlo, allowed: Allowance
) -> Iterator[Check]:
    """The checks that run the on-board model on known sources."""
    config = release.config
    geometry = config.optics.geometry
    if config.optics.correct_bias:
        geometry = replace(geometry, axis_y=tables.geometry.axis_y, axis_z=tables.geometry.axis_z)
    yield from check_noise_free(tables, simulation, allowed, geometry)
    yield from check_r90(tables, simulation, allowed)
    yield from check_counts(tables, simulation, release.psf)
    yield from check_crowded(tables, simulation, allowed)
    yield from check_confidence(tables, simulation, config.confidence.false_alarm_rate)
    yield check_chain(tables, simulation, allowed)


def true_optic(release: Release, photons: PathLike | None) -> Optic:
    """The release's own PSF, or a ray-traced list of photons."""
    if photons is None:
        return Optic(release.psf)
    offsets = read_photon_offsets_mm(Path(photons)) / release.config.optics.detector_size_mm
    try:
        return Optic.from_photons(offsets, release.psf.n_d, release.psf.field_arcmin)
    except InputError as error:
        raise InputError(f"{photons}: {error}") from None


def _check_sources_of_tables(release: Release, tables: Tables) -> Iterator[Check]:
    """Faults too slight for a simulation to show still show against what the tables came from."""
    expected = fourier_values(fourier_table(release.psf, release.kernel))["coefficients"]
    yield at_most(
        "Fourier table matches psf.fits",
        np.abs(tables.psf_fourier.coefficients - expected).max(),
        1e-5,
        "",
        "Only rounding to 32 bits separates T from the transform of its kernel.",
    )
    faults = [
        f"table {name} is not what the config's camera section gives"
        for name, values in camera_values(release.config.camera).items()
        if encode_table(name, values) != tables.binaries[name]
    ]
    yield no_faults("camera tables match the config", faults, "They are copied, not derived.")
