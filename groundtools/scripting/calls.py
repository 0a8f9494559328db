"""Wrap a command's function for scripts: check its arguments, start workers, and show progress.

The calls in `operations` take plain numbers, as the command line gives them. `for_scripts` lets
each of them take what a notebook has at hand, such as a Quantity or a number of workers.
"""

import inspect
import numbers
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import wraps
from typing import Any

from groundtools.compute.workers import Workers, start_workers
from groundtools.errors import InputError
from groundtools.scripting.arguments import accepted
from groundtools.scripting.progress import notebook_progress


def for_scripts(call: Callable[..., Any]) -> Callable[..., Any]:
    """Return the same call, with its arguments checked and made plain."""
    signature = inspect.signature(call)

    @wraps(call)
    def wrapped(*positional: Any, **keywords: Any) -> Any:
        bound = signature.bind(*positional, **keywords)
        with ExitStack() as stack:
            for name, value in bound.arguments.items():
                if name != "workers":
                    annotation = signature.parameters[name].annotation
                    bound.arguments[name] = accepted(name, value, annotation)
            if "workers" in signature.parameters:
                chosen = bound.arguments.get("workers", 1)
                bound.arguments["workers"] = stack.enter_context(_workers(chosen))
            if "progress" in signature.parameters and not bound.arguments.get("progress"):
                bound.arguments["progress"] = stack.enter_context(notebook_progress())
            return call(*bound.args, **bound.kwargs)

    wrapped.__module__ = "groundtools"  # where pickle and help() find it
    return wrapped


@contextmanager
def _workers(chosen: Any) -> Iterator[Workers]:
    """Yield the workers for a call. A number or "all" starts processes for this call alone."""
    with ExitStack() as stack:
        if isinstance(chosen, Workers):
            workers = chosen
        elif isinstance(chosen, numbers.Integral) and chosen == 1:
            workers = Workers()
        elif isinstance(chosen, numbers.Integral) and int(chosen) > 1:
            workers = stack.enter_context(start_workers(int(chosen)))
        elif isinstance(chosen, str) and chosen == "all":
            workers = stack.enter_context(start_workers())
        else:
            raise InputError(
                f'workers is {chosen!r}; it must be a number of processes, "all", or what '
                "start_workers gives"
            )
        if workers.progress is None:
            workers = replace(workers, progress=stack.enter_context(notebook_progress()))
        yield workers
