"""The command line: running notebooks, checking their tables, and the study as one page."""
