"""β and Cε of tuned tables, fitted to what equations 21 and 22 need.

The paper's definitions hold for a source that is correlated with its own PSF. With another kernel,
β turns the amplitude into S, anywhere in the field, and Cε is an offset of B.
"""

import numpy as np

from groundtools.compute.digits import rounded
from groundtools.config.choices import Choices
from groundtools.data.inputs import Inputs
from groundtools.derive.beta import tuned_beta
from groundtools.derive.products import Products
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.scenes import PAPERS_FIELD, Scenes, anywhere
from groundtools.tables.encode import with_values
from groundtools.tune.software import TUNING_STEPS
from groundtools.tune.subtraction import with_true_background

_TRIALS = 1000


def with_true_counts(products: Products, inputs: Inputs, simulation: MonteCarlo) -> Products:
    """Add the β, Cε and ρ_q that make S and B true, and the record of all that tuning chose."""
    tables, (counts, background) = products.tables, inputs.config.tuning.brightest
    beta, record = tuned_beta(tables, simulation.optic.flawless, counts, background)
    tables = with_values(tables, beta=beta)

    # Noise lifts the peak and deepens the minimum, so the final scale comes from noisy maps.
    rng = simulation.rng("true counts")
    scenes = [
        Scenes.single(anywhere(rng, _TRIALS, side), counts, background)
        for side in (1, PAPERS_FIELD)
    ]
    whole, central = simulation.run("Tuning: counts", tables, scenes, n_sources=1)
    scale = rounded(counts / float(np.median(whole.found.counts)), 5)
    tables = with_values(tables, beta={"coefficients": scale * beta["coefficients"]})
    tables = with_true_background(tables, central)
    choices = {"beta_scale": scale, "c_epsilon": rounded(tables.counts.c_epsilon_max, 4)}
    further = TUNING_STEPS[tables.software].counts_values(tables, simulation.optic.flawless)
    tables = with_values(tables, counts=further)
    search, (low, high) = tables.search, inputs.band_kev
    chosen = Choices(
        alpha=rounded(search.alpha, 6),
        half_window=search.half_window,
        band_kev=(low, high),
        **choices,
        **further,
    )
    tables = with_values(tables, camera={"energy_min_kev": low, "energy_max_kev": high})
    return Products(tables, (record, *products.fits), products.kernel, chosen)
