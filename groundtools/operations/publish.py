"""The earlier place of `groundtools.publish.proof`."""

from groundtools.publish.proof import Attachments, ClosureError, publish

__all__ = ["Attachments", "ClosureError", "publish"]
