"""A release with a layout: what it holds, and the faults that closure finds in its bytes."""

import json
import struct
from dataclasses import replace

import numpy as np
import pytest

from groundtools import ClosureError, InputError, InputWarning, derive_products
from groundtools.io.config_file import read_config
from groundtools.layout import encoder
from groundtools.layout.beta import matching_series
from groundtools.layout.file import read_layout
from groundtools.layout.values import all_values
from groundtools.release.contents import release_files, with_manifest
from groundtools.release.folder import open_release
from groundtools.release.inputs import read_inputs
from groundtools.release.publish import proof
from groundtools.tables.encode import with_values
from groundtools.verify import closure, positions
from groundtools.verify.integrity import check_integrity
from groundtools.verify.mission_beta import check_mission_beta
from onboard_model import load_tables

from layouts import EXAMPLE, EXTENDED, edited_example, loads_in, small_release
from support import write

pytestmark = pytest.mark.xdist_group("layout")

T = "psf_fourier.coefficients"
WALLS = EXAMPLE.read_text("utf-8").partition("expression: ")[2].partition("\n\n")[0]
PARAMETERS = "beta.peak, beta.dome, beta.wall, beta.rate"


def repacked(source, target, blocks=None, tables=None, **files):
    """A release like `source` with other blocks or tables, and every hash and packet to match."""
    release = open_release(source)
    tables = tables or release.tables
    made = release_files(release.inputs, tables, release.kernel, None, (), {}, blocks)
    made |= {name: (source / name).read_bytes() for name in ("derivation.yaml", "closure.json")}
    made |= {f"{name}.bin": data for name, data in files.items()}
    for name, content in with_manifest(made, release.inputs, tables, {}).items():
        write(target / name, content)
    return open_release(target)


def test_the_packets_load_the_blocks_and_the_tables_hold_what_they_say(proved):
    assert json.loads((proved / "closure.json").read_text())["passed"]
    loaded = {}
    for memory_id, address, data in loads_in((proved / "telecommands.bin").read_bytes()):
        loaded |= {(memory_id, place): byte for place, byte in enumerate(data, address)}
    starts = {"psf": 0x40100000, "parameters": 0x40180000, "bad_pixels": 0x40181000}
    blocks = {name: (proved / "blocks" / f"{name}.bin").read_bytes() for name in starts}
    assert loaded == {
        (3, place): byte for n in starts for place, byte in enumerate(blocks[n], starts[n])
    }

    tables = load_tables(proved)
    half = np.frombuffer(blocks["psf"][8:-4], ">i2").reshape(64, 33, 2) / 2**14
    assert np.array_equal(half, tables.psf_fourier.coefficients[:, :33])
    assert struct.unpack_from(">8f", blocks["parameters"], 8) == tuple(vars(tables.edge).values())
    assert "0x40180044  2      u16 big             snr_law.threshold" in (
        (proved / "blocks.txt").read_text("utf-8")
    )


def test_the_measured_beta_has_its_places_and_the_model_runs_on_the_missions(proved):
    products = derive_products(proved)
    fit = products.fits["beta"]
    peak, dome, wall, rate = struct.unpack_from(
        ">4f", open_release(proved).blocks["parameters"], 40
    )
    along = np.array([fit.y, fit.z])
    walls = wall * (np.exp(-rate * along) + np.exp(-rate * (1 - along)))
    beta = peak * (1 - dome * (along - 0.5) ** 2 - walls).prod(axis=0)
    assert np.allclose(fit.fitted, beta)
    assert np.allclose(products.beta_at(fit.y, fit.z), beta, rtol=0.003)
    assert fit.worst < 2
    # A source in the middle has the middle quarter of the PSF's grid on the detector.
    middle = (fit.y == 0.5) & (fit.z == 0.5)
    assert fit.measured[middle] == pytest.approx(products.psf[32:96, 32:96].sum())


def _with_field(name, **changes):
    """Plant a fault by giving the encoder, alone, another description of a field."""

    def plant(layout):
        def changed(field):
            return replace(field, **changes) if field.content == name else field

        blocks = [replace(b, fields=tuple(map(changed, b.fields))) for b in layout.blocks]
        return replace(layout, blocks=tuple(blocks))

    return plant


@pytest.mark.parametrize(
    ("plant", "named"),
    [
        (_with_field(T, byte_order="little"), T),
        (_with_field("edge.z_h1", byte_order="little"), "edge.z_h1"),
        (_with_field(T, axes=(1, 0, 2)), T),
        (_with_field(T, scale=2**-13), T),
        (_with_field("beta.rate", scale=1.001), "beta.rate"),
        (_with_field("snr_law.threshold", offset=0.001), "snr_law.threshold"),
        (_with_field(T, scale=-(2**-14)), T),
        (_with_field("edge.y_h2", scale=-1), "edge.y_h2"),
        (_with_field("checksum ISO", skip=2), "wrong checksum"),
        (_with_field("checksum CRC-32/ISO-HDLC", skip=1), "wrong checksum"),
        (_with_field("length after", length="block"), "states a length"),
    ],
)
def test_closure_catches_a_fault_of_the_encoder(proved, tmp_path, plant, named):
    release = open_release(proved)
    values = all_values(release.tables) | release.beta_parameters
    assert encoder.encode_blocks(release.layout, values) == release.blocks
    spoilt = repacked(proved, tmp_path, encoder.encode_blocks(plant(release.layout), values))
    (failure,) = [check for check in check_integrity(spoilt)[0] if not check.passed]
    assert failure.name == "blocks decode to the tables"
    assert named in failure.finding


