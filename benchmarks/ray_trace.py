"""Both kinds of flight software on a ray-traced optic:
`python benchmarks/ray_trace.py IMAGES PHOTONS`.

Published and tuned tables of each kind are made from the model that `fit-psf` makes of IMAGES, and
run beside the baseline on the same maps, drawn from PHOTONS. Nothing that makes a table ever sees
PHOTONS. These have one PSF all over the field, so the fitted releases leave out the systematic for
the rest of the field; `off_axis.py` measures that.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import groundtools
from groundtools.release.folder import open_release
from groundtools.simulate import cases, statistics
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.simulate.scenes import Scenes, anywhere, central, log_uniform, ring
from groundtools.verify.closure import true_optic
from onboard_model import localize_batch
from onboard_model.arrays import Flags

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import transcription

BASELINE = Path(__file__).parents[1] / "products" / "baseline"
TRIALS = 20_000
KINDS = [(software, mode) for software in ("paper", "extended") for mode in ("published", "tuned")]


def row(name: str, *cells: object) -> None:
    print("|", " | ".join(map(str, [name, *cells])), "|", flush=True)


def crowd(rng: np.random.Generator, counts: tuple[int, ...], apart: float, field: float) -> Scenes:
    """Sources that are all `apart` arcmin from each other."""
    radius = apart / field / (2 * np.sin(np.pi / len(counts)))
    return Scenes.several(ring(rng, anywhere(rng, 500, 0.2), radius, len(counts)), counts, 600)


def extremes(cells: Sequence[Trials]) -> str:
    """Over each detected source of each cell."""
    inside, sizes = [], []
    for trials in cells:
        for g in range(trials.scenes.counts.shape[1]):
            detected = trials.found.detected[:, g]
            errors = trials.distances_arcmin[detected, :, g].min(axis=1)
            radii = trials.found.r90_arcmin[detected, g]
            if not detected.any():
                continue
            inside.append((errors < radii).mean())
            sizes.append(np.median(radii) / np.quantile(errors, 0.9))
    return f"{min(inside):.1%}, {max(sizes):.2f}"


def main(images: str, photons: str, scratch: Path) -> None:
    with groundtools.start_workers() as workers:
        groundtools.fit_psf([images], scratch / "psf.yaml")
        (scratch / "config.yaml").write_text("confidence: {systematic_arcmin: 0.07}")
        folders = [scratch / f"{software}, {mode}" for software, mode in KINDS]
        for (software, mode), folder in zip(KINDS, folders, strict=True):
            groundtools.generate_release(
                folder, scratch / "config.yaml", psf=scratch / "psf.yaml", tuning=mode,
                flight_software=software, report=False, workers=workers,
            )  # fmt: skip
        releases = [open_release(path) for path in (*folders, BASELINE)]
        rivals, psf = [release.tables for release in releases], releases[1].psf
        simulation = MonteCarlo(true_optic(releases[0], Path(photons)), seed=1, workers=workers)
        rng, n = simulation.rng("benchmark"), TRIALS // 5

        row("", *(release.path.name for release in releases), "Bound")
        lone = [
            *cases.central_cases(rng, TRIALS, psf),
            *cases.edge_cases(n),
            cases.field_case(rng, n),
        ]
        for case in [*lone, *cases.crowded_cases(rng, n, psf)]:
            (trials,) = simulation.compare(
                case.name, rivals, [case.scenes], case.scenes.counts.shape[1]
            )
            bound = f"{case.bound_arcmin(psf):.3f}" if case.judged == 1 else ""
            row(f"r90 (′), {case.name}", *map(case.r90_arcmin, trials), bound)

        def show(name: str, scenes: Scenes, figure: Callable[[Trials], object]) -> None:
            (trials,) = simulation.compare(name, rivals, [scenes])
            row(name, *map(figure, trials), "")

        def share(test: Callable[[Flags], Flags]) -> Callable[[Trials], str]:
            return lambda trials: f"{test(trials.found.detected).mean():.1%}"

        def coverage(trials: Trials) -> str:
            inside = trials.error_arcmin < trials.found.r90_arcmin[:, 0]
            return f"{inside[trials.found.detected[:, 0]].mean():.1%}"

        def second_found(trials: Trials) -> str:
            is_it = (trials.distances_arcmin[:, 1] < 3) & trials.found.detected
            return f"{is_it.any(axis=1).mean():.1%}"

        backgrounds, first = log_uniform(rng, n, 30, 6000), central(rng, n, psf.field_arcmin)
        pair = [first, *ring(rng, first, 20 / psf.field_arcmin, 1)]
        show(
            "S read for 1000, percentiles 5 and 95",
            Scenes.single(anywhere(rng, n), 1000, 600),
            lambda t: "{:.0f}, {:.0f}".format(*np.percentile(t.found.counts[:, 0], [5, 95])),
        )
        show(
            "B read for 600, S = 1000, centre",
            Scenes.single(anywhere(rng, n, 0.4), 1000, 600),
            lambda t: statistics.quantile(t.found.background, 0.5),
        )
        for side in (0.4, 1):
            show(
                f"Median SNR read for 408, S = 10,000, inner {side:.0%} of the field",
                Scenes.single(anywhere(rng, n // 4, side), 10_000, 600),
                lambda t: f"{np.median(t.found.snr[:, 0]):.0f}",
            )
        for counts in (150, 400, 1000, 3000, 10_000):
            show(
                f"Inside the radius, centre, S = {counts}",
                Scenes.single(first, counts, 600),
                coverage,
            )
        show(
            "Empty fields detected, B = 600",
            Scenes.empty(np.full(TRIALS, 600)),
            lambda t: f"{t.found.detected.any(axis=1).mean():.2%}",
        )
        show(
            "Inside the error radius",
            Scenes.single(anywhere(rng, n), log_uniform(rng, n, 120, 1e4), backgrounds),
            coverage,
        )
        show("Empty fields detected", Scenes.empty(backgrounds), share(lambda d: d.any(axis=1)))
        show(
            "Ghost detected",
            Scenes.single(anywhere(rng, n), log_uniform(rng, n, 200, 1e4), 600),
            share(lambda d: d[:, 1:].any(axis=1)),
        )
        show(
            "S = 200 detected", Scenes.single(anywhere(rng, n), 200, 600), share(lambda d: d[:, 0])
        )
        show(
            "400 counts 20′ from 1000 detected, no third",
            Scenes.several(pair, [1000, 400], 600),
            share(lambda d: (d == [True, True, False]).all(axis=1)),
        )
        show(
            "r90 (′) of the 1000 counts in that pair",
            Scenes.several(pair, [1000, 400], 600),
            lambda t: statistics.r90(t.nearest_arcmin[:, 0]),
        )
        for counts in (400, 1000):
            show(
                f"Ghost detected, centre, S = {counts}",
                Scenes.single(first, counts, 600),
                share(lambda d: d[:, 1:].any(axis=1)),
            )
        faint = [first, ring(rng, first, 24 / psf.field_arcmin, 1)[0].clip(0, 1)]
        show(
            "550 counts 24′ from 3000 detected within 3′",
            Scenes.several(faint, [3000, 550], 600),
            second_found,
        )
        second = Scenes.several(faint, [1000, 400], 600)
        show(
            "r90 (′) of 400 counts 24′ from 1000",
            second,
            lambda t: statistics.r90(t.nearest_arcmin[:, 1]),
        )
        maps = second[: n // 4].maps(simulation.optic, psf.n_d, rng)
        shares = (transcription.agreement(t, maps, localize_batch(t, maps)) for t in rivals[:2])
        row("The same two sources as the paper's plain equations", *map("{:.1%}".format, shares))
        crowded = [
            crowd(rng, counts, apart, psf.field_arcmin)
            for counts in (
                (1000, 400),
                (5000, 2000),
                (5000, 4500),
                (1000, 700, 500),
                (5000, 3000, 2000),
                (5000, 1100),
                (3000, 2800, 2600),
            )
            for apart in (20, 25, 30, 35)
        ]
        by_rival = zip(*simulation.compare("Crowded", rivals, crowded), strict=True)
        row(
            "Beside neighbours: least coverage, greatest radius over r90",
            *map(extremes, by_rival),
            "",
        )
        show(
            "Two sources anywhere, 4000 and 1000 to 4000 counts: a third detected",
            Scenes.several(
                [anywhere(rng, n) for _ in range(2)], [4000, rng.uniform(1e3, 4e3, n)], 600
            ),
            share(lambda d: d[:, 2]),
        )
        row(
            "Bytes in a whole upload",
            *(f"{(r.path / 'telecommands.bin').stat().st_size:,}" for r in releases),
            "",
        )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*confidence.systematic_arcmin is")  # as intended here
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], sys.argv[2], Path(folder))
