"""The promises that a given value itself overrides. They are measured and warned of, not judged.

A team that fixes the SNR threshold has chosen its false alarms with it. No choice excuses tables
that misplace or miscount sources, unless the cost of keeping an older PSF was accepted outright.
"""

from collections.abc import Iterable
from dataclasses import replace

from groundtools.data.inputs import Inputs
from groundtools.errors import name_some
from groundtools.tables.given import Given
from groundtools.tables.schema import schemas
from groundtools.verify.check import Check

#: These words mark the warning of a promise that is overridden.
NOT_JUDGED = "this is not judged"

# Each group holds the beginnings of the names of some checks.
DETECTION = (
    "empty fields with a detection",
    "clear sources detected",
    "single sources with a ghost detected",
    "two sources detected",
)
RADIUS = ("inside the error radius",)
RADIUS_SIZE = ("inside the error radius without its systematic",)
SYSTEMATIC = ("inside the error radius, on the real geometry", "inside the error radius, traced")
BACKGROUND = ("SNR against the truth",)
AS_TUNED = ("true S, as tuned", "true B, as tuned")
ACCURACY = (
    "noise-free error",
    "r90, ",
    "true S",
    "SNR against the truth",
    "two sources detected",
    "error from frames",
)

_OF_DETECTION = ("snr_law.threshold", "detection.")
_SYSTEMATICS = ("snr_law.systematic_arcmin", "error_radius.systematic_arcmin")
_OF_RADIUS = tuple(
    f"{table}.{one.name}"
    for table in ("snr_law", "error_radius")
    for one in schemas()[table].fields
    if one.name not in ("threshold", "systematic_arcmin")
)
_OF_BACKGROUND = ("counts.rho_q", "counts.background_floor", "counts.floor", "counts.needs")
_OF_COUNTS = ("beta.", "counts.c_epsilon")


def with_overrides(checks: Iterable[Check], inputs: Inputs, cautions: list[str]) -> list[Check]:
    """Pass each failed check whose promise is overridden, and add its figure to `cautions`.

    Any other failure says which of the tables were not derived, since they are the likely cause.
    """
    results = []
    for check in checks:
        if check.passed or not inputs.given:
            results.append(check)
            continue
        measured = str(check).removeprefix(f"{check.name}: ")
        if cause := _overriding(check.name, inputs):
            cautions.append(f"since {cause}, {NOT_JUDGED}: {check}")
            finding = f"{measured}. That is not judged, since {cause}"
            results.append(replace(check, passed=True, finding=finding))
        elif fixed := list(inputs.given.fixed):
            results.append(replace(check, finding=f"{measured} (fixed: {name_some(fixed)})"))
        else:
            results.append(check)
    return results


def sets_detection(given: Given) -> bool:
    """Return whether a given value decides which sources are detected."""
    return any(name.startswith(_OF_DETECTION) for name in given.values)


def sets_radius(given: Given) -> bool:
    """Return whether a term of the error radius is given, other than its systematic."""
    return any(name in _OF_RADIUS for name in given.values)


def _overriding(check: str, inputs: Inputs) -> str:
    """Return what overrides the promise of a check, as it reads after "since", or else ""."""
    given = inputs.given
    rules = (
        (DETECTION, _OF_DETECTION, given.values),
        (RADIUS_SIZE, _OF_RADIUS, given.values),
        (BACKGROUND, _OF_BACKGROUND, given.fixed),
        # A radius that merely happens to be on board can be replaced, so it must hold.
        (RADIUS, _OF_RADIUS, given.fixed),
        (SYSTEMATIC, _SYSTEMATICS, given.fixed),
        (AS_TUNED, _OF_COUNTS, given.values),
    )
    for checks, causes, values in rules:
        names = [name for name in values if name.startswith(causes)]
        if check.startswith(checks) and names:
            how = "fixed" if names[0] in given.fixed else "kept as it is on board"
            return f"{names[0]} is {how}"
    keeps_a_psf = inputs.config.kept.accept_cost and given.covers("psf_fourier")
    if keeps_a_psf and check.startswith(ACCURACY):
        return "the tables keep an older PSF"
    return ""
