"""The method of multipliers, by which both equilibrium solvers find the credit price.

To those who shift flow, the market is one more link: its flow is the credits used, and its cost
rises with their excess over the credits issued.
"""

from typing import NamedTuple

import numpy as np

from .jit import inline, jit

# A quick multiplier waits only while travellers could save this many times what its move is worth.
_WAIT = 100.0
# In an ordinary market, 1% on the price takes about a tenth of 1% off the credits used.
ORDINARY_RESPONSE = 0.1


class Market(NamedTuple):
    """Unless it `clears`, the price stays where it starts."""

    credits: float
    clears: bool = False
    stiffness: float = 1.0  # how many times less than ordinarily credit use answers the price
    ceiling: float = np.inf  # a price, in times per credit used, that counts as infinite


class Multiplier(NamedTuple):
    """The price is ``value + penalty * excess credits``, held between `low` and `high`."""

    value: float
    penalty: float
    low: float
    high: float


@inline
def price_at(multiplier: Multiplier, excess: float) -> float:
    return min(max(multiplier.value + multiplier.penalty * excess, multiplier.low), multiplier.high)


@inline
def newton_shift(
    multiplier: Multiplier, excess: float, saving: float, slope: float, extra: float, follow: float
) -> float:
    """The flow to move to an alternative that saves time and uses `extra` credits.

    The `saving` falls by `slope` for each unit moved, and a credit costs ``follow * price``. The
    price follows the move, unless that takes it past one of its bounds.
    """
    felt, offer = follow * extra, multiplier.value + multiplier.penalty * excess
    step = (saving - felt * offer) / max(slope + multiplier.penalty * extra * felt, 1e-200)
    after = offer + multiplier.penalty * extra * step
    price = min(max(after, multiplier.low), multiplier.high)
    return step if price == after else (saving - felt * price) / max(slope, 1e-200)


@inline
def is_clear(multiplier: Multiplier, excess: float, allowed: float) -> bool:
    """Whether the excess is small enough, or the price is at the bound that it pushes against."""
    return abs(price_at(multiplier, excess) - multiplier.value) <= multiplier.penalty * allowed


@inline
def updated(
    multiplier: Multiplier, excess: float, before: float, gap: float, quick: bool
) -> Multiplier:
    """The next multiplier. `gap` is what travellers could still save at this one.

    The value waits for the flows, or the two would chase each other round. The penalty grows
    while the excess, which was `before` a sweep ago, hardly falls, and shrinks if it swings.
    """
    price, penalty = price_at(multiplier, excess), multiplier.penalty
    move = abs(excess * (price - multiplier.value))
    if gap > (_WAIT if quick else 1.0) * move:
        return multiplier
    if gap < move and abs(excess) > 0.7 * abs(before) and multiplier.low < price < multiplier.high:
        penalty *= 2.0 if excess * before > 0 else 0.5
    return Multiplier(price, penalty, multiplier.low, multiplier.high)


@jit
def response(market: Market) -> float:
    """The change in credits used that goes with a relative change of one in the price."""
    return ORDINARY_RESPONSE * market.credits / market.stiffness


@jit
def market_residual(market: Market, price: float, excess: float) -> float:
    """How far (5) and (6) are from holding, as a relative error in the price."""
    if not market.clears:
        return 0.0
    return (abs(excess) if price > 0 else max(excess, 0.0)) / response(market)


@jit
def first_multiplier(market: Market, price: float, unit: float, least: float) -> Multiplier:
    """For a solve among known routes. They may be too few to meet the cap, so the price may
    only about double or halve. At a price of `unit`, charges weigh as much as time."""
    if not market.clears:
        return Multiplier(price, 0.0, price, price)
    low, high = max(least, (price - unit) / 2), 2 * price + unit
    return Multiplier(price, max(unit, price) / response(market), low, high)
