"""Saved schemes and designs; the code is in `tcslib.workflow.storage`."""

from .workflow.storage import VERSION, load, save

__all__ = ["VERSION", "load", "save"]
