"""Read tables in the formats that describe themselves. The content tells the format."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from astropy.table import Table

from groundtools.data.clock import offline
from groundtools.data.readings import InMemory, Source
from groundtools.errors import InputError
from groundtools.io.syntax import limits
from groundtools.io.syntax.fits_file import FitsFile
from groundtools.io.syntax.reading import blaming, read_text
from groundtools.io.syntax.yaml_file import check_yaml_limits

_CDS_MARK = "Byte-by-byte Description"
_ASTROPY_BLOCK = re.compile(r"(?s)--BEGIN-ASTROPY-SERIALIZED-COLUMNS--\n(.*?)\n--END-ASTROPY")
_STATED_KEY = re.compile("EPOCH|^BUNIT$")  # what a table may state, beyond the standard
_ECSV_NULLS = [(text, "0") for text in ("", "null", "NULL", "--", "N/A", "#N/A")]


@dataclass(frozen=True)
class LoadedTable:
    """One table of a file.

    Attributes
    ----------
    table : Table
        A column's `meta` may have its "ucd", and as "unit" the text that its file gives for that.
    preamble : str
        The comments and the keywords above the rows, one a line.
    lines : list of int or None
        For loose CSV, the line of each row.
    delimiter : str
        For loose CSV, what stands between the cells.
    fits : (FitsFile, HDU) or None
        Where a FITS table is from. Its header then says what the preamble of another would.
    asides : str
        The comments between the rows of loose CSV. They may speak of one row, so they are prose.
    """

    table: Table
    preamble: str = ""
    lines: list[int] | None = None
    delimiter: str = ","
    fits: tuple[FitsFile, Any] | None = None
    asides: str = ""


def load_described(path: Source, text: str) -> list[LoadedTable] | None:
    """Load the tables of a text that describes itself, as ECSV does, or return None."""
    start = text.lstrip()
    lines = start.split("\n")
    if start.startswith("# %ECSV"):
        return [_ecsv(path, lines)]
    if re.search(r"(?m)^<HEADER>\s*$", start[:10_000]) and "\n<DATA>" in start:
        return [in_memory(_read_ascii(path, "TDAT", lines))]
    if _is_ipac(lines):
        return [in_memory(_read_ascii(path, "IPAC", lines))]
    if re.search(rf"(?im)^{_CDS_MARK}", text):
        return [in_memory(_read_ascii(path, "CDS", lines))]
    if described := _description_beside(path):
        return [in_memory(_read_ascii(path, "CDS", [*described, "-" * 80, *text.split("\n")]))]
    return None


def load_fits(file: FitsFile, hdu: Any) -> LoadedTable:
    """Load one extension of a file that is open."""
    comments = "\n".join(map(str, hdu.header.get("COMMENT", ())))
    if block := _ASTROPY_BLOCK.search(comments):
        check_yaml_limits(file.path, re.sub(r"(?m)^(.{70})\\\n", r"\1", block[1]))
    with blaming(f"{file.path}: not a valid FITS table"), offline():
        table = Table.read(hdu, format="fits", unit_parse_strict="silent", mask_invalid=False)
    for number, stored in enumerate(hdu.columns, start=1):
        column = table.columns.get(stored.name)
        if column is not None and hasattr(column, "meta"):
            if isinstance(stored.null, int) and (stored.bscale or stored.bzero):
                # astropy misses the nulls of a scaled column.
                width = column.size // max(len(column), 1)
                table[stored.name] = file.column(hdu, stored.name, width=width or 1)
            _describe(table[stored.name], hdu.header, number, column.description)
    stated = [f"{key} = {value}" for key, value in hdu.header.items() if _STATED_KEY.search(key)]
    above = map(str, file.hdus[0].header.get("COMMENT", ()))
    preamble = "\n".join([*stated, *above, _ASTROPY_BLOCK.sub("", comments)])
    return LoadedTable(table, preamble, fits=(file, hdu))


def _describe(column: Any, header: Any, number: int, description: str | None) -> None:
    """Give a column all that its keywords say of it."""

    def first(*keys: str) -> str:
        return str(next(filter(None, (header.get(f"{key}{number}") for key in keys)), ""))

    column.meta.update(unit=first("TUNIT", "TCUNI"), ucd=first("TUCD", "TBUCD"))
    equinox = first("EQUI") and f"equinox {first('EQUI')}"
    words = description or first("TCOMM"), first("RADE"), equinox, header.comments[f"TTYPE{number}"]
    column.description = ", ".join(filter(None, words))


def in_memory(table: Table) -> LoadedTable:
    """Load an astropy Table, whose `meta` has its keywords and comments."""
    return LoadedTable(table, "\n".join(_statements(table.meta)))


def _statements(meta: Any, key: str = "") -> Iterator[str]:
    if isinstance(meta, Mapping):
        for name, value in meta.items():
            # IPAC has a keyword as {"EQUINOX": {"value": "J2000"}}.
            yield from _statements(value, key if name == "value" else str(name))
    elif isinstance(meta, list | tuple):
        for value in meta:
            yield from _statements(value)
    else:
        yield f"{key} = {meta}" if key else str(meta)


def _ecsv(path: Source, lines: list[str]) -> LoadedTable:
    lines = [line for line in lines if line.strip()]
    end = next((k for k, line in enumerate(lines) if not line.startswith("#")), len(lines))
    header = "\n".join(line[2:] for line in lines[1:end] if not line.startswith("##"))
    check_yaml_limits(path, header)
    if re.search(r"subtype: *['\"]?\w+\[[^\]]*(\d{4}|,)", header):
        raise InputError(f"{path}: an array in a cell is over the limit of one axis of 999 values")
    loaded = in_memory(_read_ascii(path, "ECSV", lines, fill_values=_ECSV_NULLS))
    # astropy drops the comments of the header, in which a user may have named a frame.
    comments = [line for line in lines[:end] if re.match(r"# ?#", line)]
    return LoadedTable(loaded.table, "\n".join([loaded.preamble, *comments]))


def _is_ipac(lines: list[str]) -> bool:
    """Return whether a table is IPAC's, with its header between bars and its rows without."""
    body = (line for line in lines if line.strip() and not line.startswith("\\"))
    if not next(body, "").startswith("|"):
        return False
    row = next((line for line in body if not line.startswith("|")), None)
    return lines[0].startswith("\\") or (row is not None and row[0] == " " and "|" not in row)


