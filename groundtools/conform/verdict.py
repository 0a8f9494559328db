"""Compare what a port printed with what it should have, and find where it first goes wrong."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from groundtools.conform.stages import RESULTS, STEPS, Columns, Stage, stages_in_order
from groundtools.conform.tolerance import ALLOWANCES, distance
from groundtools.conform.trials import PortTrial
from groundtools.results import Result, table_of
from onboard_model.arrays import Flags, Floats

if TYPE_CHECKING:
    from astropy.table import Table
# Some steps give no result of their own. They are listed here under the steps in which their faults
# first show.
_FED_BY = {
    "barycentre": ("correlation", "subtraction"),
    "position": ("correlation", "subtraction", "barycentre"),
    "counts": ("amplitude",),
    "detection": ("height", "joint fit"),
    "neighbours": ("height", "joint fit"),
    "error radius": ("height", "joint fit", "bad pixels", "neighbours"),
}


@dataclass(frozen=True)
class Difference:
    """A value beyond its tolerance. Maps are counted from 0, and sources from 1.

    `unseen_steps` are those on the way to it for which the port prints no column, so that the
    fault may lie there too.
    """

    set: str
    map: int
    scene: str
    source: int
    step: int
    stage: str
    column: str
    found: float
    expected: float
    tolerance: float
    unseen_steps: tuple[str, ...]

    def __str__(self) -> str:
        within = f" ± {self.tolerance:.2g}" if 0 < self.tolerance < np.inf else ""
        return (
            f"step {self.step} ({self.stage}), on set {self.set}, map {self.map} ({self.scene}): "
            f"{self.column} of source {self.source} is {self.found:.7g}, "
            f"and should be {self.expected:.7g}{within}"
        )


@dataclass(frozen=True)
class SetResult:
    """How a port did on one set. `near_ties` and `wrong` count maps."""

    name: str
    maps: int
    near_ties: int
    wrong: int
    first_difference: Difference | None


@dataclass(frozen=True)
class Conformance(Result):
    """The verdict on a port.

    Attributes
    ----------
    set_id, flight_software, n_d
        The set ID, the flight software and the N_D of the release.
    seed : int
        The seed that the sets and the maps were drawn from.
    sets : tuple of SetResult
        Each set that the port got through: its `name`, and the numbers of `maps`, of `near_ties`
        and of `wrong` maps.
    failure : str or None
        Why the port gave no results for the set after those.
    """

    set_id: str
    flight_software: str
    n_d: int
    seed: int
    sets: tuple[SetResult, ...]
    failure: str | None

    @property
    def passed(self) -> bool:
        """Return whether the port ran on every set, and agreed on every map."""
        return self.failure is None and self.first_difference is None

    @property
    def first_difference(self) -> Difference | None:
        """Return a wrong value of the earliest stage that has one, or None if all are right."""
        order = [(one.column, one.source + 1) for one in stages_in_order(self.flight_software)]
        found = [one.first_difference for one in self.sets if one.first_difference]
        return min(found, key=lambda one: order.index((one.column, one.source)), default=None)

    def to_table(self) -> "Table":
        """Return one row for each set, with its `name` and its numbers of maps."""
        names = ("name", "maps", "near_ties", "wrong")
        return table_of(({name: getattr(one, name) for name in names} for one in self.sets), names)

    def _in_a_line(self) -> str:
        return f"the port {'agrees' if self.passed else 'does not agree'} with set {self.set_id}"

    def as_json(self) -> dict[str, Any]:
        """Return what `--json` prints. A number that is not finite is None."""
        first = self.first_difference and asdict(self.first_difference, dict_factory=_finite)
        return {"passed": self.passed, "first_difference": first} | asdict(
            self, dict_factory=_finite
        )


def compare(trial: PortTrial, printed: Columns) -> SetResult:
    """Judge the columns that a port printed for a trial."""
    expected, order = trial.expected, stages_in_order(trial.tables.flight_software)
    is_wrong = {name: _is_wrong(trial, name, values) for name, values in printed.items()}
    first = None
    for stage in order:
        if stage.column in is_wrong and is_wrong[stage.column][:, stage.source].any():
            k = _clearest(trial, is_wrong[stage.column][:, stage.source])
            at = k, stage.source
            first = Difference(
                set=trial.name,
                map=k,
                scene=trial.scenes[k],
                source=stage.source + 1,
                step=STEPS.index(stage.step) + 1,
                stage=stage.step,
                column=stage.column,
                found=float(printed[stage.column][at]),
                expected=float(expected.values[stage.column][at]),
                tolerance=float(expected.tolerances[stage.column][at]),
                unseen_steps=_unseen_steps(order, stage, printed),
            )
            break
    wrong = int(np.any(list(is_wrong.values()), axis=(0, 2)).sum())
    return SetResult(trial.name, len(trial.maps), int(expected.is_near_tie.sum()), wrong, first)


def _is_wrong(trial: PortTrial, column: str, found: Floats) -> Flags:
    """Flag the values of a column that are beyond their tolerance, or that no map could give.

    Not even a near-tie excuses an impossible result. An optional stage may be left blank.
    """
    value, tolerance = trial.expected.values[column], trial.expected.tolerances[column]
    with np.errstate(invalid="ignore"):
        is_wrong = distance(column, found, value) > tolerance
    if column in RESULTS:
        is_wrong |= ~np.isfinite(found)
    if column == "phi_deg":
        is_wrong |= np.abs(found) > 180 + ALLOWANCES[column][0]
    if column == "detected":
        is_wrong |= ~np.isin(found, (0, 1))
    return np.asarray(is_wrong)


def _clearest(trial: PortTrial, is_wrong: Flags) -> int:
    """Return the first wrong map, preferring one without a near-tie, which hides the fault."""
    is_clear = is_wrong & ~trial.expected.is_near_tie
    return int((is_clear if is_clear.any() else is_wrong).argmax())


def _unseen_steps(order: list[Stage], stage: Stage, printed: Columns) -> tuple[str, ...]:
    """Return the steps that feed this stage, but for which the port prints no column."""
    peers = [one for one in order if one.source == stage.source]
    seen = {one.step for one in peers if one.column in printed}
    feeding = _FED_BY.get(stage.step, ())
    unseen = tuple(dict.fromkeys(o.step for o in peers if o.step in feeding and o.step not in seen))
    reads_w = stage.column == "counts_over_beta" or stage.step == "subtraction"
    if reads_w or {"amplitude", "subtraction"} & set(unseen):
        # W has no column, so a fault in it shows where W is first read.
        return ("source image", *unseen)
    return unseen


def _finite(items: list[tuple[str, Any]]) -> dict[str, Any]:
    return {k: None if isinstance(v, float) and not np.isfinite(v) else v for k, v in items}
