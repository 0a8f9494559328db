"""The model of how the PSF in orbit may differ from that of the parent release.

Ageing is a factor on each parameter of the parent's shapes, free at three energies. The peak of
a real optic also drifts with energy, as the outer plates stop reflecting; that drift is free too,
about the mean energy of a source's photons, so that it does not trade against the axis.
"""

import numpy as np
from lmfit import Parameters

from groundtools.calibrate.fitting.formula import ARM_LENGTH, SHAPE_NAMES
from groundtools.compute.fitting import Values
from groundtools.optics.leicester import Shape
from groundtools.optics.psf_model import PsfModel, ResidualMap
from onboard_model.arrays import Floats

KNOTS_KEV = (0.5, 1.5, 4.0)  # These energies span nine tenths of a source's photons.
DRIFTS = ("drift_y_arcmin_per_kev", "drift_z_arcmin_per_kev")

# The drift is 0 at this energy in every recalibration, so that their axes can be compared.
_PIVOT_KEV = 1.1
_AGED = SHAPE_NAMES[:3]
# These are the priors' σ on the logarithm of a factor: its mean over the three energies, its step
# from one energy to the next, and the factor on H.
_AGEING_SIGMA, _STEP_SIGMA, _ARM_SIGMA = 0.7, 0.4, 0.2
_DRIFT_SIGMA = 0.3  # A ray-traced optic drifts by about this many arcminutes per keV.


def parameters(parent: PsfModel, typical: Shape) -> Parameters:
    """Make the parameters of ageing: log factors such as `core_index_1`, and the drifts.

    `typical` is a first guess of the shape near 1 keV.
    """
    (before,), free = parent.shapes_at([1.0]), Parameters()
    for name in _AGED:
        guess = float(np.log(getattr(typical, name) / max(getattr(before, name), 1e-3)))
        for k in range(len(KNOTS_KEV)):
            free.add(f"{name}_{k}", guess, min=-2.5, max=2.5)
    for name in (ARM_LENGTH, *DRIFTS):
        free.add(name, 0.0, min=-1.5, max=1.5)
    return free


def aged(parent: PsfModel, values: Values, residual: ResidualMap | None) -> PsfModel:
    """Return the parent's model with its shapes times the factors, and with the drift added.

    The factors are interpolated in log E.
    """
    energies = sorted({*parent.energies_kev, *KNOTS_KEV})
    logs = [*_log_factors(values), [values[ARM_LENGTH]] * len(KNOTS_KEV)]
    factors = np.exp([np.interp(np.log(energies), np.log(KNOTS_KEV), row) for row in logs]).T
    before = np.array([list(vars(one).values()) for one in parent.shapes_at(energies)])
    shapes = tuple(Shape(*row) for row in (before * factors).tolist())
    drift = complex(*(values[name] for name in DRIFTS))
    from_pivot_kev = np.minimum(energies, KNOTS_KEV[-1]) - _PIVOT_KEV
    offsets = parent.offsets_at(energies) + drift * from_pivot_kev
    return PsfModel(tuple(energies), shapes, tuple(offsets.tolist()), residual)


def prior(values: Values) -> list[float]:
    """Return the residuals of a prior that holds the PSF near the parent's.

    It is weak beside any real data, and matters only for what the data do not constrain.
    """
    logs = _log_factors(values)
    return [
        *logs.mean(axis=1) / _AGEING_SIGMA,
        *np.diff(logs).ravel() / _STEP_SIGMA,
        *(values[name] / _DRIFT_SIGMA for name in DRIFTS),
        values[ARM_LENGTH] / _ARM_SIGMA,
    ]


def _log_factors(values: Values) -> Floats:
    """Return the logarithms of the factors, as [parameter, knot]."""
    return np.array([[values[f"{name}_{k}"] for k in range(len(KNOTS_KEV))] for name in _AGED])
