"""The encoder against `struct` and the standards' test vectors, and against the decoder."""

import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundtools.errors import InputError
from groundtools.layout.encoder import encode_blocks
from groundtools.layout.rounding import rounded
from groundtools.verify.decoder import decode_blocks, without_surplus

from layouts import layout_of

T = "psf_fourier.coefficients"


def hermitian(rng, n):
    table = np.fft.fft2(rng.random((n, n)))
    return np.stack([table.real, table.imag], axis=-1) / table[0, 0].real


def test_a_small_layout_has_the_bytes_that_struct_gives(tmp_path):
    layout = layout_of(
        tmp_path,
        {"type": "u16", "constant": "0x0A01"},
        {"type": "u32", "length": "block"},
        {"type": "u8", "length": "after", "offset": 1},
        {"type": "i16", "value": "geometry.roll_deg", "scale": "1e-2", "offset": 1},
        {"type": "u16", "bits": 7, "value": "search.half_window"},
        {"type": "i16", "bits": 5, "value": "edge.y_h3", "scale": 4},
        {"type": "u16", "bits": 4, "constant": "0b1001"},
        {"padding": 3},
        {"type": "f16", "value": "search.alpha"},
        {"type": "f32", "value": ["edge.y_h0", "edge.y_h1"], "byte_order": "big"},
        {"type": "f64", "value": "edge.y_h2", "scale": "1/4"},
        {"type": "u64", "constant": "0xFEDCBA9876543211"},
        {"type": "i24", "constant": -2},
        {"type": "u8", "value": "bad_pixels.pixels", "capacity": 3, "axes": [1, 0]},
        {"type": "u32", "checksum": "crc-32", "skip": 2, "byte_order": "big"},
        byte_order="little",
    )
    values = {"geometry.roll_deg": -1.237, "search.half_window": 25, "edge.y_h3": -35.0}
    values |= {"search.alpha": 0.9, "edge.y_h0": 1e-16, "edge.y_h1": 35.5, "edge.y_h2": -0.6}
    values["bad_pixels.pixels"] = [[1, 2], [3, 4]]
    body = struct.pack("<HIBhH3xe", 0x0A01, 53, 45, -224, 0b0011001_10111_1001, 0.9)
    body += struct.pack(">2f", 1e-16, 35.5) + struct.pack("<dQ", -2.4, 0xFEDCBA9876543211)
    body += b"\xfe\xff\xff" + bytes([1, 3, 0, 2, 4, 0])
    blocks = {"one": body + struct.pack(">I", zlib.crc32(body[2:]))}

    assert encode_blocks(layout, values) == blocks
    found = decode_blocks(layout, blocks)
    assert found.pop("bad_pixels.pixels").tolist() == values.pop("bad_pixels.pixels")
    flown = {"geometry.roll_deg": -1.24, "edge.y_h3": -36, "search.alpha": 0.89990234375}
    assert found == pytest.approx(values | flown | {"bad_pixels.count": 2}, rel=1e-7, abs=0)


@pytest.mark.parametrize(("order", "mark"), [("big", ">"), ("little", "<")])
def test_words_are_summed_and_spare_entries_filled_as_struct_has_them(tmp_path, order, mark):
    layout = layout_of(
        tmp_path,
        {"type": "u16", "value": "bad_pixels.pixels", "capacity": 3, "fill": "0xFFFF"},
        {"type": "u32", "checksum": "SUM32"},
        {"type": "u16", "checksum": "XOR16"},
        byte_order=order,
    )
    body = struct.pack(f"{mark}6H", 40, 201, 0, 0, 0xFFFF, 0xFFFF)
    body += struct.pack(f"{mark}I", sum(struct.unpack(f"{mark}3I", body)) % 2**32)
    body += struct.pack(f"{mark}H", np.bitwise_xor.reduce(struct.unpack(f"{mark}8H", body)))
    pixels = [[40, 201], [0, 0]]
    assert encode_blocks(layout, {"bad_pixels.pixels": pixels}) == {"one": body}
    assert decode_blocks(layout, {"one": body})["bad_pixels.pixels"].tolist() == pixels


def test_half_of_t_is_what_a_real_transform_keeps(tmp_path, rng):
    image = rng.random((8, 8))
    whole, half = np.fft.fft2(image), np.fft.rfft2(image)
    layout = layout_of(tmp_path, {"type": "f64", "value": T, "half": True, "axes": [2, 0, 1]})
    (data,) = encode_blocks(layout, {T: np.stack([whole.real, whole.imag], axis=-1)}).values()
    assert np.allclose(struct.unpack(">80d", data), [*half.real.flat, *half.imag.flat])
    found = decode_blocks(layout, {"one": data})
    assert np.allclose(found[T] @ [1, 1j], whole)
    assert found["psf_fourier.n_d"] == 8


def test_half_of_a_one_sided_t_gives_the_same_correlation(tmp_path, rng):
    table, photons = rng.normal(size=(8, 8, 2)), np.fft.fft2(rng.random((8, 8)))
    (field,) = layout_of(tmp_path, {"type": "f64", "value": T, "half": True}).stored.values()
    before, after = (np.fft.ifft2(photons * (t @ [1, 1j])) for t in (table, rounded(field, table)))
    assert np.allclose(before.real, after.real)


