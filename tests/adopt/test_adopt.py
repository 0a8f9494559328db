"""Tables that somebody else made, taken as they are and judged against the truth."""

import json
import shutil

import numpy as np
import pytest
import yaml

import groundtools
import onboard_model
from groundtools.adopt import side_by_side
from groundtools.adopt.mix_ups import find_mix_up
from groundtools.config.settings import Config
from groundtools.derive.figures import figures
from groundtools.io.config_file import read_config
from groundtools.link.decode import split_packets
from groundtools.operations.on_board import read_on_board
from groundtools.release.folder import open_release
from groundtools.release.inputs import read_inputs
from groundtools.studies.review import effects
from groundtools.tables.given import named_values

import transcription
from layouts import EXAMPLE
from support import FIELD_ARCMIN, SAMPLE, psf_model, write, write_model

pytestmark = pytest.mark.xdist_group("adopt")

N_D = 64


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    """A team's values, from the plain transcription of the paper and a PSF that is 3% wider."""
    model = write_model(tmp_path_factory.mktemp("team") / "psf.yaml", psf_model(1.03))
    psf = read_inputs(read_config({"optics": {"n_d": N_D, "psf": model}})).psf.grid
    geometry = {"detector_size_mm": 19.2, "focal_length_mm": 1137, "axis_y": 0.5, "axis_z": 0.5}
    # The radius is the one that MXT's public notices show: 680″ × SNR^-0.75, and 25″.
    law = {"radius_arcmin": 680 / 60 * 10**-0.75, "radius_index": 0.75, "method_arcmin": 0}
    return {
        **transcription.derive(psf, alpha=0.9, n_w=12),
        **{f"geometry.{key}": value for key, value in (geometry | {"roll_deg": 0}).items()},
        **{f"snr_law.{key}": value for key, value in law.items()},
        "snr_law.threshold": 5,
        "snr_law.systematic_arcmin": 25 / 60,
        "counts.rho_q": 1000,
    }


@pytest.fixture
def few_trials(monkeypatch):
    monkeypatch.setattr(effects, "_BURSTS", 288)
    monkeypatch.setattr(effects, "_EMPTY_FIELDS", 200)
    monkeypatch.setattr(side_by_side, "_TRIALS", 100)


def saved(path, values):
    np.savez(path, **values)
    return path


def test_good_tables_pass_and_are_to_be_kept(cli, theirs, few_trials, tmp_path):
    run = cli("adopt", saved(tmp_path / "team.npz", theirs), "-o", "adopted")
    assert (run.status, run.out.splitlines()[0]) == (0, "The tables on board are good: keep them.")
    held = onboard_model.load_tables("adopted")
    table = theirs["psf_fourier.coefficients"].astype(np.complex64)
    assert np.array_equal(held.psf_fourier.coefficients @ [1, 1j], table)
    assert (held.n_d, held.edge.y_h1, held.search.half_window) == (N_D, theirs["edge.y_h1"], 12)
    assert "Beside fresh tables" in (tmp_path / "adopted/report.html").read_text()


def test_tables_with_the_axis_off_are_recorded_and_replaced_by_a_delta(
    cli, theirs, few_trials, tmp_path, request
):
    wrong = theirs | {"geometry.axis_y": 0.5 + 3 / FIELD_ARCMIN}
    run = cli("adopt", saved(tmp_path / "team.npz", wrong), "-o", "m/old", "--json", "--no-report")
    found = json.loads(run.out)
    assert (run.status, found["passed"], found["advice"], found["mix_up"]) == (
        1,
        False,
        "upload",
        None,
    )
    assert found["on_board"]["r90_bright_arcmin"] > 3 > 1.5 > found["fresh"]["r90_bright_arcmin"]
    assert "is not proved" in cli("uplink", "m/old", "-o", "never.bin").err
    assert groundtools.release_history("m", on="2026-06-01").in_force.name == "adopted"

    request.getfixturevalue("quick_closure")
    groundtools.generate_release(
        "m/new", "m/old", changes={"fixed.geometry.axis_y": 0.5}, report=False
    )
    assert groundtools.compare_releases("m/old", "m/new").advice == "upload"
    store = onboard_model.TableStore()
    whole = (tmp_path / "m/old/telecommands.bin").read_bytes()
    delta = groundtools.write_uplink("m/new", "delta.bin", since="m/old")
    for packet in [*split_packets(whole), *delta]:
        store.receive(packet)
    assert store.active.geometry.axis_y == 0.5
    assert sum(map(len, delta)) < 600


def in_parts(table):
    return np.stack([table.real, table.imag], axis=-1)


SIGNS = (-1.0) ** np.add.outer(np.arange(N_D), np.arange(N_D))


