import json

import numpy as np
import pytest

import groundtools
from groundtools.formats.table_twin import twin_text
from groundtools.release.folder import open_release
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, central
from groundtools.tables.encode import encode_table, with_values
from groundtools.verify.allowance import Allowance
from groundtools.verify.closure import check_behaviour
from groundtools.verify.integrity import check_integrity

from support import BASELINE, psf_model, repack, write, write_model

pytestmark = pytest.mark.xdist_group("closure")


def generate(folder, model, n_d=64):
    config = write(folder / "config.yaml", f"optics: {{n_d: {n_d}}}")
    psf = write_model(folder / "model.yaml", model)
    return groundtools.generate_release(folder / "out", config, psf=psf, report=False)


@pytest.fixture(scope="module")
def lopsided(tmp_path_factory):
    generate(folder := tmp_path_factory.mktemp("lopsided"), psf_model(lopsided=0.4), n_d=128)
    return open_release(folder / "out")


def with_table(tables, change):
    table = change(tables.psf_fourier.coefficients @ np.array([1, 1j]))
    return {"psf_fourier": {"coefficients": np.stack([table.real, table.imag], axis=-1)}}


ONE_BIN = np.exp(-2j * np.pi * np.fft.fftfreq(128))[:, None]
SPOILED = {
    "T transposed": (lambda t: with_table(t, np.transpose), "noise-free"),
    "T not conjugated": (lambda t: with_table(t, np.conj), "noise-free"),
    "T shifted": (lambda t: with_table(t, lambda table: table * ONE_BIN), "noise-free"),
    "H signs swapped": (
        lambda t: {"edge": {k: -v for k, v in vars(t.edge).items() if k[-1] in "02"}},
        "noise-free error, whole field",
    ),
    "β × 1.3": (lambda t: {"beta": {"coefficients": 1.3 * t.beta.coefficients}}, "bias of S"),
    "Cε zeroed": (lambda t: {"counts": {"c_epsilon_min": 0, "c_epsilon_max": 0}}, "bias of"),
    "radius halved": (
        lambda t: {"error_radius": {
            k: getattr(t.error_radius, k) / (2 if k == "systematic_arcmin" else 4)
            for k in ("a", "b", "c", "edge_floor", "systematic_arcmin")
        }},
        "inside the error radius",
    ),
    "F off by 0.1%": (lambda t: {"geometry": {"focal_length_mm": 1138}}, "θ and φ"),
    "threshold too low": (lambda t: {"detection": {"noise_slope": 3}}, "empty fields"),
}  # fmt: skip


@pytest.mark.parametrize("fault", SPOILED)
def test_a_spoiled_table_is_caught_by_what_it_does(lopsided, fault):
    change, expected = SPOILED[fault]
    tables = with_values(lopsided.tables, **change(lopsided.tables))
    simulation, allowed = MonteCarlo(Optic(lopsided.psf), seed=0), Allowance(lopsided.psf, 0)
    checks = check_behaviour(lopsided, tables, simulation, allowed)
    assert any(expected in check.name and not check.passed for check in checks)


def test_verify_fails_a_spoiled_release_whose_hashes_all_hold(cli, tmp_path, tables):
    spoiled = with_values(tables, **SPOILED["T shifted"][0](tables), camera={"threshold_sigma": 5})
    run = cli("verify", repack(BASELINE, tmp_path / "spoiled", spoiled), "--json")
    failed = {check["name"] for check in json.loads(run.out)["checks"] if not check["passed"]}
    assert run.status == 1
    assert failed >= {
        "noise-free error, centre",
        "Fourier table matches psf.fits",
        "camera tables match the config",
    }
    assert "manifest hashes hold" not in failed


@pytest.mark.parametrize(("scale", "fwhm", "warned"), [(0.46, 5, False), (1.76, 20, True)])
def test_right_tables_close_for_a_sharp_and_a_wide_optic(tmp_path, scale, fwhm, warned):
    closure = generate(tmp_path, psf_model(scale))
    assert open_release(tmp_path / "out").psf.fwhm_arcmin == pytest.approx(fwhm, abs=0.2)
    assert closure.passed
    assert bool(closure.warnings) == warned


OTHER = encode_table("search", {"alpha": 0.8, "half_window": 25})
TAMPERED = {
    "tables/search.yaml": (lambda _: twin_text(OTHER).encode(), "YAML twins agree"),
    "tables/edge.bin": (lambda data: data[:-1], "tables are valid"),
    "telecommands.bin": (lambda data: data[:-20], "packets deliver the tables"),
    "psf.fits": (lambda data: data + bytes(2880), "manifest hashes hold"),
}


@pytest.mark.parametrize("name", TAMPERED)
def test_a_changed_file_fails_its_check(release, name):
    change, expected = TAMPERED[name]
    write(release / name, change((release / name).read_bytes()))
    failed = [check for check in check_integrity(open_release(release))[0] if not check.passed]
    assert expected in [check.name for check in failed]
    assert name in failed[-1].finding


def test_the_packets_of_another_release_fail(release, tables, tmp_path):
    other = repack(BASELINE, tmp_path / "other", with_values(tables, search={"alpha": 0.8}))
    write(release / "telecommands.bin", (other / "telecommands.bin").read_bytes())
    (check,) = (
        c for c in check_integrity(open_release(release))[0] if c.name.startswith("packets")
    )
    assert "table search" in check.finding


def test_the_radius_holds_for_central_sources_that_are_detected_by_luck(tables, psf, rng):
    scenes = Scenes.single(central(rng, 20_000, psf.field_arcmin), 120, 6000)
    (trials,) = MonteCarlo(Optic(psf), 1).run("test", tables, [scenes], n_sources=1)
    detected = trials.found.detected[:, 0]
    assert detected.mean() < 0.1
    assert 0.85 <= (trials.error_arcmin < trials.found.r90_arcmin[:, 0])[detected].mean() <= 0.95
