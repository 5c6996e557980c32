"""The study's results in words, as Markdown.

The README, the overview notebook and the HTML report all show these texts, and
``./reproduce.sh verify`` holds them to the saved tables. Every number of ours in them is read from
a table, and a statement that the tables contradict is struck out.
"""

from .exhibits import exhibits
from .findings import conclusions, findings, zero_gap_shares

__all__ = ["conclusions", "exhibits", "findings", "zero_gap_shares"]
