"""Check an observation against its attitude, and cut it into stable pointings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from groundtools.compute import intervals
from groundtools.data.clock import AttitudeFile, Clock
from groundtools.data.readings import warn
from groundtools.data.recording import Observation
from groundtools.errors import InputError
from groundtools.optics.attitude import (
    HALF_FIELD_ARCMIN,
    SHORTEST_S,
    TOLERANCE_ARCMIN,
    Attitude,
    stable_times,
)
from groundtools.optics.geometry import ARCMIN_PER_RADIAN
from groundtools.optics.sky import Pointing, spacecraft_axes
from onboard_model.arrays import Floats

_MARGIN_S = 60  # attitude is kept this far around an observation, to show a short one stable
_STABLE_SHARE_OF_MAP = 0.95  # a map cannot be cut, so nearly all of it must be one pointing
_AS_PLANNED_ARCMIN = 2.0  # a header may give the planned pointing, which is missed by this at most
_AS_PLANNED_ROLL_DEG = 2.0  # this moves a source at the edge of the field by 1′


def compare_with_header(whole: Observation, own: Attitude, aligned: Attitude, files: str) -> None:
    """Check that the attitude comes to RA_PNT and DEC_PNT at some time of the observation.

    Parameters
    ----------
    whole : Observation
        A file that the attitude covers.
    own, aligned : Attitude
        The attitude as its files give it, and the same turned to MXT's axes.
    files : str
        How a message names those files.

    Raises
    ------
    InputError
        If it never comes within half the field, though it covers most of the observation.
    """
    if whole.stated_axis is None or whole.start_s is None or whole.stop_s is None:
        return
    own, aligned = (one.between(whole.start_s, whole.stop_s) for one in (own, aligned))
    apart, nearest = _nearest(aligned, whole.stated_axis)
    both = (
        f"RA_PNT and DEC_PNT are {whole.stated_axis[0]:.4f}° and {whole.stated_axis[1]:.4f}°, but "
        f"the attitude in {files} comes no nearer than RA {nearest.ra_deg:.4f}°, "
        f"Dec {nearest.dec_deg:.4f}°, which is "
        + (f"{apart:.1f}′ away" if apart < 120 else f"{apart / 60:.1f}° away")
    )
    covered_s = np.ptp(aligned.time_s.clip(whole.start_s, whole.stop_s))
    # The header may be a placeholder, be of the spacecraft's axis, or be of a time not covered.
    can_both_be_true = (
        whole.stated_axis == (0, 0)
        or _nearest(own, whole.stated_axis)[0] < HALF_FIELD_ARCMIN
        or covered_s < (whole.stop_s - whole.start_s) / 2
    )
    if apart > HALF_FIELD_ARCMIN and not can_both_be_true:
        raise InputError(
            f"{whole.path}: {both}; check the attitude's units, and the release's attitude.scalar "
            "and attitude.alignment"
        )
    if apart > _AS_PLANNED_ARCMIN:
        warn(whole.path, f"{both}; the attitude is used")
    elif whole.pointing is not None:
        cosine = (spacecraft_axes(aligned.angles_deg)[:, 2] @ whole.pointing.axes[2]).max()
        if cosine < np.cos(np.radians(_AS_PLANNED_ROLL_DEG)):
            rolls = f"PA_PNT is {whole.pointing.pa_deg:.2f}°, but the roll in {files} is"
            warn(whole.path, f"{rolls} {nearest.pa_deg:.2f}°; the attitude is used")


def _nearest(attitude: Attitude, direction: tuple[float, float]) -> tuple[float, Pointing]:
    """Return the distance in arcmin and the pointing of the sample nearest to a direction.

    The mean of all samples counts as one more sample.
    """
    axes = spacecraft_axes(attitude.angles_deg)
    mean = axes.mean(axis=0)
    axes = np.concatenate([axes, [Pointing.along(mean[0], mean[2]).axes]])
    cosines = axes[:, 0] @ Pointing(*direction, 0).axes[0]
    x, _, z = axes[cosines.argmax()]
    return float(np.arccos(cosines.max().clip(-1, 1))) * ARCMIN_PER_RADIAN, Pointing.along(x, z)


def why_uncovered(whole: Observation, attitude: Attitude) -> str | None:
    """Return why the attitude cannot apply to this file, or None if it can."""
    if whole.good_times is None:
        return "has no times (TIME, or TSTART and TSTOP), so the attitude cannot apply to it"
    start, stop = whole.good_times[0, 0], whole.good_times[-1, 1]
    near = attitude.between(start - _MARGIN_S, stop + _MARGIN_S).time_s
    has_samples = ((near >= start) & (near <= stop)).any()
    if has_samples or (near[0] < start and near[-1] > stop and np.ptp(near) < 4 * _MARGIN_S):
        return None
    return (
        f"runs from {start:.1f} to {stop:.1f} s, where the attitude has no sample; on the same "
        f"clock, that runs from {attitude.time_s[0]:.1f} to {attitude.time_s[-1]:.1f} s"
    )


def stable_pointings(whole: Observation, attitude: Attitude) -> Iterator[Observation]:
    """Yield each stable pointing that holds data, and warn of the time that is left out."""
    assert whole.good_times is not None
    good_times, good_s = whole.good_times, intervals.length(whole.good_times)
    attitude = attitude.between(good_times[0, 0] - _MARGIN_S, good_times[-1, 1] + _MARGIN_S)
    count, kept_s = 0, 0.0
    for stable in stable_times(attitude):
        times = intervals.intersection(stable, good_times)
        if len(times) == 0 or intervals.length(times) < min(SHORTEST_S, good_s / 2):
            continue
        if (part := _part(whole, times, good_s)) is not None:
            count, kept_s = count + 1, kept_s + intervals.length(times)
            yield replace(part, pointing=attitude.mean_pointing(times), number=count)
    if count == 0:
        is_map = isinstance(whole.recording, np.ndarray)
        need = "for all of the map's time" if is_map else f"for {SHORTEST_S:g} s of its good times"
        raise InputError(f"{whole.path}: no stable pointing; the attitude must hold still {need}")
    if good_s - kept_s > 1:
        pointings = "1 stable pointing" if count == 1 else f"{count} stable pointings"
        warn(
            whole.path,
            f"{kept_s:.0f} of {good_s:.0f} s are kept, in {pointings}; the rest is in slews, "
            "in gaps of the attitude, or without events",
        )


def _part(whole: Observation, times: Floats, good_s: float) -> Observation | None:
    if not isinstance(whole.recording, np.ndarray):
        return whole.during(times)
    return whole if intervals.length(times) >= _STABLE_SHARE_OF_MAP * good_s else None


def merged_attitude(files: Sequence[AttitudeFile], clock: Clock) -> Attitude:
    """Return the samples of all the files on an observation's clock, each time once.

    Raises
    ------
    InputError
        If a file's times cannot be put on that clock, or two samples of one time disagree.
    """
    # The standard has times measured on board unless a file says otherwise.
    on_board = Clock(place="TOPOCENTER")
    clock = clock.or_else(on_board)
    times = [one.clock.or_else(on_board).convert(one.time_s, clock, one.path) for one in files]
    time = np.concatenate(times)
    order = np.argsort(time, kind="stable")
    whole = Attitude(time[order], np.concatenate([file.angles_deg for file in files])[order])

    again = 1 + np.flatnonzero(np.diff(whole.time_s) < 1e-3)
    if len(again):
        apart = np.linalg.norm(whole.track[again] - whole.track[again - 1], axis=1)
        if apart.max() > 2 * TOLERANCE_ARCMIN:
            row = again[apart.argmax()]
            source = np.repeat(np.arange(len(files)), list(map(len, times)))[order]
            names = " and ".join(sorted({str(files[k].path) for k in source[row - 1 : row + 1]}))
            raise InputError(
                f"{names}: two attitudes at {whole.time_s[row]:.3f} s are {apart.max():.1f}′ apart"
            )
    return Attitude(np.delete(whole.time_s, again), np.delete(whole.angles_deg, again, axis=0))
