"""Where an input comes from: a file, or an object that a script gives in its place."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias


@dataclass(frozen=True)
class InMemory:
    """An object that stands for a file.

    Attributes
    ----------
    name : str
        What messages and results call it. No two inputs of one call share a name.
    content : astropy Table or bytes
        A table, or else what the file would hold.
    """

    name: str
    content: Any = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self.name


#: What every reader takes. Both kinds have a `name`, and both print as a message should show them.
Source: TypeAlias = Path | InMemory
