"""Read the files that a config names, and keep the copies that a release stores."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from groundtools.config.given_rules import check_given
from groundtools.config.settings import Config, Kept
from groundtools.data.inputs import (
    Inputs,
)
from groundtools.data.readings import Reading, Source, recorded
from groundtools.errors import InputError
from groundtools.io.curves.curve_file import (
    effective_area_text,
    read_background_spectrum,
    read_effective_area,
    read_spectrum,
)
from groundtools.io.psf.model import model_files, read_psf_model
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import read_bytes
from groundtools.layout.file import read_layout
from groundtools.layout.given import Rounded
from groundtools.optics import curve, psf_model
from groundtools.optics.psf_model import PsfModel
from groundtools.optics.spectrum import AbsorbedPowerLaw
from groundtools.release.blocks import check_layout
from groundtools.release.files.named_values import npz_bytes, read_named_values
from groundtools.tables.given import Given, NamedValues
from onboard_model.arrays import Floats

FOLDER = Path("inputs")
BUILT_IN_PSF, BUILT_IN_AREA = "built-in-psf.yaml", "built-in-area.csv"
KEPT = "kept.npz"


@dataclass(frozen=True, kw_only=True)
class ReleaseInputs(Inputs):
    """The inputs with the files that they came from.

    `config` names the copies in `files`, as a release does, and `sources` are the originals.
    `readings` says how each of a user's files was read, as `inspect` shows it.
    """

    files: dict[str, bytes]
    sources: tuple[Path, ...]
    readings: dict[str, Reading]

    @cached_property
    def given(self) -> Given:
        """Return the table values that are fixed or kept, and so are not derived.

        With a layout, they include the values that are built into the flight software, and the
        result also rounds each value as the layout stores it.
        """
        if self.layout:
            return Rounded.by(self.layout, self.config.fixed.named, self.kept)
        return Given(self.config.fixed.named, self.kept)

    def keeping(self, values: NamedValues, accept_cost: bool = False) -> "ReleaseInputs":
        """Return these inputs with other kept values, in a file that their config names."""
        earlier = self.config.kept.file
        files = {name: data for name, data in self.files.items() if Path(name) != earlier}
        section = Kept()
        if values:
            name = _free_name(KEPT, files)
            files[name.as_posix()] = npz_bytes(values)
            section = section.model_copy(update={"file": name, "accept_cost": accept_cost})
        config = self.config.model_copy(update={"kept": section})
        return replace(self, config=config, files=files, kept=dict(values))


def read_inputs(config: Config, is_stored: bool = False) -> ReleaseInputs:
    """Read the files that a config names, and keep a copy of each, and of the built-in ones.

    `is_stored` says that the config is a release's own, whose files must open as they always have.
    """
    with recorded() as readings:
        return _read(config, is_stored, readings)


def _read(config: Config, is_stored: bool, readings: dict[Source, Reading]) -> ReleaseInputs:
    files: dict[str, bytes] = {}
    by_copy: dict[str, Reading] = {}
    band, optics = config.camera.band_kev, config.optics

    def copy(path: Source | None) -> Path | None:
        if path is None:
            return None
        name = _free_name(path.name, files)
        files[name.as_posix()] = read_bytes(path, limits.FITS_BYTES)
        if path in readings and path.name != BUILT_IN_AREA:
            by_copy[name.as_posix()] = readings[path]
        return name

    def store(model: PsfModel, name: str) -> Path:
        files.update({p.as_posix(): data for p, data in model_files(model, FOLDER / name).items()})
        return FOLDER / name

    map_path = None
    model_copy: Path | None
    if optics.psf is None:
        model = psf_model.DEFAULT_PSF_MODEL
        model_copy = store(model, BUILT_IN_PSF)
    else:
        model, map_path = read_psf_model(optics.psf, optics)
        if map_path is None or map_path == Path(str(optics.psf)).with_name(
            _portable(map_path.name)
        ):
            copy(map_path)
            model_copy = copy(optics.psf)
        else:  # the map lies elsewhere, so a plain copy of the model would point outside
            model_copy = store(model, "psf.yaml")

    area_copy: Path | None
    if optics.effective_area is None:
        area, area_copy = curve.DEFAULT_EFFECTIVE_AREA, FOLDER / BUILT_IN_AREA
        files[area_copy.as_posix()] = effective_area_text(area).encode()
    else:
        area = read_effective_area(optics.effective_area, band, optics.area_columns)
        area_copy = copy(optics.effective_area)
    spectrum: Callable[[Floats], Floats]
    if config.spectrum.file:
        spectrum = read_spectrum(config.spectrum.file, band, config.spectrum.columns, is_stored)
    else:
        spectrum = AbsorbedPowerLaw(config.spectrum.photon_index, config.spectrum.nh_cm2)

    background_file = config.background.spectrum
    background = (
        read_background_spectrum(background_file, band, config.background.columns, is_stored)
        if background_file
        else None
    )

    with_copies = config.changed(
        optics={"psf": model_copy, "effective_area": area_copy},
        spectrum={"file": copy(config.spectrum.file)},
        background={"spectrum": copy(background_file)},
        kept={"file": copy(config.kept.file)},
    )
    layout = read_layout(config.layout) if config.layout else None
    with_copies = with_copies.model_copy(update={"layout": copy(config.layout)})
    sources = (*config.files, map_path) if map_path else tuple(config.files)
    kept = read_named_values(config.kept.file) if config.kept.file else {}
    inputs = ReleaseInputs(
        with_copies, model, area, spectrum, background, kept=kept, layout=layout,
        files=files, sources=sources, readings=by_copy,
    )  # fmt: skip
    check_given(config, Given(config.fixed.named, kept), layout.parameter_names if layout else ())
    if layout:
        check_layout(layout, config)
    try:
        _ = inputs.counts
    except InputError as error:
        named = [str(path) for path in (config.spectrum.file, optics.effective_area) if path]
        raise InputError(f"{' and '.join(named) or 'the config'}: {error}") from None
    return inputs


def _free_name(wanted: str, files: Iterable[str]) -> Path:
    """Return a path among a release's inputs that none of its `files` has, in any letter case."""
    name, taken = FOLDER / _portable(wanted), set(map(str.lower, files))
    while name.as_posix().lower() in taken:
        name = name.with_name(f"_{name.name}")
    return name


def _portable(name: str) -> str:
    """Return a file name that any system can hold, and that no manifest could read as a path."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f\x7f\ud800-\udfff]', "_", name)
