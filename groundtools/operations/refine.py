"""`refine`: the best positions that the photons allow, and the on-board ones beside them."""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from groundtools.calibrate.refinement import Refinement
from groundtools.calibrate.replay import runs_of
from groundtools.compute.workers import SERIAL, Workers
from groundtools.errors import InputError, InputWarning
from groundtools.files.reading import PathLike, as_paths
from groundtools.formats.attitude import read_attitude
from groundtools.formats.catalogue import read_catalogue
from groundtools.formats.channels import read_response_channels
from groundtools.formats.events import Columns
from groundtools.link.archive import Localized, read_archive
from groundtools.operations.guard import Guard, marked_folder
from groundtools.operations.photons import with_band
from groundtools.operations.refine_file import Setup, refine_file
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.weighting import count_spectrum
from groundtools.release.folder import Release, open_release
from groundtools.release.names import REPORT

SOURCE_LIST, REGIONS = "sources.fits", "sources.reg"

_GROUND_FIT_FOLDER = marked_folder(
    "a ground fit", REPORT, "<title>MXT ground fit:", r"report\.html|sources\.(fits|reg)"
)


def refine_files(
    release: PathLike,
    files: Sequence[PathLike],
    output: PathLike | None = None,
    *,
    catalogue: PathLike | None = None,
    telemetry: PathLike | Sequence[PathLike] = (),
    band_kev: tuple[float, float] | None = None,
    columns: Columns | None = None,
    attitude: PathLike | Sequence[PathLike] = (),
    response: PathLike | None = None,
    force: bool = False,
    workers: Workers = SERIAL,
) -> Refinement:
    """Fit all sources of each observation by Poisson likelihood, and judge the on-board results.

    Parameters
    ----------
    release : path
        The folder whose PSF model, geometry and bad pixels are used.
    files : sequence of path
        Event lists, frames or photon maps.
    output : path, optional
        A folder to write: sources.fits, sources.reg and report.html.
    catalogue : path, optional
        Known sources, which are held at their positions and named.
    telemetry : path or sequence of path, optional
        Archives with the instrument's own results, in place of the on-board model's.
    band_kev : (float, float), optional
        In place of the release's energy band.
    columns : mapping, optional
        Other names for an event list's columns, as in {"RAWX": "CHIPX"}.
    attitude : path or sequence of path, optional
        Attitude files. All stable pointings of a file are then fitted together on the sky.
    response : path, optional
        A file whose EBOUNDS give the energies of channels.
    force : bool
        Whether to replace an earlier output.
    workers : Workers
        From `start_workers`, to fit the files in parallel.

    Returns
    -------
    Refinement
        Its `files` are in the order given. One that cannot be read or fitted has an `error`.

    Raises
    ------
    InputError
        If the release, the output or a file that all share cannot be used, or if none of `files`
        can be read.
    """
    opened, attitude, archives = open_release(release), as_paths(attitude), as_paths(telemetry)
    if not files:
        raise InputError("there are no observations to fit")
    guard = Guard(force, [release, *files, catalogue, *archives, *attitude, response])
    if output is not None:
        guard.check_folder(Path(output), _GROUND_FIT_FOLDER)
    # Each job reads these again, but a fault in one of them is no fault of any observation.
    for path in attitude:
        read_attitude(path)
    if response is not None:
        read_response_channels(Path(response))

    inputs, tables = opened.inputs, with_band(opened.tables, band_kev)
    band = band_kev or opened.config.camera.band_kev
    setup = Setup(
        tables=tables,
        set_id=opened.tables.set_id,
        model=inputs.model,
        geometry=opened.config.optics.geometry,
        spectrum=count_spectrum(inputs.spectrum, inputs.effective_area, band),
        columns=columns,
        attitude=attitude,
        response=None if response is None else Path(response),
        catalogue=None if catalogue is None else read_catalogue(Path(catalogue)),
        runs=runs_of(_localizations(archives, opened)) if archives else None,
        is_only_file=len(files) == 1,
    )
    jobs = (partial(refine_file, setup, str(file)) for file in files)
    results = []
    for result, messages in workers.run("Fitting", jobs, len(files)):
        results.append(result)
        for message in messages:
            warnings.warn(message, InputWarning, stacklevel=2)
    if all(isinstance(one.error, InputError) for one in results):
        raise InputError("\n".join(dict.fromkeys(str(one.error) for one in results)))

    refinement = Refinement(tuple(results))
    if output is not None:
        workers.report("Report", 0, 1)
        guard.write_folder(Path(output), _outputs(refinement, opened), _GROUND_FIT_FOLDER)
    return refinement


def _localizations(archives: Sequence[Path], release: Release) -> list[Localized]:
    archive = read_archive(archives, release.config.uplink.profile)
    if not (found := archive.localizations):
        names = ", ".join(map(str, archives))
        raise InputError(f"{names}: holds no localization packet, only {archive.tally}")
    return found


def _outputs(refinement: Refinement, release: Release) -> dict[str, bytes]:
    # matplotlib and regions are slow to import
    from groundtools.formats.source_list import region_bytes, source_list_bytes
    from groundtools.report.refinement import refinement_page

    entries, manifest = [one.as_json() for one in refinement.files], release.manifest
    field = field_arcmin(release.config.optics.geometry)
    return {
        SOURCE_LIST: source_list_bytes(entries, manifest.name, manifest.set_id),
        REGIONS: region_bytes(entries, field),
        REPORT: refinement_page(refinement, manifest.name, manifest.set_id, field).html(),
    }
