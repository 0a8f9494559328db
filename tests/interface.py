"""The public interface of the installed packages. `python interface.py` prints it as JSON."""

import dataclasses
import inspect
import json

import typer

import groundtools
import onboard_model
from groundtools.cli import app


def describe():
    """For each public name its parameters or fields, in order, and for each command its flags."""
    found = {}
    for package in (groundtools, onboard_model):
        for name in package.__all__:
            found[f"{package.__name__}.{name}"] = _parameters(getattr(package, name))
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for one in command.params for flag in (*one.opts, *one.secondary_opts)]
        found[f"groundtools {name}"] = [flag for flag in flags if flag.startswith("-")]
    return found


def _parameters(thing):
    """Those that can only be given by keyword end in "=", since their order is free."""
    if inspect.isclass(thing) and issubclass(thing, BaseException):
        return [f"{base.__name__}=" for base in thing.__mro__]
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    return [
        name + ("=" if one.kind is one.KEYWORD_ONLY else "")
        for name, one in inspect.signature(thing).parameters.items()
    ]


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
