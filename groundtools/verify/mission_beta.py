"""Closure of a mission's own β.

A team cannot change the form that its flight software has built in, so what that form misses is a
stated cost. Closure fits the form again, and fails only parameters that do worse than they could.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebgrid2d
from scipy.optimize import least_squares

from groundtools.compute.digits import rounded
from groundtools.layout.description import BetaForm, Layout
from groundtools.release.folder import Release
from groundtools.simulate.scenes import PAPERS_FIELD
from groundtools.verify.check import Check, at_most
from groundtools.verify.reference import needed_beta
from groundtools.verify.rounding import half_step
from groundtools.verify.verification import Verification
from onboard_model.arrays import Floats

_MATCH_PERCENT = 0.3
_MATCH_POINTS = 129
#: The reference's β differs a little, so its fit's rms may too: by these points, and this share.
_FIT_POINTS, _FIT_SHARE = 0.05, 0.01
_WARNING_PERCENT = 2.0  # an error of β beyond this shows beside the other errors of S
_LOST = 1e3  # stands for a residual that is not finite


@dataclass(frozen=True)
class FormCost:
    """The worst error of the best fit, in percent: in the paper's central field, and anywhere."""

    central: float = 0.0
    anywhere: float = 0.0

    def allowed_for(self, checks: Iterable[Check]) -> list[Check]:
        """Add the cost to the limits of the checks that hold S to the truth."""
        return [
            self._widened(one) if self.anywhere and one.name.startswith("true S") else one
            for one in checks
        ]

    def _widened(self, check: Check) -> Check:
        cost = self.central if "central" in check.name else self.anywhere
        limit = rounded(check.limit + cost)
        reason = f"{check.reason} The form of the mission's β may add {cost:.1f}% here."
        return replace(check, limit=limit, passed=check.value <= limit, reason=reason)


def check_mission_beta(
    release: Release, verification: Verification, cautions: list[str]
) -> tuple[list[Check], FormCost]:
    """Return the checks of the series and of the fit, and what the form itself costs."""
    layout, tables = release.layout, verification.tables
    if layout is None or layout.beta is None:
        return [], FormCost()
    form, given = layout.beta, verification.given.of("beta")
    # `check_blocks` has held these to the decoded ones.
    flown = {name: release.beta_parameters.get(f"beta.{name}", 0.0) for name in form.start}

    along: Floats = np.linspace(0, 1, _MATCH_POINTS)
    series = chebgrid2d(2 * along - 1, 2 * along - 1, tables.beta.coefficients.astype(float))
    match = at_most(
        "series matches the mission's β",
        np.abs(_residuals(form, flown, along, series)).max(),
        _MATCH_PERCENT,
        "%",
        "The on-board model runs on a Chebyshev series, in place of the layout's expression.",
    )

    along, needed = needed_beta(release, verification.reference, verification.psf)
    ours = _residuals(form, flown, along, needed)
    best = _best_fit(form, [flown, form.start], given, along, needed)
    least = _residuals(form, best, along, needed)
    fit = at_most(
        "fit of the mission's β",
        _rms(ours),
        (1 + _FIT_SHARE) * _rms(least) + _FIT_POINTS + _rounding(layout, best, along, needed),
        "%",
        f"The rms over the field; the worst is {np.abs(ours).max():.3g}%. Closure's own fit of "
        f"this form gives {_rms(least):.3g}%, and the parameters' rounding may add to that.",
    )
    if (worst := np.abs(ours).max()) > _WARNING_PERCENT:
        cautions.append(
            f"the mission's β misses the measured one by up to {worst:.1f}% ({_rms(ours):.1f}% "
            "rms), and S is off by as much"
        )
    if given:  # the form is not to blame for what a fixed parameter costs
        least = _residuals(form, _best_fit(form, [best], {}, along, needed), along, needed)
    is_central = np.abs(along - 0.5) <= PAPERS_FIELD / 2
    central = least[np.ix_(is_central, is_central)]
    return [match, fit], FormCost(float(np.abs(central).max()), float(np.abs(least).max()))


def _residuals(
    form: BetaForm, parameters: Mapping[str, float], along: Floats, beta: Floats
) -> Floats:
    """Return the error of the expression on the grid `along` × `along`, in percent."""
    errors = 100 * (form.at(parameters, along[:, None], along) / beta - 1)
    return np.asarray(np.where(np.abs(errors) < 100 * _LOST, errors, 100 * _LOST))


def _rms(residuals: Floats) -> float:
    return float(np.sqrt(np.mean(residuals**2)))


def _best_fit(
    form: BetaForm,
    starts: Iterable[Mapping[str, float]],
    held: Mapping[str, float],
    along: Floats,
    beta: Floats,
) -> dict[str, float]:
    free = [name for name in form.start if name not in held]

    def residuals(x: Floats) -> Floats:
        return _residuals(form, {**held, **dict(zip(free, x, strict=True))}, along, beta).ravel()

    if not free:
        return dict(held)
    with np.errstate(all="ignore"):
        fits = [least_squares(residuals, [start[name] for name in free]) for start in starts]
    best = min(fits, key=lambda fit: fit.cost)
    return {**held, **dict(zip(free, best.x.tolist(), strict=True))}


def _rounding(layout: Layout, best: Mapping[str, float], along: Floats, beta: Floats) -> float:
    """Return the most that half a step of every stored parameter adds to the rms."""
    assert layout.beta is not None
    least, total = _residuals(layout.beta, best, along, beta), 0.0
    for name, value in best.items():
        if stored := layout.stored.get(f"beta.{name}"):
            step = float(half_step(stored, value))
            moved = ({**best, name: value + sign * step} for sign in (1, -1))
            total += max(_rms(_residuals(layout.beta, one, along, beta) - least) for one in moved)
    return total
