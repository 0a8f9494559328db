import contextlib
from datetime import date

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from groundtools import InputError, InputWarning
from groundtools.config.settings import Config
from groundtools.io.config_file import config_text, read_config
from groundtools.io.psf.model import read_psf_model
from groundtools.release.files.table_twin import read_table_twin
from groundtools.release.inputs import read_inputs
from groundtools.release.manifest import read_manifest

from support import BASELINE, psf_model, write, write_model

TEXT = "# réglages\nrelease:\n  name: été\nsearch:\n  alpha: 0.8\n"
LINE = (
    "{energy_kev: 1, core_width_arcmin: 12, core_index: 1.4, arm_strength: 0.4,"
    " arm_half_length_arcmin: 80}"
)


@pytest.fixture
def config(tmp_path):
    return lambda text, encoding="utf-8": read_config(write(tmp_path / "mxt.yaml", text, encoding))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_encoding_reads_the_same(config, encoding, newline):
    assert config(TEXT.replace("\n", newline), encoding) == config(TEXT)


def test_a_windows_code_page_is_read_with_a_warning(config):
    with pytest.warns(InputWarning, match="line 1 is not UTF-8"):
        assert config(TEXT, "cp1252").release.name == "été"


@pytest.mark.parametrize("text", ["", "# nothing\n", "---\n", "optics:\nsearch: {alpha: }"])
def test_an_empty_file_is_the_defaults(config, text):
    assert config(text) == Config()


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("spectrum.nh_cm2", "3e21", 3e21),
        ("spectrum.nh_cm2", "3E+21 cm^-2", 3e21),
        ("optics.roll_deg", "1e-5", 1e-5),
        ("optics.roll_deg", "−30 arcmin", -0.5),
        ("optics.focal_length_mm", "1.137 m", 1137),
        ("optics.focal_length_mm", "'114.3cm'", 1143),
        ("camera.energy_min_kev", "300 eV", 0.3),
        ("camera.update_period_s", "1 min", 60),
        ("search.half_window", "020", 20),
        ("search.half_window", "20 bins", 20),
        ("uplink.apid", "0x2A1", 673),
        ("uplink.pus_version", "pus-a", "A"),
        ("tuning.mode", "Tuned", "tuned"),
        ("release.valid_from", "2027-03-04", date(2027, 3, 4)),
        ("release.valid_from", "'2027-03-04'", date(2027, 3, 4)),
        ("release.name", "1.10", "1.10"),
        ("release.name", "no", "no"),
    ],
)
def test_values_as_people_type_them(config, key, text, value):
    section, name = key.split(".")
    assert getattr(getattr(config(f"{section}:\n  {name}: {text}"), section), name) == value


LAUGHS = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{b}: &{b} [{','.join(9 * ['*' + a])}]\n"
    for a, b in zip("abcdefghi", "bcdefghij", strict=True)
)
REFUSED = {
    "search:\n  alpha: 1.4": r"search.alpha is 1.4; it must lie between .* \(line 2\)",
    "search:\n  alpah: 0.8": r"key search.alpah; the nearest .* search.alpha \(line 2",
    "alpha: 0.8": "the nearest valid one is search.alpha",
    "search:\n  alpha: 0.8\n  alpha: 0.9": r"search.alpha is repeated from line 2 \(line 3\)",
    "search: {alpha: 0.99999}": "search.alpha is 0.99999; it must lie between 0.001 and 0.9999",
    "search: {alpha: .nan}": "search.alpha is nan; it must be a finite number",
    "spectrum: {nh_cm2: inf}": "finite",
    "spectrum: {nh_cm2: 0.15}": "not in units of 1e22",
    "search:\n  alpha: 0,8": "decimal point",
    "search: {alpha: 0,8}": "decimal comma",
    "search: {alpha: yes}": "must be one number",
    "search: {half_window: 2.5}": "whole number",
    "search: {half_window: 64}": "allows at most 63",
    "optics: {focal_length_mm: 1 137 mm}": "must be one number",
    "optics: {focal_length_mm: 1137 kg}": "cannot be converted to mm",
    "optics: {focal_length_mm: 1.137}": "between 100 and 20000",
    "optics: {roll_deg: 1 deg*10**999999999}": "not known",
    "optics: {n_d: 100}": "64, 128 or 256",
    "optics: {psf: gone.yaml}": "optics.psf is gone.yaml; there is no such file",
    'optics: {psf: "C:\\Users\\a.yaml"}': "single quotes",
    "release: {valid_from: 04/03/2027}": "YYYY-MM-DD",
    "camera: {bad_pixels: [[1, 2, 3]]}": "at most 2 items",
    "uplink: {ack_flags: 16}": "uplink.ack_flags is 16; it must lie between 0 and 15",
    "search:\n\talpha: 0.8": "not tabs",
    "seed: 1\n---\nseed: 2": "2 YAML documents",
    "- 1": "mapping",
    "seed: !!python/object:os.system x": "not allowed",
    "a: " + "[" * 40 + "]" * 40: "nested deeper than the limit",
    "b: " + "[" * 5000: "nest",
    LAUGHS: "over the limit of 1,000,000 values",
}


@pytest.mark.parametrize("text", REFUSED, ids=lambda text: text[:30])
def test_a_wrong_config_is_refused_with_its_place_and_cause(config, text):
    with pytest.raises(InputError, match=f"mxt.yaml: .*{REFUSED[text]}"):
        config(text)


