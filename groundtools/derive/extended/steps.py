"""The steps that are particular to the extended software. `software.Steps` explains each."""

from collections.abc import Sequence

from groundtools.compute.record import FitRecord
from groundtools.compute.workers import Workers
from groundtools.data.inputs import Inputs
from groundtools.derive.extended.detection import derive_detection, noise_law
from groundtools.derive.extended.error_radius import derive_error_radius
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import Values, with_values
from onboard_model import Tables


def detection_law(
    tables: Tables, inputs: Inputs, workers: Workers
) -> tuple[Values, list[FitRecord]]:
    """Derive the table `detection`, which needs no fit."""
    return derive_detection(tables, inputs.attainable_optic, inputs.config), []


def radius_law(tables: Tables, inputs: Inputs, workers: Workers) -> tuple[Values, list[FitRecord]]:
    """Derive the table `error_radius`, for a set that has its `detection`."""
    unevenness, systematic = inputs.config.background.unevenness, inputs.uploaded_systematic_arcmin
    values, fit = derive_error_radius(tables, inputs.attainable_optic, unevenness, systematic)
    return values, [fit]


def detection_values(
    tables: Tables, optic: Optic, inputs: Inputs, workers: Workers
) -> dict[str, Values]:
    """Return the whole table `detection` for this optic."""
    return {"detection": derive_detection(tables, optic, inputs.config)}


def at_false_alarm_rates(
    tables: Tables, inputs: Inputs, rates: Sequence[float], workers: Workers
) -> list[Tables]:
    """Return the set with the height that each of these shares of empty fields reach."""
    return [with_values(tables, detection=noise_law(tables, rate)) for rate in rates]
