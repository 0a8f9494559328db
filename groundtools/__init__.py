"""The ground side of the MXT's on-board localization: tables, telecommands and their proof.

The names below are the public interface. Each is imported on first use, so that the command line
starts at once. "The paper" is Hussein et al., arXiv:2209.13330.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from groundtools._public import *  # noqa: F403

__all__ = []


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'groundtools' has no attribute {name!r}")
    return getattr(import_module("groundtools._public"), name)
