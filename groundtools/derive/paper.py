"""The steps that are particular to the paper's flight software. `software.Steps` explains each."""

from collections.abc import Sequence

from groundtools.compute.workers import Workers
from groundtools.data.inputs import Inputs
from groundtools.derive.radius_refit import TRIAL_SEED
from groundtools.derive.snr_law import empty_field_snr, threshold
from groundtools.simulate import empty_fields
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import Values, with_values
from onboard_model import Tables
from onboard_model.arrays import Floats


def detection_values(
    tables: Tables, optic: Optic, inputs: Inputs, workers: Workers
) -> dict[str, Values]:
    """Return the SNR threshold alone, as the small empty fields give it."""
    rate = inputs.config.confidence.false_alarm_rate
    return {"snr_law": {"threshold": threshold(empty_field_snr(tables, inputs, workers), rate)}}


def corrected_threshold(
    tables: Tables, inputs: Inputs, workers: Workers
) -> tuple[Tables, dict[str, float]]:
    """Raise the threshold if empty fields of full size call for it, unless it is given."""
    rate, fields = (
        inputs.config.confidence.false_alarm_rate,
        _full_size_fields(tables, inputs, workers),
    )
    needed = max((threshold(one, rate) for one in fields), default=0)
    values = {"threshold": needed} if needed > tables.snr_law.threshold else {}
    on_board = inputs.given.apply("snr_law", vars(tables.snr_law) | values)["threshold"]
    return with_values(tables, snr_law={"threshold": on_board}), values


def at_false_alarm_rates(
    tables: Tables, inputs: Inputs, rates: Sequence[float], workers: Workers
) -> list[Tables]:
    """Return the set with the SNR threshold that each of these shares of empty fields exceed."""
    samples = empty_field_snr(tables, inputs, workers), *_full_size_fields(tables, inputs, workers)
    levels = [max(threshold(empty, rate) for empty in samples) for rate in rates]
    return [with_values(tables, snr_law={"threshold": level}) for level in levels]


def _full_size_fields(tables: Tables, inputs: Inputs, workers: Workers) -> list[Floats]:
    """Return the SNRs of empty fields on each background that the small fields cannot stand for.

    The small fields lack the high frequencies of T, and have the standard background alone.
    """
    simulation = MonteCarlo(inputs.attainable_optic, TRIAL_SEED, workers)
    return [
        empty_fields.full_size_snr(tables, simulation, one, inputs.config.background.unevenness)
        for one in inputs.promised_backgrounds
        if one and (one != inputs.standard_background or empty_fields.is_too_sharp(tables))
    ]
