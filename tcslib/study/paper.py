"""The numbers that Zhang, Lu and Hu (2021) print, CC BY.

They are shown beside ours, and no solver reads them.
"""

from itertools import product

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
_LAST_DIGIT_OF_WELFARE = 0.1
_LAST_DIGIT_OF_GAP = 0.01


def beaten_cells(table: pd.DataFrame = PAPER_TABLE3) -> pd.DataFrame:
    """The cells of Table 3 that cannot be optimal under (57), however it is normalised.

    The objective (57) is linear in welfare and gap. So if a cell lies below the straight line
    between two other cells of the same β, in the plane of gap and welfare, one of those two has
    the better objective. Which one it is depends on λ and on the normalisation.

    Returns
    -------
    pandas.DataFrame
        For each such cell its ``beta`` and ``weight``; in ``better_weight``, the weights of the two
        other cells; in ``shortfall``, how far its welfare lies below their line; and in
        ``beyond_rounding``, whether that is more than the rounding of the printed digits explains.
    """
    rows = []
    for cell in table.to_dict("records"):
        same_beta = table[table.beta == cell["beta"]]
        wider = same_beta[same_beta.price_gap > cell["price_gap"]].to_dict("records")
        narrower = same_beta[same_beta.price_gap < cell["price_gap"]].to_dict("records")
        lines = []
        for wide, narrow in product(wider, narrower):
            rise = wide["economic_benefit"] - narrow["economic_benefit"]
            slope = rise / (wide["price_gap"] - narrow["price_gap"])
            on_line = narrow["economic_benefit"] + slope * (cell["price_gap"] - narrow["price_gap"])
            shortfall = on_line - cell["economic_benefit"]
            beyond_rounding = shortfall > _LAST_DIGIT_OF_WELFARE + abs(slope) * _LAST_DIGIT_OF_GAP
            lines.append(
                (shortfall, beyond_rounding, f"{wide['weight']:g} or {narrow['weight']:g}")
            )
        if lines:
            shortfall, beyond_rounding, rivals = max(lines)
            rows.append((cell["beta"], cell["weight"], rivals, shortfall, beyond_rounding))
    columns = ["beta", "weight", "better_weight", "shortfall", "beyond_rounding"]
    cells = pd.DataFrame(rows, columns=columns)
    return cells[cells.shortfall > 0].reset_index(drop=True)
