"""A PSF model as a table of parameters, and its sizes in angles, lengths and pixels."""

from dataclasses import astuple

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import groundtools
from groundtools import InputError, InputWarning
from groundtools.io.config_file import read_config
from groundtools.operations.generate import chosen_inputs
from groundtools.release.folder import open_release

from support import write

pytestmark = pytest.mark.filterwarnings("error::groundtools.InputWarning")

PIXEL = float(np.degrees(0.075 / 1137)) * 60  # arcmin
ROWS = [(0.5, 56.0, 0.35, 1.4), (4.5, 54.0, 1.1, 1.3)]
SHAPES = [(56 * PIXEL, 1.4, 0.35, 500 * PIXEL), (54 * PIXEL, 1.3, 1.1, 500 * PIXEL)]
LEICESTER = {"psf_unit": "pixel", "arm_half_length_arcmin": 500 * PIXEL}


def savetxt(path):
    rows = [(kev, 7.0, *rest) for kev, *rest in ROWS]
    np.savetxt(path, rows, header="ekev,norm,G,eta,alpha")
    return path


def model(given, **optics):
    return chosen_inputs({"optics": optics}, given, None, None, None).model


def assert_right(found):
    assert found.energies_kev == pytest.approx((0.5, 4.5))
    np.testing.assert_allclose([astuple(shape) for shape in found.shapes], SHAPES)


def csv(heading, size=1.0, energy=1.0):
    rows = [f"{energy * e},{size * g},{eta},{a},{size * 500}\n" for e, g, eta, a in ROWS[::-1]]
    return f"{heading}\n{''.join(rows)}"


def typed(size, unit):
    lines = [
        f"- {{energy_kev: {e}, core_width_arcmin: {size * g} {unit}, core_index: {a},\n"
        f"   arm_strength: {eta}, arm_half_length_arcmin: {size * 500} {unit}}}\n"
        for e, g, eta, a in ROWS
    ]
    return f"lines:\n{''.join(lines)}"


@pytest.mark.parametrize("arms", [500 * PIXEL, "500 pixels", "37.5 mm"])
def test_a_table_as_leicesters_tools_write_it(tmp_path, arms):
    assert_right(model(savetxt(tmp_path / "p.dat"), psf_unit="pixel", arm_half_length_arcmin=arms))


@pytest.mark.parametrize(
    ("text", "optics"),
    [
        (csv("energy (keV),G (pixel),eta,alpha,H (pixels)"), {}),
        (csv("E [eV],core_width_mm,arm_strength,core_index,arm_half_length_mm", 0.075, 1e3), {}),
        (csv("E,G,η,α,H", 60 * PIXEL), {"psf_unit": "arcsec"}),
        (csv("# G and H in mm\nE,G,eta,alpha,H", 0.075), {}),
        (csv("E,G,eta,alpha,H", 0.5), {"psf_unit": "pix", "detector_size_mm": 38.4}),
        (typed(1, "pixel"), {}),
        (typed(0.15, "mm"), {"focal_length_mm": 2274, "detector_size_mm": 38.4}),
        (typed(PIXEL / 60, "deg"), {}),
    ],
)
def test_angles_lengths_and_pixels_give_one_model(tmp_path, text, optics):
    assert_right(model(write(tmp_path / "model", text), **optics))


def test_a_table_in_memory_or_in_fits(tmp_path):
    table = Table(rows=ROWS, names=["E", "G", "eta", "alpha"], units=[u.keV, u.pix, None, None])
    table.write(tmp_path / "p.fits")
    for given in (table, tmp_path / "p.fits"):
        assert_right(model(given, arm_half_length_arcmin=500 * PIXEL))


@pytest.mark.parametrize("text", [csv("E,G (pix),eta,alpha,H (pix)"), typed(1, "pix")])
@pytest.mark.parametrize("optics", [{"psf_unit": "mm"}, {"arm_half_length_arcmin": 80}])
def test_what_the_model_states_comes_before_the_config(tmp_path, text, optics):
    with pytest.warns(InputWarning, match=f"optics.{next(iter(optics))} is not used"):
        assert_right(model(write(tmp_path / "model", text), **optics))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (csv("E,G,eta,alpha,H"), "column 'G': it has no unit; set optics.psf_unit"),
        (csv("E,G (mm),eta,alpha,H"), "column 'H': it has no unit; set optics.psf_unit"),
        (csv("E,G (pix),eta,alpha,norm"), "optics.arm_half_length_arcmin"),
        (csv("E,G (kg),eta,alpha,H (pix)"), "an angle, a length or pixels"),
        (csv("E,G (pix),eta,alpha,H (pix)", energy=1e3), "too high for keV"),
        (csv("E,G (pix),eta,index,H (pix)"), "no column holds the alpha"),
        (csv("E,G (pix),eta,alpha,H (pix)") + "0.5,50,1,1,500", "two lines have the energy 0.5"),
        (csv("E,G (pix),eta,alpha,H (pix)") + "1,50,-1,1,500", r"arm_strength is -1.*\(line 4\)"),
        (csv("E,G (deg),eta,alpha,H (deg)"), "unit"),
        (typed(1, ""), "too wide.*unit"),
    ],
)
def test_a_wrong_model_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"model: .*{cause}"):
        model(write(tmp_path / "model", text))


def test_a_wrong_unit_in_the_config_is_refused():
    with pytest.raises(InputError, match=r"optics\.psf_unit is keV"):
        read_config({"optics": {"psf_unit": "keV"}})


def test_a_release_keeps_its_table_and_derives_the_same_again(cli, tmp_path, quick_closure):
    savetxt(tmp_path / "p.dat")
    write(tmp_path / "c.yaml", f"optics: {LEICESTER | {'n_d': 64}}\nflight_software: paper")
    run = cli("generate", "c.yaml", "--psf", "p.dat", "-o", "out", "--no-report")
    assert run.status == 0, run.err
    (tmp_path / "p.dat").unlink()
    release = open_release(tmp_path / "out")
    assert_right(release.inputs.model)
    assert f"FWHM {release.psf.fwhm_arcmin:.2f}′" in run.out
    assert groundtools.derive_products(tmp_path / "out/config.yaml").tables == release.tables
