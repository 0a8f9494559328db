"""The `uplink` section: the on-board model's `UplinkProfile`, as a config gives it."""

from dataclasses import fields
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from groundtools.config.fields import Date, Integer, Section
from onboard_model import UplinkProfile


def _letter(text: Any) -> Any:
    return text.upper().removeprefix("PUS").strip("-_ ") if isinstance(text, str) else text


#: This maps each type of field in the profile to the type that reads it from a config's text.
_READ_AS: dict[Any, Any] = {
    # The only text is the PUS version.
    str: Annotated[Literal["A", "C"], BeforeValidator(_letter)],
    bool: bool,
    date | str: Date,
    int: Integer,
    int | None: Integer | None,
}
_KEYS: dict[str, Any] = {
    one.name: (_READ_AS[one.type], Field(one.default, description=one.metadata["meaning"]))
    for one in fields(UplinkProfile)
}
_Keys: Any = create_model("_Keys", __base__=Section, **_KEYS)


class Uplink(_Keys):  # type: ignore[misc]
    """What the mission chooses about telecommands. These defaults are ours, not SVOM's."""

    @property
    def profile(self) -> UplinkProfile:
        return UplinkProfile(**dict(self))

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.profile
        return self
