"""One step of the gradient method: a quadratic model on each side of the kink at price zero."""

from typing import NamedTuple

import numpy as np

from ..solvers.result import Equilibrium
from .problem import DesignProblem
from .sensitivity import Local


class Goal(NamedTuple):
    """Minimise the share of the gain that is missed, plus `penalty` × the gap beyond `max_gap`."""

    max_gap: float
    penalty: float

    def overshoot(self, result: Equilibrium) -> float:
        return max(result.price_gap - self.max_gap, 0.0)

    def loss(self, problem: DesignProblem, result: Equilibrium) -> float:
        return self.penalty * self.overshoot(result) - problem.gain_share(result)


class Step(NamedTuple):
    genes: np.ndarray
    gain: float  # the rise in gain share that the model predicts
    overshoot: float  # the predicted gap beyond the bound
    worth: float  # of one more unit of gap, in gain share
    value: float  # of the damped model; less is better


def propose(
    problem: DesignProblem, goal: Goal, result: Equilibrium, local: Local, damping: float
) -> Step | None:
    """The better of two steps: one that leaves the market slack at price zero, and one that
    keeps it clear. None if neither model can be solved."""
    import piqp

    assert result.scheme is not None
    here = np.append(problem.genes(result.scheme), result.price)
    recommended, price, size = here[-2], here[-1], len(here)
    # Variables are the changes over `scale`, and last the overshoot of the gap.
    reach = max(recommended, price, 0.001 * problem.max_price)
    scale = np.append(np.full(size - 2, here[:-2].max() or problem.max_charge), [reach, reach])
    slope = local.benefit * scale / problem.possible_gain
    curvature = local.curvature * np.outer(scale, scale) / problem.possible_gain
    own = np.diag(curvature)
    damped = np.zeros((size + 1, size + 1), order="F")
    damped[:size, :size] = curvature + np.diag(
        damping * (own + 0.1 * own[:-2].mean() + 1e-3 / size)
    )
    linear = np.append(-slope, goal.penalty * reach)

    low = np.append(np.zeros(size - 2), [max(problem.min_price, recommended / 4), 0])
    low = (low - here) / scale
    high = np.append(np.full(size - 2, problem.max_charge), [problem.max_price, np.inf])
    high = np.minimum((high - here) / scale, 2.0)
    rows = np.zeros((3, size + 1), order="F")
    rows[0, :size] = local.credits * scale / result.scheme.credits
    rows[1, -3:], rows[2, -3:] = (1, -1, -1), (-1, 1, -1)
    spare = 1 - result.credits_used / result.scheme.credits if price == 0 else 0.0
    gap = recommended - price
    upper = np.array([spare, (goal.max_gap - gap) / reach, (goal.max_gap + gap) / reach])

    steps = []
    for binds in (False, True):
        top, solver = np.append(high, np.inf), piqp.DenseSolver()
        bottom, free = np.append(low, 0.0), np.full(3, -np.inf)
        if binds:
            if np.maximum(rows[0, :size] * low, rows[0, :size] * high).sum() < spare:
                continue
            if local.credits[-1] == 0:  # Nobody heeds the price, so it stays at zero.
                continue
            equal, level, first = rows[:1], upper[:1], 1
        else:
            equal, level, first = np.eye(1, size + 1, size - 1), low[-1:], 0
            bottom[-2] = -np.inf
        solver.settings.max_iter = 60
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-10
        solver.setup(
            damped, linear, np.asfortranarray(equal), level, np.asfortranarray(rows[first:]),
            free[first:], upper[first:], bottom, top,
        )  # fmt: skip
        if solver.solve() != piqp.PIQP_SOLVED:
            continue
        x = np.array(solver.result.x)
        move = x[:size]
        there = here + move * scale
        if not binds and price == 0:
            # Travellers respond to θp̃κ. Keeping that product on the model's straight line
            # lets a long step follow the curved valley in which p̃ rises as charges fall.
            change = there[:-2] - here[:-2]
            change *= recommended / there[-2]
            inside = there[:-2] < problem.max_charge * (1 - 1e-6)
            inside &= there[:-2] > 1e-7 * scale[:-2]
            there[:-2] = np.where(inside, here[:-2] + change, there[:-2])
        steps.append(
            Step(
                np.where(there[:-1] < 1e-7 * scale[:-1], 0.0, there[:-1]),
                slope @ move - 0.5 * move @ curvature @ move,
                max(x[-1], 0.0) * reach,
                abs(solver.result.z_u[-1] - solver.result.z_u[-2]) / reach,
                linear @ x + 0.5 * x @ damped @ x,
            )
        )
    return min(steps, key=lambda step: step.value, default=None)
