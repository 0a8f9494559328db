"""How a command shows its arguments, and what it says if they come in the wrong order."""

import os
import re
from pathlib import Path
from typing import Any

from typer.core import TyperCommand

from groundtools.errors import InputError


class Command(TyperCommand):
    """A command whose help reads like a shell's manual, without the names of Python's types."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *map(_name, self._arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = [(_name(one), one.help or "") for one in self._arguments]
        options = [_option(one, ctx) for one in self.get_params(ctx) if one not in self._arguments]
        for title, rows in (("Arguments", arguments), ("Options", list(filter(None, options)))):
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def invoke(self, ctx: Any) -> Any:
        names = [one.name for one in self._arguments]
        if len(names) == 2 and names[0] == "release":
            first, others = (ctx.params[name] for name in names)
            if swapped := _release_among(Path(first), list(map(Path, others))):
                usage = " ".join([ctx.command_path, *map(_name, self._arguments)])
                raise InputError(
                    f"the arguments are swapped: {first} is not a release, and {swapped} is one. "
                    f"The release comes first, as in {usage}"
                )
        return super().invoke(ctx)

    @property
    def _arguments(self) -> list[Any]:
        return [one for one in self.params if one.param_type_name == "argument"]


def _name(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper())


def _option(option: Any, ctx: Any) -> tuple[str, str] | None:
    if (record := option.get_help_record(ctx)) is None:
        return None
    # Typer names a value by its choices or by its type, as in <paper|extended> or <str>.
    flags = re.sub(r"<(.*\|.*)>", r"\1", record[0])
    flags = re.sub(r"<.*>", option.name.upper(), flags)
    text = re.sub(r"([\d.]+)<=x<=([\d.]+)", r"\1 to \2", record[1])
    return flags, text.replace("x>=", "at least ")


def _release_among(first: Path, others: list[Path]) -> Path | None:
    """Return the release or folder of releases among the `others`, if the `first` is neither."""
    if not any(map(os.path.isdir, others)):
        return None
    from groundtools.release.history import release_folders
    from groundtools.release.manifest import is_release

    def holds_releases(path: Path) -> bool:
        return path.is_dir() and (is_release(path) or bool(release_folders(path)))

    return None if holds_releases(first) else next(filter(holds_releases, others), None)
