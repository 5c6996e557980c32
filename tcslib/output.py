"""Figures and tables on disk; the code is in `tcslib.workflow.output`."""

from .workflow.output import FORMAT, MARKER, Output, as_list, write_atomically

__all__ = ["FORMAT", "MARKER", "Output", "as_list", "write_atomically"]
