"""A PSF model: a YAML file with its residual map in a FITS file beside it, or else a table."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from groundtools.compute.digits import rounded
from groundtools.config.fields import Arcminutes, File, Kev, Number, Section, number, table_value
from groundtools.config.image_sizes import ImageSize
from groundtools.config.settings import Optics
from groundtools.data.readings import InMemory, Source, warn
from groundtools.io.lenient.roles import is_psf_table
from groundtools.io.psf.table import read_parameter_table
from groundtools.io.syntax.fits_file import open_fits
from groundtools.io.syntax.fits_text import centred_image, fits_bytes
from groundtools.io.syntax.reading import holds_fits, read_unpacked_text
from groundtools.io.syntax.validation import validate
from groundtools.io.syntax.wcs import read_axes
from groundtools.io.syntax.yaml_file import YamlFile, document, parse_yaml
from groundtools.optics.leicester import Shape
from groundtools.optics.psf_model import MAX_OFFSET_ARCMIN, PsfModel, ResidualMap

_WIDEST_CORE_ARCMIN = 120
_Offset = Annotated[ImageSize, Field(ge=-MAX_OFFSET_ARCMIN, le=MAX_OFFSET_ARCMIN)]


class _Line(Section):
    energy_kev: Kev = number(..., 0.01, 100, "The energy at which the shape holds.")
    core_width_arcmin: ImageSize = Field(ge=0.5, description="G")
    core_index: Number = number(..., 0.1, 50, "a")
    arm_strength: Number = number(..., 0, 100, "η")
    arm_half_length_arcmin: ImageSize = number(..., 5, 10000, "H")
    offset_arcmin: tuple[_Offset, _Offset] = (0.0, 0.0)
    errors: dict[str, Number] = Field({}, description="Standard errors, for the reader alone.")

    @field_validator("core_width_arcmin")
    @classmethod
    def _check_width(cls, width: float) -> float:
        if width > _WIDEST_CORE_ARCMIN:
            raise ValueError(f"{width:.0f}′ is too wide for any detector. Is its unit right?")
        return width


class _ModelFile(Section):
    format_version: Literal["1"] = "1"
    lines: tuple[_Line, ...] = Field(min_length=1, max_length=1000)
    systematic_arcmin: Arcminutes | None = table_value(
        "error_radius.systematic_arcmin", None, "What a calibration measured."
    )
    residual_map: File | None = None


def read_psf_model(path: Source, optics: Optics | None = None) -> tuple[PsfModel, Path | None]:
    """Return the model, and the file that its residual map came from, if it has one.

    `optics` turns millimetres and pixels into angles, and gives what a table leaves out.
    """
    optics = optics or Optics()
    file = _as_yaml(path, optics)
    model = validate(_ModelFile, file, optics=vars(optics))
    lines = sorted(model.lines, key=lambda line: line.energy_kev)
    energies = tuple(line.energy_kev for line in lines)
    if len(set(energies)) < len(energies):
        twice = energies[int(np.diff(energies).argmin())]
        raise file.error(("lines",), f"two lines have the energy {twice:g} keV")
    shapes = tuple(Shape(*(getattr(line, f.name) for f in fields(Shape))) for line in lines)
    offsets = tuple(complex(*line.offset_arcmin) for line in lines)
    assert not isinstance(model.residual_map, InMemory)  # a file can name only files
    residual = _read_residual_map(model.residual_map) if model.residual_map else None
    psf = PsfModel(energies, shapes, offsets, residual, model.systematic_arcmin)
    return psf, model.residual_map


def _as_yaml(path: Source, optics: Optics) -> YamlFile:
    """Read a YAML model, or a table of parameters as the YAML that says the same."""
    if holds_fits(path) or is_psf_table(text := read_unpacked_text(path)):
        return read_parameter_table(path, optics)
    for key in ("psf_unit", "arm_half_length_arcmin"):
        if getattr(optics, key) is not None:
            warn(path, f"is a YAML model and no table, so optics.{key} is not used")
    return parse_yaml(path, text)


def _read_residual_map(path: Path) -> ResidualMap:
    with open_fits(path) as file:
        if not file.images or len(file.images[0].shape) != 2:
            raise file.not_found("the image of a residual map")
        hdu = file.images[0]
        axes = read_axes(file, hdu)
        scales = [file.scale(hdu, "CUNIT", unit or axes.units[0], "arcmin") for unit in axes.units]
        steps = axes.steps * np.array(scales)[:, None]
        cell = float(steps[0, 0])
        if not axes.has_scale or cell <= 0 or not np.allclose(steps, cell * np.eye(2)):
            raise file.error(
                "a residual map needs y along axis 1, and CDELT1 and CDELT2 equal and positive", hdu
            )
        centre = [(side + 1) / 2 for side in hdu.shape[::-1]]
        if axes.reference_pixel.tolist() != centre or axes.reference_value.any():
            raise file.error(
                "a residual map needs CRPIX1 and CRPIX2 at its centre, where CRVAL is 0", hdu
            )
        ratio = file.image(hdu).T
        if not (np.isfinite(ratio) & (ratio > 0)).all():
            raise file.error("every ratio in a residual map must be finite and positive", hdu)
        return ResidualMap(ratio, cell)


_PREAMBLE = """\
# A PSF model for `groundtools generate --psf`. At each energy, P(y, z) = f(y) f(z), where
#   f(x) = (1 + (2x/G)^2)^-a + eta (G/H) (1 - (x/H)^2), and 0 beyond H.
# G is core_width_arcmin, a is core_index, eta is arm_strength, and H is arm_half_length_arcmin.
# offset_arcmin, if given, is where the formula peaks, as [y, z] from the true image of the source.
# residual_map multiplies the formula; delete that line for the formula alone.
# systematic_arcmin is what the model's faults add to the error radius; without it, 0.4 is used.
"""


def map_path(model_path: Path) -> Path:
    """Return where the residual map of a model lies."""
    return model_path.with_name(f"{model_path.stem}_residual.fits")


def model_files(
    model: PsfModel, path: Path, errors: Sequence[Mapping[str, float]] = ()
) -> dict[Path, bytes]:
    """Return the YAML file at `path` and its residual map. `errors` has an item for each energy."""
    lines: list[dict[str, Any]] = [
        {"energy_kev": energy} | {name: rounded(v, 6) for name, v in asdict(shape).items()}
        for energy, shape in zip(model.energies_kev, model.shapes, strict=True)
    ]
    for line, offset in zip(lines, model.offsets_arcmin, strict=False):
        if offset:
            line["offset_arcmin"] = [rounded(offset.real), rounded(offset.imag)]
    for line, known in zip(lines, errors, strict=False):
        if known:
            line["errors"] = {name: rounded(v, 2) for name, v in known.items()}
    content: dict[str, Any] = {"format_version": 1}
    if model.systematic_arcmin is not None:
        content["systematic_arcmin"] = rounded(model.systematic_arcmin, 3)
    files = {}
    if model.residual:
        ratio = model.residual.ratio.astype(np.float32)
        files[map_path(path)] = fits_bytes(
            centred_image(ratio, model.residual.cell_arcmin, "arcmin")
        )
        content["residual_map"] = map_path(path).name
    return files | {path: (_PREAMBLE + document(content | {"lines": lines})).encode()}
