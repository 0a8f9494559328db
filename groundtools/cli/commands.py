"""Every command under one program, and the exit status of each kind of error."""

import os
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from groundtools.cli import (
    adopt,
    analysis,
    calibration,
    conform,
    forecast,
    history,
    link,
    refine,
    releases,
    review,
)
from groundtools.cli.terminal import tell
from groundtools.cli.usage import Command
from groundtools.errors import CheckError, InputError, InputWarning

#: The commands under each heading of `--help`, in the order in which a mission meets them.
_TASKS = {
    "Make tables": ("init", "fit-psf", "adopt", "generate", "recalibrate"),
    "Review and keep them": ("verify", "inspect", "diff", "convert", "history", "withdraw"),
    "Command the instrument": ("uplink", "export", "serve"),
    "Build flight software": ("vectors", "conform"),
    "Analyse what comes down": ("localize", "refine", "telemetry"),
    "Predict": ("simulate", "forecast", "characterize"),
}


class _GroupedByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, names in _TASKS.items():
            with formatter.section(task):
                summaries = [self.commands[name].get_short_help_str(limit=200) for name in names]
                formatter.write_dl(
                    [(name.ljust(width), one) for name, one in zip(names, summaries, strict=True)]
                )


app = typer.Typer(
    cls=_GroupedByTask,
    help="Make, prove and uplink the tables of the SVOM/MXT on-board localization.",
    epilog="Exit status: 0 done; 1 a check failed or diff found differences; 2 bad input or usage; "
    "130 stopped by Ctrl-C.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for module in (
    adopt,
    analysis,
    calibration,
    forecast,
    history,
    link,
    refine,
    releases,
    review,
    conform,
):
    for command in module.COMMANDS:
        app.command(cls=Command)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"groundtools {version('mxt-groundtools')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def run(arguments: list[str] | None) -> None:
    """Run a command, and exit with its status."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = _warning_printer()
        try:
            app(arguments, prog_name="groundtools")
        except (InputError, CheckError) as error:
            tell(f"error: {error}")
            sys.exit(1 if isinstance(error, CheckError) else 2)
        except OSError as error:
            place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
            tell(f"error: {place}{error.strerror or error}")
            sys.exit(2)


def _warning_printer() -> Any:
    seen = set()

    def show(message: Warning | str, *_: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            tell(f"warning: {message}")

    return show
