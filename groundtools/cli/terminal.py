"""Results go to standard output; progress and warnings go to standard error."""

import json
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from groundtools.cli.progress import progress_line

if TYPE_CHECKING:
    from groundtools.compute.workers import Workers

_COLUMNS = 80


def say(text: str = "") -> None:
    print(_harmless(text))


def say_wrapped(text: str, label: str = "") -> None:
    """Print text within 80 columns, with later lines indented past the `label`."""
    hanging = " " * (len(label) + 2) if label else ""
    wrapper = textwrap.TextWrapper(_COLUMNS, label, hanging, break_on_hyphens=False)
    say(wrapper.fill(_harmless(text)))


def tell(text: str) -> None:
    print(_harmless(text), file=sys.stderr)


def say_json(data: Any) -> None:
    print(json.dumps(data, indent=2))


def say_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a table that fits the terminal. In a pipe, each row takes one line, however long."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(*(Column(name, overflow="fold") for name in headings), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(_harmless(str(cell))) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as captured:
        console.print(table)
    print(re.sub(r" +$", "", captured.get(), flags=re.MULTILINE), end="")


@contextmanager
def working(
    count: int | None, cluster: str | None = None, command: str = ""
) -> Iterator["Workers"]:
    """Start workers, and show their progress through the steps of `command` on a terminal."""
    with progress_line(command) as show:
        from groundtools.compute.workers import start_workers

        with start_workers(count, cluster, show) as workers:
            yield workers


def _harmless(text: str) -> str:
    """Escape control characters, so that text from a file cannot drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda m: f"\\x{ord(m[0]):02x}", text)
