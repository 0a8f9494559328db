"""All of closure, for one release folder."""

from collections.abc import Iterator
from dataclasses import replace

from groundtools.compute.workers import SERIAL, Workers
from groundtools.config.promised_range import likely_cause, outside_the_range
from groundtools.data.readings import Source
from groundtools.errors import InputError
from groundtools.io.psf.photon_list import read_photon_list
from groundtools.io.syntax.objects import FitsSource, as_source
from groundtools.io.syntax.reading import PathLike
from groundtools.release.folder import Release, open_unchecked
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.optic import Optic
from groundtools.verify import agreement, direct_sums, positions
from groundtools.verify.bad_pixels import check_bad_pixels
from groundtools.verify.camera import check_yield
from groundtools.verify.chain import check_chain
from groundtools.verify.check import Check, Closure, StatedLimit, no_faults
from groundtools.verify.counts import check_counts
from groundtools.verify.detection import check_detection
from groundtools.verify.field import check_field
from groundtools.verify.fixed_geometry import check_fixed_geometry
from groundtools.verify.integrity import check_integrity
from groundtools.verify.ladder import check_ladder
from groundtools.verify.mission_beta import check_mission_beta
from groundtools.verify.overrides import with_overrides
from groundtools.verify.reference import reference_tables
from groundtools.verify.requirement import measure_requirement
from groundtools.verify.settings import check_settings
from groundtools.verify.software import CHECKS
from groundtools.verify.stated_limits import limits_of_any_software
from groundtools.verify.verification import Verification
from onboard_model import TableError, Tables

_OUTDATED = (
    "This release really gives false results here, since its tables are of an older version. "
    "Generating it again from its config.yaml mends that."
)
_FIRST_FORMAT_WITH_TRIAL = 4
_UNTRIED = (
    "This release is older than the trial of its laws on random maps, so generating it again from "
    "its config.yaml may mend it."
)


def verify_release(
    release: PathLike, photons: FitsSource | None = None, *, workers: Workers = SERIAL
) -> Closure:
    """Send a release's packets to the store, and test the tables that it activates.

    Parameters
    ----------
    release : path
        A release folder.
    photons : path, optional
        A ray-traced list to draw the sources from, in place of the release's PSF model. If its
        sources were traced each at its own place, they are used there, and the result has `field`.
    workers : optional
        The result of `start_workers`. By default, everything runs in this process.

    Returns
    -------
    Closure
        It has `passed`, `checks`, `failures`, `warnings`, `stated_limits` and `as_json()`. A check
        that fails raises no error.

    Raises
    ------
    InputError
        If the folder is not a release, or a file cannot be read.
    """
    opened = open_unchecked(release)
    checks, tables = check_integrity(opened)
    if tables is None:
        return Closure(tuple(checks))
    if (tables.n_d, tables.software) != (opened.config.optics.n_d, opened.config.software):
        return Closure((*checks, check_settings(opened, tables)))

    source = None if photons is None else as_source(photons, "photons", "PHOTONS")
    traced = None if source is None else true_optic(opened, source)
    # Sources that were traced in place cannot be moved, so they have checks of their own.
    in_place, movable = (traced, None) if traced and traced.sources else (None, traced)
    workers.report("The reference tables", 0, 1)
    try:
        verification = prepare_verification(opened, tables, movable, workers)
    except TableError as error:
        reason = "The config and the stated choices must give valid tables."
        return Closure(
            (*checks, no_faults("reference tables can be derived", [str(error)], reason))
        )
    cautions = outside_the_range(opened.inputs)
    checks += check_tables(opened, verification)
    of_beta, form_cost = check_mission_beta(opened, verification, cautions)
    checks += of_beta
    against_truth = [
        *check_truth(verification, cautions),
        *check_fixed_geometry(verification, opened.inputs, cautions),
    ]
    against_truth = with_overrides(form_cost.allowed_for(against_truth), opened.inputs, cautions)
    if all(check.passed for check in checks):
        against_truth = _with_cause(against_truth, opened)

    requirement = tuple(measure_requirement(verification))
    limits, field = tuple(measure_limits(verification, against_truth)), None
    if in_place:
        simulation = MonteCarlo(in_place, opened.config.seed, workers)
        over_the_field, field = check_field(tables, simulation, verification.background)
        against_truth += with_overrides(over_the_field, opened.inputs, cautions)
    closure = Closure(
        (*checks, *against_truth),
        requirement,
        cautions=tuple(cautions),
        stated_limits=limits,
        field=field,
    )
    return closure if source is None else replace(closure, photons_from=source.name)


