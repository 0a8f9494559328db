"""Moved to `groundtools.link.xtce.stacks`."""

from groundtools.link.xtce.stacks import dump_stack, revert_stack, upload_stack

__all__ = ["dump_stack", "revert_stack", "upload_stack"]
