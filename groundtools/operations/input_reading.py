"""`inspect` of an input: the columns, units and frame that we take, and the rows that we drop."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.config.settings import Config
from groundtools.data.readings import Source, note, recorded
from groundtools.data.recording import Events, Observation
from groundtools.errors import InputError, name_some
from groundtools.io.attitude.attitude_file import read_attitude
from groundtools.io.bursts.burst_file import read_bursts
from groundtools.io.catalogue.catalogue_file import read_catalogue
from groundtools.io.config_file import read_config
from groundtools.io.curves import curve_file
from groundtools.io.curves.response import read_response_channels
from groundtools.io.events.column_choices import assign_columns, columns_of
from groundtools.io.events.good_times import read_gti_file
from groundtools.io.events.observation import read_observations
from groundtools.io.psf.images import ImageOptions, read_psf_images
from groundtools.io.psf.model import read_psf_model
from groundtools.io.psf.photon_list import read_photon_list
from groundtools.layout.file import read_layout
from groundtools.release.compare import summary
from groundtools.release.files.named_values import read_values_on_board
from groundtools.release.inputs import read_inputs
from onboard_model.arrays import Floats


@dataclass(frozen=True)
class Choices:
    """The options that another command would be given with this file. `config` is a release's."""

    config: Config
    columns: Mapping[str, str]
    response: Source | None = None
    energies_kev: Sequence[float] = ()
    pixel_size: str | None = None

    def of_table(self, source: Source, kind: str) -> dict[str, str]:
        """Return the user's names for the columns of one kind of table."""
        return columns_of(assign_columns(self.columns, **{kind: [source]}), kind)


def describe_input(source: Source, kinds: Sequence[str], choices: Choices) -> dict[str, Any]:
    """Read a file as the first of these kinds that it can be, and return that reading.

    Raises
    ------
    InputError
        If it can be none of them.
    """
    faults = []
    for kind in kinds:
        if kind not in READERS:
            raise InputError(f"the kind is {kind!r}; it must be one of {', '.join(READERS)}")
        try:
            with warnings.catch_warnings(record=True) as caught, recorded() as readings:
                warnings.simplefilter("always")
                READERS[kind](source, choices)
        except InputError as error:
            faults.append(f"{error}" + f" (when read --as {kind})" * (len(kinds) > 1))
            continue
        for one in caught:
            warnings.warn(one.message, stacklevel=2)
        return {"kind": kind, "file": str(source), **asdict(readings[source])}
    raise InputError("\n".join(faults))


def _observation(source: Source, choices: Choices) -> None:
    geometry, options = choices.config.optics.geometry, {"response": choices.response}
    (found,) = read_observations([source], geometry, columns=choices.columns, **options)
    note(source, "holds", _holding(found))
    if found.good_times is not None:
        note(source, "good times", _intervals(found.good_times))
    if found.start is not None:
        note(source, "start", f"{found.start.isot} UTC")
    if (axis := found.pointing) is not None:
        place = f"RA {axis.ra_deg:.4f}°, Dec {axis.dec_deg:.4f}°, roll {axis.pa_deg:.2f}°"
        note(source, "pointing", f"{place}, in ICRS")


def _holding(observation: Observation) -> str:
    held = observation.recording
    if isinstance(held, np.ndarray):
        return f"a photon map of {len(held)} × {len(held)} bins, with {held.sum():,.0f} counts"
    if isinstance(held, Events):
        return f"{len(held.i):,} events"
    return f"{len(np.unique(held.frame)):,} frames with data, of {held.frame_s:g} s each"


def _images(source: Source, choices: Choices) -> None:
    read_psf_images([source], ImageOptions(choices.energies_kev, choices.pixel_size))


def _photons(source: Source, choices: Choices) -> None:
    found = read_photon_list(source)
    placed = "" if found.sources_mm is None else ", of sources at fixed places"
    note(source, "holds", f"{found.offsets_mm.shape[1]:,} photons{placed}")


def _response(source: Source, choices: Choices) -> None:
    found = read_response_channels(source)
    span = f"{found.energy_kev.min():.4g} to {found.energy_kev.max():.4g} keV"
    note(source, "holds", f"{len(found.numbers):,} channels, from {span}")


def _attitude(source: Source, choices: Choices) -> None:
    scalar = choices.config.attitude.scalar
    first, *_ = read_attitude(source, scalar, choices.of_table(source, "attitude"))
    note(source, "first", "RA {:.4f}°, Dec {:.4f}°, roll {:.2f}°".format(*first.angles_deg[0]))


def _catalogue(source: Source, choices: Choices) -> None:
    first = next(iter(read_catalogue(source, choices.of_table(source, "catalogue"))))
    note(source, "first", f"{first.name}, at RA {first.ra_deg:.4f}°, Dec {first.dec_deg:.4f}°")


def _bursts(source: Source, choices: Choices) -> None:
    read_bursts(source, choices.of_table(source, "bursts"))


def _gti(source: Source, choices: Choices) -> None:
    lists = read_gti_file(source, choices.of_table(source, "gti"))
    note(source, "good times", "; ".join(_intervals(one.times_s) for one in lists))


def _intervals(times_s: Floats) -> str:
    return f"{np.diff(times_s).sum():g} s, in {len(times_s)} interval{'s' * (len(times_s) > 1)}"


def _curve(read: Any) -> Any:
    return lambda source, choices: read(source, choices.config.camera.band_kev, choices.columns)


def _psf(source: Source, choices: Choices) -> None:
    model, residual = read_psf_model(source, choices.config.optics)
    note(source, "energies", f"{name_some([f'{kev:g}' for kev in model.energies_kev])} keV")
    note(source, "residual map", "none" if residual is None else residual.name)


def _config(source: Source, choices: Choices) -> None:
    config = read_config(Path(str(source)))
    read_inputs(config)
    note(source, "settings", "the defaults, but for any that follow")
    for section, keys in config.model_dump(mode="json", exclude_defaults=True).items():
        for key, value in keys.items() if isinstance(keys, dict) else [("", keys)]:
            note(source, f"{section}.{key}".rstrip("."), str(value)[:200])


def _layout(source: Source, choices: Choices) -> None:
    blocks = read_layout(Path(str(source))).blocks
    note(source, "blocks", name_some([block.name for block in blocks]))


def _values(source: Source, choices: Choices) -> None:
    for name, value in read_values_on_board(source).items():
        note(source, name, summary(value))


#: The reader of each kind of input.
READERS = {
    "observation": _observation,
    "images": _images,
    "photons": _photons,
    "response": _response,
    "attitude": _attitude,
    "catalogue": _catalogue,
    "bursts": _bursts,
    "gti": _gti,
    "area": _curve(curve_file.read_effective_area),
    "spectrum": _curve(curve_file.read_spectrum),
    "background": _curve(curve_file.read_background_spectrum),
    "psf": _psf,
    "config": _config,
    "layout": _layout,
    "values": _values,
}
