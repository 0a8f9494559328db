"""calibration.yaml: what a recalibration fitted, and how well."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from groundtools.files.yaml_file import read_yaml
from groundtools.files.yaml_text import document

CALIBRATION = "calibration.yaml"


def calibration_bytes(record: Mapping[str, Any]) -> bytes:
    return document(record).encode()


def read_fitted_axis(path: Path) -> dict[str, float]:
    """`axis_y` and `axis_z` of the optic itself, as the fit found them."""
    file = read_yaml(path)
    try:
        after = {row["name"]: row["after"] for row in file.data["parameters"]}
        return {name: float(after[name]) for name in ("axis_y", "axis_z")}
    except (KeyError, TypeError, ValueError):
        raise file.error(("parameters",), "it must give the fitted axis_y and axis_z") from None
