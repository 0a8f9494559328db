"""The products of the paper, in memory: derived from a config, or opened from a release."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundtools.compute.record import FitRecord
from groundtools.compute.workers import SERIAL, Workers
from groundtools.config.choices import Choices
from groundtools.derive.beta import derive_beta, tuned_beta
from groundtools.derive.edge import derive_edge
from groundtools.derive.mission_beta import beta_for
from groundtools.errors import InputError
from groundtools.io.config_file import ConfigSource
from groundtools.io.syntax.objects import TableSource
from groundtools.io.syntax.reading import PathLike
from groundtools.operations.generate import chosen_inputs
from groundtools.optics.kernel import NO_SHIFT, Shift
from groundtools.release.folder import open_release
from groundtools.release.inputs import ReleaseInputs
from groundtools.release.names import SOFTWARE_NAMES
from groundtools.release.publish.derivation import derive_release
from groundtools.results import Result, table_of
from groundtools.tables.schema import schemas
from onboard_model import Tables
from onboard_model.arrays import Complexes, Floats
from onboard_model.counts import beta
from onboard_model.layout import Edge

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure


class Extrema(NamedTuple):
    """The minimum and the maximum of Cε."""

    min: float
    max: float


@dataclass(frozen=True)
class DerivedProducts(Result):
    """What the ground derives for the instrument. Each value is as rounded for upload.

    Attributes
    ----------
    tables : onboard_model.Tables
        The whole set, ready for `onboard_model.localize`.
    """

    tables: Tables
    _inputs: ReleaseInputs
    _shift: Shift = NO_SHIFT
    _choices: Choices | None = None
    _beta_parameters: Mapping[str, float] | None = None

    @property
    def psf(self) -> Floats:
        """Return the energy-weighted P of equation 3: [2 N_D, 2 N_D] with i along y.

        It sums to 1.
        """
        return self._inputs.psf.grid

    @property
    def fwhm_arcmin(self) -> float:
        """Return the full width of the PSF at half its maximum."""
        return self._inputs.psf.fwhm_arcmin

    @property
    def field_arcmin(self) -> float:
        """Return the angle that the detector spans, which is half that of `psf`."""
        return self._inputs.psf.field_arcmin

    @property
    def fourier_table(self) -> Complexes:
        """Return T of equation 8: complex [N_D, N_D], with k along y in `numpy.fft`'s order."""
        return np.asarray(self.tables.psf_fourier.coefficients.astype(float) @ [1, 1j])

    @property
    def beta(self) -> Floats:
        """Return the Chebyshev coefficients [m, n] of β (equation 14). `beta_at` evaluates them."""
        return self.tables.beta.coefficients.astype(float)

    def beta_at(self, y: ArrayLike, z: ArrayLike) -> Floats:
        """Return β for sources at (y, z), in detector widths. The two arrays are broadcast."""
        y, z = np.broadcast_arrays(np.asarray(y, float), np.asarray(z, float))
        return beta(self.tables, y, z).reshape(y.shape)

    @property
    def c_epsilon(self) -> Extrema:
        """Return the `min` and the `max` of Cε (equations 23 and 24)."""
        return Extrema(self.tables.counts.c_epsilon_min, self.tables.counts.c_epsilon_max)

    @property
    def edge(self) -> Edge:
        """Return H0 to H3 of equation 27, as `y_h0` to `y_h3` and `z_h0` to `z_h3`."""
        return self.tables.edge

    @cached_property
    def fits(self) -> dict[str, FitRecord]:
        """Return the fits "beta", "edge_y" and "edge_z".

        Each has the arrays `x`, `measured`, `fitted` and `residuals`, and the numbers `rms` and
        `worst` in its `residual_unit`. That of β also has the `y` and the `z` of each point, and
        with a mission's own β the `values` of its parameters. A release keeps no points, so the
        fits are made again.
        """
        inputs, tuning = self._inputs, self._inputs.config.tuning
        shift, terms, ratio = self._shift, self.tables.beta.terms, 0.0
        if tuning.mode == "tuned":
            ratio, optic = tuning.background_ratio, inputs.optic.flawless
            _, of_beta = tuned_beta(self.tables, optic, *tuning.brightest, shift, terms)
        else:
            _, of_beta = derive_beta(inputs.psf, shift, terms)
        if inputs.layout and inputs.layout.beta:
            held = inputs.keeping(self._beta_parameters or {}).given
            _, of_beta = beta_for(
                self.tables, inputs.config, inputs.psf, held, shift, self._choices
            )
        _, of_edges = derive_edge(self.tables, inputs.psf, ratio, shift, inputs.given)
        return {fit.name: fit for fit in (of_beta, *of_edges)}

    def plot(self, name: str = "psf") -> "Figure":
        """Draw one product. A notebook shows the figure, and its `savefig` writes it to a file.

        Parameters
        ----------
        name : {"psf", "fourier_table", "beta", "c_epsilon", "edge"}

        Returns
        -------
        matplotlib.figure.Figure
        """
        from groundtools.report.products import PLOTS  # matplotlib is slow to import

        if name not in PLOTS:
            raise InputError(f"there is no plot of {name!r}; choose from {', '.join(PLOTS)}")
        return PLOTS[name](self._inputs.psf, self.tables, self.fits)

    def to_table(self) -> "Table":
        """Return each single number of the set, with the columns table, field, value and unit."""
        rows: list[dict[str, Any]] = [
            {
                "table": layout.name,
                "field": field.name,
                "value": float(getattr(getattr(self.tables, layout.name), field.name)),
                "unit": field.unit,
            }
            for layout in self.tables.layouts[1:]
            for field in schemas()[layout.name].at(layout.version).fields
            if not field.shape
        ]
        return table_of(rows)

    def _in_a_line(self) -> str:
        tables, mode = self.tables, self._inputs.config.tuning.mode
        return (
            f"set {tables.set_id:08X}, {mode}, for the {SOFTWARE_NAMES[tables.flight_software]}; "
            f"N_D = {tables.n_d}, FWHM {self.fwhm_arcmin:.2f}′"
        )