def test_a_file_that_is_missing_or_huge_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"gone\.yaml: no such file"):
        read_config(tmp_path / "gone.yaml")
    with pytest.raises(InputError, match="over the limit"):
        read_config(write(tmp_path / "huge.yaml", b"#" * (2**24 + 1)))


@given(st.text(min_size=1, max_size=40), st.floats(0.01, 0.99), st.floats(1e15, 1e24))
def test_a_written_config_reads_back_for_us_and_for_pyyaml(config, name, alpha, column):
    written = Config().changed(
        release={"name": name}, search={"alpha": alpha}, spectrum={"nh_cm2": column}
    )
    assert config(config_text(written)) == written
    assert yaml.safe_load(config_text(written))["release"]["name"] == name


def test_paths_start_from_the_config_and_are_copied(tmp_path):
    write_model(tmp_path / "modèles PSF" / "a b.yaml", psf_model(lopsided=0.2))
    inputs = read_inputs(
        read_config(write(tmp_path / "c" / "c.yaml", "optics: {psf: ..\\modèles PSF\\a b.yaml}"))
    )
    assert inputs.files.keys() == {
        "inputs/a b.yaml",
        "inputs/a b_residual.fits",
        "inputs/built-in-area.csv",
    }


def test_a_map_in_another_folder_is_brought_into_the_release(tmp_path):
    write_model(tmp_path / "maps" / "m.yaml", psf_model(lopsided=0.2))
    model = write(tmp_path / "model.yaml", f"residual_map: maps/m_residual.fits\nlines: [{LINE}]")
    files = read_inputs(Config().changed(optics={"psf": model})).files
    assert yaml.safe_load(files["inputs/psf.yaml"])["residual_map"] == "psf_residual.fits"
    assert "inputs/psf_residual.fits" in files


def test_a_psf_model_typed_by_hand(tmp_path):
    other = LINE.replace("energy_kev: 1", "energy_kev: 500 eV").replace(": 12", ": 0.25 deg")
    model, _ = read_psf_model(
        write(tmp_path / "m.yaml", f"lines:\r\n- {LINE}\r\n- {other}", "utf-16")
    )
    assert model.energies_kev == (0.5, 1)
    assert [shape.core_width_arcmin for shape in model.shapes] == [15, 12]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "lines is missing"),
        (f"lines: [{LINE}, {LINE}]", "two lines have the energy 1"),
        (
            f"lines: [{LINE.replace('core_index', 'core_idx')}]",
            "nearest valid one is lines.0.core_index",
        ),
        (f"format_version: 2\nlines: [{LINE}]", "format_version is 2"),
        (f"residual_map: gone.fits\nlines: [{LINE}]", "no such file"),
    ],
)
def test_a_wrong_psf_model_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"m.yaml: .*{cause}"):
        read_psf_model(write(tmp_path / "m.yaml", text))


GEOMETRY = (BASELINE / "tables" / "geometry.yaml").read_text()


@pytest.mark.parametrize("typed", ["value: 1.137e3", "value: 1.137 m"])
def test_an_edited_twin_gives_the_same_bytes(tmp_path, tables, typed):
    text = GEOMETRY.replace("value: 1137.0", typed).replace("\n", "\r\n")
    assert (
        read_table_twin(write(tmp_path / "t.yaml", text, "utf-16")) == tables.binaries["geometry"]
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("value: 1137.0", "value: .nan", r"focal_length_mm is NaN.*line \d"),
        ("value: 1137.0", "value: 5", "out of range"),
        ("value: 1137.0", "value: 1 137 mm", "one number"),
        ("unit: deg", "unit: mm", "cannot be converted"),
        ("axis_y:", "axis_x:", "unknown key fields.axis_x"),
        ("format_version: 1", "format_version: 2", "format_version is 2"),
    ],
)
def test_a_wrong_twin_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_table_twin(write(tmp_path / "t.yaml", GEOMETRY.replace(old, new)))


@pytest.mark.parametrize("name", ["../outside", "/etc/hostname", "a/../../b", "C:\\x", "link"])
def test_a_manifest_cannot_point_outside_its_folder(release, name):
    (release / "link").symlink_to(write(release.parent / "outside", "x"))
    with (release / "manifest.yaml").open("a") as file:
        file.write(f"  '{name}': {'a' * 64}\n")
    with pytest.raises(InputError, match=r"(inside|outside) the release"):
        read_manifest(release)


@settings(max_examples=300)
@given(st.data(), st.sampled_from(["manifest.yaml", "config.yaml", "tables/patterns.yaml"]))
@pytest.mark.filterwarnings("ignore::groundtools.InputWarning")
def test_mutated_files_raise_only_our_error(tmp_path, data, name):
    content = bytearray((BASELINE / name).read_bytes())
    pieces = st.binary(max_size=4) | st.sampled_from(
        [b"[", b"{a: ", b"*x", b"&x ", b"\n", b": ", b"- ", b"9e999"]
    )
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        content[start : start + data.draw(st.integers(0, 12))] = data.draw(pieces)
    readers = {"manifest.yaml": lambda path: read_manifest(path.parent), "config.yaml": read_config}
    with contextlib.suppress(InputError):
        assert readers.get(name, read_table_twin)(write(tmp_path / name, bytes(content)))
