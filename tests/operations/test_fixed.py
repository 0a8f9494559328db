"""Values that are fixed, and a release that is made from another with `--set`."""

import json
import pickle
import runpy
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

import groundtools
import onboard_model
from groundtools.compute.workers import SERIAL
from groundtools.config.settings import Config
from groundtools.optics.fixed_geometry import FixedGeometry
from groundtools.release.folder import open_release
from groundtools.release.publish.child import derive_child
from groundtools.tables.encode import with_values
from groundtools.verify import closure
from onboard_model.layout import Geometry

import reference
from support import BASELINE, FIELD_ARCMIN, PAPER, ROOT, SAMPLE, repack, write

pytestmark = pytest.mark.xdist_group("fixed")

REAL = {"axis_y": 0.53, "axis_z": 0.48, "roll_deg": 0.6}
EQUATION_11 = {"axis_y": 0.5, "axis_z": 0.5, "roll_deg": 0}
SMALL = {"flight_software": "paper", "optics": {"n_d": 64}}


@pytest.fixture(scope="module")
def as_built(tmp_path_factory):
    """A telescope that has moved, with equation 11 as printed and the flight's threshold."""
    folder = tmp_path_factory.mktemp("fixed") / "release"
    fixed = {"geometry": EQUATION_11, "snr_law": {"threshold": 3}}
    config = SMALL | {"optics": {"n_d": 64, **REAL}, "fixed": fixed}
    return folder, groundtools.generate_release(folder, config)


def changed_tables(old, new):
    before, after = (onboard_model.load_tables(one).binaries for one in (old, new))
    return {name for name in after if name != "index" and after[name] != before.get(name)}


def test_the_axis_goes_into_t_and_sources_are_found_on_the_sky(as_built):
    tables = onboard_model.load_tables(as_built[0])
    assert vars(tables.geometry).items() >= EQUATION_11.items()
    x = (np.arange(64) + 0.5) / 64
    for y, z in [(0.53, 0.48), (0.3, 0.7), (0.85, 0.2)]:
        profiles = (reference.leicester((x - c) * FIELD_ARCMIN, 12.8, 1.38, 0.38) for c in (y, z))
        source = onboard_model.localize(tables, 10 * np.outer(*profiles)).sources[0]
        # The real axis is 2.1′ from the fixed one. Half a bin is 0.45′.
        assert np.hypot(source.y - (y - 0.03), source.z - (z + 0.02)) * FIELD_ARCMIN < 0.3


def test_a_fixed_roll_widens_the_radius_by_what_it_costs(as_built):
    # A circle of 0.558 widths about the centre holds nine tenths of a square.
    cost = np.radians(0.6) * 0.558 * FIELD_ARCMIN
    centred = FixedGeometry(Geometry(19.2, 1137, 0.5, 0.5, 0.6), {"roll_deg": 0})
    assert centred.cost_arcmin == pytest.approx(cost, rel=0.01)
    systematic = onboard_model.load_tables(as_built[0]).systematic_arcmin
    assert systematic == pytest.approx(np.hypot(0.4, cost), rel=0.02)


def test_an_overridden_promise_is_measured_and_warned_of(as_built):
    folder, verdict = as_built
    (alarms,) = (one for one in verdict.checks if one.name == "empty fields with a detection")
    assert alarms.passed
    assert alarms.value > 5 * alarms.limit
    assert [one.name for one in verdict.checks if one.finding] == [alarms.name]
    warnings = " ".join(verdict.warnings)
    for words in ("snr_law.threshold is fixed", "geometry.roll_deg", "the low end of y"):
        assert words in warnings
    page = (folder / "report.html").read_text()
    assert page.index("geometry.axis_y") < page.index("0.53<")


def test_no_mutant_that_matters_gets_through_beside_fixed_values(as_built):
    mutations = SimpleNamespace(**runpy.run_path(ROOT / "benchmarks" / "mutations.py"))
    release = open_release(as_built[0])
    verification = closure.prepare_verification(release, release.tables)
    mutants = {name: one for name, one in mutations.table_mutants(release.tables, (0.3,)) if one}
    unfolded = groundtools.derive_products(SMALL).tables.psf_fourier
    mutants["T without the axis"] = with_values(release.tables, psf_fourier=vars(unfolded))
    passing = [
        one
        for one in mutants.values()
        if not mutations.first_failure(release, verification, one, False)
    ]
    assert {"snr_law.threshold +30%", "geometry.axis_y -30%"} <= mutants.keys()
    effect_of = mutations.effect_meter(release, release.tables)
    assert not any(effect_of(one).matters for one in passing)


def test_a_fixed_value_does_not_excuse_tables_that_miss_the_truth(tmp_path):
    fixed = {"edge": {"y_h0": 0, "y_h1": 0}}
    with pytest.raises(groundtools.ClosureError, match=r"noise-free error, whole.*edge\.y_h0"):
        groundtools.generate_release(tmp_path / "out", SMALL | {"fixed": fixed}, report=False)


def test_what_follows_a_fixed_value_is_derived_around_it():
    free = groundtools.derive_products(SMALL)
    fixed = {"search": {"alpha": 0.7}, "edge": {"z_h1": free.edge.z_h1 + 2}, "beta": {"terms": 5}}
    around = groundtools.derive_products(SMALL | {"fixed": fixed})
    configured = groundtools.derive_products(SMALL | {"search": {"alpha": 0.7}})
    assert around.edge.y_h0 == configured.edge.y_h0 != free.edge.y_h0
    assert around.beta.shape == (5, 5)
    at_the_edge = [one.edge.z_h0 * np.exp(one.edge.z_h1 * 0.93) for one in (around, configured)]
    assert at_the_edge[0] == pytest.approx(at_the_edge[1], rel=0.15)  # without a refit, six times


