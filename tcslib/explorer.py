"""The interactive explorer; the code is in `tcslib.study.explorer`."""

from .study.explorer import Explorer, Settings, View, view

__all__ = ["Explorer", "Settings", "View", "view"]
