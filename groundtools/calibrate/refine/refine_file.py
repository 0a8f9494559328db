"""Run the ground fit of one file, as a job that can run in any process."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import cache

import numpy as np

from groundtools.calibrate.fitting.formula import fwhm_arcmin
from groundtools.calibrate.refine.agreement import compared, unseen_beside
from groundtools.calibrate.refine.datasets import Recorded, datasets_of
from groundtools.calibrate.refine.fading import BetterWindow, TimedPhotons, better_window
from groundtools.calibrate.refine.field_search import MOST_SOURCES
from groundtools.calibrate.refine.file_setup import Setup
from groundtools.calibrate.refine.ground_fit import GroundFit, fit_observation
from groundtools.calibrate.refine.refinement import FileRefinement, PointingMaps
from groundtools.calibrate.refine.replay import Replay, matching_run, replayed
from groundtools.data.catalogue import CatalogueEntry
from groundtools.data.readings import warn
from groundtools.errors import name_some
from groundtools.optics.geometry import field_arcmin
from onboard_model.clock import EPOCH

# The catalogue is searched this many field widths from the centre. That is past the corners, with
# room for any star's proper motion.
_CATALOGUE_FIELDS = 2


def refine_pointings(
    setup: Setup, file: str, pointings: list[Recorded], as_on_board: Sequence[Recorded]
) -> FileRefinement:
    """Fit the pointings of one file together, and compare each with what the instrument found.

    `as_on_board` has each pointing with all of the time that the instrument used.
    """
    source = pointings[0].observation.path
    datasets, defects = datasets_of(pointings, setup.model, setup.geometry, setup.spectrum)
    if names := defects.describe():
        listed = name_some(names)
        warn(source, f"not in the bad-pixel table, and left out of the fit alone: {listed}")
    catalogue = _catalogue_near(setup, pointings)

    (typical,) = setup.model.shapes_at([1.0])
    ground = fit_observation(file, datasets, typical, setup.tables.systematic_arcmin, catalogue)
    fwhm = fwhm_arcmin(typical)
    replays = [_replay(setup, one) for one in as_on_board]
    on_board, maps = [], []
    for k, (one, data, replay) in enumerate(zip(pointings, datasets, replays, strict=True)):
        record = replay.records[-1] if replay else one.record_at()
        on_board += compared(record.sources, data, ground, fwhm)
        positions = tuple(source.as_listed().position_in(data) for source in ground.candidates)
        maps.append(
            PointingMaps(data.number, data.counts.sum(axis=0), ground.expected[k], positions)
        )

    windows = _better_windows(setup, pointings, maps, ground)
    remarks = _fit_remarks(ground, fwhm)
    remarks += [
        _fading_remark(k + 1, ground.sources[k].r90_arcmin, one) for k, one in windows.items()
    ]
    if setup.runs is not None:
        remarks += map(_replay_remark, pointings, replays)
    sent = [replay for replay in replays if replay]
    return FileRefinement(
        file=file,
        background=ground.background,
        sources=tuple(
            replace(one, better_window_s=windows[k].span_s) if k in windows else one
            for k, one in enumerate(ground.sources)
        ),
        unevenness=ground.unevenness,
        core_width_factor=ground.width_factor,
        on_board=tuple(on_board),
        reproduced=not any(replay.differences for replay in sent) if sent else None,
        noisy_pixels=tuple(defects.describe(with_dead=False)),
        remarks=tuple(remarks),
        maps=tuple(maps),
    )


def _catalogue_near(setup: Setup, pointings: Sequence[Recorded]) -> list[CatalogueEntry] | None:
    """Return the catalogue's sources around the field, at their positions on the observed date."""
    if setup.catalogue is None:
        return None
    first = pointings[0].observation
    directions = [astuple(one)[:2] for each in pointings if (one := each.observation.pointing)]
    if not directions:
        warn(first.path, "has no pointing, so the catalogue cannot be applied to it")
        return None
    reach_deg = _CATALOGUE_FIELDS * field_arcmin(setup.geometry) / 60
    return list(setup.catalogue.near(np.array(directions), reach_deg).on(first.start, first.path))


def _better_windows(
    setup: Setup, pointings: Sequence[Recorded], maps: Sequence[PointingMaps], ground: GroundFit
) -> dict[int, BetterWindow]:
    """Return a better window for each source that has one, by the source's index in the fit.

    A source that the catalogue places needs none.
    """
    each = zip(pointings, maps, strict=True)
    timed = [found for one, m in each if (found := TimedPhotons.of(one, m.positions, setup.psf))]
    systematic = setup.tables.systematic_arcmin
    return {
        k: window
        for k, source in enumerate(ground.sources)
        if source.name is None
        and (window := better_window(timed, k, source.r90_arcmin, systematic))
    }


def _fading_remark(number: int, r90_arcmin: float, window: BetterWindow) -> str:
    return (
        f"Source {number} fades so fast that a shorter window would place it better: about "
        f"{window.r90_arcmin:.2f}′, against {r90_arcmin:.2f}′, with "
        "--window {:.10g} {:.10g}.".format(*window.span_s)
    )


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