def measure_limits(verification: Verification, checks: list[Check]) -> Iterator[StatedLimit]:
    """Measure the cases that no tables can mend, given the `checks` against the truth."""
    yield from limits_of_any_software(verification, checks)
    yield from CHECKS[verification.tables.software].own_limits(verification)


def prepare_verification(
    release: Release, tables: Tables, traced: Optic | None = None, workers: Workers = SERIAL
) -> Verification:
    """Put `tables` beside a reference PSF and tables, made from the release's config and inputs."""
    config, psf = release.config, direct_sums.weighted_psf(release.inputs)
    model = release.inputs.attainable(Optic(psf))
    return Verification(
        config=config,
        psf=psf,
        tables=tables,
        reference=reference_tables(release, model, tables, workers),
        simulation=MonteCarlo(
            release.inputs.attainable(traced) if traced else model, config.seed, workers
        ),
        systematic_arcmin=release.inputs.systematic_arcmin if traced else 0.0,
        background=release.inputs.standard_background,
        is_tuned=release.choices is not None,
        given=release.inputs.given,
        inputs=release.inputs,
        is_refitted=any(set(one) - {"threshold"} for one in release.corrections.values()),
    )


def check_tables(release: Release, verification: Verification) -> Iterator[Check]:
    """Check the tables against the config, the direct sums and the reference, without noise."""
    yield check_settings(release, verification.tables)
    yield from agreement.check_definitions(release, verification.tables, verification.psf)
    yield from agreement.check_agreement(verification)


def check_truth(verification: Verification, cautions: list[str]) -> Iterator[Check]:
    """Run the on-board model on known sources, and check it. Warnings go into `cautions`."""
    yield from positions.check_noise_free(verification)
    central, outer = positions.lone_cases(verification)
    results = verification.run("Accuracy", [case.scenes for case in (*central, *outer)])
    for k, (case, one) in enumerate(zip((*central, *outer), results, strict=True)):
        yield positions.check_r90(verification, case, one, at_edge=k >= len(central))
    yield from check_counts(verification, cautions)
    software = CHECKS[verification.tables.software]
    yield from software.check_radius(verification, cautions)
    yield from check_ladder(verification)
    yield from check_detection(verification)
    yield from software.check_crowded(verification)
    if verification.simulation.optic.bad_pixels:
        yield check_bad_pixels(verification, cautions)
    yield check_yield(
        verification.camera_yield, verification.tables.camera.threshold_sigma, cautions
    )
    yield check_chain(verification)


def true_optic(release: Release, photons: Source | None) -> Optic:
    """Return the release's own PSF, or a ray-traced list of photons, on the release's detector."""
    config, psf = release.config, release.psf
    optic = Optic(psf)
    if photons is not None:
        traced, size = read_photon_list(photons), config.optics.detector_size_mm
        try:
            if traced.sources_mm is None:
                optic = Optic.from_photons(traced.offsets_mm / size, psf.n_d, psf.field_arcmin)
            else:
                positions = 0.5 + 0.5j + [1, 1j] @ traced.sources_mm / size
                optic = Optic.from_sources(psf, positions, [1, 1j] @ traced.offsets_mm / size)
        except InputError as error:
            raise InputError(f"{photons}: {error}") from None
    return replace(
        optic, geometry=config.optics.geometry, bad_pixels=release.inputs.optic.bad_pixels
    )


def _with_cause(checks: list[Check], release: Release) -> list[Check]:
    """Add the likely cause to the failures of tables that are just what their config gives.

    The tables of format 1 had known weaknesses, so each of their failures says that. Otherwise, the
    last failure names the settings to look at.
    """
    failed = [check for check in checks if not check.passed]
    if release.manifest.format_version == 1:
        cause = _OUTDATED
    else:
        failed, cause = failed[-1:], likely_cause(release.inputs)
        if release.manifest.format_version < _FIRST_FORMAT_WITH_TRIAL:
            cause += f". {_UNTRIED}"
    return [
        replace(check, finding=f"{str(check).removeprefix(f'{check.name}: ')}. {cause}")
        if check in failed
        else check
        for check in checks
    ]
