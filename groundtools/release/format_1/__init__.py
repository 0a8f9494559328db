"""Supply what a release of format 1 did not store.

That format left out the built-in PSF model and the built-in area. The two files beside this one
hold them as they were then. They must never change, whatever becomes of the defaults.
"""

from pathlib import Path

from groundtools.config.settings import Config
from groundtools.release.files.calibration import CALIBRATION, read_fitted_axis
from groundtools.release.inputs import BUILT_IN_AREA, BUILT_IN_PSF

_HERE = Path(__file__).parent


def completed(config: Config, folder: Path) -> Config:
    """Return the config of the release in `folder`, as format 2 would state it."""
    optics = {
        "psf": config.optics.psf or _HERE / BUILT_IN_PSF,
        "effective_area": config.optics.effective_area or _HERE / BUILT_IN_AREA,
    }
    config = config.changed(optics=optics)
    # A recalibration wrote the uploaded axis into the config. The true one is in its record.
    if (folder / CALIBRATION).is_file():
        true_axis = read_fitted_axis(folder / CALIBRATION)
        return config.changed(optics={**true_axis, "correct_bias": True})
    return config
