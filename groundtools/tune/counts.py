"""β and the two values of Cε, fitted to what the estimator needs.

The paper's definitions hold for a source at the centre, correlated with its own PSF. The three
tables have three jobs, and each can be fitted to its own:

- max Cε - min Cε sets the amplitude that is subtracted;
- β turns that amplitude into S, anywhere in the field;
- max Cε sets B.
"""

import numpy as np

from groundtools.compute.fitting import FreeParameter, least_squares
from groundtools.compute.record import FitRecord
from groundtools.derive.beta import fit_series
from groundtools.optics.psf import Psf
from groundtools.simulate.monte_carlo import MonteCarlo, noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, anywhere, lattice
from groundtools.tables.encode import with_values
from onboard_model import Tables
from onboard_model.counts import backgrounds
from onboard_model.peaks import measure_peak

_TERMS = 11
_TRIALS = 1000


def with_subtraction(tables: Tables, psf: Psf, share: float) -> tuple[Tables, FitRecord]:
    """Fit max Cε - min Cε, so that a subtraction removes `share` of a peak, over the field.

    The whole peak is best for B. But W is wider than the peak that a log kernel makes, so the
    whole of it digs a moat, which pushes the next source aside.
    """
    positions = lattice(9, 0.9)
    plain = with_values(tables, counts={"c_epsilon_min": 0, "c_epsilon_max": 0})
    c = plain.correlator.correlate(Scenes.single(positions, 1, 0).maps(Optic(psf), psf.n_d, None))
    _, _, amplitude, peak = measure_peak(plain, c)
    w = plain.correlator.w
    needed = share * (peak - c.mean(axis=(1, 2))) / (w[0, 0] - w.mean())
    rise = peak - c.min(axis=(1, 2))
    rise_per_count = rise / amplitude
    unit = rise_per_count.min()
    fit = least_squares(
        "Cε",
        lambda p: rise / (rise_per_count - p["span"] * unit) / needed - 1,
        {"span": FreeParameter(0, -1, 0.8)},
    )
    record = FitRecord(
        name="c_epsilon",
        x_label="Distance from the centre (detector widths)",
        y_label="Amplitude to subtract, per count",
        x=np.linalg.norm(positions - 0.5, axis=1),
        measured=needed,
        fitted=needed * (1 + fit.residuals),
        residuals=-100 * fit.residuals,
        residual_unit="%",
    )
    return _with_c_epsilon(tables, tables.counts.c_epsilon_max, fit.values["span"] * unit), record


def with_true_counts(
    tables: Tables, simulation: MonteCarlo, counts: int, background: int
) -> tuple[Tables, FitRecord]:
    """Fit β over the whole field, and max Cε in its centre, for a source of this brightness."""
    rng = simulation.rng("true counts")
    clean = noise_free(tables, simulation.optic, Scenes.single(lattice(29), counts, background))
    measured = np.stack([clean.found.y[:, 0], clean.found.z[:, 0]], axis=1)
    needed = counts / clean.peaks.amplitude[:, 0]
    # The series must hold up to the very edges, which the measured positions may fall short of.
    where = np.where(
        np.isin(clean.scenes.positions[:, 0], (0, 1)), clean.scenes.positions[:, 0], measured
    )
    beta, record = fit_series(where, needed, _TERMS)
    tables = with_values(tables, beta=beta)

    # Noise lifts the peak and deepens the minimum, so the last word is with noisy maps.
    scenes = [Scenes.single(anywhere(rng, _TRIALS, side), counts, background) for side in (1, 0.4)]
    whole, centre = simulation.run("Tuning: counts", tables, scenes, n_sources=1)
    scale = counts / np.median(whole.found.counts)
    tables = with_values(tables, beta={"coefficients": scale * beta["coefficients"]})

    missing = background - backgrounds(tables, centre.peaks).mean()
    step = missing / (tables.n_d**2 * centre.peaks.amplitude.mean())
    span = tables.counts.c_epsilon_max - tables.counts.c_epsilon_min
    return _with_c_epsilon(tables, tables.counts.c_epsilon_max + step, span), record


def with_quiet_ghosts(
    tables: Tables, simulation: MonteCarlo, counts: int, background: int
) -> Tables:
    """Raise ρ_q, if need be, until the ghost of such a source replaces B in under 1% of maps."""
    scenes = Scenes.single(anywhere(simulation.rng("rho_q"), _TRIALS, 0.4), counts, background)
    (trials,) = simulation.run("Tuning: ghosts", tables, [scenes])
    floored = np.maximum(backgrounds(tables, trials.peaks), tables.counts.background_floor)
    ghost_snr = np.quantile((trials.found.counts / np.sqrt(floored))[:, 1:].max(axis=1), 0.99)
    return with_values(tables, counts={"rho_q": np.clip(ghost_snr, tables.counts.rho_q, 1000)})


def _with_c_epsilon(tables: Tables, highest: float, span: float) -> Tables:
    return with_values(tables, counts={"c_epsilon_min": highest - span, "c_epsilon_max": highest})
