"""Closure of positions: without noise, against the Cramér–Rao bound, and in crowded fields."""

from collections.abc import Iterator

import numpy as np

from groundtools.optics.geometry import separation_arcmin, tangent_of, to_tangent
from groundtools.simulate import cases
from groundtools.simulate.monte_carlo import MonteCarlo, noise_free
from groundtools.simulate.scenes import CENTRAL_ARCMIN, Scenes, lattice
from groundtools.verify.allowance import Allowance
from groundtools.verify.check import Check, at_least, at_most
from onboard_model import Tables
from onboard_model.layout import Geometry


def check_noise_free(
    tables: Tables, simulation: MonteCarlo, allowed: Allowance, geometry: Geometry
) -> Iterator[Check]:
    """Errors here are angles between directions, with the true geometry taken from the config."""
    centre = lattice(12, CENTRAL_ARCMIN / allowed.psf.field_arcmin)
    scenes = Scenes.single(np.concatenate([centre, lattice(18)]), 1000, 0)
    found = noise_free(tables, simulation.optic, scenes).found
    direction = tangent_of(found.theta_deg[:, 0], found.phi_deg[:, 0])
    errors = separation_arcmin(
        direction, to_tangent(geometry, np.dot(scenes.positions[:, 0], [1, 1j]))
    )
    yield at_most(
        "noise-free error, centre",
        errors[: len(centre)].max(),
        allowed.noise_free_arcmin(at_edge=False) + allowed.systematic(at_edge=False),
        "arcmin",
        allowed.why("The worst in the central 17′: half a bin, and 1% of the FWHM."),
    )
    yield at_most(
        "noise-free error, whole field",
        errors.max(),
        allowed.noise_free_arcmin(at_edge=True) + allowed.systematic(at_edge=True),
        "arcmin",
        allowed.why("The worst, edges and corners included: half a bin, and 8% of the FWHM."),
    )
    stated = to_tangent(geometry, found.y[:, 0] + 1j * found.z[:, 0])
    yield at_most(
        "θ and φ follow the geometry",
        separation_arcmin(direction, stated).max(),
        0.001,
        "arcmin",
        "Only rounding separates the uploaded L, F, axis and roll from the config's.",
    )


def check_r90(tables: Tables, simulation: MonteCarlo, allowed: Allowance) -> Iterator[Check]:
    rng, psf = simulation.rng("r90"), allowed.psf
    central = cases.central_cases(rng, 750, psf)
    chosen = [*central, *cases.edge_cases(250), cases.field_case(rng, 750)]
    results = simulation.run("Accuracy", tables, [case.scenes for case in chosen], n_sources=1)
    for k, (case, trials) in enumerate(zip(chosen, results, strict=True)):
        bound, at_edge = case.bound_arcmin(psf), k >= len(central)
        yield at_most(
            f"r90, {case.name}",
            case.r90_arcmin(trials).value,
            allowed.r90_arcmin(bound, at_edge),
            "arcmin",
            allowed.why(
                f"{allowed.over_bound(at_edge):.2g} times the Cramér–Rao bound of {bound:.2f}′, in "
                "quadrature with half the noise-free limit."
            ),
        )


def check_crowded(tables: Tables, simulation: MonteCarlo, allowed: Allowance) -> Iterator[Check]:
    psf = allowed.psf
    chosen = cases.crowded_cases(simulation.rng("crowded"), 250, psf)
    results = list(simulation.run("Several sources", tables, [case.scenes for case in chosen]))
    for case, trials in zip(chosen, results, strict=True):
        yield at_most(
            f"r90, {case.name}",
            case.r90_arcmin(trials).value,
            0.4 * psf.spread_arcmin + allowed.systematic(at_edge=False),
            "arcmin",
            allowed.why("Resolved: within 40% of the FWHM, or of more if the arms are strong."),
        )
    # Beyond this width, the field is too small to keep the pair apart.
    overlap = max(1.0, 5 * psf.spread_arcmin / psf.field_arcmin) ** 3
    flags = results[0].found.detected
    yield at_least(
        "two sources detected, and no third",
        100 * (flags == [True, True, False]).all(axis=1).mean(),
        100 - 5 * overlap,
        "%",
        "400 counts beside 1000, just resolved: 95%, or less where the field is too small.",
    )
