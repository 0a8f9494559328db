"""Make awkward values for the tables that hold a transform: `psf_fourier` and `subtraction`."""

from typing import Any

import numpy as np

from onboard_model import Tables
from onboard_model.arrays import Complexes, Floats, Integers

_LARGEST_TEMPLATE = 29, 15
_GRAIN = 0.15  # The noise in each bin is this share of the kernel's mean.
# With a Gaussian of this σ, in detector widths, the valleys between the pairs of hot bins fall both
# over and under the mean of C.
_SIGMA = 0.1
# A part of T that is not Hermitian must leave no trace in C. At this size it shows in the C of a
# port that takes T for Hermitian. Its square is lost in rounding, so it does not test W: the ground
# sends half of T only along with a template.
_NOT_HERMITIAN = 1e-3


def lopsided(
    release: Tables, rng: np.random.Generator, gain: float = 0.9
) -> dict[str, dict[str, Any]]:
    """Return the release's kernel and template with an echo to one side, scaled by `gain`."""
    n = release.n_d
    k = np.fft.fftfreq(n, 1 / n).astype(int)
    echo = rng.uniform(0.05, 0.07), -rng.uniform(0.015, 0.03)

    def with_echo(spectrum: Complexes, along_y: Integers, along_z: Integers) -> Complexes:
        return np.asarray(gain * spectrum * (0.7 + 0.3 * _shift(along_y, along_z, *echo)))

    table = _hermitian(with_echo(_complex(release.psf_fourier.coefficients), k, k))
    if not release.is_paper:
        table = table * (1 + _NOT_HERMITIAN * np.sign(k))
    changes = {"psf_fourier": {"coefficients": _pairs(table)}}

    if release.correlator.has_template:
        rows, columns = _LARGEST_TEMPLATE
        template = 1e-4 * _complex(rng.standard_normal((rows, columns, 2)))
        old = _complex(release.subtraction.coefficients)
        first = (rows - len(old)) // 2
        template[first : rows - first, : old.shape[1]] += old
        template = with_echo(template, np.arange(rows) - rows // 2, np.arange(columns))
        values = {"rows": rows, "columns": columns, "coefficients": _pairs(template)}
        return changes | {"subtraction": values}
    return changes


def without_template(release: Tables) -> dict[str, dict[str, Any]]:
    """Return an empty template, and the whole of T, as published tables have it."""
    return _alone(_hermitian(_complex(release.psf_fourier.coefficients)))


def gaussian(n_d: int) -> tuple[dict[str, dict[str, Any]], float]:
    """Return a Gaussian kernel without a template, and its W[0][0]."""
    k = np.fft.fftfreq(n_d, 1 / n_d)
    table = np.exp(-2 * (np.pi * _SIGMA) ** 2 * np.add.outer(k**2, k**2))
    return _alone(table.astype(complex)), float(np.mean(table**2))


def with_grain(coefficients: Floats, rng: np.random.Generator) -> Floats:
    """Add a little white noise to the kernel, so that T reaches the highest frequency.

    A real C is so smooth that its two highest or lowest bins are often a near-tie. The noise breaks
    such ties.
    """
    n, gain = len(coefficients), coefficients[0, 0, 0]
    grain = np.fft.fft2(_GRAIN * gain / n**2 * rng.standard_normal((n, n)))
    return np.asarray(coefficients + _pairs(grain))


def _alone(table: Complexes) -> dict[str, dict[str, Any]]:
    return {
        "psf_fourier": {"coefficients": _pairs(table)},
        "subtraction": {"rows": 0, "columns": 0, "coefficients": []},
    }


def _shift(along_y: Integers, along_z: Integers, y: float, z: float) -> Complexes:
    """Return the phase factors that move an image by (y, z), in detector widths."""
    return np.asarray(np.exp(-2j * np.pi * np.add.outer(along_y * y, along_z * z)))


def _hermitian(table: Complexes) -> Complexes:
    mirror = -np.arange(len(table))
    return np.asarray((table + table[np.ix_(mirror, mirror)].conj()) / 2)


def _complex(pairs: Floats) -> Complexes:
    return np.asarray(pairs.astype(float) @ [1, 1j])


def _pairs(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], axis=-1)
