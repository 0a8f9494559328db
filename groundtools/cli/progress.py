"""The line of progress on a terminal: which step of how many, and how far into it."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from groundtools.compute.workers import Progress

_FIRST_STEP = "Reading the inputs"
_TABLES = {"Deriving the tables": "Deriving the tables", "Closure": "Proving closure"}
_REPORT = {"Report": "Writing"}
#: For each command, the steps that follow the first: the stage that begins each, and its title.
STEPS: dict[str, Mapping[str, str]] = {
    "generate": _TABLES | _REPORT,
    "recalibrate": {
        "Finding the sources": "Finding the sources",
        "Fitting PSF and geometry": "Fitting PSF and geometry",
        **_TABLES,
        "Review": "Weighing the upload",
        **_REPORT,
    },
    "adopt": _TABLES | {"Review": "Comparing with fresh tables"} | _REPORT,
    "verify": {"The reference tables": "The reference tables", "Accuracy": "Simulating"},
    "diff": {"Review": "Weighing the upload"},
    "fit-psf": {"Fitting images": "Fitting images", "Residual map": "Residual map", **_REPORT},
    "localize": {"Localizing": "Localizing"},
    "conform": {"Running the port": "Running the port"},
    "simulate": {"Simulating": "Simulating"},
    "refine": {"Fitting": "Fitting"},
    "forecast": {"Bursts": "Simulating"},
    "characterize": {"Study": "Simulating"},
}


class Steps:
    """This follows the stages that a command reports, and shows each beside the step it is in."""

    def __init__(self, steps: Mapping[str, str]) -> None:
        self._stages, self._titles = [_FIRST_STEP, *steps], [_FIRST_STEP, *steps.values()]
        self._step = 0

    def line(self, stage: str = _FIRST_STEP) -> str:
        """Return a line such as "Step 3 of 4: Proving closure (Accuracy)". It never goes back."""
        begun = [k for k, name in enumerate(self._stages) if stage.startswith(name)]
        self._step = max([self._step, *begun])
        detail = "" if stage == self._stages[self._step] else f" ({stage})"
        return f"Step {self._step + 1} of {len(self._titles)}: {self._titles[self._step]}{detail}"


@contextmanager
def progress_line(command: str = "") -> Iterator["Progress | None"]:
    """Show a line of progress on a terminal, and yield the function that updates it.

    The line appears at once, before the libraries are imported, and is cleared at the end.
    """
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    steps = Steps(STEPS.get(command, {}))
    columns = (
        progress.TextColumn("{task.description:<52}", markup=False),
        progress.BarColumn(18),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True, soft_wrap=True)
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(steps.line(), total=None)

        def show(stage: str, done: int, total: int) -> None:
            # A bar that is full would stop the clock, and another stage always follows.
            bar.update(task, description=steps.line(stage), completed=done, total=total + 0.01)

        yield show
