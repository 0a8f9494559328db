"""Work out what a column holds from its heading: a name, perhaps remarks, and perhaps a unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from groundtools.io.lenient.units import is_unit, measures

#: This matches hms, h:m:s or "dd mm ss.s".
SEXAGESIMAL_UNIT = re.compile(r"(?i)\"?[-+]?[hd]{1,2}[: ]?m{1,2}([: ]?s.*|\.m+\"?|\"?)")

_LONGEST_HEADING = 100
_PLAIN_BRACKETS = str.maketrans("（）［］", "()[]")
_MOST_WORDS = 7  # of a name
# A name ends where a word does, or before the unit that the CDS joins to it, as in RAdeg.
_END_OF_NAME = re.compile(r"[\s_(\[/,]|(?i:deg|hms|dms|(?<=..)rad)$|(?<=RA)d$")


@dataclass(frozen=True)
class Role:
    """How to tell a column that a reader wants. Letter case never counts.

    Attributes
    ----------
    names : tuple of str
        Patterns of its names, without spaces or punctuation. A column that matches an earlier one
        is preferred to one that matches a later one.
    units : tuple of str or None
        The kinds of unit that may follow the name without brackets, so that `ra_pm` is not an RA
        in picometres. None allows any.
    remarks : str
        A pattern of what else the heading may say, such as an equinox.
    ucd : str
        A pattern of its content descriptor in a VOTable, which counts after any name.
    """

    names: tuple[str, ...]
    units: tuple[str, ...] | None = ()
    remarks: str = ""
    ucd: str = ""


#: The columns that a reader wants. The first role that a heading fits is the one that it has.
Roles = Mapping[str, Role]


@dataclass(frozen=True)
class Heading:
    """A heading, taken apart. The lower its `rank`, the more it is preferred."""

    role: str
    rank: int
    unit: str
    remarks: str


def identify(heading: str, roles: Roles, chosen: Mapping[str, str]) -> Heading | None:
    """Return the role of a heading. `chosen` has the user's own names for some of the roles."""
    heading = heading.strip()[:_LONGEST_HEADING].translate(_PLAIN_BRACKETS)
    for role, name in chosen.items():
        if role in roles and (found := _as_chosen(heading, role, roles[role], name)):
            return found
    if not re.match(r"\W*[^\W\d]", heading):  # a cell of a row, perhaps, but no name
        return None
    heading = re.sub(r"^\w+\.(?=(ra|dec|pm_\w+)$)", "", heading)  # the parts of a SkyCoord
    for role, kind in roles.items():
        if role not in chosen and (found := _as_role(heading, role, kind)):
            return found
    return None


def is_called(heading: str, name: str) -> bool:
    """Return whether a user who types `name` means this heading, whose unit they may leave out."""
    return name.strip().casefold() in (heading.strip().casefold(), bare_name(heading))


def bare_name(heading: str) -> str:
    """Return a heading without its brackets, and in one letter case."""
    return re.split(r"[(\[]", heading)[0].strip().casefold()


def take_remarks(text: str, like: str) -> tuple[str, str]:
    """Return the text without the remarks that match the pattern `like`, and those remarks."""
    pattern = re.compile(like or "(?!)", re.IGNORECASE)
    remarks = " ".join(found[0] for found in pattern.finditer(text))
    if not remarks:
        return text, ""
    # Brackets and commas that only set off a remark go with it.
    rest = re.sub(r"[(\[][\s,;/]*[)\]]", " ", pattern.sub(" ", text))
    rest = re.sub(r"(?<=[(\[])[\s,;]+|[\s,;]+(?=[)\]])", "", rest)
    return re.sub(r"[\s_.,]+(?=[\s_]|$)", "", rest).strip(" _,"), remarks


def _as_role(heading: str, role: str, kind: Role) -> Heading | None:
    for name, rest, remarks in _ways_to_read(heading, kind.remarks):
        ranks = [rank for rank, pattern in enumerate(kind.names) if re.fullmatch(pattern, name)]
        if ranks and (name or remarks) and (unit := _unit_in(rest, kind)) is not None:
            return Heading(role, ranks[0], unit, remarks)
    return None


def _as_chosen(heading: str, role: str, kind: Role, name: str) -> Heading | None:
    if not is_called(heading, name):
        return None
    ways = _ways_to_read(heading, kind.remarks)
    units = (_unit_in(rest, kind) for _, rest, _ in ways)
    return Heading(role, 0, next(filter(None, units), ""), ways[0][2])


@lru_cache(maxsize=64)
def _ways_to_read(heading: str, remarks_like: str) -> list[tuple[str, str, str]]:
    """Return each (name, rest, remarks): the whole heading as the name, then 1, 2, ... words."""
    bare, remarks = take_remarks(heading, remarks_like)
    word_ends = [found.start() for found in _END_OF_NAME.finditer(bare)][:_MOST_WORDS]
    return [(_squeezed(bare[:end]), bare[end:], remarks) for end in (len(bare), *word_ends)]


def _squeezed(name: str) -> str:
    """Drop the punctuation from a name, but for a final sign: DE- is not DE, nor T+ the time."""
    return re.sub(r"[\W_]", "", re.sub(r"[-+]$", "sign", name)).lower()


def _unit_in(rest: str, kind: Role) -> str | None:
    """Return the unit that follows a name, or None if what follows is more of the name."""
    unit = re.sub(r"^in\s", "", rest.strip(" _/,"))
    if unit[:1] in "([" and unit[-1:] in ")]":
        return unit[1:-1].strip()
    if kind.units is None:
        return unit if is_unit(unit) and unit.lower() != "min" else None
    if "deg" in kind.units and SEXAGESIMAL_UNIT.fullmatch(unit):
        return unit
    is_right_kind = any(measures(unit, like) for like in kind.units)
    return unit if is_right_kind and unit.lower() != "min" else None  # t_min is a minimum
