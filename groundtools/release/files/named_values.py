"""Table values by their names, as the arrays of an .npz file or the keys of a YAML one."""

import io
import zipfile
import zlib
from typing import Any

import numpy as np

from groundtools.config.fixed import Fixed
from groundtools.data.source import Source
from groundtools.errors import InputError
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import read_bytes
from groundtools.io.syntax.validation import validate
from groundtools.io.syntax.yaml_file import YamlFile, read_yaml
from groundtools.tables.given import NamedValues

FOURIER_TABLE = "psf_fourier.coefficients"
NPZ_MARK = b"PK"  # an .npz file is a zip archive


def npz_bytes(values: NamedValues) -> bytes:
    """Return an .npz file that holds each value exactly."""
    file = io.BytesIO()
    arrays: dict[str, Any] = {name: np.asarray(values[name]) for name in sorted(values)}
    np.savez(file, **arrays)
    return file.getvalue()


def read_named_values(path: Source) -> dict[str, Any]:
    """Read a file of named values, and check the name, the shape and the range of each."""
    return checked_values(unchecked_values(path))


def checked_values(file: YamlFile) -> dict[str, Any]:
    """Return the values of `unchecked_values` by name, or raise an `InputError` for a wrong one."""
    return dict(validate(Fixed, file).named)


def unchecked_values(path: Source) -> YamlFile:
    """Read a file of named values as it stands. A complex T[k, l] becomes T[k, l, part]."""
    data = read_bytes(path, limits.TEXT_BYTES)
    file = YamlFile(path, _arrays(path, data), {}) if data.startswith(NPZ_MARK) else read_yaml(path)
    for holder, key in ((file.data, FOURIER_TABLE), (file.data.get("psf_fourier"), "coefficients")):
        if isinstance(holder, dict) and key in holder:
            holder[key] = _in_parts(holder[key])
    return file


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
