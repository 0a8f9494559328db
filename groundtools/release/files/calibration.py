"""calibration.yaml: what a recalibration fitted, and how well."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from groundtools.compute.digits import rounded
from groundtools.data.calibration import GEOMETRY, Calibration, Measurement, Observed, Parameter
from groundtools.io.syntax.yaml_file import YamlFile, document, read_yaml

CALIBRATION = "calibration.yaml"


def calibration_bytes(
    calibration: Calibration, parameters: Sequence[Parameter], summary: Mapping[str, Any]
) -> bytes:
    """Return the content of calibration.yaml. It opens with `summary`, which is for people."""
    record = {**summary}
    if calibration.span_utc:
        start, stop = (f"{time:%Y-%m-%dT%H:%M:%SZ}" for time in calibration.span_utc)
        record["observed_utc"] = {"start": start, "stop": stop}
    if calibration.observed:
        record["against_parent"] = _row(calibration.observed)
    record["measured"] = {name: _row(one) for name, one in calibration.measured.items()}
    record["parameters"] = list(map(_row, parameters))
    return document(record).encode()


def _row(fields: Measurement | Parameter | Observed) -> dict[str, Any]:
    return {k: rounded(v, 6) if isinstance(v, float) else v for k, v in fields._asdict().items()}


def read_calibration(path: Path) -> Calibration:
    """Read calibration.yaml.

    The first releases have no section `measured`, so only their fitted geometry is returned.

    Raises
    ------
    InputError
        If the file is not as `recalibrate` writes it.
    """
    file = read_yaml(path)
    try:
        rows = file.data.get("measured") or {
            row["name"]: {"value": row["after"], "error": row["error"]}
            for row in file.data["parameters"]
            if row["name"] in GEOMETRY and row["error"] is not None
        }
        measured = {k: Measurement(float(v["value"]), float(v["error"])) for k, v in rows.items()}
    except (AttributeError, KeyError, TypeError, ValueError):
        raise file.error(("measured",), "each entry must give a value and an error") from None
    return Calibration(measured, _span_utc(file), _observed(file))


def _span_utc(file: YamlFile) -> tuple[datetime, datetime] | None:
    if not (span := file.data.get("observed_utc")):
        return None
    try:
        start, stop = (datetime.fromisoformat(str(span[key])) for key in ("start", "stop"))
    except (KeyError, TypeError, ValueError):
        raise file.error(("observed_utc",), "it must give a start and a stop in ISO 8601") from None
    return _in_utc(start), _in_utc(stop)


def _observed(file: YamlFile) -> Observed | None:
    if not (row := file.data.get("against_parent")):
        return None
    try:
        return Observed(*(kind(row[name]) for name, kind in Observed.__annotations__.items()))
    except (KeyError, TypeError, ValueError):
        names = ", ".join(Observed._fields)
        raise file.error(("against_parent",), f"it must give a number for {names}") from None


def _in_utc(time: datetime) -> datetime:
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def read_fitted_axis(path: Path) -> dict[str, float]:
    """Return the true `axis_y` and `axis_z` of the optic, as the fit found them."""
    file = read_yaml(path)
    try:
        after = {row["name"]: row["after"] for row in file.data["parameters"]}
        return {name: float(after[name]) for name in ("axis_y", "axis_z")}
    except (KeyError, TypeError, ValueError):
        raise file.error(("parameters",), "it must give the fitted axis_y and axis_z") from None