def _description_beside(path: Source) -> list[str]:
    """Return the part of a CDS ReadMe in the same folder that describes this file, if any."""
    if isinstance(path, InMemory):
        return []
    readme, name = path.with_name("ReadMe"), path.name.removesuffix(".gz")
    if not name.endswith(".dat") or not readme.is_file():
        return []
    for section in re.split(rf"(?im)^(?={_CDS_MARK})", read_text(readme))[1:]:
        patterns = section.partition("\n")[0].partition(":")[2].replace(",", " ").split()
        if any(map(Path(name).match, patterns)):
            lines = section.split("\n")
            rules = [k for k, line in enumerate(lines) if re.match(r"-{6}|={6}", line)]
            return lines[: rules[2]] if len(rules) > 2 else lines
    return []


def _read_ascii(path: Source, kind: str, lines: list[str], **options: Any) -> Table:
    from astropy.io import ascii as ascii_tables  # slow to import, and seldom needed

    # NumPy makes every cell of a column as wide as its widest.
    if len(lines) * max(len(line) * (line[:1] != "#") for line in lines) > limits.TABLE_VALUES:
        raise InputError(
            f"{path}: its rows times the longest are over the limit of {limits.TABLE_VALUES:,}"
        )
    with blaming(f"{path}: not a valid {kind} table"), offline():
        lines = [line for line in lines if line.strip()]
        return ascii_tables.read(lines, format=kind.lower(), guess=False, **options)
