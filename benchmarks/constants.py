"""What each hand-set constant of the radius and the threshold buys: `constants.py [CORE_SCALE]`.

Each constant is set lower and higher in turn, the tables are derived again, and the same simulated
maps are read with them. The figures that move most are printed beside those of the shipped value.
CORE_SCALE widens or sharpens the default PSF.
"""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

from groundtools.config.settings import Config
from groundtools.data.inputs import Inputs
from groundtools.derive.extended import neighbours as derived_neighbours
from groundtools.derive.products import published_products, with_confidence
from groundtools.release.inputs import read_inputs
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.simulate.scenes import Scenes, anywhere, central, near_edge, pairs, ring
from groundtools.tables.encode import with_systematic
from onboard_model.extended import error_radius, neighbours

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import psf_model

TRIALS, SHOWN = 1000, 3
DEAD_COLUMN = tuple((90, j) for j in range(256))

#: By flight software: the modules that hold each constant, its name, and the values to try.
CONSTANTS = {
    "extended": [
        ([calibration_scenes], "NOISE_MARGIN", (1.0, 1.3)),
        ([calibration_scenes], "STRETCH_POWER", (1.0, 2.0)),
        ([calibration_scenes], "FAINT_GAIN", (0.0, 8.0)),
        ([calibration_scenes], "GHOST_MARGIN", (0.9, 1.5)),
        ([calibration_scenes], "GHOST_QUANTILE", (0.8, 1.0)),
        ([calibration_scenes], "THIRD_KEEPS", (0.3, 0.9)),
        ([calibration_scenes], "NEIGHBOUR_MARGIN", (1.2, 2.2)),
        ([calibration_scenes], "BLEND_MARGIN", (1.0, 5.0)),
        ([calibration_scenes], "SLIGHT_SHIFT_ARCMIN", (0.02, 0.5)),
        ([calibration_scenes], "BAD_PIXEL_MARGIN", (1.0, 2.0)),
        ([calibration_scenes], "LONE_EACH", (10, 80)),
        ([calibration_scenes], "_CLOSEST_PER_FWHM", (1.4, 2.0)),
        ([calibration_scenes], "_BLEND_REACH", (0.3, 2.0)),
        ([calibration_scenes], "_PAIRS", (100, 600)),
        ([calibration_scenes], "_TRIPLES", (50, 400)),
        ([error_radius], "_FAINT_POWER", (6, 24)),
        ([error_radius], "_FULL_WINDOW_RATIO", (5, 50)),
        ([neighbours, derived_neighbours], "BLEND_POWER", (4, 12)),
        ([neighbours], "_WIDENING_POWER", (0, 2 / 3)),
    ],
    "paper": [
        ([calibration_scenes], "SNR_LAW_MARGIN", (1.0, 1.3)),
        ([calibration_scenes], "SNR_LIFT", (0.0, 1.2)),
    ],
}
Figure = Callable[[Trials], float]


def inside(trials: Trials) -> float:
    """The least coverage of any pass, where the flags are right."""
    found, sources = trials.found, trials.scenes.counts.shape[1]
    holds = trials.distances_arcmin.min(axis=1) <= found.r90_arcmin
    return 100 * holds[found.detected[:, :sources].all(axis=1), :sources].mean(axis=0).min()


def flagged(g: int) -> Figure:
    return lambda trials: 100 * trials.found.detected[:, g].mean()


def cases(inputs: Inputs, rng: np.random.Generator) -> dict[str, tuple[Scenes, Figure]]:
    n, psf = TRIALS, inputs.psf
    middle = central(rng, n, psf.field_arcmin)
    lone = {
        f"inside, S = {counts}": (Scenes.single(middle, counts, 600), inside)
        for counts in (150, 600, 3000)
    }
    if inputs.config.is_paper:
        return lone
    pair, faint = pairs(rng, n, psf), central(rng, 6 * n, psf.field_arcmin)
    close, wide = (ring(rng, anywhere(rng, n, 0.2), radius, 3) for radius in (0.2, 0.3))
    beside = np.tile([0.41, 0.5], (n, 1))
    return lone | {
        "inside, barely detected": (Scenes.single(faint, 130, 6000), inside),
        "inside, B = 50 S": (Scenes.single(middle, 600, 30_000), inside),
        "inside, edges": (Scenes.single(near_edge(rng, n, 0.05), 500, 600), inside),
        "inside, beside a dead column": (Scenes.single(beside, 10_000, 600), inside),
        "inside, pair": (Scenes.several(pair, [5000, 2000], 600), inside),
        "inside, pair on B = 6000": (Scenes.several(pair, [2000, 1200], 6000), inside),
        "inside, close triple": (Scenes.several(close, [5000, 3000, 2000], 600), inside),
        "ghost of one source": (Scenes.single(anywhere(rng, n), 5000, 600), flagged(1)),
        "ghost of a pair": (Scenes.several(pair, [5000, 4500], 600), flagged(2)),
        "faint second found": (Scenes.several(pair, [3000, 500], 600), flagged(1)),
        "real third found": (Scenes.several(wide, [1000, 700, 500], 600), flagged(2)),
    }


def study(software: str, scale: float) -> None:
    config = Config(flight_software=software).changed(optics={"n_d": 64})
    if software == "extended":
        config = config.changed(camera={"bad_pixels": DEAD_COLUMN})
    inputs = replace(read_inputs(config), model=psf_model(scale))
    products, simulation = published_products(config, inputs.psf), MonteCarlo(inputs.optic, 1)
    chosen = cases(inputs, simulation.rng("constants"))
    # No constant enters the search for peaks, so that is done once.
    scenes, figures = zip(*chosen.values(), strict=True)
    results = list(simulation.run("Constants", products.tables, scenes))

    def measure() -> np.ndarray:
        # A correction would hide what a wrong constant costs.
        with mock.patch("groundtools.derive.products.derive_corrections", return_value={}):
            tables = with_systematic(with_confidence(products, inputs).tables, 0)
        read = (replace(trials, tables=tables) for trials in results)
        return np.array([figure(trials) for figure, trials in zip(figures, read, strict=True)])

    shipped, names = measure(), list(chosen)
    print(f"{software}, as shipped, in percent:")
    print(*(f"  {name}: {value:.1f}" for name, value in zip(names, shipped, strict=True)), sep="\n")
    for modules, constant, values in CONSTANTS[software]:
        print(f"{constant} = {getattr(modules[0], constant):.3g}")
        for value in values:
            with ExitStack() as patches:
                for module in modules:
                    patches.enter_context(mock.patch.object(module, constant, value))
                varied = measure()
            largest = np.argsort(-np.abs(varied - shipped))[:SHOWN]
            most = [k for k in largest if varied[k] != shipped[k]]
            moves = (f"{names[k]} {shipped[k]:.1f} → {varied[k]:.1f}" for k in most)
            print(f"  at {value:.3g}: {'; '.join(moves) or 'nothing moves'}", flush=True)


if __name__ == "__main__":
    for kind in CONSTANTS:
        study(kind, float(sys.argv[1]) if sys.argv[1:] else 1.0)