@pytest.fixture(scope="module")
def lopsided(tmp_path_factory):
    model = write_model(tmp_path_factory.mktemp("lopsided") / "psf.yaml", psf_model(lopsided=0.3))
    config = {"flight_software": "paper", "optics": {"n_d": N_D, "psf": model}}
    return read_inputs(read_config(config)), groundtools.derive_products(config)


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (np.transpose, "transposed"),
        (np.conj, "not conjugated"),
        (np.fft.fftshift, "shifted to the centre, with its zero frequency in the middle"),
        (lambda t: t * SIGNS, "that of a PSF shifted to the centre of the map"),
        (lambda t: t * N_D**2, "scaled by N_D²"),
        (lambda t: t / N_D**2, "scaled by 1/N_D²"),
        (lambda t: t * 4 * N_D**2, "scaled by N_P²"),
        (lambda t: t.conj() / (4 * N_D**2), "not conjugated and scaled by 1/N_P²"),
        (lambda t: t, None),
        (lambda t: t * np.exp(2j * np.pi * 5 * np.fft.fftfreq(N_D)), None),
    ],
)
def test_each_mix_up_is_named_rightly(lopsided, spoil, named):
    inputs, right = lopsided
    values = named_values(right.tables)
    values["psf_fourier.coefficients"] = in_parts(spoil(right.fourier_table))
    found = find_mix_up(values, inputs, right.fourier_table, figures(right.tables, inputs))
    assert (found and found.split(". ")[0]) == (named and f"T is {named}")


def test_every_kind_of_source_gives_the_same_bytes(tmp_path):
    stored = onboard_model.load_tables(SAMPLE)
    twins = shutil.copytree(
        SAMPLE / "tables", tmp_path / "twins", ignore=shutil.ignore_patterns("*.bin")
    )
    store = onboard_model.TableStore()
    packets = groundtools.write_uplink(SAMPLE, tmp_path / "load.bin")
    packets += groundtools.write_uplink(SAMPLE, tmp_path / "ask.bin", action="dump")
    dump = write(tmp_path / "dump.tm", b"".join(r for one in packets for r in store.receive(one)))
    for source in (SAMPLE, twins, dump):
        assert read_on_board(source, Config()).binaries == stored.binaries

    values = named_values(stored)
    text = yaml.safe_dump({name: np.asarray(one).tolist() for name, one in values.items()})
    for source in (saved(tmp_path / "a.npz", values), write(tmp_path / "a.yaml", text, "utf-16")):
        read = read_on_board(source, Config()).values
        assert read.keys() == values.keys()
        assert all(np.array_equal(read[name], values[name]) for name in values)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"edge.y_h0": None, "geometry.roll_deg": None},
            "lacks 2 of.*edge.y_h0, geometry.roll_deg$",
        ),
        ({"edge.yh0": 1.0}, "the nearest valid one is edge.y_h0"),
        ({"search.alpha": np.array(Trap())}, "search.alpha holds Python objects"),
        ({"search.alpha": np.nan}, "search.alpha is nan"),
        ({"beta.terms": 3}, "beta.terms is 3, but its array has 9"),
        ({"detection.noise_slope": 1.0}, "of the paper's flight software, and detection.noise"),
        ({"psf_fourier.coefficients": np.ones((50, 50), complex)}, "N_D must be 64, 128 or 256"),
    ],
)
def test_a_set_that_is_not_whole_or_not_valid_is_refused(theirs, tmp_path, change, message):
    values = {name: one for name, one in (theirs | change).items() if one is not None}
    with pytest.raises(groundtools.InputError, match=f"team.npz: .*{message}"):
        groundtools.adopt_tables(saved(tmp_path / "team.npz", values), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_t_beyond_the_range_of_its_table_is_refused_with_its_mix_up(theirs, tmp_path):
    values = theirs | {"psf_fourier.coefficients": theirs["psf_fourier.coefficients"] * N_D**2}
    with pytest.raises(groundtools.InputError, match=r"out of range.*T is scaled by N_D²"):
        groundtools.adopt_tables(saved(tmp_path / "team.npz", values), tmp_path / "out")


def test_a_missions_blocks_are_kept_byte_for_byte(cli, quick_closure, few_trials, tmp_path):
    config = write(tmp_path / "optic.yaml", "{flight_software: paper, optics: {n_d: 64}}")
    groundtools.generate_release("made", config, layout=EXAMPLE, report=False)
    blocks = shutil.copytree(tmp_path / "made/blocks", tmp_path / "blocks")
    assert cli("adopt", blocks, "--layout", EXAMPLE, "-o", "adopted", "--no-report").status == 0
    for path in blocks.iterdir():
        assert (tmp_path / "adopted/blocks" / path.name).read_bytes() == path.read_bytes()
    assert onboard_model.load_tables("adopted") == onboard_model.load_tables("made")

    values = saved(tmp_path / "values.npz", open_release("made").values)
    assert groundtools.inspect_path(values)["kind"] == "values"
    groundtools.adopt_tables(values, "from values", layout=EXAMPLE, report=False)
    assert open_release("from values").blocks == open_release("made").blocks

    spoilt = bytearray(path.read_bytes())
    spoilt[len(spoilt) // 2] ^= 1
    path.write_bytes(spoilt)
    run = cli("adopt", blocks, "--layout", EXAMPLE, "-o", "spoilt")
    assert (run.status, f"block {path.stem}" in run.err, "checksum" in run.err) == (2, True, True)
