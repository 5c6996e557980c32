"""Saved schemes and designs; the code is in `tcslib.study.storage`."""

from .study.storage import VERSION, load, save

__all__ = ["VERSION", "load", "save"]
