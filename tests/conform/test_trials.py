"""The sets and maps are fair to right ports, and sharp on wrong ones."""

import numpy as np
import pytest

from groundtools.conform.search import follow_search
from groundtools.conform.sets import SETS, awkward_set
from groundtools.conform.stages import RESULTS, STEPS
from groundtools.conform.tolerance import expect
from groundtools.conform.trials import PortTrial
from groundtools.conform.verdict import compare
from groundtools.tables.encode import with_values
from onboard_model import load_tables, localize_batch

from support import BASELINE, ROOT, SAMPLE

pytestmark = pytest.mark.xdist_group("conform")


@pytest.mark.parametrize(
    "release", [BASELINE, ROOT / "products/paper", SAMPLE], ids=lambda p: p.name
)
def test_every_set_keeps_what_a_port_may_be_built_for(release, rng):
    tables = load_tables(release)
    sets = [awkward_set(tables, name, rng) for name in SETS]
    assert sets[0] == tables
    assert len(set(sets)) == len(SETS)
    assert {(one.n_d, one.layouts) for one in sets} == {(tables.n_d, tables.layouts)}


def test_a_value_that_is_drawn_beyond_its_range_stays_valid(small, rng):
    extreme = with_values(small.tables, detection={"noise_slope": 1e5})
    sets = [awkward_set(extreme, "every_field", rng) for _ in range(8)]
    assert max(one.detection.noise_slope for one in sets) == 1e5


def test_the_expected_results_are_the_models(trials):
    trial = trials["every_field"]
    result = localize_batch(trial.tables, trial.maps)
    for name in RESULTS:
        np.testing.assert_allclose(
            trial.expected.values[name].T,
            np.broadcast_to(getattr(result, name).T, (3, len(result))),
        )


def test_right_ports_that_round_otherwise_pass(ports, build, trials):
    careless = build.changed("careless", ports.another_fft() | ports.another_order_of_sums())
    assert ports.first_wrong_set([careless], trials.values()) is None


@pytest.mark.parametrize(
    ("name", "on_set", "step"),
    [
        ("the barycentre is wrapped", "wide_window", "barycentre"),
        ("the peak's bin is rounded", "release", "barycentre"),
        ("beta is transposed", "lopsided", "counts"),
        ("there is no roll", "rolled", "direction"),
        ("the ghost shares are swapped", "every_field", "height"),
        ("the third is never vetoed", "crowded", "joint fit"),
        ("there is no test of rho_q", "oversubtracted", "background"),
        ("the leftover's offsets are wrapped", "crowded", "neighbours"),
    ],
)
def test_a_mistake_is_caught_by_the_results_and_placed_by_the_stages(
    ports, build, trials, name, on_set, step
):
    (mistake,) = (one for one in ports.mistakes() if one.name == name)
    port = [build.changed("wrong", mistake.sources)]
    assert ports.first_wrong_set(port, [trials[on_set]], RESULTS).wrong > 0
    assert ports.first_wrong_set(port, [trials[on_set]]).first_difference.stage == step


@pytest.mark.parametrize("name", ["lopsided", "small_window"])
def test_each_extreme_of_c_is_put_at_each_end_of_a_scan(trials, name):
    trial = trials[name]
    table = trial.tables.psf_fourier.coefficients @ [1, 1j]
    for end, place in (("first", 0), ("last", table.size - 1)):
        for extreme, find in (("maximum", np.argmax), ("minimum", np.argmin)):
            one = trial.maps[trial.scenes.index(f"{extreme} in the {end} bin")]
            assert find(np.fft.ifft2(np.fft.fft2(one) * table).real) == place


@pytest.mark.parametrize(
    ("column", "source", "has_stages", "suspects"),
    [
        ("counts_over_beta", 0, True, ("source image",)),
        ("correlation_max", 1, True, ("source image",)),
        ("correlation_min", 0, True, ()),
        ("counts", 0, True, ()),
        ("counts", 0, False, ("source image", "amplitude")),
        ("y", 1, False, ("source image", "subtraction", "barycentre")),
    ],
)
def test_w_is_suspected_where_it_is_first_read(trials, column, source, has_stages, suspects):
    trial = trials["lopsided"]
    printed = {
        n: trial.expected.values[n].copy() for n in (trial.columns if has_stages else RESULTS)
    }
    printed[column][:, source] += 1
    assert compare(trial, printed).first_difference.unseen_steps == suspects


def test_every_listed_mistake_can_still_be_planted(ports):
    assert all(mistake.sources for mistake in ports.mistakes())


def test_a_near_tie_is_not_held_against_a_port_but_a_clear_case_is(tables, psf, rng):
    """Two equal sources, half a map apart, have equal peaks. Doubling one of them settles it."""
    lone = rng.poisson(psf.expected_map(0.3, 0.4, 100, 50))
    tied = lone + np.roll(lone, 64, axis=0)
    maps = np.array([tied, tied + lone]).astype(np.uint32)
    expected = expect(tables, maps, follow_search(tables, maps))
    assert np.isinf(expected.tolerances["y"][:, 0]).tolist() == [True, False]

    trial = PortTrial("test", tables, ["tied", "settled"], maps, expected)
    the_other = expected.values | {"y": (expected.values["y"] + 0.5) % 1}
    result = compare(trial, the_other)
    assert (result.wrong, result.first_difference.scene) == (1, "settled")
    assert compare(trial, expected.values | {"y": np.full((2, 3), np.nan)}).wrong == 2


def test_the_steps_are_those_of_the_specification_and_of_the_reference():
    page = (ROOT / "docs/specification.md").read_text()
    for number, step in enumerate(STEPS, start=1):
        assert f"\n## {number} {step[0].upper()}{step[1:]}\n" in page
        source = (ROOT / "flight" / f"{step.lower().replace(' ', '_')}.c").read_text()
        assert source.startswith(f"/* Step {number}, {step}")