@pytest.mark.parametrize(
    ("name", "kind", "data", "expected"),
    [
        # The check values of the catalogue of CRCs, and the examples in the PUS standard's annex.
        ("CRC-16/ARC", "u16", b"123456789", "bb3d"),
        ("crc16_ccitt_false", "i16", b"123456789", "29b1"),
        ("CRC-32/ISO-HDLC", "i32", b"123456789", "cbf43926"),
        ("CRC-64/XZ", "u64", b"123456789", "995dc9bbdf1939fa"),
        ("CRC-8/SMBUS", "u16", b"123456789", "00f4"),
        ("ISO", "u16", bytes(2), "ffff"),
        ("ISO", "u16", bytes.fromhex("abcdef01"), "9cf8"),
        ("ISO", "u16", bytes.fromhex("1456f89a0001"), "24dc"),
        ("SUM", "u8", b"\xff\x03", "02"),
        ("SUM", "u16", b"\xff\x03", "0102"),
        ("XOR", "u8", b"\xf0\x33", "c3"),
    ],
)
@pytest.mark.parametrize("over", ["before", "after"])
def test_checksums_give_their_published_values(tmp_path, name, kind, data, expected, over):
    fields = [{"type": "u8", "constant": byte} for byte in b"\x55" + data]
    place = len(fields) if over == "before" else 0
    fields.insert(place, {"type": kind, "checksum": name, "over": over, "skip": 1})
    layout = layout_of(tmp_path, *fields)
    blocks = encode_blocks(layout, {})
    assert blocks["one"][place:].hex().startswith(expected)
    assert decode_blocks(layout, blocks) == {}


ORDERS = st.sampled_from(["little", "big"])
SCALARS = ["geometry.roll_deg", "edge.y_h1", "counts.rho_q", "edge.z_h3", "snr_law.threshold"]


def axes(rank):
    return st.none() | st.permutations(list(range(rank)))


@st.composite
def storage(draw):
    """The keys of a field that holds any number from -1 to 1."""
    kind = draw(
        st.sampled_from(["u8", "i8", "u16", "i16", "u24", "i32", "u64", "i64", "f16", "f32"])
    )
    steps = draw(st.integers(3, 2 ** min(int(kind[1:]) - 2, 40) if kind[0] != "f" else 100))
    sign = draw(st.sampled_from([1, -1]))
    offset = -sign if kind[0] == "u" else draw(st.sampled_from([0, 0.25]))
    return {"type": kind, "scale": sign / steps, "offset": offset, "byte_order": draw(ORDERS)}


@st.composite
def random_blocks(draw):
    """Groups of fields, shuffled and dealt to two blocks."""
    word = draw(st.sampled_from([16, 32, 64]))
    cut = draw(st.integers(7, word - 3))
    groups = [[draw(storage()) | {"value": name}] for name in SCALARS]
    groups += [
        [
            {"type": f"u{word}", "bits": cut, "value": "search.half_window"},
            {"type": f"i{word}", "bits": word - cut, "value": "edge.y_h2", "scale": 0.5},
        ],
        [draw(storage()) | {"value": T, "axes": draw(axes(3)), "half": draw(st.booleans())}],
        [{"type": "u8", "value": "psf_fourier.n_d"}],
        [
            {"type": "u16", "value": "beta.terms"},
            draw(storage())
            | {"value": "beta.coefficients", "capacity": draw(st.sampled_from([None, 9, 20]))}
            | {"axes": draw(axes(2))},
        ],
        [
            {"type": "u8", "value": "bad_pixels.count"},
            {"type": "u32", "bits": 8, "value": "bad_pixels.pixels", "capacity": 4}
            | {"axes": draw(axes(2)), "byte_order": draw(ORDERS)},
        ],
        [{"padding": draw(st.integers(0, 5))}],
        [{"type": "u32", "length": draw(st.sampled_from(["block", "after"]))}],
    ]
    groups, split = draw(st.permutations(groups)), draw(st.integers(0, len(groups)))
    sums = st.sampled_from(["SUM", "XOR", "ISO", "CRC-16/ARC", "CRC-32/MPEG-2"])
    return [
        {
            "name": f"block{k}",
            "memory_id": 1,
            "address": 0x10000 * k,
            "fields": [
                {"type": "u32", "checksum": draw(sums), "over": "after"},
                {"type": "u8", "constant": 7},
                *(field for group in part for field in group),
                {"type": "u32", "checksum": draw(sums), "skip": 4},
            ],
        }
        for k, part in enumerate([groups[:split], groups[split:]])
    ]


