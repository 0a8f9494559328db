"""A bar of progress in a notebook."""

import html
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from groundtools.compute.workers import Progress

_SHORTEST_S = 0.2  # the least time between updates, since each is a message to the browser


@contextmanager
def notebook_progress() -> Iterator[Progress | None]:
    """Show a progress bar until the context ends. Outside a notebook, yield None."""
    ipython = sys.modules.get("IPython")
    if ipython is None or getattr(ipython.get_ipython(), "kernel", None) is None:
        yield None
        return
    line, shown_at = ipython.display.display({"text/html": ""}, raw=True, display_id=True), 0.0

    def show(stage: str, done: int, total: int) -> None:
        nonlocal shown_at
        if done == 0 or time.monotonic() > shown_at + _SHORTEST_S:
            shown_at = time.monotonic()
            bar = f'<progress value="{done}" max="{max(total, 1)}"></progress>'
            line.update({"text/html": f"{bar} {html.escape(stage)}"}, raw=True)

    try:
        yield show
    finally:
        line.update({"text/html": ""}, raw=True)
