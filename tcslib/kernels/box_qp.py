"""A sparse, convex quadratic program with bounds and one equation::

    minimise ½ zᵀHz + linear·z    subject to    low ≤ z ≤ high  and  row·z = level

The Hessian is given by its factors, H = (outer·inner)ᵀ(outer·inner), and is never formed. The
method is accelerated gradient projection (FISTA: Beck and Teboulle, 2009), with the restarts of
O'Donoghue and Candès (2015). It needs only products with H, and projections on to the feasible
set, which are cheap because there is a single equation.
"""

from typing import NamedTuple

import numpy as np

from .jit import jit, lean

# A few rounds of the power method come near H's largest eigenvalue, but from below. The margin
# makes up for that, since too long a step would diverge.
_POWER_ITERATIONS = 8
_EIGENVALUE_MARGIN = 1.15
# With momentum the objective does not fall at every iteration, so progress is judged over several.
_CHECK_EVERY = 20
# A projection meets the equation to rounding. Bisection alone would get there in this many rounds.
_EQUATION_TOL = 1e-13
_MOST_PROJECTION_ROUNDS = 60
# Keeps a divisor above zero.
_TINY = 1e-300


class Sparse(NamedTuple):
    """A matrix in compressed rows: row i has the entries from start[i] to start[i + 1]."""

    start: np.ndarray  # [row + 1]
    column: np.ndarray  # [entry]
    value: np.ndarray  # [entry]


class BoxQp(NamedTuple):
    """The program at the top of this file.

    The equation is elastic: its multiplier stays within the given limits, and the equation is
    missed where that is not enough. With `min_multiplier` zero it becomes ``row·z ≤ level``.
    """

    outer: Sparse  # [term, width]
    inner: Sparse  # [width, variable]
    width: int
    linear: np.ndarray  # [variable], as are the next three
    low: np.ndarray
    high: np.ndarray
    row: np.ndarray
    level: float
    min_multiplier: float
    max_multiplier: float


class QpSolution(NamedTuple):
    """Where `solve` ended. It is within the bounds, however early that was."""

    z: np.ndarray  # [variable]
    multiplier: float  # of the equation
    quadratic_term: float  # ½ zᵀHz


@jit
def solve(qp: BoxQp, diagonal: np.ndarray, tol: float, iterations: int) -> QpSolution:
    """Solve the program, from z = 0.

    Each iteration takes a gradient step from a point y that runs ahead of z::

        z′ = the feasible point nearest y − step × (Hy + linear)
        y  = z′ + k / (k + 3) × (z′ − z)

    Here k counts the iterations since the momentum last carried z uphill.

    Parameters
    ----------
    qp
        The program.
    diagonal
        [variable] H's diagonal, or an estimate of it above zero. It scales the variables.
    tol
        Stop once the objective moves, between checks, by less than this share of ½ zᵀHz.
    iterations
        Stop after this many in any case.
    """
    size = len(diagonal)
    work = np.empty((2, qp.width))
    z = np.zeros(size)
    new_z = np.zeros(size)
    ahead = np.zeros(size)  # y
    product = np.zeros(size)  # Hy
    target = np.zeros(size)  # where the gradient step leads, before it is projected

    eigenvalue = _largest_eigenvalue(qp, diagonal, work)
    step = np.zeros(size)
    for j in range(size):
        step[j] = 1 / (_EIGENVALUE_MARGIN * eigenvalue * diagonal[j])

    multiplier = 0.0
    since_restart = 0
    last_objective = np.inf
    for iteration in range(1, iterations + 1):
        _hessian_times(qp, ahead, work, product)
        quadratic_term = 0.0
        linear_term = 0.0
        for j in range(size):
            target[j] = ahead[j] - step[j] * (product[j] + qp.linear[j])
            quadratic_term += 0.5 * product[j] * ahead[j]
            linear_term += qp.linear[j] * ahead[j]
        multiplier = _project(qp, target, step, multiplier, new_z)

        # (y − z′) / step is the projected gradient. If z moved along it, z went uphill.
        uphill = 0.0
        for j in range(size):
            uphill += (ahead[j] - new_z[j]) * (new_z[j] - z[j]) / step[j]
        since_restart = 0 if uphill > 0 else since_restart + 1
        momentum = since_restart / (since_restart + 3)
        for j in range(size):
            ahead[j] = new_z[j] + momentum * (new_z[j] - z[j])
            z[j] = new_z[j]

        if iteration % _CHECK_EVERY == 0:
            if abs(last_objective - quadratic_term - linear_term) <= tol * quadratic_term:
                break
            last_objective = quadratic_term + linear_term

    _hessian_times(qp, z, work, product)
    quadratic_term = 0.0
    for j in range(size):
        quadratic_term += 0.5 * product[j] * z[j]
    return QpSolution(z, multiplier, quadratic_term)