def test_closure_reads_the_blocks_from_the_packets(proved, child, tmp_path):
    packets, blocks = (proved / "telecommands.bin").read_bytes(), open_release(proved).blocks
    faults = {
        "parameters: the packets deliver other bytes": (child / "telecommands.bin").read_bytes(),
        "no TC[6,9] checks all of it": packets[: packets.rindex(b"\x06\x09\x00\x01\x03") - 7],
        "load bytes twice": packets[:1016] + packets,
    }
    for k, (words, data) in enumerate(faults.items()):
        checks, _ = check_integrity(repacked(proved, tmp_path / str(k), blocks, telecommands=data))
        assert words in str(next(check for check in checks if not check.passed))


def test_rounding_excuses_only_half_a_step(proved):
    release = open_release(proved)
    table = release.tables.psf_fourier.coefficients.copy()
    table[2, 3, 0] += 2**-14
    tables = with_values(
        release.tables, psf_fourier={"coefficients": table}, search={"alpha": 0.902}
    )
    checks = closure.check_tables(release, closure.prepare_verification(release, tables))
    failed = {check.name for check in checks if not check.passed}
    assert {"Fourier table matches the PSF", "tables match the config"} <= failed


def test_a_fit_of_beta_that_missed_its_best_fails(proved):
    release = open_release(proved)
    verification = closure.prepare_verification(release, release.tables)

    def failures():
        checks, _ = check_mission_beta(release, verification, [])
        return [check.name for check in checks if not check.passed]

    assert failures() == []
    release.beta_parameters["beta.peak"] *= 1.005
    assert failures() == ["series matches the mission's β", "fit of the mission's β"]


def test_a_beta_that_no_series_matches_is_refused(tmp_path):
    cone = "a * (1 - hypot(y - 0.5, z - 0.5))\n  start: {a: 1}"
    layout = read_layout(edited_example(tmp_path, (WALLS, cone), (PARAMETERS, "beta.a")))
    with pytest.raises(InputError, match=r"icd\.yaml: beta.expression cannot be proved.*0\.3%"):
        matching_series(layout, {"a": 0.9})
    with pytest.raises(InputError, match="must be positive"):
        matching_series(layout, {"a": -0.9})


@pytest.mark.usefixtures("quick_closure")
def test_a_failure_names_the_field_that_rounds_to_zero(tmp_path, monkeypatch):
    monkeypatch.setattr(closure, "check_truth", lambda one, _: positions.check_noise_free(one))
    monkeypatch.setattr(proof, "_plots", lambda *_: [])
    layout = edited_example(tmp_path, ("f32, value: [edge.y_h0", "f16, value: [edge.y_h0"))
    words = r"icd\.yaml: block parameters, field 6 \(edge.y_h0\).*by 100%, which moves sources"
    with pytest.raises(ClosureError, match=words) as failure:
        small_release(tmp_path / "out", layout)
    assert "edge.y_h1" not in str(failure.value)
    assert "Rounding error" in failure.value.report.read_text("utf-8")


@pytest.mark.usefixtures("quick_closure")
def test_the_extended_software_is_derived_around_rounded_values(tmp_path):
    with pytest.warns(InputWarning, match="rounding changes search.alpha by 0.174%"):
        small_release(tmp_path / "out", EXTENDED, "extended")
    tables = load_tables(tmp_path / "out")
    assert tables.search.alpha == 230 / 256
    assert "subtraction" not in tables.binaries
    # H1 moves by up to 1, and the correction by a factor of e unless H0 is fitted to it again.
    exact = derive_products({"optics": {"n_d": 64}, "fixed": {"search.alpha": 230 / 256}}).edge
    assert tables.edge.y_h1 == 2 * round(exact.y_h1 / 2) != pytest.approx(exact.y_h1, abs=0.2)
    ours, theirs = (h.y_h0 * np.exp(h.y_h1 * 0.92) for h in (tables.edge, exact))
    assert ours == pytest.approx(theirs, rel=0.05)


@pytest.mark.parametrize(
    ("old", "new", "settings", "words"),
    [
        (", counts.rho_q", "", {}, "counts.rho_q is neither in a block nor fixed"),
        (", beta.rate", "", {}, "beta.rate is neither"),
        ("", "", {"flight_software": "extended"}, "snr_law.threshold.*paper flight software only"),
        ("", "", {"fixed": {"geometry.axis_y": 0.4}}, "geometry.axis_y is built into"),
        ("", "", {"fixed": {"beta.terms": 3}}, "it may fix beta.peak"),
        ("memory_id: 3", "memory_id: 256", {}, "block psf: memory_id 256 does not fit"),
        ("0x40180000", "0x40180002", {"uplink": {"alignment_bytes": 4}}, "block parameters: addr"),
    ],
)
def test_a_layout_must_suit_its_config(tmp_path, old, new, settings, words):
    config = {"flight_software": "paper", "layout": edited_example(tmp_path, (old, new))}
    with pytest.raises(InputError, match=rf"icd\.yaml: .*{words}"):
        read_inputs(read_config(config | settings))


def test_a_value_that_rounds_out_of_its_range_is_refused(tmp_path):
    layout = edited_example(tmp_path, ("scale: 0.002", "scale: 0.5"))
    with pytest.raises(InputError, match=r"field 4 \(search.alpha\).*0\.9 rounds to 1,"):
        small_release(tmp_path / "out", layout)
