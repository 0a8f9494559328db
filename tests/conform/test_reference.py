"""The C reference in flight/, under AddressSanitizer and UBSan."""

import re
import shutil
import struct
import subprocess
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundtools.conform.kernels import with_grain
from groundtools.conform.search import follow_search
from groundtools.conform.tolerance import expect
from groundtools.conform.trials import PortTrial, make_trials
from groundtools.release.folder import open_release
from groundtools.tables.encode import encode_set, with_values
from groundtools.tables.schema import schemas
from onboard_model import TableError, Tables

from support import ROOT, SAMPLE, sealed, write

pytestmark = pytest.mark.xdist_group("conform")


def trial_of(tables, maps):
    maps = np.asarray(maps)
    expected = expect(tables, maps, follow_search(tables, maps))
    assert not expected.is_near_tie.all()
    return PortTrial("test", tables, ["test"] * len(maps), maps, expected)


def for_the_paper(tables):
    """With the same T, which is half of a plane and so not Hermitian."""
    shared = [one.name for one in tables.layouts[1:] if one.software is None]
    law = {"threshold": 5, "radius_arcmin": 2, "radius_index": 0.8, "method_arcmin": 0.2}
    values = {name: vars(getattr(tables, name)) for name in shared}
    return encode_set(values | {"snr_law": law | {"systematic_arcmin": 0.4}})


def test_it_agrees_with_the_model_on_every_set(ports, sanitized, trials):
    assert ports.first_wrong_set([sanitized.program], trials.values()) is None


def test_it_runs_the_papers_software(ports, sanitized, trials):
    names = ("release", "every_field", "oversubtracted")
    paper = [trial_of(for_the_paper(trials[n].tables), trials[n].maps[::2]) for n in names]
    assert ports.first_wrong_set([sanitized.program], paper) is None


def test_it_gives_tables_of_version_1_their_defaults(ports, sanitized):
    old = open_release(SAMPLE)
    first = islice(make_trials(old.tables, old.psf, 0), 1)
    assert ports.first_wrong_set([sanitized.program], first) is None


@pytest.mark.parametrize("n_d", [128, 256])
def test_it_takes_each_size_of_map(ports, sanitized, trials, rng, n_d):
    k = np.fft.fftfreq(n_d, 1 / n_d)
    table = np.exp(-np.add.outer(k**2 / 90, k**2 / 60))[..., None] * [1, 0]
    tables = with_values(
        trials["release"].tables,
        psf_fourier={"n_d": n_d, "coefficients": with_grain(table, rng)},
        counts={"c_epsilon_min": 0, "c_epsilon_max": 0},
    )
    maps = rng.poisson(600 / n_d**2, (6, n_d, n_d))
    maps[:, 20:25, 90:96] += 3
    assert ports.first_wrong_set([sanitized.program], [trial_of(tables, maps)]) is None


def test_a_pixel_that_is_listed_twice_counts_once(ports, sanitized, trials):
    trial = trials["every_field"]
    pixels = np.tile(trial.tables.bad_pixels.pixels, (2, 1))[:-50]
    tables = with_values(trial.tables, bad_pixels={"count": len(pixels), "pixels": pixels})
    assert ports.first_wrong_set([sanitized.program], [trial_of(tables, trial.maps[:30])]) is None


def test_it_needs_nothing_but_libm(build):
    objects = [path for path in build.folder.glob("*.o") if path.name != "main.o"]
    needed = subprocess.check_output(["nm", "-u", "-j", *objects], text=True).split()
    of_libm = [
        "atan",
        "atan2",
        "cbrt",
        "cos",
        "exp",
        "fabs",
        "floor",
        "fmax",
        "fmin",
        "hypot",
        "pow",
        "sin",
        "sincos",
        "sqrt",
    ]
    # A compiler may call these two to copy or clear a structure, even without a C library.
    allowed = {"memcpy", "memset", *of_libm, *(f"{name}f" for name in of_libm)}
    needed = [n for n in needed if not re.match(r"mxt_|/|_GLOBAL_OFFSET|__(assert|stack_chk)", n)]
    assert set(needed) <= allowed


# Words that lie on the limits of fields, or are not numbers.
WORDS = [struct.pack(">I", n) for n in (0, 1, 2, 14, 17, 18, 28, 31, 32, 63, 64, 2**31, 2**32 - 1)]
WORDS += [struct.pack(">f", x) for x in (-1, 1e-3, 0.9999, 1, 100, 101, 1e8, np.inf, np.nan)]


