"""The steps of the derivation that depend on the flight software. All others serve both kinds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from groundtools.compute.record import FitRecord
from groundtools.compute.workers import Workers
from groundtools.data.inputs import Inputs
from groundtools.derive import paper
from groundtools.derive.extended import steps as extended
from groundtools.derive.extended.radius_refit import refit_error_radius
from groundtools.derive.extended.subtraction import derive_subtraction, half_plane
from groundtools.derive.radius_refit import refit_snr_radius
from groundtools.derive.snr_law import derive_snr_law
from groundtools.optics.kernel import Kernel
from groundtools.simulate.ladder import Rung
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import Values
from onboard_model import Tables
from onboard_model.arrays import Complexes
from onboard_model.software import EXTENDED, PAPER


@dataclass(frozen=True)
class Steps:
    """The functions that derive the tables of one kind of flight software.

    Attributes
    ----------
    laws : mapping
        Each derives the table of its name, and returns its values and fits. They run in order.
    detection_values : callable
        Derives just the values that decide what is detected, by table. Tuning needs no more.
    corrected_threshold : callable
        Tries the threshold on random maps. It returns the set with the threshold that will fly,
        and the values that it corrected.
    refit_radius : callable
        Fits the error radius again, to random maps on which it fell short.
    at_false_alarm_rates : callable
        Returns the set with its threshold derived for each of several false-alarm rates.
    tuned_fourier_table : callable
        Returns the part of a tuned T that must be uploaded.
    template : callable or None
        Derives the table `subtraction` for a tuned kernel, if the software takes one.
    """

    laws: Mapping[str, Callable[[Tables, Inputs, Workers], tuple[Values, list[FitRecord]]]]
    detection_values: Callable[[Tables, Optic, Inputs, Workers], dict[str, Values]]
    corrected_threshold: Callable[[Tables, Inputs, Workers], tuple[Tables, dict[str, float]]]
    refit_radius: Callable[[Sequence[Rung]], dict[str, float]]
    at_false_alarm_rates: Callable[[Tables, Inputs, Sequence[float], Workers], list[Tables]]
    tuned_fourier_table: Callable[[Complexes], Complexes]
    template: Callable[[Tables, Optic, Kernel], Values] | None


STEPS = {
    PAPER: Steps(
        laws={"snr_law": derive_snr_law},
        detection_values=paper.detection_values,
        corrected_threshold=paper.corrected_threshold,
        refit_radius=refit_snr_radius,
        at_false_alarm_rates=paper.at_false_alarm_rates,
        tuned_fourier_table=lambda table: table,  # W is made from all of T
        template=None,
    ),
    EXTENDED: Steps(
        laws={"detection": extended.detection_law, "error_radius": extended.radius_law},
        detection_values=extended.detection_values,
        corrected_threshold=lambda tables, *_: (tables, {}),  # it holds on any background
        refit_radius=refit_error_radius,
        at_false_alarm_rates=extended.at_false_alarm_rates,
        tuned_fourier_table=half_plane,
        template=derive_subtraction,
    ),
}
