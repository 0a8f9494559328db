"""Work out which table each `--column ROLE=NAME` is meant for, where a command reads several."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from groundtools.errors import InputError
from groundtools.io.lenient.headings import Roles
from groundtools.io.lenient.roles import ATTITUDE_ROLES, BURST_ROLES, CATALOGUE_ROLES, GTI_ROLES
from groundtools.io.syntax.fits_file import FitsFile
from groundtools.io.syntax.objects import TableSource
from groundtools.io.table.open_table import IGNORE, open_tables

#: Other names for the columns, as in {"RAWX": "CHIPX"}.
Columns = Mapping[str, str]

EVENT_ROLES = ("RAWX", "RAWY", "TIME", "ENERGY", "PI", "PATTERN")
TABLE_ROLES: dict[str, Roles] = {
    "attitude": ATTITUDE_ROLES,
    "catalogue": CATALOGUE_ROLES,
    "bursts": BURST_ROLES,
    "gti": GTI_ROLES,
}


def column_names(columns: Columns) -> dict[str, str]:
    """Return the name of the column for each role, given the user's own names for some."""
    names = {role.upper(): name for role, name in columns.items()}
    names = {role: role for role in EVENT_ROLES if role not in ("PI", "PATTERN")} | names
    if len({name.upper() for name in names.values()}) < len(names):
        chosen = ", ".join(f"{role}={name}" for role, name in names.items())
        raise InputError(f"--column gives one column two roles: {chosen}")
    return names


def assign_columns(columns: Columns | None, **tables: Sequence[TableSource]) -> dict[str, str]:
    """Key each of the user's choices as "attitude.RA", or as "RAWX" if it is for the events.

    `tables` are the command's files of each kind: attitude, catalogue, bursts or gti. A role that
    two of them share goes to those that have a column of that name, unless the user names the
    table too. A role that none has raises `InputError`. Assigning the result again changes nothing.
    """
    given = {kind: sources for kind, sources in tables.items() if len(sources)}
    has_events = "bursts" not in tables
    assigned = {}
    for key, name in (columns or {}).items():
        prefix, _, word = key.strip().lower().rpartition(".")
        if word == IGNORE:
            assigned[IGNORE] = name
            continue
        is_of_events = has_events and prefix in ("", "events") and word.upper() in EVENT_ROLES
        kinds = [prefix] if prefix else given
        roles = {kind: role for kind in kinds if (role := _role(kind, word))}
        if len(roles) + is_of_events > 1:
            having = {k: role for k, role in roles.items() if _has(given[k], k, role, name)}
            roles = having if having or is_of_events else roles
        if not roles and not is_of_events:
            known = [
                *EVENT_ROLES * has_events,
                *(role for kind in given for role in TABLE_ROLES[kind]),
            ]
            raise InputError(
                f"--column {key}=...: the columns are {', '.join(dict.fromkeys(known))}"
            )
        assigned |= {f"{kind}.{role}": name for kind, role in roles.items()}
        if is_of_events:
            assigned[key if prefix else word.upper()] = name
    return assigned


def columns_of(assigned: Columns, kind: str) -> dict[str, str]:
    """Return the assigned columns that are for one kind of table, by their roles."""
    keys = [key for key in assigned if key.startswith(f"{kind}.") or key == IGNORE]
    return {key.removeprefix(f"{kind}."): assigned[key] for key in keys}


def event_columns(assigned: Columns, file: FitsFile) -> dict[str, str]:
    """Return the columns for this file's events, without a TIME that only the attitude has."""
    own = {key.rpartition(".")[2].upper(): name for key, name in assigned.items() if _is_own(key)}
    time = own.get("TIME")
    if time and time == assigned.get("attitude.time") and not file.tables_with(time):
        del own["TIME"]
    return own


def _is_own(key: str) -> bool:
    return key in EVENT_ROLES or key.lower().startswith("events.")


def _role(kind: str, word: str) -> str | None:
    roles = {one.lower().replace(" ", ""): one for one in TABLE_ROLES.get(kind, ())}
    return roles.get(word.replace("_", "").replace(" ", ""))


def _has(sources: Sequence[TableSource], kind: str, role: str, name: str) -> bool:
    """Return whether the first file has this column. Its own reader reports any fault in it."""
    with suppress(InputError), open_tables(sources[0], TABLE_ROLES[kind], "", {role: name}):
        return True
    return False
