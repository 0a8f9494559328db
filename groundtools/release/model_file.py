"""A PSF model as the files that `readers.psf_model` reads."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.files.fits_text import centred_image, fits_bytes
from groundtools.files.yaml_text import document, rounded
from groundtools.optics.psf_model import PsfModel

_PREAMBLE = """\
# A PSF model for `groundtools generate --psf`. At each energy, P(y, z) = f(y) f(z), where
#   f(x) = (1 + (2x/G)^2)^-a + eta (G/H) (1 - (x/H)^2), and 0 beyond H.
# G is core_width_arcmin, a is core_index, eta is arm_strength, and H is arm_half_length_arcmin.
# offset_arcmin, if given, is where the formula peaks, as [y, z] from the true image of the source.
# residual_map multiplies the formula; delete that line for the formula alone.
# systematic_arcmin is what the model's faults add to the error radius; without it, 0.4 is used.
"""


def map_path(model_path: Path) -> Path:
    return model_path.with_name(f"{model_path.stem}_residual.fits")


def model_files(
    model: PsfModel, path: Path, errors: Sequence[Mapping[str, float]] = ()
) -> dict[Path, bytes]:
    """The YAML file at `path`, and the residual map beside it. `errors` has one item a line."""
    lines: list[dict[str, Any]] = [
        {"energy_kev": energy} | {name: rounded(v, 6) for name, v in asdict(shape).items()}
        for energy, shape in zip(model.energies_kev, model.shapes, strict=True)
    ]
    for line, offset in zip(lines, model.offsets_arcmin, strict=False):
        line |= {"offset_arcmin": [rounded(offset.real), rounded(offset.imag)]} if offset else {}
    for line, known in zip(lines, errors, strict=False):
        line |= {"errors": {name: rounded(v, 2) for name, v in known.items()}} if known else {}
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
