"""How often the checks against physics speak, of sound data and of data with a part left empty.

All images are simulated from the Leicester formula. The sound ones must draw no warning from
`fit_psf` or `localize_files`.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
from astropy.io import fits
from scipy.ndimage import gaussian_filter

import groundtools
from groundtools.optics.leicester import Shape
from onboard_model.arrays import Flags, Floats

BASELINE = Path(__file__).parents[1] / "products" / "baseline"
SHAPES = [Shape(12.6, 1.35, 0.4, 80), Shape(17, 1.8, 2, 80), Shape(14, 1.5, 0.6, 40)]
RNG = np.random.default_rng(1)

#: Ways to make a sound test image from a model that sums to about 1.
SOUND: dict[str, Callable[[Floats], Floats]] = {
    "3,000 counts": lambda model: RNG.poisson(3e3 * model) * 1.0,
    "3 million counts": lambda model: RNG.poisson(3e6 * model) * 1.0,
    "normalized": lambda model: RNG.poisson(1e5 * model) / 1e5,
    "no noise": lambda model: model,
    "smoothed": lambda model: gaussian_filter(RNG.poisson(1e4 * model) / 1e4, 1),
    "subtracted and clipped": lambda model: np.maximum(RNG.poisson(1e5 * model + 9) - 9.1, 0),
}
#: The parts that are left empty, by y and z in arcmin from the centre.
EMPTY: dict[str, Callable[[Floats, Floats], Flags]] = {
    "all but a window": lambda y, z: np.maximum(abs(y), abs(z)) > 14.5,
    "a half": lambda y, z: y + 0 * z > 8,
    "a quadrant": lambda y, z: (y > 3) & (z > 3),
}


def axes(side: int, pixel_arcmin: float) -> tuple[Floats, Floats]:
    along = (np.arange(side) + 0.5 - side / 2) * pixel_arcmin
    return along[:, None], along[None]


def image_of(shape: Shape, side: int, pixel: float, background: float, turn: float = 0) -> Floats:
    y, z = axes(3 * side, pixel / 3)
    offsets = (y + 1j * z - complex(*RNG.uniform(-5, 5, 2))) * np.exp(1j * turn)
    model = shape(offsets.real, offsets.imag).reshape(side, 3, side, 3).sum(axis=(1, 3))
    return np.asarray(model / model.sum() + background / side**2)


def speaks(call: Callable[..., object], *arguments: object, **options: object) -> bool:
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            call(*arguments, **options)
        except groundtools.InputError:
            return True
        except groundtools.FitError:  # the checks were silent, though the formula did not fit
            pass
    return any(one.category is groundtools.InputWarning for one in caught)


def fit_speaks(values: Floats, pixel: float, turn: float = 0) -> bool:
    hdu = fits.PrimaryHDU(values.T)
    hdu.header.update(ENERGY=1.5, CUNIT1="arcmin", CUNIT2="arcmin", CDELT1=pixel, CDELT2=pixel)
    hdu.header["CROTA2"] = np.degrees(turn)
    with tempfile.TemporaryDirectory() as folder:
        return speaks(groundtools.fit_psf, [hdu], Path(folder, "m.yaml"), residual_map=False)


def photon_map(shape: Shape, counts: float, background: float) -> Floats:
    y, z = axes(128, 58 / 128)
    model = shape(y - RNG.uniform(-29, 29), z - RNG.uniform(-29, 29))
    return np.asarray(RNG.poisson(counts * model / model.sum() + background / model.size), float)


def map_speaks(counts: Floats) -> bool:
    return speaks(groundtools.localize_files, BASELINE, [counts])


def main() -> int:
    false_alarms = 0
    for name, made in SOUND.items():
        grids = [(100, 2.0, 0.0), (80, 1.5, 0.5)]
        said = [
            fit_speaks(made(image_of(shape, side, pixel, background, turn)), pixel, turn)
            for shape, (side, pixel, turn), background in product(SHAPES, grids, (0, 0.1))
        ]
        false_alarms += sum(said)
        print(f"Sound test images, {name}: {sum(said)} of {len(said)}", flush=True)
    cases = list(product(SHAPES, (30, 200, 1e3, 1e4, 1e5), (0, 30, 600))) * 10
    said = [map_speaks(photon_map(*case)) for case in cases]
    print(f"Sound maps: {sum(said)} of {len(said)}")

    for name, empty in EMPTY.items():
        for counts in (3e3, 3e4):
            kept, model = ~empty(*axes(128, 0.9)), image_of(SHAPES[0], 128, 0.9, 0.1)
            found = [fit_speaks(RNG.poisson(counts * model) * 1.0 * kept, 0.9) for _ in range(4)]
            print(f"Test images of {counts:,.0f} counts without {name}: {sum(found)} of 4")
        for counts, background in ((100, 100), (300, 300), (1000, 600)):
            kept = ~empty(*axes(128, 58 / 128))
            maps = [photon_map(SHAPES[0], counts, background) * kept for _ in range(40)]
            found = list(map(map_speaks, maps))
            print(f"Maps with S = {counts}, B = {background} without {name}: {sum(found)} of 40")
    return int(false_alarms + sum(said) > 0)


if __name__ == "__main__":
    sys.exit(main())
