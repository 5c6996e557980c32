"""Anderson acceleration of a fixed point."""

import numpy as np

from .costs import Curves, times_and_slopes
from .jit import jit, reordered


@reordered
def extrapolate(
    points: np.ndarray, residuals: np.ndarray, scale: np.ndarray, damping: np.ndarray
) -> np.ndarray:
    """The next point, from past `points` and `residuals` [step, coordinate], latest last.

    Takes the affine combination whose residual, times `scale`, is least, and steps from it by
    `damping` times that residual.
    """
    steps, size = points.shape
    point, residual = points[-1].copy(), residuals[-1].copy()
    moves, changes = np.empty((steps, size)), np.empty((steps, size))
    rank = 0
    for step in range(steps - 2, -1, -1):  # Gram-Schmidt, newest first
        before = 0.0
        for i in range(size):
            moves[rank, i] = points[step + 1, i] - points[step, i]
            changes[rank, i] = residuals[step + 1, i] - residuals[step, i]
            before += (scale[i] * changes[rank, i]) ** 2
        for earlier in range(rank):
            overlap = _dot(changes[rank], changes[earlier], scale)
            for i in range(size):
                moves[rank, i] -= overlap * moves[earlier, i]
                changes[rank, i] -= overlap * changes[earlier, i]
        length = _dot(changes[rank], changes[rank], scale)
        if length > 1e-6 * before:
            share = _dot(changes[rank], residual, scale) / length
            for i in range(size):
                point[i] -= share * moves[rank, i]
                residual[i] -= share * changes[rank, i]
                moves[rank, i] /= np.sqrt(length)
                changes[rank, i] /= np.sqrt(length)
            rank += 1
    for i in range(size):
        point[i] += damping[i] * residual[i]
    return point


@reordered
def _dot(a: np.ndarray, b: np.ndarray, scale: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i] * scale[i] * scale[i]
    return total


@jit
def state_at(curves: Curves, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The state and the slopes of travel time at `point`, which is link flows and then price."""
    time, slope = times_and_slopes(curves, point)
    state = point.copy()
    for link in range(len(time)):
        state[link] = time[link]
    return state, slope


@jit
def compare(
    flows: np.ndarray, state: np.ndarray, point: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """The sum of `flows` over groups, its travel time, and its relative distance from `point`."""
    total = np.zeros(flows.shape[1])
    for group in range(len(flows)):
        for i in range(len(total)):
            total[i] += flows[group, i]
    time = apart = size = 0.0
    for link in range(len(total) - 1):
        time += total[link] * state[link]
        apart += (total[link] - point[link]) ** 2
        size += total[link] ** 2
    return total, time, np.sqrt(apart / max(size, 1e-300))


@jit
def remember(
    points: np.ndarray,
    residuals: np.ndarray,
    point: np.ndarray,
    total: np.ndarray,
    credits: float,
    pull: float,
) -> None:
    for step in range(len(points) - 1):
        for i in range(len(point)):
            points[step, i], residuals[step, i] = points[step + 1, i], residuals[step + 1, i]
    for i in range(len(point)):
        points[-1, i], residuals[-1, i] = point[i], total[i] - point[i]
    residuals[-1, -1] = max(pull * (total[-1] - credits), -point[-1])


@jit
def accelerate(
    points: np.ndarray,
    residuals: np.ndarray,
    state: np.ndarray,
    slope: np.ndarray,
    total: np.ndarray,
    pull: float,
) -> np.ndarray:
    """Residuals are weighed by what they cost, and steps are damped on congested links."""
    scale, damping = np.zeros(len(total)), np.ones(len(total))
    time = size = 1e-300
    for link in range(len(slope)):
        time += total[link] * state[link]
        size += total[link] ** 2
    for link in range(len(slope)):
        scale[link] = np.sqrt(slope[link] + 0.1 * time / size)
        damping[link] = 1 / (1 + slope[link] * total[link] / max(state[link], 1e-300))
    if pull > 0:
        scale[-1] = pull**-0.5
    point = extrapolate(points, residuals, scale, damping)
    for i in range(len(point)):
        point[i] = max(point[i], 0.0)
    if residuals[-1, -1] == -points[-1, -1]:  # A slack market's price is exactly zero.
        point[-1] = 0.0
    return point