@pytest.mark.parametrize(
    ("parent", "change", "tables"),
    [
        (PAPER, "fixed.snr_law.threshold=3", {"snr_law"}),
        (BASELINE, "optics.axis_y=0.52", {"geometry"}),
    ],
)
def test_a_child_sends_only_what_changed(cli, quick_closure, tmp_path, parent, change, tables):
    # Another machine would round the last bits of β differently.
    ours = onboard_model.load_tables(parent)
    other = with_values(ours, beta={"coefficients": ours.beta.coefficients * (1 + 1e-6)})
    repack(parent, tmp_path / "mission" / "old", other)
    assert (
        cli("generate", "mission/old", "--set", change, "-o", "mission/new", "--no-report").status
        == 0
    )
    assert changed_tables(tmp_path / "mission/old", tmp_path / "mission/new") == tables
    packets = groundtools.write_uplink("mission/new", "up.bin", since="mission/old")
    assert sum(map(len, packets)) < 600

    old, new = json.loads(cli("history", "mission", "--json").out)
    assert new["parent"] == old["name"] != new["name"]
    assert new["valid_from"] > old["valid_from"]
    assert "kept" not in yaml.safe_load((tmp_path / "mission/new/config.yaml").read_text())


def test_fixed_values_pass_to_a_child_until_they_are_emptied(as_built, quick_closure, tmp_path):
    changes = {
        "fixed.snr_law.threshold": None,
        "release.name": "1.10",
        "release.valid_from": "2030-01-02",
    }
    groundtools.generate_release(tmp_path / "child", as_built[0], changes=changes, report=False)
    child = open_release(tmp_path / "child")
    assert changed_tables(as_built[0], child.path) == {"snr_law"}
    assert child.tables.snr_law.threshold > 4
    assert (child.manifest.name, str(child.manifest.valid_from)) == ("1.10", "2030-01-02")
    assert child.config.fixed.named == {f"geometry.{k}": v for k, v in EQUATION_11.items()}


def test_the_accepted_cost_of_a_kernel_passes_only_with_that_kernel(as_built, quick_closure):
    parent = open_release(as_built[0])
    values = {n: one for n, one in parent.values.items() if n.startswith(("psf_fourier", "edge"))}
    vars(parent)["inputs"] = inputs = parent.inputs.keeping(values, accept_cost=True)
    vars(parent)["config"] = inputs.config
    for search, is_accepted in (({}, True), ({"alpha": 0.8}, False)):
        changed = replace(inputs, config=inputs.config.changed(search=search))
        child, _, _ = derive_child(parent, changed, SERIAL)
        assert child.config.kept.accept_cost == is_accepted


def test_a_child_of_format_1_keeps_its_tuned_kernel(quick_closure, tmp_path):
    with pytest.warns(groundtools.InputWarning, match="outdated"):
        groundtools.generate_release(
            tmp_path / "child", SAMPLE, changes={"camera.update_period_s": 20}, report=False
        )
    changed = changed_tables(SAMPLE, tmp_path / "child")
    assert changed == {"camera", "counts", "detection", "error_radius"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("fixed.snr_law.treshold=3", "the nearest valid one is fixed.snr_law.threshold"),
        ("fixed.geometri.axis_y=0.5", "the nearest valid one is fixed.geometry"),
        ("optics.axis=0.5", "the nearest valid one is optics.axis_"),
        ("seed.value=1", "seed"),
        ("fixed.geometry.axis_y=1.5", "it must lie between 0 and 1"),
        ("fixed.geometry.axis_y=[1, 2]", "fixed.geometry.axis_y is a list"),
        ("fixed.beta.coefficients=[[1, 0]]", "[terms, terms], and not [1, 2]"),
        ("fixed.beta.coefficients=[[-1]]", "it must be positive over the whole field"),
        ("fixed.bad_pixels.pixels=[[1, 256]]", "each must lie between 0 and 255"),
        ("fixed.psf_fourier.n_d=64", "optics.n_d gives 128"),
        ("fixed.search.half_window=64", "allows at most 63"),
        ("fixed.snr_law.threshold=3", "of the paper flight software only"),
        ("optics.axis_y", "write KEY=VALUE"),
        ("optics.axis_y=[", "not valid YAML"),
    ],
)
def test_a_wrong_change_names_the_nearest_key_or_the_range(cli, change, message):
    run = cli("generate", "--set", change, "-o", "out")
    assert (run.status, message in run.err) == (2, True), run.err


def test_every_command_says_that_a_release_was_altered(cli, tmp_path):
    altered = shutil.copytree(BASELINE, tmp_path / "altered")
    write(altered / "config.yaml", (altered / "config.yaml").read_text() + "# edited\n")
    said = "has changed since it was proved: config.yaml"
    simulated = cli("simulate", altered, "--source", "0.5,0.5,500", "-o", "a.evt")
    for run in (simulated, cli("localize", altered, "a.evt")):
        assert (run.status, said in run.err) == (0, True)
    for arguments in (
        ("diff", altered, BASELINE),
        ("recalibrate", altered, "a.evt", "-o", "new"),
        ("generate", altered, "-o", "new"),
    ):
        run = cli(*arguments)
        assert (run.status, run.out, said in run.err) == (1, "", True)


def test_a_config_can_be_sent_to_a_worker():
    fixed = {"snr_law": {"threshold": 3}, "beta": {"peak": 0.7}}
    sent = pickle.loads(pickle.dumps(Config(flight_software="paper", fixed=fixed)))
    assert sent.fixed.named == {"snr_law.threshold": 3, "beta.peak": 0.7}
