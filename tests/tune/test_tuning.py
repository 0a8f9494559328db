import numpy as np
import pytest
import yaml

import groundtools
from groundtools.config.settings import Config
from groundtools.derive.fourier import fourier_table
from groundtools.optics.kernel import Kernel
from groundtools.release.folder import open_release
from groundtools.release.inputs import read_inputs
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, anywhere, central, ring
from groundtools.tables.encode import with_values
from groundtools.tune.band import choose_band
from groundtools.tune.candidate import band_limited

from support import FIELD_ARCMIN, repack, write

pytestmark = pytest.mark.xdist_group("tuning")

# Flat from 0.2 to 10 keV, with as many counts again below 0.4 keV.
SOFT_BACKGROUND = "e_lo (keV),e_hi (keV),rate (count/s/keV)\n" + "".join(
    f"{low / 10},{low / 10 + 0.1:.1f},{5.1 if low < 4 else 0.1}\n" for low in range(2, 100)
)


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    """The search and the closure as they ship, with a band to choose."""
    folder = tmp_path_factory.mktemp("tuned")
    write(folder / "background.csv", SOFT_BACKGROUND)
    config = write(folder / "config.yaml", "background: {rate_per_s: 2, spectrum: background.csv}")
    assert groundtools.generate_release(folder / "out", config, tuning="tuned").passed
    return open_release(folder / "out")


def run(release, rivals, scenes):
    return next(MonteCarlo(Optic(release.psf), seed=99).compare("test", rivals, [scenes]))


def test_positions_gain_on_maps_that_the_search_never_saw(tuned, tables, rng):
    trials = run(tuned, [tables, tuned.tables], Scenes.single(anywhere(rng, 4000, 0.29), 120, 30))
    before, after = (np.quantile(one.error_arcmin, 0.9) for one in trials)
    assert after < 0.97 * before


def test_counts_are_true_over_the_whole_field(tuned, rng):
    (whole,) = run(tuned, [tuned.tables], Scenes.single(anywhere(rng, 2000), 1000, 600))
    (centre,) = run(tuned, [tuned.tables], Scenes.single(anywhere(rng, 1000, 0.4), 1000, 600))
    low, high = np.quantile(whole.found.counts[:, 0], [0.05, 0.95])
    assert 930 < low < high < 1070
    assert centre.found.background.mean() == pytest.approx(600, rel=0.05)


def test_a_faint_neighbour_is_detected_and_updates_the_background(tuned, rng):
    first = central(rng, 500, FIELD_ARCMIN)
    (second,) = ring(rng, first, 24 / FIELD_ARCMIN, 1)
    (trials,) = run(
        tuned, [tuned.tables], Scenes.several([first, second.clip(0, 1)], [3000, 550], 600)
    )
    assert trials.found.detected[:, 1].mean() > 0.85
    # Without the update, the second source would count as background.
    assert abs(np.median(trials.found.background) - 600) < 550 / 3


def test_the_upload_is_small_and_keeps_the_layout(tuned):
    assert (tuned.path / "telecommands.bin").stat().st_size < 4000
    assert tuned.tables.psf_fourier.coefficients.shape == (128, 128, 2)


def test_every_kernel_is_on_record_beside_the_gain(tuned):
    record = yaml.safe_load((tuned.path / "tuning.yaml").read_text())
    assert len({kernel["contrast"] for kernel in record["kernels"]}) == 3
    assert sum(kernel["chosen"] for kernel in record["kernels"]) == 1
    assert "Tuned against published" in (tuned.path / "report.html").read_text()


def test_the_band_leaves_out_a_soft_background_and_the_config_keeps_its_own(tuned):
    assert tuned.tables.camera.energy_min_kev == pytest.approx(0.4, abs=0.06)
    assert tuned.config.camera.band_kev == (0.2, 10)


def test_a_background_like_the_burst_keeps_the_soft_end(tmp_path):
    counts = read_inputs(Config()).counts
    rows = zip(counts.energy_kev, counts.share / np.diff(counts.edges_kev), strict=True)
    text = "energy (keV),rate (count/s/keV)\n" + "".join(f"{e},{rate}\n" for e, rate in rows)
    inputs = read_inputs(Config().changed(background={"spectrum": write(tmp_path / "b.csv", text)}))
    assert choose_band(inputs)[1].band_kev[0] == 0.2


@pytest.mark.parametrize(
    ("table", "field", "check"),
    [
        ("subtraction", "coefficients", "S as expected"),
        ("search", "half_window", "match the config"),
    ],
)
def test_a_spoiled_tuned_table_fails(tuned, tmp_path, table, field, check):
    value = getattr(getattr(tuned.tables, table), field)
    spoiled = with_values(
        tuned.tables, **{table: {field: value + 1 if field == "half_window" else 1.04 * value}}
    )
    failures = groundtools.verify_release(
        repack(tuned.path, tmp_path / "spoiled", spoiled)
    ).failures
    assert any(check in failure.name for failure in failures)


def test_the_kernels_start_from_the_psf(psf):
    np.testing.assert_allclose(
        fourier_table(psf, Kernel(contrast=1e-6)), fourier_table(psf), atol=1e-6
    )


def test_the_cutoff_keeps_a_small_square(psf):
    kernel = band_limited(psf, 0, None)
    assert 4 <= kernel.cutoff <= 8
    assert np.count_nonzero(fourier_table(psf, kernel)) == (2 * kernel.cutoff + 1) ** 2
