"""The parts of closure that depend on the flight software. All other checks serve both kinds."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from groundtools.compute.workers import Workers
from groundtools.data.inputs import Inputs
from groundtools.optics.kernel import Kernel
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import Values
from groundtools.verify import paper, positions, reference_laws
from groundtools.verify.check import BETA_PERCENT, Check, StatedLimit
from groundtools.verify.extended import confidence, detection
from groundtools.verify.extended import reference_laws as extended_laws
from groundtools.verify.extended.template import template
from groundtools.verify.snr_law import check_snr_radius
from groundtools.verify.stated_limits import limits_of_the_papers_software
from groundtools.verify.verification import Verification
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.software import EXTENDED, PAPER


@dataclass(frozen=True)
class SoftwareChecks:
    """What closure works out and checks for one kind of flight software.

    Attributes
    ----------
    reference_laws : mapping
        Each works out the reference for the table of its name. They run in order.
    reference_template : callable or None
        Works out the table `subtraction` of a tuned set, if the software takes one.
    constants : mapping
        The values that are neither derived nor set in the config, by table and field.
    thresholds : callable
        Returns the detection threshold of each peak, as [map, source].
    threshold_tolerance : tuple
        The percentage by which that may differ from the reference, and the reason for it.
    margins : callable
        Returns the factor by which the first peak of each map clears its threshold.
    detection_background : callable
        Returns the B on which the detection of sources is tried.
    empty_backgrounds : callable
        Draws B for some empty fields, and says in words which B those are.
    has_background_floor : bool
        Whether a floor keeps the estimate of B from collapsing beside a bright source.
    radius_region : tuple
        The name of the region in which the radius must hold, and its reach from the centre.
    check_radius, check_crowded : callable
        Check the radius of lone sources, and all that is promised of several in one map.
    own_limits : callable
        Measures the cases that this software cannot handle, although the other can.
    """

    reference_laws: Mapping[str, Callable[[Tables, Optic, Floats, Inputs, Workers], Values]]
    reference_template: Callable[[Tables, Optic, Kernel], Values] | None
    constants: Mapping[str, Values]
    thresholds: Callable[[Trials], Floats]
    threshold_tolerance: tuple[float, str]
    margins: Callable[[Trials], Floats]
    detection_background: Callable[[Verification], float]
    empty_backgrounds: Callable[[Verification, np.random.Generator, int], tuple[Floats, str]]
    has_background_floor: bool
    radius_region: tuple[str, float]
    check_radius: Callable[[Verification, list[str]], Iterable[Check]]
    check_crowded: Callable[[Verification], Iterable[Check]]
    own_limits: Callable[[Verification], Iterable[StatedLimit]]


CHECKS = {
    PAPER: SoftwareChecks(
        reference_laws={"snr_law": reference_laws.snr_law},
        reference_template=None,
        constants={},
        thresholds=paper.thresholds,
        threshold_tolerance=(
            BETA_PERCENT,
            "An SNR is in proportion to β, and so is its threshold.",
        ),
        margins=paper.margins,
        detection_background=lambda verification: verification.background,
        empty_backgrounds=paper.empty_backgrounds,
        has_background_floor=False,
        radius_region=("inner field", paper.INNER_FIELD),
        check_radius=check_snr_radius,
        check_crowded=positions.check_crowded,  # its radius and its flag ignore neighbours
        own_limits=limits_of_the_papers_software,
    ),
    EXTENDED: SoftwareChecks(
        reference_laws={
            "detection": extended_laws.detection,
            "error_radius": extended_laws.error_radius,
        },
        reference_template=template,
        constants=detection.CONSTANTS,
        thresholds=detection.thresholds,
        threshold_tolerance=(detection.THRESHOLD_PERCENT, detection.THRESHOLD_REASON),
        margins=detection.margins,
        detection_background=lambda _: BACKGROUND,
        empty_backgrounds=detection.empty_backgrounds,
        has_background_floor=True,
        radius_region=("whole field", np.inf),
        check_radius=confidence.check_lone_sources,
        check_crowded=confidence.check_crowded,
        own_limits=lambda _: (),
    ),
}
