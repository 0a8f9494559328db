"""One check of closure, and the verdict of them all."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from groundtools.compute.digits import rounded
from groundtools.results import Result, table_of
from onboard_model.arrays import Flags

if TYPE_CHECKING:
    from astropy.table import Table

REQUIREMENT_ARCMIN = 2.0
_PAPERS_PHOTONS = 200
#: How often chance alone may fail one check of right tables, and the same in standard deviations.
CHANCE, CHANCE_SIGMA = 1 / 2000, 3.3
#: Radii and thresholds that agree as closely as they must move a share by no more than this.
SAME_MAPS_POINTS = 1.5
POSITION_ARCMIN = 0.04  # a tenth of a bin: rounding can tip one bin over the threshold α
BETA_PERCENT = 1.5  # two series for β, of any length and fitted apart, differ by up to 1%


@dataclass(frozen=True)
class Check:
    """A measured value against its limit. `finding` says what is wrong, where a number cannot."""

    name: str
    value: float
    relation: str  # "<=" or ">="
    limit: float
    unit: str
    passed: bool
    reason: str
    finding: str = ""

    def __str__(self) -> str:
        bound = "at most" if self.relation == "<=" else "at least"
        measured = f"{self.value:.3g} {self.unit}".strip()
        return f"{self.name}: " + (
            self.finding or f"{measured}; it must be {bound} {self.limit:.3g} {self.unit}".strip()
        )


def at_most(name: str, value: float, limit: float, unit: str, reason: str) -> Check:
    return Check(name, rounded(value), "<=", rounded(limit), unit, bool(value <= limit), reason)


def at_least(name: str, value: float, limit: float, unit: str, reason: str) -> Check:
    return Check(name, rounded(value), ">=", rounded(limit), unit, bool(value >= limit), reason)


def percent_of(flags: Flags | np.bool) -> float:
    """Return the percentage of the flags that are set, or 0 if there are none."""
    return 100 * float(flags.mean()) if flags.size else 0.0


def share_noise(percent: float, trials: int) -> float:
    """Return the points by which chance may move a share. It does more once in 2,000 times."""
    return CHANCE_SIGMA * float(np.sqrt(percent * (100 - percent) / max(trials, 1)))


def no_faults(name: str, faults: list[str], reason: str) -> Check:
    return Check(name, len(faults), "<=", 0, "faults", not faults, reason, "; ".join(faults))


@dataclass(frozen=True)
class Requirement:
    """The source photons that reach 2′ in the central field, or None if no number does."""

    background: int
    photons: int | None
    paper_photons: int

    @property
    def met(self) -> bool:
        """Return whether the paper's claim holds, that 2′ takes no more than 200 photons."""
        return self.photons is not None and self.photons <= _PAPERS_PHOTONS


@dataclass(frozen=True)
class StatedLimit:
    """A share of simulated sources, in a case that no tables can mend. It is shown, not judged."""

    name: str
    percent: float
    error_percent: float
    cause: str


@dataclass(frozen=True)
class Place:
    """A source that was traced at (y, z): its mean error, its counts, and its radius by S."""

    y: float
    z: float
    offset_y_arcmin: float
    offset_z_arcmin: float
    counts_over_true: float
    inside_percent: dict[str, float]


@dataclass(frozen=True)
class FieldMap:
    """Each traced place, the release's systematic, and the one that would make its radius hold."""

    places: tuple[Place, ...]
    systematic_arcmin: float
    systematic_needed_arcmin: float


@dataclass(frozen=True)
class Closure(Result):
    """Every check, and the mission's requirement beside them. Missing that is only a warning.

    Attributes
    ----------
    checks : tuple
        Each with its `name`, `value`, `limit`, `unit`, `passed` and the `reason` for its limit.
    requirement : tuple
        For each of the paper's backgrounds, the `photons` that reach 2′.
    stated_limits : tuple
        The cases that no tables can mend, each with its `name`, `percent` and `cause`.
    field : optional
        With sources that were traced in place: their `places`, and `systematic_needed_arcmin`.
    """

    checks: tuple[Check, ...]
    requirement: tuple[Requirement, ...] = ()
    photons_from: str = "the release's PSF"
    cautions: tuple[str, ...] = ()
    stated_limits: tuple[StatedLimit, ...] = ()
    field: FieldMap | None = None

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    @property
    def warnings(self) -> list[str]:
        return [
            f"the mission's 2′ takes {point.photons or 'more than 30,000'} photons on a background "
            f"of {point.background}; the paper reaches it with {point.paper_photons}"
            for point in self.requirement
            if not point.met
        ] + list(self.cautions)

    def to_table(self) -> "Table":
        """Return a row for each check, with its `name`, `value`, `limit`, `unit` and `passed`."""
        return table_of(map(asdict, self.checks))

    def _in_a_line(self) -> str:
        total, failed = len(self.checks), len(self.failures)
        return f"{failed} of {total} checks failed" if failed else f"all {total} checks passed"

    def as_json(self) -> dict[str, Any]:
        """Return the result as `closure.json` holds it."""
        return {
            "passed": self.passed,
            "checks": [asdict(check) for check in self.checks],
            "requirement": [asdict(point) | {"met": point.met} for point in self.requirement],
            "stated_limits": [asdict(limit) for limit in self.stated_limits],
            "field": asdict(self.field) if self.field else None,
            "warnings": self.warnings,
            "photons_from": self.photons_from,
        }
