"""Kept for `operations.vectors`."""

from onboard_model.detection import heights

__all__ = ["heights"]
