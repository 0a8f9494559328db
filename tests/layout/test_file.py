"""What a layout file may say, and how the rest is refused."""

import numpy as np
import pytest

from groundtools.errors import InputError
from groundtools.layout.expression import parse_expression
from groundtools.layout.file import read_layout

from layouts import EXAMPLE, edited_example, layout_of

ALPHA = {"type": "u16", "value": "search.alpha"}


@pytest.mark.parametrize(
    ("field", "words"),
    [
        (ALPHA | {"scael": 2}, "unknown key scael; the nearest valid one is scale"),
        (ALPHA | {"type": "q15"}, "type is q15; it must be u8 to u64"),
        (ALPHA | {"scale": 0}, "scale is 0; it must not be 0"),
        (ALPHA | {"scale": "1/0"}, "finite"),
        (ALPHA | {"value": "search.alfa"}, "the nearest valid one is search.alpha"),
        (ALPHA | {"value": "beta.a"}, "unknown value beta.a"),
        (ALPHA | {"bits": 9}, "takes 9 bits; they must fill the 16 of u16"),
        (ALPHA | {"bits": 17}, "u16 has only 16"),
        (ALPHA | {"type": "f32", "bits": 8}, "bits needs an integer type"),
        (ALPHA | {"half": True}, "half is only for psf_fourier.coefficients"),
        (ALPHA | {"capacity": 4}, "capacity is only for an array"),
        (ALPHA | {"constant": 1}, "has both value and constant"),
        (ALPHA | {"skip": 1}, "skip does not go with value"),
        ({"value": "search.alpha"}, "type is missing"),
        ({"type": "u8"}, "holds nothing"),
        ({"type": "u16", "checksum": "CRC-16/ARK"}, "CRC-16/ARK.*such as CRC-16/ARC"),
        ({"type": "u16", "checksum": "CRC-32"}, "needs 32 bits"),
        ({"type": "u8", "value": "bad_pixels.pixels", "axes": [0, 0]}, "each of 0 to 1 once"),
        ("padding", "must be a mapping"),
    ],
)
def test_a_wrong_field_is_named_with_its_block_and_file(tmp_path, field, words):
    with pytest.raises(InputError, match=rf"icd\.yaml: block one, field 2.*{words}"):
        layout_of(tmp_path, {"padding": 2}, field)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format_version: 1", "format_version: 2", "unknown format version 2"),
        ("byte_order: big", "", "byte_order is missing"),
        ("name: parameters", "name: PSF", "two blocks are named PSF"),
        ("name: parameters", "name: ../up", "names a file"),
        ("    address: 0x40180000\n", "", "block parameters.*address is missing"),
        ("roll_deg: 0", "focal_length_mm: 1137", "block parameters.*focal_length_mm is both"),
        ("roll_deg: 0", "rol_deg: 0", "roll_deg"),
        ("bits: 9", "bits: 10", r"block parameters, field 3 \(search.half_window\), line 41.*17"),
        ("peak: 0.7, ", "", "peak is neither y, z nor a parameter"),
        ("peak: 0.7", "peak: 0.7, spare: 1", "does not use spare"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, old, new, words):
    with pytest.raises(InputError, match=rf"icd\.yaml: .*{words}"):
        read_layout(edited_example(tmp_path, (old, new)))


@pytest.mark.parametrize("scale", ["6103515625e-14", "'0.00006103515625'", "1/16384", "2^-14"])
def test_a_number_may_be_written_in_any_usual_way(tmp_path, scale):
    path = edited_example(tmp_path, ("6.103515625e-5", scale), ("0x40100000", "1_074_790_400"))
    assert read_layout(path).blocks[0].address == read_layout(EXAMPLE).blocks[0].address
    assert read_layout(path).stored["psf_fourier.coefficients"].scale == 2**-14


def test_an_expression_gives_what_numpy_gives():
    y, e = np.linspace(0, 1, 5), 3.0
    text = "-e * exp(-y**2 / 2) + max(y, 0.5) * cos(pi * y) - hypot(y, 1e-1) + 2**-1"
    expected = -e * np.exp(-(y**2) / 2) + np.maximum(y, 0.5) * np.cos(np.pi * y) - np.hypot(y, 0.1)
    assert np.allclose(parse_expression(text)({"y": y, "e": e}), expected + 0.5)
    assert parse_expression("9**9**9**9")({}) == np.inf


@pytest.mark.parametrize(
    "text",
    [
        *("print(y)", "y.real", "[y][0]", "y if z else 1", "lambda: 1", "'a'", "y < z", "True"),
        *(
            "exp(y, z)",
            "exp(x=y)",
            "exp(*y)",
            "y ^ 2",
            "1j",
            "y; z",
            "",
            "-" * 500 + "y",
            "9" * 400,
        ),
    ],
)
def test_an_expression_holds_nothing_else(text):
    with pytest.raises(ValueError, match=r"."):
        parse_expression(text)
