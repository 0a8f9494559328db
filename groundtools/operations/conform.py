"""`conform`: does a port of the on-board localization agree with the specification?"""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from groundtools.compute.workers import Progress
from groundtools.conform.carried import Carrier
from groundtools.conform.port import PortError, run_port
from groundtools.conform.rows import read_rows
from groundtools.conform.search import correlation_files
from groundtools.conform.sets import SETS
from groundtools.conform.stages import Columns
from groundtools.conform.trials import TRIAL_FILES, PortTrial, make_trials
from groundtools.conform.verdict import Conformance, SetResult, compare
from groundtools.errors import InputError
from groundtools.io.syntax.reading import PathLike
from groundtools.release.folder import open_release
from groundtools.release.guard import Guard, marked_folder

VERDICT, VERDICT_FORMAT = "verdict.json", "mxt-groundtools conformance"
_CASE_FOLDER = marked_folder(
    "a case that conform saved",
    VERDICT,
    VERDICT_FORMAT,
    rf"verdict\.json|found\.csv|w\.f32|correlation_\d\.f32|{TRIAL_FILES}",
)


def conform_port(
    release: PathLike,
    command: PathLike | Sequence[PathLike],
    *,
    seed: int | None = None,
    timeout_s: float = 60,
    save: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Conformance:
    """Run a port on a release's tables and on awkward ones, and compare it with the model.

    Parameters
    ----------
    release : path
        A release folder. Every set has its N_D, flight software and table versions.
    command : path, or sequence of str
        The port's program and its first words. The folder of tables and the file of maps follow
        them. No shell is used. With a layout, that folder holds the blocks, as NAME.bin.
    seed : int, optional
        The seed of the random sets and maps. The default is the release's.
    timeout_s : float
        How long the port may take for one set.
    save : path, optional
        A folder for the verdict, and for the case on which the port first goes wrong.
    force : bool
        Replace an earlier `save`.
    progress : callable, optional
        It is called with "Running the port", the sets done, and the sets in all.

    Returns
    -------
    Conformance
        The verdict. A port that crashes, hangs or prints rubbish does not pass, and raises nothing.

    Raises
    ------
    InputError
        If the release or `save` cannot be used, or the command cannot be started.
    """
    if isinstance(command, str | os.PathLike):
        command = [command]
    words = [os.fspath(word) for word in command]
    if not words:
        raise InputError("the command is empty; name the port's program")
    if seed is not None and seed < 0:
        raise InputError(f"the seed is {seed}; it must not be negative")
    if not timeout_s > 0:
        raise InputError(f"the timeout is {timeout_s:g} s; it must be above 0")
    opened, guard = open_release(release), Guard(force, [release])
    if save is not None:
        guard.check_folder(Path(save), _CASE_FOLDER)
    tables, seed = opened.tables, opened.config.seed if seed is None else seed

    results: list[SetResult] = []
    failure, cases = None, {}
    for trial in make_trials(tables, opened.psf, seed, Carrier.of(opened)):
        if progress:
            progress("Running the port", len(results), len(SETS))
        try:
            found = read_rows(run_port(words, trial, timeout_s), len(trial.maps), trial.columns)
        except PortError as error:
            failure, failed_case = f"on set {trial.name}, the port {error}", trial.files()
            break
        results.append(compare(trial, found))
        if difference := results[-1].first_difference:
            cases[difference.set] = _case_files(trial, found, difference.map)

    identity = f"{tables.set_id:08X}", tables.flight_software, tables.n_d
    verdict = Conformance(*identity, seed, tuple(results), failure)
    if save is not None:
        first = verdict.first_difference
        files = failed_case if failure else cases[first.set] if first else {}
        record = {"format": VERDICT_FORMAT, "format_version": 1} | verdict.as_json()
        files[VERDICT] = json.dumps(record, indent=1).encode()
        guard.write_folder(Path(save), files, _CASE_FOLDER)
    return verdict


def _case_files(trial: PortTrial, found: Columns, k: int) -> dict[str, bytes]:
    """Return the files for map k alone: the model's results, and what the port printed."""
    case = trial.only(k)
    return {
        **case.files(),
        **correlation_files(case.tables, case.maps),
        "w.f32": case.tables.correlator.w.astype(">f4").tobytes(),
        "found.csv": case.as_csv({name: values[k : k + 1] for name, values in found.items()}),
    }
