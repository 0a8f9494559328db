"""Draw a figure of each product, for a notebook."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from groundtools.compute.record import FitRecord
from groundtools.derive.c_epsilon import c_epsilon_map
from groundtools.optics.psf import Psf
from groundtools.report.canvas import canvas
from groundtools.report.release_plots import draw_fit, draw_psf
from onboard_model import Tables
from onboard_model.counts import beta

Fits = Mapping[str, FitRecord]

_FIELD = (0, 1, 0, 1)
_FIELD_LABELS = {"xlabel": "y (detector widths)", "ylabel": "z (detector widths)"}
_SHOWN_ORDER, _FAINTEST = 20, 1e-5  # T is negligible beyond this order, and below this value.


def _psf(psf: Psf, tables: Tables, fits: Fits) -> Figure:
    with canvas(1, 2, 4.0) as plot:
        draw_psf(plot, psf)
        return plot.figure


def _fourier_table(psf: Psf, tables: Tables, fits: Fits) -> Figure:
    k, edge = np.arange(-_SHOWN_ORDER, _SHOWN_ORDER + 1), _SHOWN_ORDER + 0.5
    modulus = np.hypot(*np.moveaxis(tables.psf_fourier.coefficients, 2, 0))[np.ix_(k, k)]
    with canvas(1, 2, 4.0) as plot:
        left, right = plot.axes
        shown = plot.image(left, modulus.clip(_FAINTEST), (-edge, edge) * 2, norm=LogNorm())
        plot.figure.colorbar(shown, ax=left, label="|T|")
        left.set(xlabel="k", ylabel="l", title="The lowest frequencies of T")
        half = psf.field_arcmin / 2
        shown = plot.image(right, np.fft.fftshift(tables.correlator.w), (-half, half) * 2)
        plot.figure.colorbar(shown, ax=right, label="W")
        right.set(xlabel="y offset (arcmin)", ylabel="z offset (arcmin)", title="W, made on board")
        return plot.figure


def _beta(psf: Psf, tables: Tables, fits: Fits) -> Figure:
    y, z = np.meshgrid(*2 * [np.linspace(0, 1, 65)], indexing="ij")
    with canvas(1, 3, 3.2) as plot:
        first, *others = plot.axes
        plot.figure.colorbar(plot.image(first, beta(tables, y, z), _FIELD), ax=first, label="β")
        first.set(**_FIELD_LABELS)
        draw_fit(fits["beta"], *others)
        others[0].legend()
        return plot.figure


def _c_epsilon(psf: Psf, tables: Tables, fits: Fits) -> Figure:
    values = c_epsilon_map(psf, tables.psf_fourier.coefficients @ np.array([1, 1j]))
    with canvas(1, 2, 4.0) as plot:
        left, right = plot.axes
        plot.figure.colorbar(plot.image(left, values, _FIELD), ax=left, label="Cε")
        left.set(**_FIELD_LABELS, title="Cε of a central source")
        along = np.arange(psf.n_d) / psf.n_d
        right.plot(along, values[:, psf.n_d // 2], label="through the source")
        right.plot(along, values[:, 0], label="along an edge")
        for level in (tables.counts.c_epsilon_min, tables.counts.c_epsilon_max):
            line = right.axhline(level, color="0.5", linestyle="--", linewidth=1)
        line.set_label("the two uploaded values")
        right.set(xlabel=_FIELD_LABELS["xlabel"], ylabel="Cε")
        right.legend(loc="upper center", bbox_to_anchor=(0.5, 1.12), ncols=3, fontsize=8)
        return plot.figure


def _edge(psf: Psf, tables: Tables, fits: Fits) -> Figure:
    with canvas(2, 2, 2.6) as plot:
        draw_fit(fits["edge_y"], *plot.axes[:2])
        draw_fit(fits["edge_z"], *plot.axes[2:])
        plot.axes[0].legend()
        return plot.figure


PLOTS: dict[str, Callable[[Psf, Tables, Fits], Figure]] = {
    "psf": _psf,
    "fourier_table": _fourier_table,
    "beta": _beta,
    "c_epsilon": _c_epsilon,
    "edge": _edge,
}
