"""Open a file of any format, or an astropy Table, and find the columns that a reader wants."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from astropy.table import Table

from groundtools.data.readings import InMemory, Source, note, note_column
from groundtools.errors import InputError, name_some
from groundtools.io.lenient.comments import read_comments
from groundtools.io.lenient.headings import Roles, bare_name, identify
from groundtools.io.lenient.loose_csv import load_loose
from groundtools.io.syntax.fits_file import open_fits
from groundtools.io.syntax.objects import TableSource, as_source
from groundtools.io.syntax.reading import holds_fits, read_unpacked_text
from groundtools.io.syntax.table_formats import LoadedTable, in_memory, load_described, load_fits
from groundtools.io.syntax.votable import read_votable
from groundtools.io.table.columns import Column, with_roles
from groundtools.io.table.input_table import InputTable

#: The role under which a user lists, with commas between them, columns that do not matter.
IGNORE = "ignore"


@contextmanager
def open_tables(
    source: TableSource,
    roles: Roles,
    example: str,
    chosen: Mapping[str, str] | None = None,
    option: str = "--column {role}={name}",
) -> Iterator[list[InputTable]]:
    """Open the tables of a file of any format that have the most of the wanted `roles`.

    `chosen` has the user's own names for some of them. For an error to show, `example` is a header
    that would do, and `option` is how the user gives such a name.
    """
    chosen = chosen or {}
    path = as_source(source, "table")
    with _loaded(path, roles, example, chosen) as loaded:
        tables = [
            _with_comments(path, one, roles, chosen, option) for one in loaded if len(one.table)
        ]
        if not tables:
            raise InputError(f"{path}: there are no rows of a table like '{example}'")
        for role in chosen.keys() - {IGNORE}:
            if not (having := [table for table in tables if table.all(role)]):
                raise tables[0].missing(role, chosen[role])
            tables = having
        counts = [len({one.role for one in table.columns} - {None}) for table in tables]
        best = [one for one, n in zip(tables, counts, strict=True) if n >= min(max(counts), 2)]
        for table in best:
            _report(table)
        yield best


@contextmanager
def open_table(*arguments: Any, **options: Any) -> Iterator[InputTable]:
    """Open a file as `open_tables` does, and refuse it unless it holds just one such table."""
    with open_tables(*arguments, **options) as tables:
        if len(tables) > 1:
            raise InputError(f"{tables[0].path}: holds {len(tables)} such tables; it must hold one")
        yield tables[0]


@contextmanager
def _loaded(
    path: Source, roles: Roles, example: str, chosen: Mapping[str, str]
) -> Iterator[list[LoadedTable]]:
    if isinstance(path, InMemory) and isinstance(path.content, Table):
        yield [in_memory(path.content)]
    elif holds_fits(path):
        with open_fits(path, text_as_bytes=True) as file:
            if not file.tables:
                raise file.not_found(f"a table like '{example}'")
            yield [load_fits(file, hdu) for hdu in file.tables]
    else:
        text = read_unpacked_text(path)
        # A header is known by its usual names too, so that an error can name a misspelt choice.
        is_wanted = cache(lambda text: any(identify(text, roles, one) for one in (chosen, {})))
        if (described := read_votable(path, text)) is None:
            described = load_described(path, text) or [load_loose(path, text, is_wanted, example)]
        yield described


def _report(table: InputTable) -> None:
    note(table.path, "rows", str(len(table.rows)))
    for column in table.all(*table.roles):
        note_column(table.path, str(column.role), column.heading, column.unit)
    if unused := [column.heading for column in table.all(None)]:
        note(table.path, "not used", name_some(unused))


def _with_comments(
    path: Source, loaded: LoadedTable, roles: Roles, chosen: Mapping[str, str], option: str
) -> InputTable:
    """Build the table. A column without a unit takes the one that a comment states for it."""
    columns = with_roles(path, loaded, roles, chosen, chosen.get(IGNORE, "").split(","))
    by_name = {bare_name(one.heading): one.role or "" for one in columns}

    @cache
    def role_of(words: str) -> str | None:
        if (role := by_name.get(words.casefold())) is not None:
            return role
        heading = identify(words, roles, {})
        return heading.role if heading and not (heading.unit or heading.remarks) else None

    comments = read_comments(loaded.preamble, loaded.asides, role_of)
    # A unit without a subject could be meant for a column that we do not know.
    are_all_known = all(one.role for one in columns)

    def with_unit(column: Column) -> Column:
        if column.unit or not column.role:
            return column
        own = read_comments(column.description, "", role_of).unit_of(column.role, roles, True)
        unit = own or comments.unit_of(column.role, roles, are_all_known)
        return replace(column, unit=unit, is_unit_from_comment=bool(unit))

    rows = np.arange(len(loaded.table))
    return InputTable(path, loaded, tuple(map(with_unit, columns)), roles, comments, rows, option)
