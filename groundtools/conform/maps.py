"""Draw the photon maps that test a port: one for each branch of the code, then random ones."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from groundtools.optics.psf import Psf
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from onboard_model import Tables
from onboard_model.arrays import Integers
from onboard_model.peaks import N_SOURCES

RANDOM_MAPS = 12


class SceneRecipe(NamedTuple):
    """The recipe for a test map: up to three sources, each (y + iz, S), on B background counts."""

    name: str
    sources: Sequence[tuple[complex, float]]
    background: float = 600
    shift: complex = 0  # The map is rolled by this, which no real source can imitate.
    gain: int = 1  # Every count is multiplied by this.
    # These are like sources, but have all their counts in one bin.
    hot_bins: Sequence[tuple[complex, int]] = ()
    # With (s, k), the map is rolled until s × C is highest at [k][k].
    pinned: tuple[int, int] | None = None


def choose_scenes(psf: Psf, rng: np.random.Generator) -> list[SceneRecipe]:
    """Choose the scenes for one set of tables: the targeted ones, and then the random ones."""
    fwhm = psf.fwhm_arcmin / psf.field_arcmin
    aimed = [*_lone_sources(rng), *_across_the_edges(rng), *_crowds(rng, fwhm), *_hot_pairs(rng)]
    return [*aimed, *_ends_of_a_scan(rng), *(_random_scene(rng) for _ in range(RANDOM_MAPS))]


def draw_maps(
    tables: Tables, scenes: Sequence[SceneRecipe], optic: Optic, rng: np.random.Generator
) -> Integers:
    """Draw a photon map [i, j] of each scene."""
    n = optic.psf.n_d
    padded = np.array([[*one.sources, *[(0, 0)] * N_SOURCES][:N_SOURCES] for one in scenes])
    places, counts = padded[..., 0].T, padded[..., 1].T.real
    positions = np.clip(np.stack([places.real, places.imag], axis=-1), 0, 1)
    truth = Scenes.several(list(positions), list(counts), [one.background for one in scenes])
    maps = truth.maps(optic, n, rng).astype(np.uint32)
    for one, scene in zip(maps, scenes, strict=True):
        for place, hot in scene.hot_bins:
            one[int(n * place.real) % n, int(n * place.imag) % n] += hot
        bins = round(n * scene.shift.real), round(n * scene.shift.imag)
        if scene.pinned:
            sign, k = scene.pinned
            c = tables.correlator.correlate(one[None].astype(np.float32))
            i, j = divmod(int((sign * c).argmax()), n)
            bins = k - i, k - j
        one[:] = scene.gain * np.roll(one, bins, axis=(0, 1))
    return maps


def _anywhere(rng: np.random.Generator, margin: float = 0.15) -> complex:
    return complex(*rng.uniform(margin, 1 - margin, 2))


def _heading(rng: np.random.Generator) -> complex:
    return complex(np.exp(2j * np.pi * rng.random()))


def _lone_sources(rng: np.random.Generator) -> Iterator[SceneRecipe]:
    yield SceneRecipe("empty", [], 0)
    for photons in (1, 2, 3, 5, 10):
        yield SceneRecipe("a few photons", [], photons)
    for background in (30, 600, 6000):
        yield SceneRecipe("background alone", [], background)
    for counts in (40, 70, 100, 200):
        yield SceneRecipe("near the threshold", [(_anywhere(rng), counts)])
    for counts in (30, 1000):
        yield SceneRecipe("no background", [(_anywhere(rng), counts)], 0)
    for counts in (300, 1000):
        yield SceneRecipe("high background", [(_anywhere(rng, 0), counts)], 20_000)
    yield SceneRecipe("bright", [(_anywhere(rng), 10_000)])
    yield SceneRecipe("over 16 bits in a bin", [(_anywhere(rng), 100)], 20, gain=70_000)
    for place in (0.002 + 0.4j, 0.998 + 0.7j, 0.3 + 0.002j, 0.55 + 0.998j):
        yield SceneRecipe("on an edge", [(place, 1000)])
    for place in (0.01 + 0.02j, 0.02 + 0.99j, 0.98 + 0.01j, 0.99 + 0.98j):
        yield SceneRecipe("in a corner", [(place, 1000)])
    for place in (0.48 + 0.52j, 0.52 + 0.48j):
        yield SceneRecipe("beside the middle", [(place, 2000)])


def _across_the_edges(rng: np.random.Generator) -> Iterator[SceneRecipe]:
    """Yield peaks that straddle an edge, so that the barycentre can leave the detector."""
    for _ in range(4):
        lone = [(0.5 + 0.5j + 0.004 * _heading(rng), 150)]
        yield SceneRecipe("across a corner", lone, shift=0.5 + 0.5j)
        yield SceneRecipe("on opposite edges", [(0.01 + 0.5j, 500), (0.99 + 0.52j, 500)])
        yield SceneRecipe("on opposite edges", [(0.3 + 0.01j, 500), (0.32 + 0.99j, 500)])


def _crowds(rng: np.random.Generator, fwhm: float) -> Iterator[SceneRecipe]:
    for widths in (1.2, 1.5, 1.7, 1.8, 1.9, 2.0, 2.2):
        middle, half = _anywhere(rng, 0.35), widths * fwhm / 2 * _heading(rng)
        yield SceneRecipe("a close pair", [(middle + half, 4000), (middle - half, 3500)])
    for counts in (200, 350, 500, 3000):
        half = 0.3 * _heading(rng)
        yield SceneRecipe("a wide pair", [(0.5 + 0.5j + half, 3000), (0.5 + 0.5j - half, counts)])
    thirds = np.exp(2j * np.pi * np.arange(3) / 3)
    for radius in (0.9 * fwhm, 1.1 * fwhm, 1.3 * fwhm, 0.3, 0.36, 0.45):
        for background in (600, 6000):
            places = 0.5 + 0.5j + radius * _heading(rng) * thirds
            sources = [(place, rng.uniform(1000, 2500)) for place in places]
            yield SceneRecipe("three sources", sources, background)


def _hot_pairs(rng: np.random.Generator) -> Iterator[SceneRecipe]:
    """Yield two hot bins on a diagonal, with a valley between them in C whatever the PSF is."""
    for share in np.linspace(0.85, 1, 20):
        first = _anywhere(rng, 0.2)
        inwards = np.sign(0.5 - first.real) + 1j * np.sign(0.5 - first.imag)
        second = first + rng.uniform(0.3, 0.45) * inwards
        yield SceneRecipe(
            "two hot bins", [], 300, hot_bins=[(first, 300), (second, round(300 * share))]
        )


def _ends_of_a_scan(rng: np.random.Generator) -> Iterator[SceneRecipe]:
    """Yield scenes that put the maximum or the minimum of C in its first or its last bin.

    A search that stops one bin short is wrong only where the answer lies in that bin.
    """
    for extreme, sign in (("maximum", 1), ("minimum", -1)):
        for end, k in (("first", 0), ("last", -1)):
            yield _random_scene(rng)._replace(name=f"{extreme} in the {end} bin", pinned=(sign, k))


def _random_scene(rng: np.random.Generator) -> SceneRecipe:
    brightest = 10 ** rng.uniform(1.5, 3.8)
    sources = [
        (_anywhere(rng, 0), brightest * rng.uniform(0.1, 1)) for _ in range(rng.integers(1, 4))
    ]
    return SceneRecipe("random", sources, 10 ** rng.uniform(1, 3.8))
