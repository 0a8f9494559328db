"""The paper's equations as plain sums in real space, with no transform and no fit."""

import numpy as np

from groundtools.compute.vertex import peak_position
from groundtools.data.inputs import Inputs
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.kernel import NO_SHIFT, TAPER_WIDTH, Kernel
from groundtools.optics.psf import Psf
from onboard_model.arrays import Complexes, Floats

_ENERGIES = 2000


def weighted_psf(inputs: Inputs) -> Psf:
    """Return P of equation 3, in which each energy counts by its spectrum × effective area."""
    model, n = inputs.model, inputs.config.optics.n_d
    field = field_arcmin(inputs.config.optics.geometry)
    edges = np.geomspace(*inputs.band_kev, _ENERGIES + 1)
    energy = (edges[:-1] + edges[1:]) / 2
    photons = inputs.spectrum(energy) * inputs.effective_area(energy) * np.diff(edges)

    def at_each_energy(values: list[float] | list[complex]) -> Floats:
        return np.asarray(np.interp(energy, model.energies_kev, values)[:, None])

    width = at_each_energy([shape.core_width_arcmin for shape in model.shapes])
    index = at_each_energy([shape.core_index for shape in model.shapes])
    strength = at_each_energy([shape.arm_strength for shape in model.shapes])
    length = at_each_energy([shape.arm_half_length_arcmin for shape in model.shapes])
    peak = at_each_energy(list(model.offsets_arcmin) or [0j] * len(model.shapes))

    def leicester(x: Floats) -> Floats:
        core = (1 + 4 * (x / width) ** 2) ** -index
        arms = strength * width / length * (1 - (x / length) ** 2)
        return np.asarray((core + arms) * (np.abs(x) < length))

    x = field * ((np.arange(2 * n) + 0.5) / n - 1)
    along_y, along_z = leicester(x - peak.real), leicester(x - peak.imag)
    ratio = model.residual(x[:, None], x[None]) if model.residual else np.ones((2 * n, 2 * n))
    on_detector = np.abs(x) < field / 2
    landed = np.einsum("ej,ej->e", (along_y * on_detector) @ ratio, along_z * on_detector)
    grid = ratio * ((along_y * (photons / landed)[:, None]).T @ along_z)
    return Psf(grid / grid.sum(), field)


def kernel_grid(psf: Psf, kernel: Kernel) -> Floats:
    """Return what stands for P in equation 4: P itself, or P flattened and tapered as stated."""
    grid = psf.grid / psf.grid.max()
    if kernel.contrast:
        grid = np.log(1 + kernel.contrast * grid)
    if kernel.reach is not None:
        from_source = np.abs((np.arange(len(grid)) + 0.5) / psf.n_d - 1)
        ends = kernel.reach - TAPER_WIDTH / 2, kernel.reach + TAPER_WIDTH / 2
        fade = np.interp(from_source, ends, [1, 0])
        grid = fade[:, None] * grid * fade
    return np.asarray(grid / grid.sum())


def folded_kernel(psf: Psf, kernel: Kernel) -> Floats:
    """Return the kernel as equation 4 applies it, K[a][b]: folded, smoothed and shifted."""
    folded = compact(kernel_grid(psf, kernel), kernel.cutoff)
    if kernel.shift == NO_SHIFT:
        return folded
    along_y, along_z = (_interpolation(len(folded), step) for step in kernel.shift)
    return np.asarray(along_y @ folded @ along_z.T)


def _interpolation(n: int, step: float) -> Floats:
    """Return the matrix that moves a periodic row of n bins on by `step` detector widths."""
    apart = 2 * np.pi * (np.arange(n) / n - step)
    waves = np.cos(np.outer(apart, np.arange(1, n // 2)))
    dirichlet = (1 + 2 * waves.sum(axis=1) + np.cos(n // 2 * apart)) / n
    return np.asarray(dirichlet[np.subtract.outer(np.arange(n), np.arange(n)) % n])


def fourier_sum(folded: Floats) -> Complexes:
    """Return T of a folded kernel by equation 17, which equals N_P² P̃*[2k][2l] of equation 7."""
    waves = _waves(len(folded))
    return np.asarray(waves @ folded @ waves.T)


def kernel_of(table: Complexes) -> Floats:
    """Return the folded kernel that a given T stands for."""
    waves = _waves(len(table)).conj() / len(table)
    return np.asarray((waves @ table @ waves.T).real)


def _waves(n: int) -> Complexes:
    return np.asarray(np.exp(2j * np.pi * np.outer(np.arange(n), np.arange(n)) / n))


def compact(grid: Floats, cutoff: int | None = None) -> Floats:
    """Return P_comp of equation 16.

    A `cutoff` smooths it with the Dirichlet kernel of that order.
    """
    n = len(grid) // 2
    folded = grid[:n, :n] + grid[:n, n:] + grid[n:, :n] + grid[n:, n:]
    if cutoff is None or cutoff >= n // 2:
        return np.asarray(folded)
    apart = 2 * np.pi * np.subtract.outer(np.arange(n), np.arange(n)) / n
    smoothing = sum(np.cos(k * apart) for k in range(-cutoff, cutoff + 1)) / n
    return np.asarray(smoothing @ folded @ smoothing)


def correlation(photon_map: Floats, folded: Floats) -> Floats:
    """Return C of equation 4, with the kernel folded: C[i][j] = Σ D[i+a][j+b] K[a][b]."""
    n = len(photon_map)
    b = np.subtract.outer(np.arange(n), np.arange(n)) % n  # [column of D, j]
    return np.asarray(sum(np.roll(photon_map, -a, axis=0) @ folded[a, b] for a in range(n)))


def beta(psf: Psf, y: Floats, z: Floats) -> Floats:
    """Return β of equation 14 on the grid `y` × `z`. A bin on the border counts in part."""

    def inside(positions: Floats) -> Floats:
        n = psf.n_d
        low_side = np.arange(2 * n) - n + n * positions[:, None]  # of each bin, on the detector
        return np.asarray(np.clip(low_side + 1, 0, n) - np.clip(low_side, 0, n))

    return np.asarray(inside(y) @ psf.grid @ inside(z).T)


def c_epsilon(psf: Psf, folded: Floats) -> Floats:
    """Return Cε of equation 18, for a central source. ε is all of P that misses the detector."""
    n = psf.n_d
    missed = psf.grid.copy()
    missed[n // 2 : 3 * n // 2, n // 2 : 3 * n // 2] = 0
    return correlation(np.roll(compact(missed), n // 2, axis=(0, 1)), folded)


def lopsided_arcmin(psf: Psf) -> float:
    """Return how far from a central source its exact correlation peaks: 0 for a symmetric PSF.

    The detector cuts more from one wing than from the other, and the paper's tables have no term
    that could undo it.
    """
    i, j = peak_position(correlation(psf.on_detector(0.5, 0.5), compact(psf.grid)))
    return float(np.hypot(i - psf.n_d / 2, j - psf.n_d / 2)) * psf.bin_arcmin
