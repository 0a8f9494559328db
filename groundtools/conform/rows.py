"""Read the CSV that a port prints."""

import csv
from collections.abc import Sequence

import numpy as np

from groundtools.conform.port import PortError
from groundtools.conform.stages import RESULTS, Columns
from onboard_model.peaks import N_SOURCES

_QUOTED_CHARACTERS = 60


def read_rows(printed: bytes, n_maps: int, known: Sequence[str]) -> Columns:
    """Read the `known` columns that the port printed, as [map, source]. A blank stage is NaN.

    Any order of columns, case of names, quoting and line ending will do. Blank lines, and those
    that start with #, are passed over, unless such a line is the header, as NumPy writes it.
    """
    lines = printed.decode("utf-8-sig", errors="replace").splitlines()
    numbered = [(n, line.strip()) for n, line in enumerate(lines, start=1) if line.strip()]
    numbered = [(n, line) for n, line in numbered if line[0] != "#" or _is_header(line)]
    if not numbered:
        raise PortError("printed nothing on standard output")
    (_, header), *rows = numbered
    names = _names(header)
    _check_header(header, names, known)

    places = {name: names.index(name) for name in known if name in names}
    values = [_numbers(n, line, len(names), places) for n, line in rows]
    if len(values) != (needed := N_SOURCES * n_maps):
        fault = "few" if len(values) < needed else "many"
        raise PortError(f"printed too {fault} rows: {len(values)}; {n_maps} maps need {needed}")
    return dict(zip(places, np.transpose(values).reshape(-1, n_maps, N_SOURCES), strict=True))


def _cells(line: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _names(header: str) -> list[str]:
    """Return the header's column names in lower case. A trailing comma starts no column."""
    return [name.lower() for name in _cells(header.lstrip("#").rstrip(", "))]


def _is_header(line: str) -> bool:
    return set(RESULTS) <= set(_names(line))


def _check_header(header: str, names: list[str], known: Sequence[str]) -> None:
    missing = [name for name in RESULTS if name not in names]
    if len(missing) == len(RESULTS):
        raise PortError(
            f"printed no CSV header: its first line is {_quoted(header)}, and must name the "
            f"columns {','.join(RESULTS)}"
        )
    if missing:
        raise PortError(f"printed a header that lacks {', '.join(missing)}")
    if repeated := [name for name in known if names.count(name) > 1]:
        raise PortError(f"printed a header that names {repeated[0]} twice")


def _numbers(number: int, line: str, width: int, places: dict[str, int]) -> list[float]:
    cells = _cells(line)
    if len(cells) < width or any(cells[width:]):
        raise PortError(
            f"printed {_quoted(line)} on line {number}, which is not a row of {width} values"
        )
    values = []
    for name, place in places.items():
        try:
            values.append(float(cells[place] or ("" if name in RESULTS else "nan")))
        except ValueError:
            fault = f"printed {_quoted(cells[place])} for {name} on line {number}"
            raise PortError(f"{fault}, which is not a number") from None
    return values


def _quoted(text: str) -> str:
    return repr(text[:_QUOTED_CHARACTERS] + "…" * (len(text) > _QUOTED_CHARACTERS))
