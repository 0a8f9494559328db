"""The setup that each of the paper's studies takes, and the result that it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from astropy.table import Table

from groundtools.optics.psf import Psf
from groundtools.release.folder import Release
from groundtools.results import Result, table_of
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.statistics import Estimate
from onboard_model import Tables
from onboard_model.arrays import Floats

Row = Mapping[str, Estimate | float | str]


@dataclass(frozen=True)
class StudySetup:
    """A release, the simulation of its true optic, and the number of trials a point."""

    release: Release
    simulation: MonteCarlo
    trials: int

    @property
    def tables(self) -> Tables:
        return self.release.tables

    @property
    def psf(self) -> Psf:
        return self.release.psf


@dataclass(frozen=True)
class Finding(Result):
    """A figure that the paper quotes, beside ours.

    They agree if ours is within `tolerance` of the paper's, or on its good side where the paper
    gives a limit, allowing for two of our standard errors. `why` explains a difference.
    """

    name: str
    paper: float
    ours: Estimate | None
    tolerance: float = 0.0
    relation: Literal["about", "under"] = "about"
    why: str = ""

    def to_table(self) -> Table:
        """Return the finding as one row. The name of each figure gives its unit."""
        value, error = self.ours or (None, None)
        row = {"name": self.name, "paper": float(self.paper), "ours": value, "ours_error": error}
        return table_of([row | {"agrees": self.agrees, "comment": self.comment}])

    def _in_a_line(self) -> str:
        return f"{self.name}: {self.ours or 'not reached'}, and {self.paper_text} in the paper"

    @property
    def agrees(self) -> bool:
        if self.ours is None:
            return False
        gap = self.ours.value - self.paper
        allowed = self.tolerance + 2 * self.ours.error
        return gap <= allowed if self.relation == "under" else abs(gap) <= allowed

    @property
    def paper_text(self) -> str:
        return f"under {self.paper:g}" if self.relation == "under" else f"{self.paper:g}"

    @property
    def comment(self) -> str:
        if self.agrees and self.tolerance:
            return f"Agrees. Allowed: {self.tolerance:.3g}, plus twice our error."
        if self.agrees:
            return "Agrees."
        if self.ours is None:
            side = "not reached"
        else:
            side = "higher" if self.ours.value > self.paper else "lower"
        return f"Differs: ours is {side}. {self.why}".strip()


@dataclass(frozen=True)
class Plot:
    """Columns of a study's table against `x`, with a line for each value of the `by` columns.

    A column NAME_error gives the error bars of NAME. The `dashed` columns have no markers.
    """

    x: str
    x_label: str
    y: Sequence[str]
    y_label: str
    by: Sequence[str] = ()
    dashed: Sequence[str] = ()
    log: str = ""
    level: float | None = None


@dataclass(frozen=True)
class Study:
    """The result of one study: its table, its comparisons with the paper, and its plots."""

    title: str
    method: str
    table: Table
    findings: Sequence[Finding]
    plots: Sequence[Plot] = ()
    maps: Sequence[tuple[str, Floats]] = ()


def tabulate(rows: Sequence[Row]) -> Table:
    """Build a table from rows. An estimate becomes two columns, and a name gives the unit."""

    def columns(name: str, value: Estimate | float | str) -> dict[str, float | str]:
        if isinstance(value, Estimate):
            return {name: value.value, f"{name}_error": value.error}
        return {name: value}

    return table_of(
        {k: v for item in row.items() for k, v in columns(*item).items()} for row in rows
    )
