"""Read a VOTable that holds its own data. XML can point to other files, and none is ever opened."""

import io
import math
import re
from typing import Any
from xml.parsers import expat

from groundtools.data.clock import offline
from groundtools.data.readings import Source
from groundtools.errors import InputError
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import blaming
from groundtools.io.syntax.table_formats import LoadedTable

_DEEPEST = 32  # levels of XML; a table needs seven
_ROWS_AT_A_TIME = 512  # astropy makes room for a few hundred, however few there are
_TIME_ORIGINS = {"MJD-origin": 2400000.5, "JD-origin": 0.0}


def read_votable(path: Source, text: str) -> list[LoadedTable] | None:
    """Read each table, with its COOSYS and TIMESYS, or return None if the text is no VOTable."""
    text = text.lstrip()
    if not (text.startswith("<") and re.search(r"<(\w+:)?VOTABLE|<\?xml|<!DOCTYPE", text[:10_000])):
        return None
    from astropy.io.votable import parse  # slow to import, and seldom needed

    # The text is decoded already, so the encoding that the declaration names no longer holds.
    data = ('<?xml version="1.0"?>' + re.sub(r"\A<\?xml[^>]*>", "", text)).encode()
    with blaming(f"{path}: not a valid VOTable table"), offline():
        _Check(path).run(data)
        file = parse(io.BytesIO(data), verify="ignore")
        return [_loaded(file, table) for table in file.iter_tables() if table.fields]


def _loaded(file: Any, element: Any) -> LoadedTable:
    table = element.to_table(use_names_over_ids=True)
    frames = {one.ID: _frame_text(one) for one in file.iter_coosys()}
    for field, column in zip(element.fields, table.itercols(), strict=True):
        column.description = f"{field.description or ''}; {frames.get(field.ref, '')}"
        column.meta["ucd"] = field.ucd or ""
    is_referred_to = any(field.ref in frames for field in element.fields)
    lines = [element.description or "", *([] if is_referred_to else frames.values())]
    parameters = [one for resource in file.resources for one in resource.params]
    lines += [f"{one.name} = {one.value}" for one in (*parameters, *element.params)]
    clocks = list(file.iter_timesys())
    in_use = [one for one in clocks if any(field.ref == one.ID for field in element.fields)]
    for clock in in_use or clocks:
        lines.append(f"TIMESYS = {clock.timescale}")
        if clock.refposition not in (None, "UNKNOWN"):
            lines.append(f"TREFPOS = {clock.refposition}")
        if clock.timeorigin is not None:
            lines.append(f"JDREF = {_TIME_ORIGINS.get(clock.timeorigin, clock.timeorigin)}")
    return LoadedTable(table, "\n".join(lines))


def _frame_text(coosys: Any) -> str:
    stated = {"system": coosys.system, "equinox": coosys.equinox, "epoch": coosys.epoch}
    return ", ".join(f"{key} {value}" for key, value in stated.items() if value)


class _Check:
    """This checks the XML against our limits before astropy is given it. expat fetches nothing."""

    def __init__(self, path: Source) -> None:
        self.path = path
        self.depth = self.tables = 0
        self.earlier_values = 0  # of the tables before this one
        self.columns = self.rows = self.stated_rows = 0
        self.row_values = self.least_row_bytes = self.stream_bytes = 0
        self.is_in_stream = False

    def run(self, data: bytes) -> None:
        parser = expat.ParserCreate()
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.Parse(data, True)

    def _entity(self, name: str, *_: Any) -> None:
        raise InputError(f"{self.path}: has the XML entity {name!r}; entities are not read")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self.depth += 1
        self._at_most(self.depth, _DEEPEST, "levels of XML")
        if tag == "TR":
            self.rows += 1
        elif tag == "TABLE":
            self._begin_table(attributes)
        elif tag in ("FIELD", "PARAM"):
            self._add_field(tag, attributes.get("arraysize", "1"))
        elif tag in ("STREAM", "include") and any(key.endswith("href") for key in attributes):
            link = next(value for key, value in attributes.items() if key.endswith("href"))
            raise InputError(
                f"{self.path}: has a link to other data, {link[:200]!r}, which is not followed; "
                "save the table with its data inside"
            )
        elif tag in ("FITS", "PARQUET"):  # astropy reads these only through a link
            cause = f"has a link to other data, or a {tag} file inside; give that file itself"
            raise InputError(f"{self.path}: {cause}")
        self.is_in_stream = tag == "STREAM"

    def _begin_table(self, attributes: dict[str, str]) -> None:
        self.tables += 1
        self._at_most(self.tables, limits.FITS_HDUS, "tables")
        self.earlier_values = self._values()
        self.rows = self.stream_bytes = 0
        self.stated_rows = int(attributes.get("nrows") or 0)
        self._at_most(self.stated_rows, limits.TABLE_ROWS, "rows")
        if "ref" not in attributes:  # or else it has the fields of an earlier table
            self.columns = self.row_values = self.least_row_bytes = 0

    def _add_field(self, tag: str, arraysize: str) -> None:
        size = math.prod(map(int, re.findall(r"\d+", arraysize)))
        self._at_most(size, limits.TABLE_VALUES // _ROWS_AT_A_TIME, "values in a cell")
        if tag == "PARAM":
            self.earlier_values += size
            return
        self.columns += 1
        self._at_most(self.columns, limits.TABLE_COLUMNS, "columns")
        self.row_values += size
        self.least_row_bytes += 4 if "*" in arraysize else size

    def _text(self, text: str) -> None:
        self.stream_bytes += len(text) * self.is_in_stream

    def _end(self, tag: str) -> None:
        self.depth -= 1
        if tag.endswith("TABLE"):
            self._at_most(self._values(), limits.TABLE_VALUES, "values")

    def _values(self) -> int:
        """Return the number of values that astropy would make room for."""
        in_stream = self.stream_bytes // max(self.least_row_bytes, 1)
        rows = max(self.rows, self.stated_rows, in_stream, _ROWS_AT_A_TIME)
        return self.earlier_values + rows * self.row_values

    def _at_most(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            raise InputError(f"{self.path}: {count:,} {what} is over the limit of {limit:,}")
