"""H0 to H3, the edge corrections for y and for z (equation 27)."""

from collections.abc import Mapping

import numpy as np

from groundtools.compute.fitting import Fit, least_squares
from groundtools.compute.record import FitRecord
from groundtools.errors import FitError
from groundtools.optics.kernel import NO_SHIFT, Shift
from groundtools.optics.psf import Psf
from groundtools.simulate.calibration_scenes import EDGE_STEPS, WRAPPED
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from groundtools.tables.encode import Values
from groundtools.tables.given import NOTHING_GIVEN, Given
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.position import edge_correction

_STEEPEST = 400  # per detector width: the largest H1 that the table holds


def derive_edge(
    tables: Tables,
    psf: Psf,
    background_ratio: float = 0.0,
    shift: Shift = NO_SHIFT,
    given: Given = NOTHING_GIVEN,
) -> tuple[Values, list[FitRecord]]:
    """Move a noise-free source across the middle of the field, and fit the bias of its barycentre.

    Parameters
    ----------
    tables : Tables
        The set whose T, α and N_w are used. Its own `edge` plays no part.
    psf : Psf
        P of equation 3, on its grid of [2 N_D, 2 N_D] bins.
    background_ratio : float
        B/S of the source. The paper uses no background here.
    shift : tuple of float, optional
        The kernel's shift. A source at (y, z) is to be placed at (y, z) - shift.
    given : Given, optional
        Where one of a factor and its exponent is given, the other is fitted around it.

    Returns
    -------
    values : mapping
        H0 to H3 of equation 27 for y and for z. H0 and H2 are in detector widths, and H1 and
        H3 per detector width.
    fits : list of FitRecord
        The fits for y and for z, with residuals in arcmin and the standard errors of H0 to H3.
    """
    values: dict[str, float] = {}
    records = []
    for axis, step in zip("yz", shift, strict=True):
        true = np.linspace(0, 1, EDGE_STEPS)
        line = np.stack([true, np.full(EDGE_STEPS, 0.5)], axis=1)
        scenes = Scenes.single(line if axis == "y" else line[:, ::-1], 1e4, 1e4 * background_ratio)
        measured = getattr(noise_free(tables, Optic(psf), scenes).peaks, axis)[:, 0]
        bias = true - step - (measured - 0.5 / tables.n_d)
        # A peak that wraps round to the opposite edge says nothing about this one.
        measured, bias = np.array([measured, bias])[:, np.abs(bias) < WRAPPED]

        upper = measured > 0.5
        sides = (
            _fit_side(f"{axis}_h0", f"{axis}_h1", measured[upper], bias[upper], +1),
            _fit_side(f"{axis}_h2", f"{axis}_h3", measured[~upper], bias[~upper], -1),
        )
        h = _around_given(sides[0].values, measured[upper], bias[upper], given)
        h |= _around_given(sides[1].values, measured[~upper], bias[~upper], given)
        values |= h
        flown = given.apply("edge", h)
        fitted = edge_correction(measured, *(flown[name] for name in h))
        records.append(
            FitRecord(
                name=f"edge_{axis}",
                x_label=f"Measured {axis}",
                y_label=f"True − measured {axis} (arcmin)",
                x=measured,
                measured=bias * psf.field_arcmin,
                fitted=fitted * psf.field_arcmin,
                residuals=(bias - fitted) * psf.field_arcmin,
                residual_unit="arcmin",
                parameters=sides,
            )
        )
    return values, records


def _around_given(
    best: Mapping[str, float], measured: Floats, bias: Floats, given: Given
) -> dict[str, float]:
    """Fit a factor again to the exponent that will fly, or an exponent to a given factor."""
    (factor, height), (exponent, slope) = best.items()
    flown = given.apply("edge", best)
    if flown[exponent] != slope:
        shape = np.exp(flown[exponent] * measured)
        largest = shape.max()  # a steep exponential overflows when it is squared
        shape /= largest
        height = float(shape @ bias / (shape @ shape) / largest)
    elif factor in given.of("edge"):
        slopes = np.sign(slope) * np.linspace(0, _STEEPEST, 40 * _STEEPEST + 1)
        misses = np.clip(flown[factor] * np.exp(np.outer(slopes, measured)) - bias, -1, 1)
        slope = float(slopes[np.sum(misses**2, axis=1).argmin()])
    return {factor: height, exponent: slope}


def _fit_side(factor: str, exponent: str, measured: Floats, bias: Floats, outward: int) -> Fit:
    """Fit (H0, H1) or (H2, H3), under the names `factor` and `exponent`.

    These are so correlated that a direct fit stalls. So we fit the bias at the outermost point,
    and the rate at which it decays inwards, and then convert.
    """
    what = f"the edge correction ({factor} and {exponent})"
    if len(measured) < EDGE_STEPS // 8:
        raise FitError(f"the fit of {what} failed: the barycentre does not follow the source")
    outermost = (outward * measured).argmax()
    depth = np.abs(measured - measured[outermost])

    def residuals(p: Mapping[str, float]) -> Floats:
        return np.asarray(p["bias"] * np.exp(-p.get("rate", _STEEPEST) * depth) - bias)

    free = {"bias": (bias[outermost], -0.5, 0.5)}
    try:
        fit = least_squares(what, residuals, free | {"rate": (30, 1, _STEEPEST)})
    except FitError:
        # A sharp PSF on a coarse map can be biased in the outermost bin alone. The steepest decay
        # that the table holds then fits best, and is right.
        shapes = np.exp(-np.outer(np.geomspace(_STEEPEST, 1), depth))
        if np.argmax((shapes @ bias) ** 2 / (shapes**2).sum(axis=1)) > 0:
            raise
        fit = least_squares(what, residuals, free)

    def converted(p: Mapping[str, float]) -> dict[str, float]:
        slope = outward * p.get("rate", _STEEPEST)
        return {factor: p["bias"] * float(np.exp(-slope * measured[outermost])), exponent: slope}

    return fit.propagated(converted)
