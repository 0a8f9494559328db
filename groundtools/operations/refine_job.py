"""One file of `refine`, read and fitted as the job of a worker."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from groundtools.calibrate.refine.datasets import Recorded
from groundtools.calibrate.refine.file_setup import Setup
from groundtools.calibrate.refine.refine_file import refine_pointings
from groundtools.calibrate.refine.refinement import FileRefinement
from groundtools.data.readings import Source
from groundtools.data.recording import Events
from groundtools.errors import FitError, GroundToolsError, InputError, InputWarning
from groundtools.io.events.observation import UncoveredError, read_observations


def read_pointings(setup: Setup, path: Source) -> list[Recorded]:
    """Read a file, and return those of its pointings that hold a photon."""
    read = partial(
        read_observations, [path], setup.geometry, columns=setup.columns, response=setup.response,
        attitude_settings=setup.attitude_settings, gti=setup.gti, window_s=setup.window_s,
    )  # fmt: skip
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


def refine_file(setup: Setup, file: str, source: Source) -> tuple[FileRefinement, list[str]]:
    """Fit one file. Return its result or error, and the warnings, which a worker cannot show."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            pointings = read_pointings(setup, source)
            result = refine_pointings(setup, file, pointings, _as_on_board(setup, pointings))
        except GroundToolsError as error:
            result = FileRefinement(file, error=error)
        except np.linalg.LinAlgError as error:
            result = FileRefinement(file, error=FitError(f"the fit of {file} failed: {error}"))
    return result, [str(one.message) for one in caught if one.category is InputWarning]


def _as_on_board(setup: Setup, pointings: Sequence[Recorded]) -> Sequence[Recorded]:
    """Return each pointing with all of its time, since the packets ignore --gti and --window."""
    if not setup.runs or not (setup.gti or setup.window_s):
        return pointings
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the first reading gave those that matter
        whole = read_pointings(replace(setup, gti=(), window_s=None), pointings[0].observation.path)
    stops_s = [one.observation.stop_s or 0 for one in whole]
    holders = np.searchsorted(stops_s, [one.observation.start_s or 0 for one in pointings], "right")
    return [whole[min(k, len(whole) - 1)] for k in holders]