def derive_products(
    config: ConfigSource | None = None,
    *,
    psf: TableSource | None = None,
    arf: TableSource | None = None,
    tuning: str | None = None,
    flight_software: str | None = None,
    layout: PathLike | None = None,
    workers: Workers = SERIAL,
) -> DerivedProducts:
    """Derive every product in memory. Nothing is written, and closure is not run.

    Parameters
    ----------
    config : dict or path, optional
        The settings, or a YAML file of them. Without one, every setting has its default. The
        folder of a release gives that release's stored products, and derives nothing.
    psf, arf : path, optional
        A PSF model and an effective area, in place of the config's.
    tuning : {"published", "tuned"}, optional
        How table values are chosen, in place of the config's choice.
    flight_software : {"paper", "extended"}, optional
        The software that the tables are for, in place of the config's choice.
    layout : path, optional
        A mission's own layout, in place of the config's. The values are rounded as it stores them.
    workers : optional
        A number of processes, "all", or what `start_workers` gives.

    Returns
    -------
    DerivedProducts
        With the same tables as `generate_release` would write.

    Raises
    ------
    InputError
        If a file or a setting cannot be used.
    FitError
        If a table cannot be fitted to this PSF.
    """
    if isinstance(config, str | os.PathLike) and Path(config).is_dir():
        if any(one is not None for one in (psf, arf, tuning, flight_software, layout)):
            raise InputError(f"{config}: a release is opened as it is; change its config.yaml")
        release = open_release(config)
        return DerivedProducts(
            release.tables,
            release.inputs,
            release.kernel.shift,
            release.choices,
            release.beta_parameters,
        )
    inputs = chosen_inputs(config, psf, arf, tuning, flight_software, layout=layout)
    products, _ = derive_release(inputs, workers, with_evidence=False)
    return DerivedProducts(
        products.tables,
        inputs.as_tuned(products.choices),
        products.kernel.shift,
        products.choices,
        products.beta_parameters,
    )
