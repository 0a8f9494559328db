"""`refine`: the best positions that the photons allow, and the on-board ones beside them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from groundtools.calibrate.refine.file_setup import Setup
from groundtools.calibrate.refine.refinement import FileRefinement, Refinement
from groundtools.calibrate.refine.replay import runs_of
from groundtools.camera.photons import with_band
from groundtools.compute.workers import SERIAL, Workers
from groundtools.data.readings import Source
from groundtools.errors import InputError, InputWarning
from groundtools.io.attitude.attitude_file import read_attitude
from groundtools.io.catalogue.catalogue_file import read_catalogue
from groundtools.io.curves.response import read_response_channels
from groundtools.io.events.column_choices import Columns, assign_columns, columns_of
from groundtools.io.events.good_times import read_gti_file
from groundtools.io.events.observation import observation_files, read_observations
from groundtools.io.syntax.objects import FitsSource, TableSource, as_source, as_sources
from groundtools.io.syntax.reading import PathLike, as_paths
from groundtools.link.telemetry.archive import Localized, read_archive
from groundtools.operations.refine_job import refine_file
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.weighting import count_spectrum
from groundtools.release.choice import Releases, choice_json, choice_text
from groundtools.release.folder import Release
from groundtools.release.guard import Guard, marked_folder
from groundtools.release.names import REPORT
from groundtools.screening.selection import Window, check_window

SOURCE_LIST, REGIONS = "sources.fits", "sources.reg"

_GROUND_FIT_FOLDER = marked_folder(
    "a ground fit", REPORT, "<title>MXT ground fit:", r"report\.html|sources\.(fits|reg)"
)


@dataclass(frozen=True)
class RefinedFiles(Refinement):
    """A `Refinement` whose `releases` say which release of a folder was chosen for each file."""

    releases: dict[str, Release]

    def as_json(self) -> list[dict[str, Any]]:
        """Return the results as `refine --json` prints them."""
        chosen = {file: choice_json(release) for file, release in self.releases.items()}
        return [one.as_json() | chosen.get(one.file, {}) for one in self.files]


def refine_files(
    release: PathLike,
    files: Sequence[FitsSource],
    output: PathLike | None = None,
    *,
    catalogue: TableSource | None = None,
    telemetry: PathLike | Sequence[PathLike] = (),
    band_kev: tuple[float, float] | None = None,
    columns: Columns | None = None,
    attitude: TableSource | Sequence[TableSource] = (),
    response: FitsSource | None = None,
    gti: TableSource | Sequence[TableSource] = (),
    window_s: Window | None = None,
    force: bool = False,
    workers: Workers = SERIAL,
) -> RefinedFiles:
    """Fit all sources of each observation by Poisson likelihood, and judge the on-board results.

    Parameters
    ----------
    release : path
        The folder whose PSF model, geometry and bad pixels are used. From a folder of releases,
        each file gets the one that was in force at its start.
    files : sequence of path
        Event lists, frames or photon maps, or folders of them.
    output : path, optional
        A folder to write: sources.fits, sources.reg and report.html.
    catalogue : path or astropy Table, optional
        Known sources, which are held at their positions and named.
    telemetry : path or sequence of path, optional
        Archives with the instrument's own results, in place of the on-board model's.
    band_kev : (float, float), optional
        In place of the release's energy band.
    columns : mapping, optional
        Other names for the columns of any table, as in {"RAWX": "CHIPX", "RA": "alpha"}.
    attitude : path or sequence of path, optional
        Attitude files. All stable pointings of a file are then fitted together on the sky.
    response : path, optional
        A file whose EBOUNDS give the energies of channels.
    gti : path or sequence of path, optional
        Files of good times, which apply beside each file's own.
    window_s : (float, float), optional
        The part of each file to fit, in seconds from the start of its first good time.
    force : bool
        Whether to replace an earlier output.
    workers : Workers
        From `start_workers`, to fit the files in parallel.

    Returns
    -------
    RefinedFiles
        Its `files` are in the order given. One that cannot be read or fitted has an `error`.

    Raises
    ------
    InputError
        If the release, the output or a file that all share cannot be used, or if none of `files`
        can be read.
    """
    releases, archives = Releases(release), as_paths(telemetry)
    files = observation_files(files, columns)
    if not files:
        raise InputError("there are no observations to fit")
    attitudes, gtis = as_sources(attitude, "attitude"), as_sources(gti, "gti")
    catalogues = as_sources(catalogue, "catalogue")
    ebounds = None if response is None else as_source(response, "response", "EBOUNDS")
    inputs = [*releases.opened, *files, *catalogues, *archives, *attitudes, *gtis, response]
    guard = Guard(force, inputs)
    if output is not None:
        guard.check_folder(Path(output), _GROUND_FIT_FOLDER)
    check_window(window_s)
    columns = assign_columns(columns, catalogue=catalogues, attitude=attitudes, gti=gtis)
    _check_shared(attitudes, gtis, ebounds, columns)
    of_catalogue = columns_of(columns, "catalogue")

    reading: dict[str, Any] = {
        "columns": columns,
        "response": ebounds,
        "gti": gtis,
        "window_s": window_s,
    }
    shared = partial(
        Setup,
        **reading,
        attitude=attitudes,
        catalogue=read_catalogue(catalogues[0], of_catalogue) if catalogues else None,
        runs=runs_of(_localizations(archives, releases)) if archives else None,
        is_only_file=len(files) == 1,
    )
    names = [str(file) for file in files]
    sources = {str(file): as_source(file, "files") for file in files}
    chosen, results = _choose(releases, sources, reading)
    used = {release.path: release for release in chosen.values()}
    setups = {path: shared(**_instrument(one, band_kev)) for path, one in used.items()}
    jobs = (
        partial(refine_file, setups[one.path], file, sources[file]) for file, one in chosen.items()
    )
    for result, messages in workers.run("Fitting", jobs, len(chosen)):
        results[result.file] = result
        for message in messages:
            warnings.warn(message, InputWarning, stacklevel=2)
    if releases.history is not None:
        for file, one in chosen.items():
            remarks = f"{choice_text(one)}.", *results[file].remarks
            results[file] = replace(results[file], remarks=remarks)
    in_order = tuple(results[name] for name in names)
    if all(isinstance(one.error, InputError) for one in in_order):
        raise InputError("\n".join(dict.fromkeys(str(one.error) for one in in_order)))

    refinement = RefinedFiles(in_order, chosen if releases.history else {})
    if output is not None:
        workers.report("Report", 0, 1)
        guard.write_folder(Path(output), _outputs(refinement, [*used.values()]), _GROUND_FIT_FOLDER)
    return refinement


def _check_shared(
    attitude: Sequence[Source], gti: Sequence[Source], response: Source | None, columns: Columns
) -> None:
    """Read the files that all observations share, so that a fault in one stops the command.

    Each job reads them again, but would report such a fault as that of its own observation.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the jobs will give these warnings
        for path in attitude:
            read_attitude(path, columns=columns_of(columns, "attitude"))
        for path in gti:
            read_gti_file(path, columns_of(columns, "gti"))
        if response is not None:
            read_response_channels(response)


