import numpy as np
import pytest
import yaml

import groundtools
import onboard_model
from groundtools.derive.fourier import fourier_table, fourier_values
from groundtools.optics.kernel import Kernel
from groundtools.release.folder import open_release
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, anywhere
from groundtools.tables.encode import with_values
from groundtools.tune import search, tuning
from groundtools.tune.candidate import band_limited

from support import write

pytestmark = pytest.mark.xdist_group("tuning")


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    """A whole search, among fewer kernels and cases."""
    folder = tmp_path_factory.mktemp("tuned")
    config = write(folder / "config.yaml", "tuning: {expected: [[120, 30], [1000, 600]]}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_KERNELS", ((0, None), (6, 0.45)))
        patch.setattr(search, "_ALPHAS", (0.8, 0.97))
        for name in ("_EXPECTED_TRIALS", "_OTHER_TRIALS"):  # of the report's figures
            patch.setattr(tuning, name, 100)
        groundtools.generate_release(folder / "out", config, tuning="tuned")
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


def test_the_upload_is_small_and_keeps_the_layout(tuned):
    assert (tuned.path / "telecommands.bin").stat().st_size < 8000
    assert onboard_model.load_tables(tuned.path).psf_fourier.coefficients.shape == (128, 128, 2)


def test_every_kernel_is_on_record_beside_the_gain(tuned):
    record = yaml.safe_load((tuned.path / "tuning.yaml").read_text())
    assert {kernel["contrast"] for kernel in record["kernels"]} == {0, 6}
    assert sum(kernel["chosen"] for kernel in record["kernels"]) == 1
    assert "Tuned against published" in (tuned.path / "report.html").read_text()


def test_the_kernels_start_from_the_psf(psf):
    np.testing.assert_allclose(
        fourier_table(psf, Kernel(contrast=1e-6)), fourier_table(psf), atol=1e-6
    )


def test_the_cutoff_keeps_a_small_square(psf):
    kernel = band_limited(psf, 0, None)
    assert 4 <= kernel.cutoff <= 8
    assert np.count_nonzero(fourier_table(psf, kernel)) == (2 * kernel.cutoff + 1) ** 2


def test_rivals_that_share_a_correlation_find_what_each_finds_alone(psf, tables, rng):
    other = with_values(tables, psf_fourier=fourier_values(fourier_table(psf, Kernel(6, 0.5, 7))))
    rivals = [tables, with_values(tables, search={"alpha": 0.7}), other, tables]
    simulation, scenes = MonteCarlo(Optic(psf), 1), [Scenes.single(anywhere(rng, 40), 300, 600)]
    (together,) = simulation.compare("test", rivals, scenes, n_sources=1)
    for rival, shared in zip(rivals, together, strict=True):
        (alone,) = simulation.run("test", rival, scenes, n_sources=1)
        np.testing.assert_equal(vars(shared.peaks), vars(alone.peaks))
