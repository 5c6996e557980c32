"""A sparse quadratic program with bounds and one equation, by accelerated projected gradients."""

from typing import NamedTuple

import numpy as np

from .jit import jit, lean

_POWER_ITERATIONS, _CHECK_EVERY = 8, 20


class Sparse(NamedTuple):
    """A matrix in compressed rows."""

    start: np.ndarray  # [row + 1]
    column: np.ndarray
    value: np.ndarray


class BoxQp(NamedTuple):
    """Minimise ``½‖outer·inner·z‖² + linear·z`` with ``low ≤ z ≤ high`` and ``row·z = level``.

    The equation is elastic: its multiplier stays between `least` and `most`, and it is missed
    where that is not enough. With `least` zero it is an inequality.
    """

    outer: Sparse
    inner: Sparse
    width: int  # the columns of `outer`
    linear: np.ndarray
    low: np.ndarray
    high: np.ndarray
    row: np.ndarray
    level: float
    least: float
    most: float


@lean
def _hessian_times(
    qp: BoxQp, z: np.ndarray, middle: np.ndarray, back: np.ndarray, out: np.ndarray
) -> None:
    inner, outer = qp.inner, qp.outer
    for i in range(qp.width):
        total = 0.0
        for k in range(np.uint64(inner.start[i]), np.uint64(inner.start[i + 1])):
            total += inner.value[k] * z[np.uint32(inner.column[k])]
        middle[i], back[i] = total, 0.0
    for i in range(len(outer.start) - 1):
        total = 0.0
        for k in range(np.uint64(outer.start[i]), np.uint64(outer.start[i + 1])):
            total += outer.value[k] * middle[np.uint32(outer.column[k])]
        for k in range(np.uint64(outer.start[i]), np.uint64(outer.start[i + 1])):
            back[np.uint32(outer.column[k])] += outer.value[k] * total
    for j in range(len(z)):
        out[j] = 0.0
    for i in range(qp.width):
        for k in range(np.uint64(inner.start[i]), np.uint64(inner.start[i + 1])):
            out[np.uint32(inner.column[k])] += inner.value[k] * back[i]


@lean
def _project(
    qp: BoxQp, aim: np.ndarray, step: np.ndarray, multiplier: float, z: np.ndarray
) -> float:
    """Put into `z` the feasible point nearest `aim`. Its multiplier comes by guarded Newton."""
    below, above = -np.inf, np.inf
    for _ in range(60):
        miss, slope = -qp.level, 0.0
        for j in range(len(z)):
            free = aim[j] - step[j] * qp.row[j] * multiplier
            z[j] = min(max(free, qp.low[j]), qp.high[j])
            miss += qp.row[j] * z[j]
            slope += step[j] * qp.row[j] ** 2 * (z[j] == free)
        if abs(miss) < 1e-13 or multiplier == (qp.most if miss > 0 else qp.least):
            break
        below, above = (multiplier, above) if miss > 0 else (below, multiplier)
        guess = min(max(multiplier + miss / max(slope, 1e-300), qp.least), qp.most)
        multiplier = guess if below < guess < above else (below + above) / 2
    return multiplier


@jit
def solve(
    qp: BoxQp, diagonal: np.ndarray, tol: float, iterations: int
) -> tuple[np.ndarray, float, float]:
    """The solution, its multiplier and its ``½‖outer·inner·z‖²``.

    FISTA with restarts (O'Donoghue and Candès, 2015), scaled by the Hessian's `diagonal`. It
    stops once its latest iterations add less than a share `tol` to the objective's fall.
    """
    size = len(diagonal)
    middle, back = np.empty(qp.width), np.empty(qp.width)
    z, new, ahead, slope, aim, step = np.zeros((6, size))
    largest = 1.0
    for j in range(size):
        aim[j] = (1.5 + np.sin(j)) / np.sqrt(diagonal[j])
    for _ in range(_POWER_ITERATIONS):
        _hessian_times(qp, aim, middle, back, slope)
        above = below = 1e-300
        for j in range(size):
            above, below = above + slope[j] ** 2 / diagonal[j], below + slope[j] * aim[j]
        largest = max(above / below, 1.0)
        for j in range(size):
            aim[j] = slope[j] / diagonal[j] / largest
    for j in range(size):
        step[j] = 1 / (1.15 * largest * diagonal[j])

    multiplier, age, before = 0.0, 0, np.inf
    for n in range(iterations):
        _hessian_times(qp, ahead, middle, back, slope)
        curved = fall = 0.0
        for j in range(size):
            aim[j] = ahead[j] - step[j] * (slope[j] + qp.linear[j])
            curved, fall = curved + 0.5 * slope[j] * ahead[j], fall + qp.linear[j] * ahead[j]
        multiplier = _project(qp, aim, step, multiplier, new)
        uphill = 0.0
        for j in range(size):
            uphill += (ahead[j] - new[j]) * (new[j] - z[j]) / step[j]
        age = 0 if uphill > 0 else age + 1
        for j in range(size):
            ahead[j], z[j] = new[j] + age / (age + 3) * (new[j] - z[j]), new[j]
        if n % _CHECK_EVERY == _CHECK_EVERY - 1:
            if abs(before - curved - fall) <= tol * curved:
                break
            before = curved + fall
    _hessian_times(qp, z, middle, back, slope)
    curved = 0.0
    for j in range(size):
        curved += 0.5 * slope[j] * z[j]
    return z, multiplier, curved
