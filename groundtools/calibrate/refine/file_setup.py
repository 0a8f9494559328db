"""What the ground fits of all files share, and how each file is read."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from groundtools.calibrate.refine.datasets import Recorded
from groundtools.config.attitude import AttitudeSettings
from groundtools.data.catalogue import Catalogue
from groundtools.data.recording import Events
from groundtools.data.source import Source
from groundtools.errors import InputError, InputWarning
from groundtools.io.events.event_list import Columns
from groundtools.io.events.observation import UncoveredError, read_observations
from groundtools.io.events.selection import Window
from groundtools.link.telemetry.archive import Localized
from groundtools.optics.psf import Psf
from groundtools.optics.psf_model import PsfModel
from groundtools.optics.weighting import CountSpectrum
from onboard_model import Tables
from onboard_model.layout import Geometry


@dataclass(frozen=True)
class Setup:
    """What all files share. `geometry` is the true one, and `set_id` that of the release.

    `psf` is the `model` weighted for a burst. `runs` are the packets of each observation in the
    telemetry, and None without telemetry.
    """

    tables: Tables
    set_id: int
    model: PsfModel
    psf: Psf
    geometry: Geometry
    spectrum: CountSpectrum
    attitude_settings: AttitudeSettings
    columns: Columns
    attitude: Sequence[Source]
    response: Source | None
    gti: Sequence[Source]
    window_s: Window | None
    catalogue: Catalogue | None
    runs: Sequence[Sequence[Localized]] | None
    is_only_file: bool


def read_pointings(setup: Setup, path: Source) -> list[Recorded]:
    """The pointings that hold a photon."""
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
