"""The release and the options that the ground fits of all files share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from groundtools.config.attitude import AttitudeSettings
from groundtools.data.catalogue import Catalogue
from groundtools.data.readings import Source
from groundtools.link.telemetry.archive import Localized
from groundtools.optics.psf import Psf
from groundtools.optics.psf_model import PsfModel
from groundtools.optics.weighting import CountSpectrum
from groundtools.screening.selection import Window
from onboard_model import Tables
from onboard_model.layout import Geometry


@dataclass(frozen=True)
class Setup:
    """The release and the options that the fits of all files share.

    `geometry` is the true one, and `set_id` is that of the release.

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
    columns: Mapping[str, str]
    attitude: Sequence[Source]
    response: Source | None
    gti: Sequence[Source]
    window_s: Window | None
    catalogue: Catalogue | None
    runs: Sequence[Sequence[Localized]] | None
    is_only_file: bool
