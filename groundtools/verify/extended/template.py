"""The reference for the table `subtraction`, summed wave by wave."""

import numpy as np

from groundtools.compute.vertex import peak_position
from groundtools.optics.kernel import Kernel
from groundtools.simulate import calibration_scenes
from groundtools.simulate.optic import Optic
from groundtools.tables.encode import Values
from onboard_model import Tables


def template(tables: Tables, optic: Optic, kernel: Kernel) -> Values:
    """Return the mean image of a source in C, as the values of the table `subtraction`."""
    n, order = tables.n_d, calibration_scenes.template_order(kernel.cutoff)
    c = tables.correlator.correlate(calibration_scenes.template_sources().maps(optic, n, None))
    k, bins = np.arange(-order, order + 1), np.arange(n)
    template = np.zeros((2 * order + 1, order + 1), complex)
    for image in c:
        i, j = peak_position(image)
        along_y = np.exp(-2j * np.pi * np.outer(k, (bins - i) / n))
        along_z = np.exp(-2j * np.pi * np.outer((bins - j) / n, k[order:]))
        template += along_y @ image @ along_z * np.where(k[order:] > 0, 2, 1) / len(c)
    coefficients = np.stack([template.real, template.imag], axis=-1)
    return {"rows": len(k), "columns": order + 1, "coefficients": coefficients}
