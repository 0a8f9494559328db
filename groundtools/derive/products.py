"""Every table of a release, in the order in which they depend on each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from groundtools.compute.record import FitRecord
from groundtools.compute.workers import SERIAL, Workers
from groundtools.config.choices import Choices
from groundtools.config.settings import Config
from groundtools.derive.axis import axis_on_board
from groundtools.derive.beta import derive_beta
from groundtools.derive.c_epsilon import c_epsilon_extrema
from groundtools.derive.camera import camera_values
from groundtools.derive.detection import derive_detection, noise_law
from groundtools.derive.edge import derive_edge
from groundtools.derive.error_radius import derive_error_radius
from groundtools.derive.fourier import fourier_table, fourier_values
from groundtools.derive.snr_law import derive_snr_law, empty_field_snr, threshold
from groundtools.optics.kernel import PUBLISHED, Kernel
from groundtools.optics.psf import Psf
from groundtools.release.inputs import Inputs
from groundtools.tables.encode import LAW_TABLES, blank_values, encode_set, with_values
from onboard_model import Tables


@dataclass(frozen=True)
class Products:
    """A set of tables, the fits behind them, the kernel of T, and what else tuning chose."""

    tables: Tables
    fits: tuple[FitRecord, ...]
    kernel: Kernel = PUBLISHED
    choices: Choices | None = None

    def in_band(self, inputs: Inputs) -> Inputs:
        """The inputs, with the energy band that tuning chose if it chose one."""
        return replace(inputs, tuned_band_kev=self.choices.band_kev) if self.choices else inputs


def published_products(config: Config, psf: Psf) -> Products:
    """The tables that give positions and counts, by the paper's definitions.

    Parameters
    ----------
    config : Config
        The flight software, the geometry, the camera, α, N_w and ρ_q.
    psf : Psf
        P of equation 3, on its grid of [2 N_D, 2 N_D] bins.

    Returns
    -------
    Products
        T, β, Cε and H0 to H3. The laws of detection and of the error radius are still empty;
        `with_confidence` adds them.
    """
    table = fourier_table(psf)
    beta, beta_fit = derive_beta(psf)
    tables = encode_set(
        {
            **blank_values("edge", *LAW_TABLES[config.flight_software]),
            "psf_fourier": fourier_values(table),
            "beta": beta,
            "counts": c_epsilon_extrema(psf, table) | config.counts_values,
            "search": {"alpha": config.search.alpha, "half_window": config.half_window},
            "geometry": vars(config.optics.geometry),
            **camera_values(config.camera),
        }
    )
    edge, edge_fits = derive_edge(tables, psf)
    return Products(with_values(tables, edge=edge), (beta_fit, *edge_fits))


def with_confidence(products: Products, inputs: Inputs, workers: Workers = SERIAL) -> Products:
    """Add what takes finished positions to work out: the axis, detection, and the error radius."""
    config, optic, tables = inputs.config, inputs.optic, products.tables
    if config.optics.correct_bias:
        tables = with_values(tables, geometry=axis_on_board(tables, optic, config.optics.geometry))
    if tables.is_paper:
        law, fits = derive_snr_law(tables, inputs, workers)
        tables = with_values(tables, snr_law=law)
    else:
        tables = with_values(tables, detection=derive_detection(tables, optic, config))
        radius, *fits = derive_error_radius(
            tables, optic, config.background.unevenness, inputs.systematic_arcmin
        )
        tables = with_values(tables, error_radius=radius)
    return replace(products, tables=tables, fits=(*products.fits, *fits))


def at_false_alarm_rates(
    tables: Tables, inputs: Inputs, rates: Sequence[float], workers: Workers
) -> list[Tables]:
    """The same set, with its threshold derived for each of these shares of empty fields."""
    if tables.is_paper:
        empty = empty_field_snr(tables, inputs, workers)
        return [with_values(tables, snr_law={"threshold": threshold(empty, r)}) for r in rates]
    return [with_values(tables, detection=noise_law(tables, rate)) for rate in rates]
