"""Every table of a release, in the order in which they depend on each other."""

from dataclasses import dataclass, replace

from groundtools.compute.record import FitRecord
from groundtools.config.choices import Choices
from groundtools.config.settings import Config
from groundtools.derive.axis import axis_on_board
from groundtools.derive.beta import derive_beta
from groundtools.derive.c_epsilon import c_epsilon_extrema
from groundtools.derive.camera import camera_values
from groundtools.derive.detection import derive_detection
from groundtools.derive.edge import derive_edge
from groundtools.derive.error_radius import derive_error_radius
from groundtools.derive.fourier import fourier_table, fourier_values
from groundtools.optics.kernel import PUBLISHED, Kernel
from groundtools.optics.psf import Psf
from groundtools.release.inputs import Inputs
from groundtools.tables.encode import encode_set, with_values
from groundtools.tables.schema import schemas
from onboard_model import Tables


@dataclass(frozen=True)
class Products:
    """A set of tables, the fits behind them, the kernel of T, and what else tuning chose."""

    tables: Tables
    fits: tuple[FitRecord, ...]
    kernel: Kernel = PUBLISHED
    choices: Choices | None = None


def published_products(config: Config, psf: Psf) -> Products:
    """The tables that give positions and counts, by the paper's definitions.

    The error radius and the detection law are still empty; `with_confidence` adds them.
    """
    table = fourier_table(psf)
    beta, beta_fit = derive_beta(psf)
    pending = {
        name: {field.name: 0 for field in schemas()[name].fields if field.default is None}
        for name in ("edge", "error_radius", "detection")
    }
    tables = encode_set(
        {
            "psf_fourier": fourier_values(table),
            "beta": beta,
            "counts": c_epsilon_extrema(psf, table) | config.counts.model_dump(),
            "search": {"alpha": config.search.alpha, "half_window": config.half_window},
            "geometry": vars(config.optics.geometry),
            **camera_values(config.camera),
            **pending,
        }
    )
    edge, edge_fits = derive_edge(tables, psf)
    return Products(with_values(tables, edge=edge), (beta_fit, *edge_fits))


def with_confidence(products: Products, inputs: Inputs) -> Products:
    """Add what takes finished positions to work out: the axis, detection, and the error radius."""
    config, optic, tables = inputs.config, inputs.optic, products.tables
    if config.optics.correct_bias:
        tables = with_values(tables, geometry=axis_on_board(tables, optic, config.optics.geometry))
    tables = with_values(tables, detection=derive_detection(tables, optic, config))
    radius, radius_fit = derive_error_radius(
        tables, optic, config.background.unevenness, inputs.systematic_arcmin
    )
    tables = with_values(tables, error_radius=radius)
    return replace(products, tables=tables, fits=(*products.fits, radius_fit))
