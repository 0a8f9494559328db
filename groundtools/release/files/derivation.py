"""derivation.yaml: the kernel of T, what else tuning chose, and the residual of each fit."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from groundtools.compute.fitting import Fit
from groundtools.compute.record import FitRecord
from groundtools.config.choices import Choices
from groundtools.config.fields import Integer, Number, Section
from groundtools.io.syntax.validation import validate
from groundtools.io.syntax.yaml_file import YamlFile, read_yaml
from groundtools.io.syntax.yaml_text import document, rounded
from groundtools.optics.kernel import NO_SHIFT, Kernel


class _Kernel(Section):
    contrast: Number
    reach: Number | None = None
    cutoff: Integer | None = None
    shift: tuple[Number, Number] = NO_SHIFT


def read_kernel(path: Path) -> Kernel:
    file = read_yaml(path)
    section = YamlFile(file.path, file.data.get("kernel") or {}, {})
    return Kernel(**validate(_Kernel, section).model_dump())


def read_choices(path: Path) -> Choices | None:
    """None for published tables, and for tuned ones of format 1."""
    file = read_yaml(path)
    stated = file.data.get("choices")
    return None if stated is None else validate(Choices, YamlFile(file.path, stated, {}))


def derivation_bytes(
    fwhm_arcmin: float, kernel: Kernel, choices: Choices | None, fits: Sequence[FitRecord]
) -> bytes:
    residuals = {
        fit.name: {
            "points": len(fit.residuals),
            "residual_rms": rounded(fit.rms, 3),
            "residual_max": rounded(fit.worst, 3),
            "unit": fit.residual_unit,
            **({"parameters": list(map(_parameters, fit.parameters))} if fit.parameters else {}),
        }
        for fit in fits
    }
    content: dict[str, Any] = {"psf_fwhm_arcmin": rounded(fwhm_arcmin), "kernel": asdict(kernel)}
    if choices is not None:
        content["choices"] = choices.model_dump(exclude_none=True)
    return document(content | {"fits": residuals}).encode()


def _parameters(fit: Fit) -> dict[str, Any]:
    """Of a fit of two parameters."""
    listed = {
        name: {"value": rounded(fit.values[name], 6), "error": rounded(error, 2)}
        for name, error in fit.errors.items()
    }
    return listed | {"correlation": round(fit.correlation(*fit.free), 4)}
