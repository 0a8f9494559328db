"""`characterize`: the paper's studies, run on a release."""

import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from groundtools.compute.workers import SERIAL, Workers
from groundtools.errors import InputError
from groundtools.io.syntax import limits
from groundtools.io.syntax.objects import FitsSource, as_source
from groundtools.io.syntax.reading import PathLike
from groundtools.io.syntax.validation import nearest
from groundtools.release.folder import open_release
from groundtools.release.guard import Guard, marked_folder
from groundtools.release.names import REPORT
from groundtools.report.paper import studies_page
from groundtools.results import Results
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.studies.paper import accuracy, crowding, edges, estimates
from groundtools.studies.study import Finding, Study, StudySetup
from groundtools.verify.closure import true_optic

STUDIES: dict[str, Callable[[StudySetup], Study]] = {
    "r90": accuracy.brightness,
    "resolution": accuracy.resolution,
    "edge": edges.edge_bias,
    "field": edges.across_the_field,
    "pairs": crowding.pairs,
    "counts": estimates.counts,
    "snr": estimates.snr,
    "examples": crowding.examples,
    "alpha": accuracy.alpha,
}
_FEWEST_TRIALS = 10
_STUDIES_FOLDER = marked_folder(
    "a report of studies",
    REPORT,
    "<title>MXT performance:",
    rf"report\.html|({'|'.join(STUDIES)})\.ecsv",
)


def characterize_release(
    release: PathLike,
    output: PathLike,
    *,
    photons: FitsSource | None = None,
    studies: Sequence[str] = (),
    trials: int = 1000,
    force: bool = False,
    workers: Workers = SERIAL,
) -> Results[Finding]:
    """Run the paper's studies on a release, and set the paper's figures beside ours.

    Parameters
    ----------
    release : path
        The release whose tables are studied.
    output : path
        The folder for report.html, and NAME.ecsv for each study.
    photons : path, optional
        A ray-traced list to draw sources from, in place of the release's PSF.
    studies : sequence of str
        Their names; by default, all. A study's result does not depend on which others run.
    trials : int
        Simulated maps for each point.
    force : bool
        Whether to replace an earlier report at `output`.
    workers : Workers
        From `start_workers`. The result does not depend on them.

    Returns
    -------
    list of Finding
        Each with `name`, `paper`, `ours`, `agrees` and `comment`.

    Raises
    ------
    InputError
        If a study is unknown, a file or `trials` cannot be used, or `output` may not be written.
    """
    if unknown := [name for name in studies if name not in STUDIES]:
        raise InputError(
            f"unknown study {unknown[0]}; the nearest is {nearest(unknown[0], STUDIES)}, "
            f"of {', '.join(STUDIES)}"
        )
    if not _FEWEST_TRIALS <= trials <= limits.TRIALS:
        raise InputError(
            f"trials is {trials}; it must lie between {_FEWEST_TRIALS} "
            f"and the limit of {limits.TRIALS:,}"
        )
    opened = open_release(release)
    traced = None if photons is None else as_source(photons, "photons", "PHOTONS")
    optic = true_optic(opened, traced)
    if optic.sources:
        raise InputError(
            f"{traced}: its sources are traced at fixed places (SRC_Y, SRC_Z), and the studies "
            "need one that can be put anywhere; verify and forecast take such a list"
        )
    simulation = MonteCarlo(optic, opened.config.seed, replace(workers, progress=None))
    guard = Guard(force, [release, photons])
    guard.check_folder(Path(output), _STUDIES_FOLDER)
    setup = StudySetup(opened, simulation, trials)

    chosen = [name for name in STUDIES if name in studies or not studies]
    photons_from = "the release's PSF" if traced is None else traced.name
    results, files = {}, {}
    for done, name in enumerate(chosen):
        workers.report(f"Study: {name}", done, len(chosen))
        results[name] = study = STUDIES[name](setup)
        study.table.meta.update(method=study.method, set_id=opened.manifest.set_id, trials=trials)
        study.table.meta.update(origin="simulation", photons_from=ascii(photons_from)[1:-1])
        study.table.write(text := io.StringIO(), format="ascii.ecsv")
        files[f"{name}.ecsv"] = text.getvalue().encode()
    files[REPORT] = studies_page(setup, results, photons_from).html()
    guard.write_folder(Path(output), files, _STUDIES_FOLDER)
    return Results(finding for study in results.values() for finding in study.findings)
