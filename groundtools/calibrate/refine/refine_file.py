"""The ground fit of one file: a job that can run in any process."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from groundtools.calibrate.fitting.formula import fwhm_arcmin
from groundtools.calibrate.refine.agreement import compared, unseen_beside
from groundtools.calibrate.refine.datasets import Recorded, datasets_of
from groundtools.calibrate.refine.field_search import MOST_SOURCES
from groundtools.calibrate.refine.ground_fit import GroundFit, fit_observation
from groundtools.calibrate.refine.refinement import FileRefinement, PointingMaps
from groundtools.calibrate.refine.replay import Replay, matching_run, replayed
from groundtools.errors import FitError, GroundToolsError, InputError, InputWarning, name_some
from groundtools.files.reading import warn
from groundtools.formats.catalogue import CatalogueEntry
from groundtools.formats.events import Columns
from groundtools.formats.observation import UncoveredError, read_observations
from groundtools.formats.recording import Events
from groundtools.link.telemetry.archive import Localized
from groundtools.optics.psf_model import PsfModel
from groundtools.optics.weighting import CountSpectrum
from onboard_model import Tables
from onboard_model.clock import EPOCH
from onboard_model.layout import Geometry


@dataclass(frozen=True)
class Setup:
    """What all files share. `geometry` is the true one, and `set_id` that of the release.

    `runs` are the packets of each observation in the telemetry, and None without telemetry.
    """

    tables: Tables
    set_id: int
    model: PsfModel
    geometry: Geometry
    spectrum: CountSpectrum
    columns: Columns | None
    attitude: Sequence[Path]
    response: Path | None
    catalogue: Sequence[CatalogueEntry] | None
    runs: Sequence[Sequence[Localized]] | None
    is_only_file: bool


def refine_file(setup: Setup, file: str) -> tuple[FileRefinement, list[str]]:
    """The result or the error, and the warnings, which a worker could not show."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            result = _refine(setup, file)
        except GroundToolsError as error:
            result = FileRefinement(file, error=error)
        except np.linalg.LinAlgError as error:
            result = FileRefinement(file, error=FitError(f"the fit of {file} failed: {error}"))
    return result, [str(one.message) for one in caught if one.category is InputWarning]


def _refine(setup: Setup, file: str) -> FileRefinement:
    pointings = _read(setup, Path(file))
    datasets, defects = datasets_of(pointings, setup.model, setup.geometry, setup.spectrum)
    if names := defects.describe():
        listed = name_some(names)
        warn(Path(file), f"not in the bad-pixel table, and left out of the fit alone: {listed}")
    catalogue = setup.catalogue
    if catalogue is not None and datasets[0].pointing is None:
        warn(Path(file), "has no pointing, so the catalogue cannot be applied to it")
        catalogue = None

    (typical,) = setup.model.shapes_at([1.0])
    ground = fit_observation(file, datasets, typical, setup.tables.systematic_arcmin, catalogue)
    fwhm = fwhm_arcmin(typical)
    replays = [_replay(setup, one) for one in pointings]
    on_board, maps = [], []
    for k, (one, data, replay) in enumerate(zip(pointings, datasets, replays, strict=True)):
        record = replay.records[-1] if replay else one.record_at()
        on_board += compared(record.sources, data, ground, fwhm)
        positions = tuple(source.as_listed().position_in(data) for source in ground.candidates)
        maps.append(
            PointingMaps(data.number, data.counts.sum(axis=0), ground.expected[k], positions)
        )

    remarks = _fit_remarks(ground, fwhm)
    if setup.runs is not None:
        remarks += map(_replay_remark, pointings, replays)
    sent = [replay for replay in replays if replay]
    return FileRefinement(
        file=file,
        background=ground.background,
        sources=ground.sources,
        unevenness=ground.unevenness,
        core_width_factor=ground.width_factor,
        on_board=tuple(on_board),
        reproduced=not any(replay.differences for replay in sent) if sent else None,
        noisy_pixels=tuple(defects.describe(with_dead=False)),
        remarks=tuple(remarks),
        maps=tuple(maps),
    )


def _read(setup: Setup, path: Path) -> list[Recorded]:
    """The pointings that hold a photon."""
    read = partial(
        read_observations, [path], setup.geometry, columns=setup.columns, response=setup.response
    )
    try:
        observations = read(attitude=setup.attitude)
    except UncoveredError as error:
        # As in `localize`, files with a pointing of their own may be mixed in.
        if setup.is_only_file or (observations := read())[0].pointing is None:
            raise
        warnings.warn(f"{error}, so the pointing in its header is used", InputWarning, stacklevel=2)
    pointings = [Recorded(one, setup.tables) for one in observations]
    if kept := [one for one in pointings if one.photon_map.any()]:
        return kept
    if isinstance(observations[0].recording, Events):
        low, high = setup.tables.camera.energy_min_kev, setup.tables.camera.energy_max_kev
        raise InputError(f"{path}: no events on good pixels between {low:g} and {high:g} keV")
    return pointings[:1]


def _replay(setup: Setup, pointing: Recorded) -> Replay | None:
    if not setup.runs:
        return None
    observation, model = pointing.observation, cache(pointing.record_at)
    start_s = None if observation.start is None else observation.start.unix - EPOCH.timestamp()
    duration_s = observation.duration_s if pointing.has_times else None
    run = matching_run(setup.runs, model, start_s, duration_s or np.inf)
    is_only_pair = setup.is_only_file and observation.number is None and len(setup.runs) == 1
    if run is None and is_only_pair:
        run = setup.runs[0]
    if run is None:
        return None
    return replayed(run if pointing.has_times else run[-1:], model, setup.set_id)


def _replay_remark(pointing: Recorded, replay: Replay | None) -> str:
    number = pointing.observation.number
    what = "this file" if number is None else f"pointing {number}"
    if replay is None:
        return f"The telemetry has no packets of {what}, so the model stands in for them."
    if replay.differences:
        causes = "; ".join(replay.differences)
        return f"The model does not reproduce what the instrument sent of {what}: {causes}."
    records = "1 record" if len(replay.records) == 1 else f"{len(replay.records)} records"
    return f"The model reproduces what the instrument sent of {what}: {records}."


def _fit_remarks(ground: GroundFit, fwhm_arcmin: float) -> list[str]:
    remarks = []
    if unevenness := ground.unevenness:
        remarks.append(f"The background slopes by {unevenness:.0%} from the centre to an edge.")
    if ground.width_factor is not None:
        remarks.append(
            f"The PSF's core fits as {ground.width_factor:.2f} times the release's: the optic has "
            "changed, the pointing moved, or a source is not a point. The radii may be too small."
        )
    remarks += [
        f"An arm of the PSF crosses the field from a source outside it, near y = "
        f"{arm.position.real:.2f}, z = {arm.position.imag:.2f}; or stray light looks like one."
        for arm in ground.arms
    ]
    if len(ground.sources) + len(ground.arms) == MOST_SOURCES:
        remarks.append(f"The search stops at {MOST_SOURCES} sources, and there may be more.")
    for number, source in enumerate(ground.candidates, start=1):
        if source.listed is None and (star := unseen_beside(source, ground, fwhm_arcmin)):
            remarks.append(
                f"Source {number} is {source.distance_arcmin(star):.1f}′ from {star.name}, which "
                "is not seen apart from it. It may be a blend with it, or the axis may have moved."
            )
    if names := [one.name for one in ground.unseen]:
        remarks.append(f"In the catalogue, but not seen: {name_some(names)}.")
    return remarks
