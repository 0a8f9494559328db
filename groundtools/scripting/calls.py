"""The door between a script and a command's call: objects in, every core, and progress.

The calls in `operations` take files, as the command line does. `for_scripts` lets each of them
take what a notebook has at hand, so that no call and no reader needs a second way in.
"""

import inspect
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import wraps
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from astropy.table import Table

from groundtools.compute.workers import Workers, start_workers
from groundtools.errors import InputError
from groundtools.scripting.progress import notebook_progress
from groundtools.scripting.stand_ins import StandIns, is_one_object, objects_for

_WOULD_DO = {float: (numbers.Real, "a number"), int: (numbers.Integral, "a whole number")}


def for_scripts(call: Callable[..., Any]) -> Callable[..., Any]:
    """The same call, with its arguments checked, and with objects accepted in place of files."""
    signature = inspect.signature(call)

    @wraps(call)
    def wrapped(*positional: Any, **keywords: Any) -> Any:
        bound = signature.bind(*positional, **keywords)
        with ExitStack() as stack:
            stand_ins = stack.enter_context(StandIns())
            for name, value in bound.arguments.items():
                kinds = _kinds(signature.parameters[name].annotation)
                bound.arguments[name] = _accepted(name, value, kinds, stand_ins)
            if "workers" in signature.parameters:
                chosen = bound.arguments.get("workers", 1)
                bound.arguments["workers"] = stack.enter_context(_workers(chosen))
            result = call(*bound.args, **bound.kwargs)
            if hasattr(result, "__enter__"):  # its work is still to come, and needs the files
                return _holding(stack.pop_all(), result)
            return result

    wrapped.__module__ = "groundtools"  # where pickle and help() find it
    return wrapped


def _kinds(annotation: Any) -> set[Any]:
    """What a parameter takes: each type of a union, and "paths" for a sequence of paths."""
    is_union = get_origin(annotation) in (Union, UnionType)
    kinds = set()
    for one in get_args(annotation) if is_union else [annotation]:
        origin = get_origin(one) or one
        is_paths = origin is Sequence and os.PathLike in _kinds(get_args(one)[0])
        kinds.add("paths" if is_paths else origin)
    return kinds


def _accepted(name: str, value: Any, kinds: set[Any], stand_ins: StandIns) -> Any:
    if value is None and NoneType in kinds:
        return value
    if Table in kinds and isinstance(value, Table):
        return value
    if Mapping in kinds and isinstance(value, Mapping):
        return stand_ins.in_config(value) if name == "config" else value
    if "paths" in kinds:
        is_single = isinstance(value, str | os.PathLike) or is_one_object(value)
        if is_single and os.PathLike in kinds:
            return _path(name, value, stand_ins)
        several = [value] if is_single or not isinstance(value, Iterable) else value
        return [] if value is None else [_path(name, one, stand_ins) for one in several]
    if os.PathLike in kinds:
        return _path(name, value, stand_ins)
    if Sequence in kinds and (isinstance(value, str) or not isinstance(value, Iterable)):
        return () if value is None else [value]  # one study, one energy or one source
    for kind, (allowed, words) in _WOULD_DO.items():
        if kinds - {NoneType} == {kind} and not _is_number(value, allowed):
            raise InputError(f"{name} is {_described(value)}; it must be {words}")
    if kinds - {NoneType} == {Mapping}:
        raise InputError(f"{name} is {_described(value)}; it must be a dict")
    return value


def _is_number(value: Any, allowed: type) -> bool:
    """A float such as 1e4 has always passed for a whole number."""
    return isinstance(value, allowed) or (isinstance(value, numbers.Real) and value % 1 == 0)


def _path(name: str, value: Any, stand_ins: StandIns) -> Any:
    if isinstance(value, str | os.PathLike):
        return value
    if (path := stand_ins.file_for(name, value)) is None:
        others = "".join(f", or {words}" for words in objects_for(name))
        raise InputError(f"{name} is {_described(value)}; it must be a path{others}")
    return path


def _described(value: Any) -> str:
    return "None" if value is None else f"of the type {type(value).__name__}"


@contextmanager
def _workers(chosen: Any) -> Iterator[Workers]:
    """A number of processes or "all" starts them for this call alone."""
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


@contextmanager
def _holding(files: ExitStack, context: Any) -> Iterator[Any]:
    with files, context as entered:
        yield entered
