"""Read and write table values by name, as the arrays of an .npz file or the keys of a YAML one."""

import codecs
import io
import zipfile
import zlib
from contextlib import suppress
from typing import Any

import numpy as np

from groundtools.config.fixed import Fixed
from groundtools.data.readings import Source
from groundtools.errors import InputError
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import first_bytes, read_bytes
from groundtools.io.syntax.validation import validate
from groundtools.io.syntax.yaml_file import YamlFile, read_yaml
from groundtools.tables.given import FOURIER_TABLE, NamedValues

_NPZ_MARK, _NPY_MARK = b"PK\x03\x04", b"\x93NUMPY"  # an .npz file is a zip archive
_UTF_16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_NEVER_IN_TEXT = set(range(9))


def npz_bytes(values: NamedValues) -> bytes:
    """Return an .npz file that holds each value exactly."""
    file = io.BytesIO()
    arrays: dict[str, Any] = {name: np.asarray(values[name]) for name in sorted(values)}
    np.savez(file, **arrays)
    return file.getvalue()


def is_npz(path: Source) -> bool:
    """Return whether a file begins as an .npz file does."""
    return first_bytes(path).startswith(_NPZ_MARK)


def is_named_values(path: Source) -> bool:
    """Return whether a file is an .npz file or text, and therefore not telemetry."""
    start = first_bytes(path, 256)
    is_text = start.startswith(_UTF_16_MARKS) or not set(start) & _NEVER_IN_TEXT
    return is_text or start.startswith((_NPZ_MARK, _NPY_MARK))


def read_named_values(path: Source) -> dict[str, Any]:
    """Read a file of named values, and check the name, the shape and the range of each."""
    return dict(validate(Fixed, _as_it_stands(path)).named)


def read_values_on_board(path: Source) -> dict[str, Any]:
    """Read a file of named values, but let T exceed its range, so that we can name its scale."""
    file, scale = _as_it_stands(path), 1.0
    holder, key = _place_of_t(file)
    with suppress(KeyError, ValueError, TypeError):
        table = np.array(holder[key], float)
        if 1 < np.abs(table).max() < np.inf:
            scale = 2 ** np.ceil(np.log2(np.abs(table).max()))  # a power of two rounds nothing
            holder[key] = table / scale
    values = dict(validate(Fixed, file).named)
    return {name: scale * one if name == FOURIER_TABLE else one for name, one in values.items()}


def _as_it_stands(path: Source) -> YamlFile:
    """Read a file of named values without a check. A complex T[k, l] becomes T[k, l, part]."""
    data = read_bytes(path, limits.TEXT_BYTES)
    if data.startswith(_NPY_MARK):
        raise InputError(f"{path}: holds one array with no name; save all with numpy.savez")
    file = (
        YamlFile(path, _arrays(path, data), {}) if data.startswith(_NPZ_MARK) else read_yaml(path)
    )
    holder, key = _place_of_t(file)
    if key in holder:
        holder[key] = _in_parts(holder[key])
    return file


def _place_of_t(file: YamlFile) -> tuple[dict[str, Any], str]:
    """Return the mapping that holds T, and its key there."""
    section = file.data.get("psf_fourier")
    is_nested = isinstance(section, dict) and "coefficients" in section
    return (file.data["psf_fourier"], "coefficients") if is_nested else (file.data, FOURIER_TABLE)


def _arrays(path: Source, data: bytes) -> dict[str, Any]:
    """Return each array as plain lists and numbers. Nothing is ever unpickled."""
    arrays, name = {}, ""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as file:
            if sum(one.file_size for one in file.zip.infolist()) > limits.TEXT_BYTES:
                raise InputError(
                    f"{path}: its arrays are over the limit of {limits.TEXT_BYTES:,} B"
                )
            for name in file.files:
                arrays[name] = np.asarray(file[name])
                if arrays[name].dtype.kind not in "biufc":
                    raise InputError(f"{path}: {name} must hold numbers")
    except InputError:
        raise
    except (ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        if "pickle" in str(error):
            cause = f"{name} holds Python objects, which are never unpickled; save plain numbers"
            raise InputError(f"{path}: {cause}") from None
        raise InputError(f"{path}: not a valid .npz file: {error}") from None
    return {
        name: array.item() if array.size == 1 and not _is_array(name) else array.tolist()
        for name, array in arrays.items()
    }


def _is_array(name: str) -> bool:
    return name.endswith((".coefficients", ".masks", ".pixels"))


def _in_parts(table: Any) -> Any:
    """Split a complex T into its parts. Anything else is left for the check of its shape."""
    try:
        given = np.array(table)
        if given.ndim != 2:
            return table
        whole = np.char.replace(given, " ", "") if given.dtype.kind == "U" else given
        values = whole.astype(complex)
    except (ValueError, TypeError):
        return table
    return np.stack([values.real, values.imag], axis=-1).tolist()
