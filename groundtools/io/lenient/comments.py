"""Sort the comments of a table into statements about its data, and prose.

A sentence is a statement only if we know every word of it: each names the data, gives a value
such as a frame or a unit, or joins the two. One unknown word makes it prose. A statement may change
how the data are read, and prose can only lead to a warning.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from groundtools.io.lenient.frame_words import VALUES
from groundtools.io.lenient.headings import Roles
from groundtools.io.lenient.units import is_same_unit, is_unit, measures

#: This gives the role of the column that some words name, "" for one without a role, or else None.
RoleOf = Callable[[str], str | None]

_LONGEST = 300  # characters of a statement
_MOST_LINES = 2000  # of comments that are looked at, from either end

_KEYWORDS = r"M?JDREF[IF]?|DATEREF|TIME(ZER[OIF]|OFFS|SYS|UNIT|REF)|TREFPOS|RADEC?SYS|EQUINOX|EPOCH"
_PAIR = re.compile(r"([\w-]++)\s*[:=]\s*['\"]?([-+:.\w]++)(?: *['\"])?", re.ASCII)
_ONLY_PAIRS = re.compile(
    rf"(?P<pairs>(?:{_PAIR.pattern}(?:[\s,;]+|$|(?=/)))++)(?:[/(\[#].*|[ds]|days)?"
)

_POSITION = ("RA", "Dec", "GLON", "GLAT")
#: Words for the data that need not be the name of a column, and the roles that each stands for.
_SUBJECTS = {
    r"positions?|coord(inate)?s?": _POSITION,
    r"angles?|attitudes?|pointings?": (*_POSITION, "roll", "pointing"),
    r"times?|dates?|time ?(stamp|tag)s?|clock|MET": ("time", "date", "start", "stop"),
    r"proper motions?": ("pmRA", "pmDec"),
    r"energy|energies|wavelengths?": ("energy", "energy_lo", "energy_hi"),
    r"(observed |energy )?flux(es)?|spectrum|spectra|rates?": ("flux", "rate"),
    r"quaternions?": (),
}
_ASPECT = (
    r"equinox|\w*epoch|ep|eq|frame|system|radec?sys|coo(rd)?sys|time ?(sys|scale|zone)|scale|band"
    r"|standard|format|order|convention|[bt]?units?\d*"
)
# These make a title, as in "Bright quasars, equinox B1950". But "FK4 stars" states no frame.
_TITLE = (
    r"(source|star|quasar|object|target|burst|afterglow)s?|galaxies|list|catalog(ue)?|my|our"
    r"|bright|known|x-ray|light ?curves?|gaia|hipparcos|simbad|e?dr\d|swift|xrt|svom|mxt"
)
_JOINING = (
    r"is|are|all|the|this|these|in|for|at|(?-i:an?)|on|to|as|and|with|both|here|below|note|nb|comments?"
    r"|description|given|expressed|listed|quoted|stated|specified|reported|recorded|measured"
    r"|counted|elapsed|precessed|converted|refer(s|red)?|uses?|using|decimal|sexagesimal|mean"
    r"|equatorial|celestial|sky|ref(erence)?(?= (frame|system|epoch|time))|mission|data|values?"
    r"|(?:(?<=units )|(?<=quinox )|(?<=epoch )|(?<=frame ))of|of(?= (the|this|these|all) )"
    r"|file|table|col(umn)?s? ?\d*|(since|after|from) (the )?(BAT )?(trigger|burst|T0)"
)
_KNOWN = re.compile(
    rf"(?i)(?<![\w/^])(?:(?P<value>{VALUES})|(?P<title>{_TITLE})|{_ASPECT}|{_JOINING})"
    r"(?![\w'’^])|(?<!\S)[-–—/&](?!\S)|[,;:=()\[\]'\"]"
)
_RUNS_ON = re.compile(r"(?i)(,|\b(the|an?|of|in|to|for|from|with|and|whose|which|that|where|not))$")
_LOOKS_ELSEWHERE = re.compile(
    r"(?i)\b(\w{3,}ed|see|cf|(un)?like|against|vs|than|err\w*|uncert\w*)\b"
)


@dataclass
class Comments:
    """The text around a table's rows, sorted by what it may do.

    Attributes
    ----------
    role_of : callable
        It returns the role of the column that some words name.
    statements, prose : list of str
        The sentences of either kind.
    keywords : dict
        What is stated as FITS would, as in `# TIMESYS = TT`.
    units : list of (tuple of str or None, str)
        Each stated unit, after the roles that it is said of. None stands for no subject.
    """

    role_of: RoleOf
    statements: list[str] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)
    keywords: dict[str, str] = field(default_factory=dict)
    units: list[tuple[tuple[str, ...] | None, str]] = field(default_factory=list)

    @property
    def stated(self) -> str:
        """Return the statements, one a line."""
        return "\n".join(self.statements)

    def unit_of(self, role: str, roles: Roles, without_subject: bool) -> str:
        """Return the first unit of a fitting kind that is stated for a role, or "".

        `without_subject` lets "Units: keV, cm2" count. A role that allows any unit then takes one
        that fits no other role.
        """
        kinds = roles[role].units
        others = [kind for one in roles.values() for kind in one.units or ()]
        for subjects, unit in self.units:
            if not (without_subject if subjects is None else role in subjects):
                continue
            if kinds is None and not any(measures(unit, kind) for kind in others):
                return unit
            # Hours are those of an RA only where they cannot be those of a time.
            is_hours = "h" in (kinds or ()) and is_same_unit(unit, "h")
            if is_hours and (subjects or "time" not in roles):
                return unit
            if any(measures(unit, kind) for kind in kinds or () if kind != "h"):
                return unit
        return ""

    def roles_named(self, sentence: str) -> set[str]:
        """Return the roles that a sentence could speak of. One about errors speaks of none."""
        if re.search(r"(?i)err|uncert|accura|precision|resolution|radius", sentence):
            return set()
        words = re.findall(r"\w+", sentence[:_LONGEST])
        return {role for word in words for role in _roles(word, self.role_of) or ()}


def read_comments(text: str, asides: str, role_of: RoleOf) -> Comments:
    """Sort the lines above and below a table, and the metadata of one that describes itself.

    The `asides` are prose, whatever they say.
    """
    found = Comments(role_of, prose=[sentence for sentence, _ in _sentences(asides)])
    for sentence, is_alone in _sentences(text):
        is_short = len(sentence) <= _LONGEST
        if is_short and (keywords := _keywords(sentence)):
            found.statements += [f"{key} = {value}" for key, value in keywords.items()]
            found.keywords |= {key: value for key, value in keywords.items() if key != "EPOCH"}
        elif is_short and (units := _as_statement(sentence, role_of, is_alone)) is not None:
            found.statements.append(sentence)
            found.units += units
        else:
            found.prose.append(sentence)
    return found


def split_description(text: str) -> tuple[str, str]:
    """Split a column's description into what it states of that column, and its prose.

    The subject is known here, so a clause also counts if it ends in its value and points to nothing
    else, as "Right ascension of the centroid B1950" does.
    """
    clauses = [one.strip() for one in re.split(r"[,;()\[\]]|\.\s", text[: 10 * _LONGEST])]
    stated: list[str] = []
    prose: list[str] = []
    for clause in filter(None, clauses):
        is_label = re.search(rf"(?i)(?<!\w)({VALUES}|in (decimal )?(hours|radians))\.?$", clause)
        is_stated = is_label and not _LOOKS_ELSEWHERE.search(clause)
        is_known = _as_statement(clause, lambda words: "" if _is_axis(words) else None, True)
        (stated if is_stated or is_known is not None else prose).append(clause)
    return " ".join(f"({one})" for one in stated), ", ".join(prose)


def _is_axis(words: str) -> bool:
    return bool(re.fullmatch(r"(?i)ra|dec?|right ascension|declination", words))


def _sentences(text: str) -> Iterable[tuple[str, bool]]:
    """Yield each sentence, which may span lines, and whether it has its line to itself."""
    lines: list[str] = []
    given = [line[: 10 * _LONGEST] for line in text.split("\n") if re.search(r"\w", line)]
    for line in given[:_MOST_LINES] + given[_MOST_LINES:][-_MOST_LINES:]:
        # A spreadsheet quotes a comment, and pads it with empty cells.
        line = re.sub(r"[\s\xa0]+", " ", line).lstrip('#!%/\\*;"- ').rstrip('#*;!"- ')
        line = line.rstrip(",") if line.endswith(",,") else line
        if lines and _RUNS_ON.search(lines[-1][-10:]) and "=" not in lines[-1] + line:
            line = f"{lines.pop()[-_LONGEST - 1 :]} {line}"
        lines.append(line)
    for line in lines:
        sentences = re.split(r"(?<=[\w)]{3})\.\s+(?=[A-Z])", line.strip(' ,."'))
        yield from ((one, len(sentences) == 1) for one in sentences if one)


def _keywords(sentence: str) -> dict[str, str]:
    """Return the FITS keywords that a sentence states. In a catalogue, EPOCH is no equinox."""
    if not (only := _ONLY_PAIRS.fullmatch(sentence)):
        return {}
    pairs = {key.upper(): value for key, value in _PAIR.findall(only["pairs"])}
    if re.fullmatch("(?i)icrs|fk[45]", frame := pairs.pop("FRAME", "")):
        pairs["RADESYS"] = frame  # astropy's word for it
    return {
        key: re.sub(r"(?<=\d)D(?=[-+]?\d)", "E", value[:60])
        for key, value in pairs.items()
        if re.fullmatch(_KEYWORDS, key)
    }


def _as_statement(
    sentence: str, role_of: RoleOf, is_alone: bool
) -> list[tuple[tuple[str, ...] | None, str]] | None:
    """Return the units that a statement gives, as `Comments` has them, or None for prose."""
    units: list[tuple[tuple[str, ...] | None, str]] = []
    subjects: tuple[str, ...] | None = None
    kinds: list[str] = []
    last = ""
    for kind, words in _terms(sentence, role_of):
        if kind == "words" and (roles := _roles(words, role_of)) is not None:
            subjects = (*(subjects or ()), *roles) if last == "subject" else roles
            kind = last = "subject"
        elif kind == "words" and is_unit(unit := _with_slashes(words)):
            units.append((subjects, unit))
            last = "unit"
        elif kind == "words" or (kind, *kinds[-1:]) == ("title", "value"):
            return None
        kinds.append(kind)
    has_subject = "subject" in kinds or re.search(rf"(?i)(?<![a-z])({_ASPECT})\b", sentence)
    return units if has_subject or (is_alone and "title" not in kinds) else None


def _terms(sentence: str, role_of: RoleOf) -> Iterator[tuple[str, str]]:
    """Yield each known term with its kind, and as "words" whatever stands between them."""
    # The brackets in erg/(cm2 s) and in s^(-1) are part of the unit.
    text = re.sub(r"/ ?\(([^()]*)\)", lambda one: "/" + "/".join(one[1].split()), sentence)
    text = re.sub(r"(?<=[\^*])\((-?\d+)\)", r"\1", text)
    text = re.sub(r"\w+", lambda one: _unjoined(one[0], role_of), text)
    start = 0
    for known in [*_KNOWN.finditer(text), None]:
        if words := text[start : known and known.start()].strip(" ."):
            yield "words", words
        if known is not None:
            kind = next((name for name, term in known.groupdict().items() if term), "")
            yield kind, known[0]
            start = known.end()


def _with_slashes(words: str) -> str:
    return re.sub(r"^/", "1/", re.sub(r"(?i)\s*\bper\s+(unit )?", "/", words))


def _unjoined(word: str, role_of: RoleOf) -> str:
    """Split a key such as flux_unit into its words, unless it is the name of a column."""
    return word.replace("_", " ") if "_" in word and role_of(word) is None else word


def _roles(words: str, role_of: RoleOf) -> tuple[str, ...] | None:
    """Return the roles that these words name, or None if they name no data."""
    for pattern, roles in _SUBJECTS.items():
        if re.fullmatch(pattern, words, re.IGNORECASE):
            return roles
    if (role := role_of(words)) is not None:
        return (role,)
    both = [role_of(part) for part in words.split("/")]  # as in RA/Dec
    return tuple(map(str, both)) if all(both) else None
