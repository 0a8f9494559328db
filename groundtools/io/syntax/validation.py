"""Check a YAML file against a model, and explain any fault in the user's terms."""

import difflib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from groundtools.io.syntax.yaml_file import Place, YamlFile

Model = TypeVar("Model", bound=BaseModel)

_RANGE_ERRORS = ("greater_than", "greater_than_equal", "less_than", "less_than_equal")
_CAUSES = {
    "finite_number": "it must be a finite number",
    "float_type": "it must be a number",
    "bool_parsing": "it must be true or false",
    "int_type": "it must be a whole number",
    "string_type": "it must be text",
    "model_type": "it must be a mapping, with lines of `key: value` indented under it",
    "dict_type": "it must be a mapping, with lines of `key: value` indented under it",
    "tuple_type": "it must be a list, as in [1, 2]",
}


def validate(model: type[Model], file: YamlFile, **context: Any) -> Model:
    """Check a file against a model. An unknown key is reported before any other fault."""
    folder = file.path.parent if isinstance(file.path, Path) else Path()
    try:
        return model.model_validate(file.data, context={"folder": folder, **context})
    except ValidationError as error:
        first = min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
        raise file.error(first["loc"], _explain(model, first)) from None


def nearest(word: str, choices: Iterable[str]) -> str:
    """Return the choice that `word` was most likely meant to be."""
    return max(
        choices, key=lambda choice: difflib.SequenceMatcher(None, word.lower()[:80], choice).ratio()
    )


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    place, kind = error["loc"], error["type"]
    name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
    name = name.removesuffix(".[key]")
    if kind == "extra_forbidden" and str(place[-1])[:1].isdigit():
        return f"unknown key {name}; if a number has a decimal comma, write a point"
    if kind == "extra_forbidden":
        return f"unknown key {name}; the nearest valid one is {_suggestion(model, place)}"
    if kind == "missing":
        return f"{name} is missing"
    cause = _CAUSES.get(kind) or _range(model, error)
    if kind in ("too_long", "too_short"):
        ends = {"max_length": "most", "min_length": "least"}
        cause = next(
            f"it must have at {ends[k]} {n} items" for k, n in error["ctx"].items() if k in ends
        )
    cause = cause or error["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if isinstance(error["input"], dict) and kind == "value_error":
        return f"{name}.{cause}".lstrip(".")  # a rule across a section names its own keys
    return f"{name} is {_shown(error['input'])}; {cause}"


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    text = "empty" if value in (None, "") else str(value)
    return text if len(text) <= 80 and text.isprintable() else repr(text[:80])


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def _owner(model: type[BaseModel], place: Place) -> type[BaseModel]:
    """Return the section that holds the last key of `place`."""
    for key in place[:-1]:
        if isinstance(key, str) and key in model.model_fields:
            model = next(_sections(model.model_fields[key].annotation), model)
    return model


def _suggestion(model: type[BaseModel], place: Place) -> str:
    """Suggest a key of the same section, unless the very same key belongs in another."""
    key = str(place[-1])
    for name, field in model.model_fields.items():
        if any(key in section.model_fields for section in _sections(field.annotation)):
            return f"{name}.{key}"
    fields = _owner(model, place).model_fields
    # A key may be another name for a setting, as "arf" is. Its description then has that word.
    word = re.compile(rf"\b{re.escape(key)}\b", re.IGNORECASE)
    described = [name for name, field in fields.items() if word.search(field.description or "")]
    is_misspelt = difflib.get_close_matches(key.lower(), fields, cutoff=0.8)
    best = described[0] if len(described) == 1 and not is_misspelt else nearest(key, fields)
    return ".".join([*map(str, place[:-1]), best])


def _range(model: type[BaseModel], error: ErrorDetails) -> str | None:
    """State both ends of a field's range, where pydantic gives only the one that was crossed."""
    field = _owner(model, error["loc"]).model_fields.get(str((error["loc"] or ("",))[-1]))
    if error["type"] not in _RANGE_ERRORS or field is None:
        return None
    ends = [
        getattr(rule, end)
        for end in ("gt", "ge", "lt", "le")
        for rule in field.metadata
        if hasattr(rule, end)
    ]
    return f"it must lie between {ends[0]:g} and {ends[1]:g}" if len(ends) == 2 else None
