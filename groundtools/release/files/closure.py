"""closure.json: the verdict of closure, as `verify --json` prints it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from groundtools.io.syntax.reading import read_text


def closure_bytes(closure: Mapping[str, Any]) -> bytes:
    return (json.dumps(closure, indent=2) + "\n").encode()


def read_failures(path: Path) -> list[str]:
    """Return the reasons why the file does not prove closure. The list is empty if it does."""
    try:
        record = json.loads(read_text(path))
        has_passed = record["passed"] is True and len(record["checks"]) > 0
    except (ValueError, KeyError, TypeError, RecursionError):
        return [f"{path.name} is not a record of closure"]
    if failed := read_failed_checks(path):
        return [f"{path.name} records that closure failed: {', '.join(failed)}"]
    return [] if has_passed else [f"{path.name} does not record that closure passed"]


def read_failed_checks(path: Path) -> list[str]:
    """Return the names of the checks that failed, or none if the file is no record of closure."""
    try:
        checks = json.loads(read_text(path))["checks"]
        return [str(check["name"]) for check in checks if check["passed"] is not True]
    except (ValueError, KeyError, TypeError, RecursionError):
        return []


def read_warnings(path: Path) -> list[str]:
    """Return the recorded warnings, or none if the file is no record of closure."""
    try:
        return [str(warning) for warning in json.loads(read_text(path))["warnings"]]
    except (ValueError, KeyError, TypeError, RecursionError):
        return []
