"""The steps of tuning that depend on the flight software, since each subtracts in its own way."""

from collections.abc import Callable
from dataclasses import dataclass

from groundtools.compute.digits import rounded
from groundtools.derive.extended.subtraction import derive_subtraction
from groundtools.optics.kernel import Kernel
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import with_values
from groundtools.tune.subtraction import at_useful_depths, best_rho_q
from onboard_model import Tables
from onboard_model.software import EXTENDED, PAPER

#: The paper's software subtracts a flat kernel badly, so its ghosts set a far lower limit on q.
_PAPER_CONTRASTS = (0.0, 1.0, 2.0, 3.0)
#: Wings beyond half a field fold back. Shorter ones feel a neighbour less, and cost a lone source.
REACHES = (0.5, 0.47, 0.42)


@dataclass(frozen=True)
class TuningSteps:
    """The choices that tuning has with one kind of flight software.

    Attributes
    ----------
    shapes : callable
        Returns the (contrast, reach) of each kernel to try. It is given the contrast just below
        the best predicted one, and then the best.
    subtractions : callable
        Returns a set with each subtraction that is worth a trial, the deepest first.
    counts_values : callable
        Returns the values of the table `counts` that are chosen beside the maximum of Cε.
    """

    shapes: Callable[[float, float], list[tuple[float, float]]]
    subtractions: Callable[[Tables, Optic, Kernel], list[Tables]]
    counts_values: Callable[[Tables, Optic], dict[str, float]]


def _papers_counts_values(tables: Tables, optic: Optic) -> dict[str, float]:
    c_epsilon_min = rounded(tables.counts.c_epsilon_min, 4)
    return {"c_epsilon_min": c_epsilon_min, "rho_q": best_rho_q(tables, optic)}


def _with_template(tables: Tables, optic: Optic, kernel: Kernel) -> list[Tables]:
    """Return the one set whose template is a source's true image, which leaves no Cε."""
    template = derive_subtraction(tables, optic, kernel)
    no_c_epsilon = {"c_epsilon_min": 0, "c_epsilon_max": 0}
    return [with_values(tables, subtraction=template, counts=no_c_epsilon)]


TUNING_STEPS = {
    PAPER: TuningSteps(
        shapes=lambda _, best: [(q, REACHES[0]) for q in _PAPER_CONTRASTS if q <= best],
        subtractions=lambda tables, optic, _: at_useful_depths(tables, optic),
        counts_values=_papers_counts_values,
    ),
    EXTENDED: TuningSteps(
        shapes=lambda lower, best: [(q, reach) for reach in REACHES for q in (lower, best)],
        subtractions=_with_template,
        counts_values=lambda *_: {},
    ),
}
