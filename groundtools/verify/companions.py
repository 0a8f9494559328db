"""How often a lone source gets a false companion. Closure reports it, and fails nothing."""

from collections.abc import Iterator

from groundtools.simulate import cases
from groundtools.verify.check import StatedLimit
from groundtools.verify.verification import Verification

_TRIALS = 150  # a share is then known to 4 points or better
_CAUSE = "A subtraction leaves a ghost that grows with its source. telemetry --vet rejects it."


def measure_false_companions(verification: Verification) -> Iterator[StatedLimit]:
    """Measure the share for central sources of each brightness, on the release's background."""
    simulation, background = verification.simulation, verification.background
    rng = simulation.rng("false companions")
    scenes = cases.ghost_scenes(rng, _TRIALS, verification.psf, background)
    results = simulation.run("False companions", verification.tables, scenes)
    for counts, trials in zip(cases.GHOST_COUNTS, results, strict=True):
        percent, error = cases.false_companion_percent(trials)
        name = f"central sources with a false companion, {counts} counts"
        yield StatedLimit(name, round(percent, 1), round(error, 1), _CAUSE)