@jit
def _largest_eigenvalue(qp: BoxQp, diagonal: np.ndarray, work: np.ndarray) -> float:
    """That of H once scaled by its `diagonal`, by the power method.

    It is at least 1, as for any symmetric matrix with ones on its diagonal.
    """
    size = len(diagonal)
    vector = np.zeros(size)
    product = np.zeros(size)
    for j in range(size):  # An irregular start has some part along every eigenvector.
        vector[j] = (1.5 + np.sin(j)) / np.sqrt(diagonal[j])

    eigenvalue = 1.0
    for _ in range(_POWER_ITERATIONS):
        _hessian_times(qp, vector, work, product)
        numerator = _TINY
        denominator = _TINY
        for j in range(size):
            numerator += product[j] ** 2 / diagonal[j]
            denominator += product[j] * vector[j]
        eigenvalue = max(numerator / denominator, 1.0)
        for j in range(size):
            vector[j] = product[j] / diagonal[j] / eigenvalue
    return eigenvalue


@lean
def _project(
    qp: BoxQp, target: np.ndarray, step: np.ndarray, multiplier: float, z: np.ndarray
) -> float:
    """Put into `z` the feasible point nearest `target`, and return the equation's multiplier μ.

    Distance is Σ (z − target)² / step. The nearest point is ``target − μ × step × row``, clipped
    to the bounds. So row·z falls with μ, piecewise linearly, and Newton's method finds where it
    meets the level. It starts from `multiplier`, and bisects when it would leave its bracket.
    """
    too_low = -np.inf
    too_high = np.inf
    for _ in range(_MOST_PROJECTION_ROUNDS):
        surplus = -qp.level
        slope = 0.0  # how fast the surplus falls with μ
        for j in range(len(z)):
            unclipped = target[j] - step[j] * qp.row[j] * multiplier
            z[j] = min(max(unclipped, qp.low[j]), qp.high[j])
            surplus += qp.row[j] * z[j]
            rate = step[j] * qp.row[j] ** 2
            slope += rate if z[j] == unclipped else 0.0

        limit = qp.max_multiplier if surplus > 0 else qp.min_multiplier
        if abs(surplus) < _EQUATION_TOL or multiplier == limit:
            break
        if surplus > 0:
            too_low = multiplier
        else:
            too_high = multiplier
        newton = multiplier + surplus / max(slope, _TINY)
        newton = min(max(newton, qp.min_multiplier), qp.max_multiplier)
        multiplier = newton if too_low < newton < too_high else (too_low + too_high) / 2
    return multiplier


@lean
def _hessian_times(qp: BoxQp, z: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """Put Hz into `out` [variable]. `work` [2, width] is overwritten.

    Indices are unsigned so that the compiled loops need not test for negative ones.
    """
    inner = qp.inner
    outer = qp.outer
    forward = work[0]
    backward = work[1]

    # forward = inner·z
    for i in range(qp.width):
        total = 0.0
        for k in range(np.uint64(inner.start[i]), np.uint64(inner.start[i + 1])):
            total += inner.value[k] * z[np.uint32(inner.column[k])]
        forward[i] = total
        backward[i] = 0.0

    # backward = outerᵀ·outer·forward, in one pass over the rows of `outer`
    for i in range(len(outer.start) - 1):
        total = 0.0
        for k in range(np.uint64(outer.start[i]), np.uint64(outer.start[i + 1])):
            total += outer.value[k] * forward[np.uint32(outer.column[k])]
        for k in range(np.uint64(outer.start[i]), np.uint64(outer.start[i + 1])):
            backward[np.uint32(outer.column[k])] += outer.value[k] * total

    # out = innerᵀ·backward
    for j in range(len(z)):
        out[j] = 0.0
    for i in range(qp.width):
        for k in range(np.uint64(inner.start[i]), np.uint64(inner.start[i + 1])):
            out[np.uint32(inner.column[k])] += inner.value[k] * backward[i]
