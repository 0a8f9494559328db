import contextlib
import struct

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from groundtools.release.files.table_twin import read_table_twin, twin_text
from groundtools.tables.encode import encode_table, with_values
from groundtools.tables.schema import schemas
from onboard_model import TableError, Tables, load_tables
from onboard_model.table_format import parse_table

from support import sealed, write


def test_the_bytes_of_a_table():
    body = b"MXTT" + bytes.fromhex("0002 0001 00000018") + bytes.fromhex("3f666666 00000019")
    assert encode_table("search", {"alpha": 0.9, "half_window": 25}) == sealed(body)


@st.composite
def table_values(draw):
    schema = draw(st.sampled_from([s for s in schemas().values() if s.name != "psf_fourier"]))
    values = {}
    for field in schema.fields:
        if field.is_integer:
            top = min(field.max or 255, 255 if field.shape else 6)
            element = st.integers(field.min or 0, top)
        else:
            low, high = (float(field.dtype.type(end)) for end in (field.min, field.max))
            element = st.floats(low, high, width=8 * field.dtype.itemsize)
        shape = [int(values.get(size, size)) for size in field.shape]
        values[field.name] = draw(arrays(field.dtype, shape, elements=element))
    return schema.name, values


@given(table_values())
def test_any_values_survive_the_binary_and_its_twin(tmp_path, table):
    name, values = table
    data = encode_table(name, values)
    twin = write(tmp_path / "twin.yaml", twin_text(data))
    assert read_table_twin(twin) == data
    for field, value in values.items():
        np.testing.assert_array_equal(getattr(parse_table(data)[1], field), value)
        by_pyyaml = np.array(yaml.safe_load(twin.read_text())["fields"][field]["value"])
        assert by_pyyaml.dtype.kind in "if"
        np.testing.assert_array_equal(by_pyyaml.astype(value.dtype).ravel(), value.ravel())


def test_every_flipped_bit_is_refused(tables):
    for bit in range(8 * len(tables.binaries["edge"])):
        data = bytearray(tables.binaries["edge"])
        data[bit // 8] ^= 1 << bit % 8
        with pytest.raises(TableError, match="table edge"):
            Tables({**tables.binaries, "edge": data})


FAULTS = {
    "CRC": lambda data: data[:14] + bytes([data[14] ^ 4]) + data[15:],
    "cut short": lambda data: data[:-3],
    "padded": lambda data: data + b"\0",
    "magic": lambda data: b"XXTT" + data[4:],
    "format version 2": lambda data: sealed(data[:6] + b"\0\2" + data[8:-4]),
    "NaN": lambda data: sealed(data[:12] + struct.pack(">f", np.nan) + data[16:-4]),
    "alpha is 1.5": lambda data: sealed(data[:12] + struct.pack(">f", 1.5) + data[16:-4]),
    "another release": lambda _: encode_table("search", {"alpha": 0.8, "half_window": 25}),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_bad_file_is_refused_by_table_and_cause(release, cause):
    path = release / "tables" / "search.bin"
    path.write_bytes(FAULTS[cause](path.read_bytes()))
    with pytest.raises(TableError, match=f"table search: .*{cause}"):
        load_tables(release)


def test_a_missing_table_is_named(release):
    (release / "tables" / "beta.bin").unlink()
    with pytest.raises(TableError, match="table beta: missing"):
        load_tables(release)


def test_only_the_binaries_are_read_and_their_names_are_free(tables, tmp_path):
    for k, data in enumerate(tables.binaries.values()):
        write(tmp_path / "tables" / f"{k}.bin", data)
    write(tmp_path / "tables" / "._0.bin", b"left by macOS")
    assert load_tables(tmp_path) == tables


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"search": {"half_window": 64}}, "at most 63"),
        ({"search": {"half_window": 2.5}}, "whole number"),
        ({"camera": {"energy_min_kev": 11}}, "below energy_max_kev"),
        ({"beta": {"terms": 1, "coefficients": [[-0.5]]}}, "positive"),
        ({"beta": {"terms": 3}}, "shape"),
    ],
)
def test_values_that_do_not_go_together_are_refused(tables, change, cause):
    with pytest.raises(TableError, match=cause):
        with_values(tables, **change)


@settings(max_examples=400)
@given(st.data())
def test_mutated_bytes_raise_only_our_error(tables, data):
    name = data.draw(st.sampled_from([name for name in tables.binaries if name != "psf_fourier"]))
    body = bytearray(tables.binaries[name][:-4])
    start = data.draw(st.integers(0, len(body)))
    body[start : start + data.draw(st.integers(0, 8))] = data.draw(st.binary(max_size=8))
    with contextlib.suppress(TableError):
        # Under a valid CRC, only the very same bytes can pass the index.
        assert Tables({**tables.binaries, name: sealed(body)}) == tables
