"""Parallel, resumable jobs; the code is in `tcslib.study.batch`."""

from .study.batch import run_all

__all__ = ["run_all"]
