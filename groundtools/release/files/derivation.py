"""derivation.yaml: the kernel of T, what tuning chose, any corrections, and the fits' residuals."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import Field

from groundtools.compute.digits import rounded
from groundtools.compute.fitting import Fit
from groundtools.compute.record import FitRecord
from groundtools.config.choices import Choices
from groundtools.config.fields import Integer, Number, Section
from groundtools.io.syntax.validation import validate
from groundtools.io.syntax.yaml_file import YamlFile, document, read_yaml
from groundtools.optics.kernel import NO_SHIFT, Kernel
from groundtools.tables.given import Corrections


class _SnrLaw(Section):
    threshold: Number | None = None
    radius_arcmin: Number | None = None
    radius_index: Number | None = None
    method_arcmin: Number | None = None


class _ErrorRadius(Section):
    a: Number | None = None
    b_growth: Number | None = None
    c: Number | None = None
    faint_gain: Number | None = None
    background_arcmin: Number | None = None


class _Corrections(Section):
    snr_law: _SnrLaw | None = None
    error_radius: _ErrorRadius | None = None


class _Values(Section):
    values: dict[str, Number] = Field(default_factory=dict)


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
    """Return what tuning chose, or None for published tables and for tuned ones of format 1."""
    file = read_yaml(path)
    stated = file.data.get("choices")
    return None if stated is None else validate(Choices, YamlFile(file.path, stated, {}))


def read_corrections(path: Path) -> Corrections:
    """Return the stated corrections. Most releases have none."""
    file = read_yaml(path)
    stated = YamlFile(file.path, file.data.get("corrections") or {}, {})
    return validate(_Corrections, stated).model_dump(exclude_none=True)


def read_beta_parameters(path: Path) -> dict[str, float]:
    """Return the parameters of a mission's own β, each named `beta.NAME`."""
    file = read_yaml(path)
    stated: Any = file.data
    for key in ("fits", "beta", "values"):
        stated = stated.get(key) if isinstance(stated, dict) else None
    values = validate(_Values, YamlFile(file.path, {"values": stated}, {})).values
    return {f"beta.{name}": value for name, value in values.items()}


def derivation_bytes(
    fwhm_arcmin: float,
    kernel: Kernel,
    choices: Choices | None,
    fits: Sequence[FitRecord],
    corrections: Corrections,
) -> bytes:
    residuals = {
        fit.name: {
            "points": len(fit.residuals),
            "residual_rms": rounded(fit.rms, 3),
            "residual_max": rounded(fit.worst, 3),
            "unit": fit.residual_unit,
            **({"parameters": list(map(_parameters, fit.parameters))} if fit.parameters else {}),
            **({"values": dict(fit.values)} if fit.values else {}),
        }
        for fit in fits
    }
    content: dict[str, Any] = {"psf_fwhm_arcmin": rounded(fwhm_arcmin), "kernel": asdict(kernel)}
    if choices is not None:
        content["choices"] = choices.model_dump(exclude_none=True)
    if corrections:
        content["corrections"] = {name: dict(one) for name, one in corrections.items()}
    return document(content | {"fits": residuals}).encode()


def _parameters(fit: Fit) -> dict[str, Any]:
    """Return the values, the errors and the correlation of a fit that has two parameters."""
    listed = {
        name: {"value": rounded(fit.values[name], 6), "error": rounded(error, 2)}
        for name, error in fit.errors.items()
    }
    return listed | {"correlation": round(fit.correlation(*fit.free), 4)}
