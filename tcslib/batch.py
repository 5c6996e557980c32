"""Parallel, resumable jobs; the code is in `tcslib.workflow.batch`."""

from .workflow.batch import run_all

__all__ = ["run_all"]