@st.composite
def damage(draw):
    """(table, offset, bytes to cut, bytes to put, repairs). Repairs mend the length and CRCs."""
    name = draw(st.sampled_from(list(schemas())))
    offset = draw(st.integers(0, 20).map(lambda word: 4 * word) | st.integers(0, 100))
    put = draw(st.sampled_from(WORDS) | st.binary(max_size=8))
    cut = draw(st.sampled_from([len(put), len(put), len(put), 0, 8, 10**6]))
    return name, offset, cut, put, draw(st.sampled_from([3, 3, 3, 3, 2, 1, 0]))


def damaged(tables, name, offset, cut, put, repairs):
    binaries = dict(tables.binaries)
    if (old := binaries.get(name)) is None:
        return binaries
    body = bytearray(old[:-4])
    body[offset : offset + cut] = put
    if repairs >= 2 and len(body) >= 12:
        body[8:12] = struct.pack(">I", len(body) + 4)
    binaries[name] = new = sealed(body) if repairs >= 1 else bytes(body) + old[-4:]
    if repairs >= 3 and name != "index":
        binaries["index"] = sealed(binaries["index"][:-4].replace(old[-4:], new[-4:]))
    return binaries


@pytest.fixture(scope="module")
def upload_in_c(sanitized, small, tmp_path_factory):
    """Runs two_uploads.c on a set. That prints its verdict, and the error's numbers on stderr."""
    source = (ROOT / "tests/conform/two_uploads.c").read_text()
    program, folder = sanitized.changed("upload", {"main.c": source}), tmp_path_factory.mktemp("up")

    def run(binaries):
        shutil.rmtree(folder)
        for name, data in binaries.items():
            write(folder / f"{name}.bin", data)
        command = [program, small.path / "tables", folder]
        return subprocess.run(command, capture_output=True, text=True, check=True)

    return run


@pytest.fixture(scope="module")
def upload(upload_in_c):
    """What the C makes of a set that follows a good one, and what the model makes of it."""

    def run(binaries):
        in_c = upload_in_c(binaries).stdout.strip()
        try:
            Tables(binaries)
        except TableError:
            return in_c, "refused"
        return in_c, "accepted"

    return run


@settings(max_examples=80)
@given(damage(), st.booleans())
def test_it_refuses_the_damage_that_the_model_refuses(upload, small, fault, is_paper):
    tables = for_the_paper(small.tables) if is_paper else small.tables
    in_c, in_the_model = upload(damaged(tables, *fault))
    assert in_c == in_the_model


def with_index(binaries):
    entries = sorted((schemas()[name].id, data[-4:]) for name, data in binaries.items())[1:]
    body = b"".join(struct.pack(">I", table_id) + crc for table_id, crc in entries)
    header = b"MXTT" + struct.pack(">HHII", 1, 1, len(body) + 20, len(entries))
    return binaries | {"index": sealed(header + body)}


def test_it_refuses_a_set_of_sound_tables_that_breaks_a_rule(upload, upload_in_c, small):
    good, paper = dict(small.tables.binaries), dict(for_the_paper(small.tables).binaries)
    even_rows = struct.pack(">II", 2, 1) + bytes(16)
    sets = {
        "both kinds": with_index(good | {"snr_law": paper["snr_law"]}),
        "the paper's counts": with_index(good | {"counts": paper["counts"]}),
        "the extended counts": with_index(paper | {"counts": good["counts"]}),
        "one not listed": with_index({name: good[name] for name in good if name != "edge"}),
        "one missing": {name: good[name] for name in good if name != "edge"},
        "a wide window": damaged(small.tables, "search", 16, 4, struct.pack(">I", 32), 3),
        "a falling band": damaged(small.tables, "camera", 16, 4, struct.pack(">f", 99), 3),
        "a negative beta": damaged(small.tables, "beta", 16, 4, struct.pack(">f", 0), 3),
        "even rows": damaged(small.tables, "subtraction", 12, 10**6, even_rows, 3),
    }
    assert upload(with_index(good)) == ("accepted", "accepted")
    assert [name for name in sets if upload(sets[name]) != ("refused", "refused")] == []
    # These are the numbers of mxt_error in mxt.h, each with the ID of the table at fault.
    numbers = ["12 6", "14 5", "14 5", "13 3", "1 3", "17 2", "18 8", "20 10", "19 13"]
    assert [upload_in_c(one).stderr for one in sets.values()] == numbers
