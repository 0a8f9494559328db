"""Every table of a release, in the order in which they depend on each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from groundtools.compute.record import FitRecord
from groundtools.compute.workers import SERIAL, Workers
from groundtools.config.choices import Choices
from groundtools.config.settings import Config
from groundtools.data.inputs import Inputs
from groundtools.derive.axis import axis_on_board, mean_bias
from groundtools.derive.c_epsilon import c_epsilon_extrema
from groundtools.derive.camera import camera_values
from groundtools.derive.corrections import derive_corrections
from groundtools.derive.edge import derive_edge
from groundtools.derive.fourier import fourier_table, fourier_values
from groundtools.derive.mission_beta import beta_for
from groundtools.derive.software import STEPS
from groundtools.optics.kernel import PUBLISHED, Kernel
from groundtools.optics.psf import Psf
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import Values, blank_values, encode_set, with_values
from groundtools.tables.given import NOTHING_GIVEN, Corrections, Given, named_values
from onboard_model import Tables

_FLAT_BETA = {"terms": 1, "coefficients": [[1.0]]}  # stands in until β is derived


@dataclass(frozen=True)
class Products:
    """A set of tables, the fits behind them, the kernel of T, and what else tuning chose.

    `derived` holds each table's values as they were derived, before any given value took the
    place of one. With a layout, `blocks` may give the very bytes that hold the tables; they are
    otherwise encoded when the release is written.
    """

    tables: Tables
    fits: tuple[FitRecord, ...]
    kernel: Kernel = PUBLISHED
    choices: Choices | None = None
    derived: Mapping[str, Values] = field(default_factory=dict)
    corrections: Corrections = field(default_factory=dict)
    blocks: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def beta_parameters(self) -> dict[str, float]:
        """Return those of a mission's own β as they will fly, each as `beta.NAME`."""
        fitted = next((fit.values for fit in self.fits if fit.name == "beta"), {})
        return {f"beta.{name}": value for name, value in fitted.items()}

    @property
    def values(self) -> dict[str, Any]:
        """Return every value by its name, with the parameters of a mission's own β."""
        return named_values(self.tables) | self.beta_parameters

    def with_table(self, given: Given, name: str, values: Values, *fits: FitRecord) -> "Products":
        """Add the values that were just derived for a table, with the given ones in their place."""
        return replace(
            self,
            tables=with_values(self.tables, **{name: given.apply(name, values)}),
            fits=(*self.fits, *fits),
            derived={**self.derived, name: {**self.derived.get(name, {}), **values}},
        )


def published_products(config: Config, psf: Psf, given: Given = NOTHING_GIVEN) -> Products:
    """Derive the tables that give positions and counts, by the paper's definitions.

    Parameters
    ----------
    config : Config
        The flight software, the geometry, the camera, α, N_w and ρ_q.
    psf : Psf
        P of equation 3, on its grid of [2 N_D, 2 N_D] bins.
    given : Given, optional
        Values that take the place of derived ones. All that follows each is derived around it.

    Returns
    -------
    Products
        T, β, Cε and H0 to H3. The laws of detection and of the error radius are still empty;
        `with_confidence` adds them.
    """
    return _products(config, psf, given, PUBLISHED, None)


def products_for(
    inputs: Inputs, kernel: Kernel = PUBLISHED, choices: Choices | None = None
) -> Products:
    """Derive the same tables for a whole instrument, whose real axis may not be the fixed one.

    The difference between the two axes is folded into the kernel. With the `kernel` and the
    `choices` of a tuning, the result is the tuned tables.
    """
    config, given, shift = inputs.config, inputs.given, inputs.fixed_geometry.shift
    products = _products(config, inputs.psf, given, replace(kernel, shift=shift), choices)
    if not inputs.folds_the_bias:
        return products
    is_fixed = [axis in inputs.fixed_geometry.fixed for axis in ("axis_y", "axis_z")]
    y, z = (shift + is_fixed * mean_bias(products.tables, inputs.optic, shift)).round(6).tolist()
    return _products(config, inputs.psf, given, replace(kernel, shift=(y, z)), choices)


def _products(
    config: Config, psf: Psf, given: Given, kernel: Kernel, choices: Choices | None
) -> Products:
    steps, table = STEPS[config.software], fourier_table(psf, kernel)
    derived = setting_values(config, choices)
    # Zeros save bytes only in our own store, and twice T may overflow a mission's type.
    if choices and config.layout is None:
        table = steps.tuned_fourier_table(table)
    derived["psf_fourier"] = fourier_values(table)
    if choices is None:
        flown = given.apply("psf_fourier", derived["psf_fourier"])["coefficients"] @ [1, 1j]
        derived["counts"] |= c_epsilon_extrema(psf, flown)
    blank = blank_values("edge", *config.software.law_tables) | {"beta": _FLAT_BETA}
    tables = encode_set(blank | {name: given.apply(name, one) for name, one in derived.items()})
    products = Products(tables, (), kernel, choices, derived)

    if choices and steps.template:
        template = steps.template(tables, Optic(psf), kernel)
        products = products.with_table(given, "subtraction", template)
    elif given.of("subtraction"):
        products = products.with_table(given, "subtraction", {})

    beta, beta_fit = beta_for(products.tables, config, psf, given, kernel.shift, choices)
    products = products.with_table(given, "beta", beta, beta_fit)

    ratio = config.tuning.background_ratio if choices else 0.0
    edge, edge_fits = derive_edge(products.tables, psf, ratio, kernel.shift, given)
    return products.with_table(given, "edge", edge, *edge_fits)


def setting_values(config: Config, choices: Choices | None = None) -> dict[str, Any]:
    """Return the values that are copied from the config, or from what tuning chose."""
    values: dict[str, Any] = {
        "counts": config.counts_values,
        "search": {"alpha": config.search.alpha, "half_window": config.half_window},
        "geometry": vars(config.optics.geometry),
        **camera_values(config.camera),
    }
    if choices:
        low, high = choices.band_kev
        values["counts"] |= choices.counts_values
        values["search"] = {"alpha": choices.alpha, "half_window": choices.half_window}
        values["camera"] |= {"energy_min_kev": low, "energy_max_kev": high}
    return values


def with_confidence(products: Products, inputs: Inputs, workers: Workers = SERIAL) -> Products:
    """Add the tables that need finished positions: the axis, detection, and the error radius."""
    config, optic, given = inputs.config, inputs.attainable_optic, inputs.given
    if config.optics.correct_bias:
        axis = axis_on_board(products.tables, optic, config.optics.geometry, products.kernel.shift)
        products = products.with_table(given, "geometry", axis)
    software = products.tables.software
    for name, derive in STEPS[software].laws.items():
        law, fits = derive(products.tables, inputs, workers)
        if name == software.radius_table:  # This is the last table, so the set can now be tried.
            whole = with_values(products.tables, **{name: law})
            corrected = derive_corrections(whole, inputs, workers)
            products = replace(products, corrections={name: corrected} if corrected else {})
            law = {**law, **corrected}
        products = products.with_table(given, name, law, *fits)
    return products


def at_false_alarm_rates(
    tables: Tables, inputs: Inputs, rates: Sequence[float], workers: Workers
) -> list[Tables]:
    """Return the same set with its threshold derived for each of these false-alarm rates."""
    return STEPS[tables.software].at_false_alarm_rates(tables, inputs, rates, workers)
