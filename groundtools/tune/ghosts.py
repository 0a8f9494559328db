"""How often a set of tables flags a false companion beside a lone source."""

from collections.abc import Sequence

from groundtools.data.inputs import Inputs
from groundtools.derive.software import STEPS
from groundtools.simulate import cases
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.statistics import Estimate
from groundtools.tables.encode import with_values
from onboard_model import Tables

_TRIALS = 500  # at each brightness. Two sets on the same maps are then compared to 2 points


def with_detection(tables: Tables, inputs: Inputs, simulation: MonteCarlo) -> Tables:
    """Return the set with its threshold of detection, which decides whether a ghost is flagged."""
    derive = STEPS[tables.software].detection_values
    law = derive(tables, simulation.optic, inputs, simulation.workers)
    return inputs.given.applied_to(with_values(tables, **law), *law)


def false_companions(
    stage: str, tables: Tables, inputs: Inputs, simulation: MonteCarlo
) -> Sequence[Estimate]:
    """Return the percentage at each of `cases.GHOST_COUNTS`. One `stage` has the same maps."""
    rng, psf = simulation.rng(stage), simulation.optic.psf
    scenes = cases.ghost_scenes(rng, _TRIALS, psf, inputs.standard_background)
    return list(map(cases.false_companion_percent, simulation.run(stage, tables, scenes)))
