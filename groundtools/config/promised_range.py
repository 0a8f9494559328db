"""The range of each setting over which the error radius and the false alarms are promised.

`benchmarks/settings_sweep.py` draws its configs from these ranges. A value outside them may well
work, so it gives a warning, and closure decides.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from groundtools.config.settings import Config
from groundtools.errors import name_some
from groundtools.optics.psf_model import DEFAULT_PSF_MODEL

if TYPE_CHECKING:
    from groundtools.data.inputs import Inputs

#: These sections of the config enter the tables. The files that they name are judged separately.
_SECTIONS = ("optics", "background", "search", "counts", "confidence", "camera", "tuning")
_FILES = ("psf", "effective_area", "area_columns", "spectrum", "columns")


@dataclass(frozen=True)
class Range:
    """The values of one setting that were tried, and how to read that setting from the inputs."""

    low: float
    high: float
    read: Callable[[Inputs], float]


def _mean_over_a_burst(inputs: Inputs, at_each_energy: list[float]) -> float:
    counts = inputs.counts
    values = np.interp(counts.energy_kev, inputs.model.energies_kev, at_each_energy)
    return round(float(values @ counts.share), 2)


def _core_arcmin(inputs: Inputs) -> float:
    return _mean_over_a_burst(inputs, [shape.core_width_arcmin for shape in inputs.model.shapes])


def _offset_in_cores(inputs: Inputs) -> float:
    offsets = inputs.model.offsets_at(inputs.model.energies_kev)
    pairs = zip(offsets, inputs.model.shapes, strict=True)
    return _mean_over_a_burst(inputs, [abs(one) / shape.core_width_arcmin for one, shape in pairs])


def _alpha(inputs: Inputs) -> float:
    return float(inputs.given.fixed.get("search.alpha", inputs.config.search.alpha))


RANGES = {
    "background.rate_per_s": Range(0, 30, lambda one: one.config.background.rate_per_s),
    "background.unevenness": Range(0, 0.3, lambda one: one.config.background.unevenness),
    "core_width_arcmin of optics.psf": Range(3, 30, _core_arcmin),
    # With a larger offset, a source at an edge can peak off the detector, and is then misplaced.
    "offset_arcmin of optics.psf, in core widths,": Range(0, 0.05, _offset_in_cores),
    "search.alpha": Range(0.8, 0.95, _alpha),
    "confidence.false_alarm_rate": Range(
        0.001, 0.01, lambda one: one.config.confidence.false_alarm_rate
    ),
}


def outside_the_range(inputs: Inputs) -> list[str]:
    """Return a sentence for each setting that lies outside its range."""
    return [
        f"{name} is {value:g}, and the tables are promised to hold only from {one.low:g} to "
        f"{one.high:g}"
        for name, one in RANGES.items()
        if not one.low <= (value := one.read(inputs)) <= one.high
    ]


def likely_cause(inputs: Inputs) -> str:
    """Return a sentence that names the settings to look at when tables fail.

    It names the settings that are outside their range. If there are none, it names all that are not
    at their defaults.
    """
    if outside := outside_the_range(inputs):
        return f"The likely cause: {'; '.join(outside)}"
    if changed := list(_changed_settings(inputs)):
        return f"Look at the settings that are not at their defaults: {name_some(changed)}"
    return "No setting is unusual, so this may be chance; try another `seed`"


def _changed_settings(inputs: Inputs) -> Iterator[str]:
    yield from (f"the {name} values" for name in ("fixed", "kept") if getattr(inputs.given, name))
    if inputs.model.shapes != DEFAULT_PSF_MODEL.shapes or inputs.model.residual:
        yield f"optics.psf (a core of {_core_arcmin(inputs):g}′)"
    for section in _SECTIONS:
        usual = dict(getattr(Config(), section))
        for key, value in getattr(inputs.config, section):
            if value != usual[key] and key not in _FILES:
                yield f"{section}.{key}" + ("" if isinstance(value, tuple) else f" ({value})")