def _choose(
    releases: Releases, files: dict[str, Source], reading: dict[str, Any]
) -> tuple[dict[str, Release], dict[str, FileRefinement]]:
    """Return the release of each file, and the failure of each file that has none."""
    if releases.history is None:
        return dict.fromkeys(files, releases.last), {}
    chosen, failed = {}, {}
    for file, source in files.items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # the file's job will give them
                (whole,) = read_observations([source], releases.geometry, **reading)
            chosen[file] = releases.for_observation(whole)
        except InputError as error:
            failed[file] = FileRefinement(file, error=error)
    return chosen, failed


def _instrument(release: Release, band_kev: tuple[float, float] | None) -> dict[str, Any]:
    """Return the fields of a `Setup` that depend on the release."""
    inputs, band = release.inputs, band_kev or release.config.camera.band_kev
    return {
        "tables": with_band(release.tables, band_kev),
        "set_id": release.tables.set_id,
        "model": inputs.model,
        "psf": release.psf,
        "attitude_settings": release.config.attitude,
        "geometry": release.config.optics.geometry,
        "spectrum": count_spectrum(inputs.spectrum, inputs.effective_area, band),
    }


def _localizations(archives: Sequence[Path], releases: Releases) -> list[Localized]:
    archive = read_archive(archives, *releases.profiles)
    if not (found := archive.localizations):
        names = ", ".join(map(str, archives))
        raise InputError(f"{names}: holds no localization packet, only {archive.tally}")
    return found


def _outputs(refinement: RefinedFiles, used: Sequence[Release]) -> dict[str, bytes]:
    # matplotlib and regions are slow to import
    from groundtools.report.refine.page import refinement_page
    from groundtools.report.refine.source_list import region_bytes, source_list_bytes

    entries = refinement.as_json()
    names = ", ".join(release.manifest.name for release in used)
    set_ids = ", ".join(release.manifest.set_id for release in used)
    field = field_arcmin(used[0].config.optics.geometry)
    return {
        SOURCE_LIST: source_list_bytes(entries, names, set_ids),
        REGIONS: region_bytes(entries, field),
        REPORT: refinement_page(refinement, names, set_ids, field).html(),
    }
