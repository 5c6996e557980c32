"""The numbers that Zhang, Lu and Hu (2021) print, CC BY.

They are shown beside ours, and no solver reads them.
"""

import pandas as pd

PAPER_TOY_SYSTEM_OPTIMUM = 9727.1
PAPER_TOY_USER_EQUILIBRIUM = 9245.7

PAPER_TABLE2 = pd.DataFrame(
    [("SiouxFalls", 24, 31.36), ("Anaheim", 46, 263.24), ("Winnipeg", 78, 1876.31)],
    columns=["network", "iterations", "seconds"],
)

PAPER_TABLE3 = pd.DataFrame(
    [
        (0.1, 0.2, 9704.9, 1.17, 159.3, 100.2),
        (0.1, 0.4, 9653.3, 0.74, 231.7, 162.3),
        (0.1, 0.5, 9620.6, 0.66, 252.5, 152.1),
        (0.1, 0.6, 9599.7, 0.39, 298.7, 322.8),
        (0.1, 0.8, 9584.0, 0.24, 345.2, 251.8),
        (0.5, 0.2, 9683.6, 1.73, 175.5, 181.8),
        (0.5, 0.4, 9613.8, 1.52, 191.1, 289.1),
        (0.5, 0.5, 9535.1, 1.27, 206.6, 433.5),
        (0.5, 0.6, 9502.5, 0.85, 207.2, 373.6),
        (0.5, 0.8, 9420.5, 0.34, 323.7, 254.3),
        (1.0, 0.2, 9672.7, 2.61, 132.1, 166.3),
        (1.0, 0.4, 9604.2, 1.79, 154.3, 93.8),
        (1.0, 0.5, 9519.9, 1.32, 176.5, 339.8),
        (1.0, 0.6, 9382.4, 0.92, 210.4, 436.9),
        (1.0, 0.8, 9242.3, 0.51, 227.8, 417.8),
    ],
    columns=["beta", "weight", "economic_benefit", "price_gap", "traded_credits", "traded_value"],
)
