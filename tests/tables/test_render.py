import json
import shutil
import subprocess

import numpy as np
import pytest

import groundtools
from groundtools.tables.render import GENERATED, render
from groundtools.tables.schema import schemas

import reference
from support import BASELINE, ROOT


@pytest.mark.parametrize("path", GENERATED)
def test_generated_files_are_current(path):
    assert (ROOT / path).read_text() == render(GENERATED[path]), "stale: run `make generated`"


def test_each_table_fits_its_slot_at_its_largest():
    end = 0
    for schema in sorted(schemas().values(), key=lambda schema: schema.slot_offset):
        largest = {field.name: field.max for field in schema.fields}
        sizes = [
            f.dtype.itemsize * np.prod([largest.get(n, n) for n in f.shape]) for f in schema.fields
        ]
        assert not any(field.shape for field in schema.fields[:-1])
        assert end <= schema.slot_offset
        assert 16 + sum(sizes) <= schema.slot_size
        end = schema.slot_offset + schema.slot_size


@pytest.fixture(scope="module")
def read_in_c(tmp_path_factory):
    compiler = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
    if compiler is None:
        pytest.skip("there is no C compiler")
    reader = tmp_path_factory.mktemp("c") / "reader"
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-pedantic", f"-I{ROOT / 'include'}"]
    subprocess.run([compiler, *flags, ROOT / "tests/tables/reader.c", "-o", reader], check=True)

    def read(*paths, data=b""):
        printed = subprocess.check_output([reader, *paths], input=data).decode()
        return {name: float(value) for name, value in map(str.split, printed.splitlines())}

    return read


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    groundtools.export_vectors(BASELINE, folder := tmp_path_factory.mktemp("flight") / "vectors")
    return folder


def test_a_c_reader_gets_the_values_of_a_localization_packet(read_in_c, folder, tables):
    camera = json.loads((folder / "vectors.json").read_text())["camera"]
    first, _, last = camera["telemetry"][1]["sources"]
    assert read_in_c(data=bytes.fromhex(camera["packets"][1])[20:-2]) == {
        "set_id": tables.set_id,
        "time_s": 60,
        "first_y": float(np.float32(first["y"])),
        "first_detected": 1,
        "last_counts": float(np.float32(last["counts"])),
    }


def test_a_c_reader_gets_the_baselines_values(read_in_c, tables):
    assert read_in_c(*(BASELINE / "tables").glob("*.bin")) == {
        "valid": len(tables.layouts),
        "alpha": tables.search.alpha,
        "half_window": 25,
        "focal_length_mm": 1137,
        "z_h0": tables.edge.z_h0,
        "t_1_2_real": tables.psf_fourier.coefficients[1, 2, 0],
        "last_mask": tables.patterns.masks[-1],
    }


def test_the_vectors_agree_with_the_papers_equations(folder, tables):
    index = json.loads((folder / "vectors.json").read_text())
    case = next(case for case in index["cases"] if case["name"] == "three_sources")
    photon_map = np.fromfile(folder / "three_sources/map.u32", ">u4").reshape(128, 128)
    background, sources = reference.localize(tables, photon_map)
    ours = [
        [one[key] for key in ("y", "z", "theta_deg", "phi_deg", "counts", "r90_arcmin", "detected")]
        for one in case["result"]["sources"]
    ]
    np.testing.assert_allclose(ours, sources, rtol=1e-4)
    assert case["result"]["background"] == pytest.approx(background, abs=0.5)
    for g, (y, z) in enumerate(sources[:, :2], start=1):
        c = np.fromfile(folder / f"three_sources/correlation_{g}.f32", ">f4").reshape(128, 128)
        assert np.unravel_index(c.argmax(), c.shape) == pytest.approx((128 * y, 128 * z), abs=2)
    assert [record["time_s"] for record in index["camera"]["telemetry"]] == [30, 60]


def test_the_vectors_of_the_papers_software_have_its_stages(tmp_path):
    groundtools.export_vectors(ROOT / "products" / "paper", tmp_path / "vectors")
    index = json.loads((tmp_path / "vectors/vectors.json").read_text())
    case = next(case for case in index["cases"] if case["name"] == "faint")
    first, stages = case["result"]["sources"][0], case["stages"]
    assert (index["flight_software"], "height" in stages) == ("paper", False)
    assert (first["y"], first["z"]) == pytest.approx((0.7, 0.4), abs=0.03)
    assert first["counts"] == pytest.approx(stages["counts_over_beta"][0] * stages["beta"][0])
