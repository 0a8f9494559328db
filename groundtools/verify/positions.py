"""Closure of positions against the truth: without noise, with it, and in crowded fields."""

from collections.abc import Iterator

import numpy as np

from groundtools.simulate import cases
from groundtools.simulate.cases import Case
from groundtools.simulate.scenes import CENTRAL_ARCMIN, Scenes, lattice
from groundtools.verify.check import POSITION_ARCMIN, Check, at_most
from groundtools.verify.verification import Results, Verification

CROWDED_TRIALS = 150
_CORNER = 0.12  # in detector widths: the paper's edge bias appears within 30 pixels
_SAME_MAPS = 1.02  # on the same maps, only a tie between two bins can part the two sets
_OVER_BOUND = 1.5  # the paper's method is within 1.2 of the bound; the rest is for 300 trials
_SAME_MAPS_ARCMIN = 0.01  # for a very bright source, whose 2% is less than the rounding of a fit
_BOTH_EDGES = 2  # in a corner each correction leaves its error, and the paper neglects their link
_LOST_BEYOND = 0.5  # a peak that is off by this share of the PSF's width belongs to no source


def check_noise_free(verification: Verification) -> Iterator[Check]:
    """Check the errors without noise.

    Each is an angle on the sky, by the config's true geometry.
    """
    central, field = lattice(8, CENTRAL_ARCMIN / verification.psf.field_arcmin), lattice(14)
    positions = np.concatenate([central, field])
    ours, expected = verification.noise_free(Scenes.single(positions, 1000, 0))
    in_corner = (np.abs(positions - 0.5) > 0.5 - _CORNER).all(axis=1)
    regions = {
        "centre": (
            np.arange(len(positions)) < len(central),
            verification.method_arcmin(at_edge=False),
        ),
        "whole field but the corners": (~in_corner, verification.method_arcmin(at_edge=True)),
        "corners": (in_corner, _BOTH_EDGES * verification.method_arcmin(at_edge=True)),
    }
    for region, (part, most) in regions.items():
        own = expected.error_arcmin[part].max()
        yield at_most(
            f"noise-free error, {region}",
            ours.error_arcmin[part].max(),
            min(own + POSITION_ARCMIN, most),
            "arcmin",
            f"The reference tables' worst of {own:.2f}′, and a tenth of a bin. "
            f"With this PSF no tables may exceed {most:.2f}′.",
        )


def lone_cases(verification: Verification) -> tuple[list[Case], list[Case]]:
    """Return the cases of one source: first the central ones, then those that reach the edges."""
    rng = verification.simulation.rng("r90")
    return (
        cases.central_cases(rng, 300, verification.psf),
        [*cases.edge_cases(150), cases.field_case(rng, 400)],
    )


def check_r90(verification: Verification, case: Case, results: Results, at_edge: bool) -> Check:
    """Check the r90 of a lone source against the reference tables and the Cramér–Rao bound."""
    psf, bound = verification.psf, case.bound_arcmin(verification.psf)
    # At an edge, strong arms fold back over the source.
    over_bound = _OVER_BOUND * (np.sqrt(psf.spread_arcmin / psf.fwhm_arcmin) if at_edge else 1)
    most = float(np.hypot(over_bound * bound, verification.method_arcmin(at_edge)))
    return _r90(case, results, most, f"{over_bound:.2g} times the Cramér–Rao bound of {bound:.2f}′")


def check_crowded(verification: Verification) -> Iterator[Check]:
    """Check the positions of two sources in one map, and of three."""
    rng = verification.simulation.rng("crowded")
    chosen = cases.crowded_cases(rng, CROWDED_TRIALS, verification.psf)
    results = verification.run("Several sources", [case.scenes for case in chosen])
    for case, one in zip(chosen, results, strict=True):
        yield check_crowded_r90(verification, case, one)


def check_crowded_r90(verification: Verification, case: Case, results: Results) -> Check:
    most = _LOST_BEYOND * verification.psf.spread_arcmin + verification.method_arcmin(at_edge=False)
    return _r90(case, results, most, "half the width of the PSF, beyond which a source is lost")


def _r90(case: Case, results: Results, most: float, why_most: str) -> Check:
    expected = case.r90_arcmin(results.expected).value
    return at_most(
        f"r90, {case.name}",
        case.r90_arcmin(results.ours).value,
        min(_SAME_MAPS * expected + _SAME_MAPS_ARCMIN, most),
        "arcmin",
        f"The reference tables' {expected:.2f}′ on the same maps, and 2%. No tables may exceed "
        f"{most:.2f}′, which is {why_most}, with the method's own error.",
    )
