"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from groundtools.errors import InputError

Release = Annotated[Path, typer.Argument(metavar="DIR", help="A release folder.")]
Releases = Annotated[
    Path,
    typer.Argument(
        metavar="DIR", help="A release, or a folder of releases to choose from by date."
    ),
]
OutputFolder = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")
]
OutputFile = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Photons = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Draw sources from this ray-traced list, not from the PSF."),
]
Column = Annotated[
    list[str] | None,
    typer.Option(
        metavar="ROLE=NAME",
        help="Another name for a column of any table, as in RAWX=CHIPX or RA=alpha. "
        "ignore=NAME passes over one. May be repeated.",
    ),
]
Attitude = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="The attitude, to cut each observation into its stable pointings. May be repeated.",
    ),
]
Gti = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Good times, beside each file's own. May be repeated."),
]
Window = Annotated[
    tuple[float, float] | None,
    typer.Option(
        metavar="START STOP", help="Use only this part, in seconds from the first good time."
    ),
]
Response = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A response whose EBOUNDS give the energies of channels."),
]
Band = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="LOW HIGH", help="The energy band in keV.  [default: the release's]"),
]
WorkerCount = Annotated[
    int | None,
    typer.Option(min=1, max=256, metavar="N", help="Processes to use.  [default: one a core]"),
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
]


def column_names(options: list[str] | None) -> dict[str, str]:
    """Parse `--column RAWX=CHIPX --column RAWY=CHIPY`, or the same pairs joined by commas."""
    names: dict[str, str] = {}
    for pair in (pair for option in options or [] for pair in option.split(",")):
        role, _, name = (part.strip() for part in pair.partition("="))
        if not name:
            raise InputError(f"--column {pair}: write it as ROLE=NAME, as in RAWX=CHIPX")
        if role.lower() == "ignore":  # the one role that may have several columns
            role, name = "ignore", ",".join(filter(None, [names.get("ignore"), name]))
        names[role] = name
    return names


Layout = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A mission's own layout of the tables.")
]