@settings(max_examples=60)
@given(random_blocks(), ORDERS, st.integers(0, 1000))
def test_random_layouts_round_trip(tmp_path_factory, blocks, byte_order, seed):
    rng = np.random.default_rng(seed)
    layout = layout_of(tmp_path_factory.getbasetemp(), blocks=blocks, byte_order=byte_order)
    values = {name: rng.uniform(-1, 1) for name in [*SCALARS, "edge.y_h2"]}
    values |= {T: hermitian(rng, 4), "psf_fourier.n_d": 4, "search.half_window": rng.integers(128)}
    values |= {"beta.terms": 3, "beta.coefficients": rng.uniform(-1, 1, (3, 3))}
    count = rng.integers(5)
    values |= {"bad_pixels.count": count, "bad_pixels.pixels": rng.integers(256, size=(count, 2))}

    data = encode_blocks(layout, values)
    found = decode_blocks(layout, data, {"psf_fourier.n_d": 4})
    assert found.keys() == values.keys()
    for name, field in layout.stored.items():
        step = 2e-3 if field.is_float else abs(field.scale)
        assert np.shape(found[name]) == np.shape(values[name])
        assert np.allclose(found[name], values[name], rtol=0, atol=step / 2 + 1e-12)
        assert np.array_equal(found[name], rounded(field, values[name]))

    name = f"block{seed % 2}"
    damaged = bytearray(data[name])
    damaged[rng.integers(len(damaged))] ^= 1 << rng.integers(8)
    with pytest.raises(InputError, match="block"):
        decode_blocks(layout, data | {name: bytes(damaged)}, {"psf_fourier.n_d": 4})
    longer = {name: one + b"\xff" * 9 for name, one in data.items()}
    assert without_surplus(layout, longer, {"psf_fourier.n_d": 4}) == data


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ({"type": "i16", "scale": "2**-15"}, 1.0, "1 overflows its type.*-1 to 0.9999695"),
        ({"type": "u8"}, -0.6, "overflows"),
        ({"type": "u8"}, 255.6, "overflows"),
        ({"type": "u64"}, 2.0**64, "overflows"),
        ({"type": "i64"}, 2.0**63, "overflows"),
        ({"type": "f16"}, 65520, "overflows"),
        ({"type": "f32"}, np.nan, "not finite"),
    ],
)
def test_nothing_is_clipped_or_wrapped(tmp_path, field, value, words):
    layout = layout_of(tmp_path, field | {"value": "counts.rho_q"})
    with pytest.raises(
        InputError, match=rf"icd.yaml: block one, field 1 \(counts.rho_q\).*{words}"
    ):
        encode_blocks(layout, {"counts.rho_q": value})


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ([{"type": "i16", "constant": 0x8000}], "32768 overflows"),
        ([{"type": "u8", "length": "block"}, {"padding": 255}], "256 overflows"),
        ([{"type": "u8", "length": "block", "scale": 4}, {"padding": 5}], "cannot hold 6 exactly"),
        ([{"type": "u8", "value": "patterns.masks", "capacity": 2}], "3 entries.*capacity is 2"),
        ([{"type": "u8", "bits": 4, "value": "patterns.masks"}], "do not fill whole words"),
        ([{"type": "u8", "checksum": "SUM"}], "covers nothing"),
        (
            [{"type": "u8", "checksum": "SUM", "over": "after"}, {"type": "u8", "checksum": "XOR"}],
            "covers it in turn",
        ),
    ],
)
def test_a_block_that_cannot_be_written_is_refused(tmp_path, fields, words):
    with pytest.raises(InputError, match=f"block one, field .*{words}"):
        encode_blocks(layout_of(tmp_path, *fields), {"patterns.masks": [1, 2, 3]})


def test_blocks_may_touch_but_not_overlap(tmp_path):
    def two(memory_id, address):
        fields = [{"padding": 16}]
        first = {"name": "a", "memory_id": 1, "address": 0x100, "fields": fields}
        second = {"name": "b", "memory_id": memory_id, "address": address, "fields": fields}
        return encode_blocks(layout_of(tmp_path, blocks=[second, first]), {})

    assert two(1, 0x110) == two(2, 0x100) == {"a": bytes(16), "b": bytes(16)}
    with pytest.raises(InputError, match=r"icd\.yaml: blocks a and b overlap.*0x10f"):
        two(1, 0x10F)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("ab 05 00 01 b1 00", "block one: its length is 6 bytes, but its fields take 5"),
        ("ab 05 00 01", r"field 5 \(checksum\).*no room"),
        ("ac 05 00 01 b2", r"field 1 \(id, constant\).*holds 0xac; the constant is 0xab"),
        ("ab 06 00 01 b2", r"field 2 \(length\).*6 bytes, not 5"),
        ("ab 05 01 01 b2", r"field 3 \(padding\).*not all zeros"),
        ("ab 05 00 02 b1", r"field 5 \(checksum\).*0xb2, but 0xb1 is stored"),
    ],
)
def test_the_decoder_names_what_is_wrong(tmp_path, data, words):
    layout = layout_of(
        tmp_path,
        {"type": "u8", "constant": 0xAB, "name": "id"},
        {"type": "u8", "length": "block"},
        {"padding": 1},
        {"type": "u8", "value": "search.half_window"},
        {"type": "u8", "checksum": "SUM"},
    )
    assert decode_blocks(layout, {"one": bytes.fromhex("ab050001b1")}) == {"search.half_window": 1}
    with pytest.raises(InputError, match=words):
        decode_blocks(layout, {"one": bytes.fromhex(data)})
