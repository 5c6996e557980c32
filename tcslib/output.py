"""Figures and tables on disk; the code is in `tcslib.study.output`."""

from .study.output import FORMAT, MARKER, Output, as_list, write_atomically

__all__ = ["FORMAT", "MARKER", "Output", "as_list", "write_atomically"]
