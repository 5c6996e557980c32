"""Maximum likelihood for β and θ, under one distribution and one form of variance."""

from typing import Any, NamedTuple

import numpy as np

from ..model.perception import Perception

# Each distribution's name in scipy.stats. The paper's comes first, and so wins a tie.
DISTRIBUTIONS = {"normal": "norm", "log-normal": "lognorm", "gamma": "gamma"}


class Answers(NamedTuple):
    """The prices of a survey, each [answer]."""

    recommended: np.ndarray
    market: np.ndarray
    believed: np.ndarray


class Form(NamedTuple):
    """What is assumed of beliefs, apart from β and θ."""

    distribution: str
    variance: str

    def perception(self, beta: float, anchoring: float) -> Perception:
        from scipy import stats

        name = DISTRIBUTIONS[self.distribution]
        family = None if name == "norm" else getattr(stats, name)
        return Perception(beta, anchoring, distribution=family, variance=self.variance)

    def unit_variance(self, answers: Answers) -> np.ndarray:
        """The variance of each answer at β = 1."""
        return Perception(1.0, variance=self.variance).deviation(answers.recommended) ** 2

    def belief(self, answers: Answers, beta: float, anchoring: float) -> tuple[Any, dict[str, Any]]:
        """The scipy family of the answers, and its arguments for each."""
        from scipy import stats

        mean = anchoring * answers.recommended + (1 - anchoring) * answers.market
        variance = beta * self.unit_variance(answers)
        if self.distribution == "normal":
            return stats.norm, {"loc": mean, "scale": variance**0.5}
        mean = np.maximum(mean, 1e-9 * answers.recommended)
        ratio = variance / mean**2
        if self.distribution == "gamma":
            return stats.gamma, {"a": 1 / ratio, "scale": mean * ratio}
        return stats.lognorm, {"s": np.log1p(ratio) ** 0.5, "scale": mean / (1 + ratio) ** 0.5}

    def log_likelihood(self, answers: Answers, beta: float, anchoring: float) -> float:
        family, arguments = self.belief(answers, beta, anchoring)
        return float(family.logpdf(answers.believed, **arguments).sum())


class Estimate(NamedTuple):
    """The most likely β and θ, with errors from the observed information."""

    beta: float
    anchoring: float
    log_beta_se: float
    anchoring_se: float  # infinite if the answers say nothing of θ
    log_likelihood: float
    converged: bool = True


def least_squares(answers: Answers, form: Form) -> tuple[float, float]:
    """θ by weighted least squares, not held between 0 and 1, and its standard error."""
    gap, miss = answers.recommended - answers.market, answers.believed - answers.market
    if (np.abs(gap) <= 1e-9 * answers.recommended).all():
        return 0.0, np.inf
    weight = 1 / form.unit_variance(answers)
    leverage = (weight * gap**2).sum()
    slope = (weight * gap * miss).sum() / leverage
    return slope, ((weight * (miss - slope * gap) ** 2).mean() / leverage) ** 0.5


def estimate(answers: Answers, form: Form) -> Estimate:
    """Maximise the likelihood, from least squares, which is the answer for normal beliefs."""
    from scipy.optimize import minimize

    slope, error = least_squares(answers, form)
    anchoring = min(max(slope, 0.0), 1.0)
    miss = answers.believed - answers.market - anchoring * (answers.recommended - answers.market)
    if (np.abs(miss) <= 1e-6 * answers.recommended).all():
        # Answers with no spread fit every form alike.
        return Estimate(0.0, anchoring, 0.0, 0.0 if np.isfinite(error) else np.inf, 0.0)
    beta = (miss**2 / form.unit_variance(answers)).mean()

    # log β and θ move in steps of about a standard error, whatever the units and the sample size.
    free = 2 if np.isfinite(error) else 1
    start = np.array([np.log(beta), anchoring])
    scale = np.array([(2 / len(miss)) ** 0.5, np.clip(error, 1e-7, 0.1)])
    low, high = (np.array([[start[0] - 40, 0], [start[0] + 40, 1]]) - start) / scale
    at_start = form.log_likelihood(answers, beta, anchoring)

    def parameters(steps: np.ndarray) -> tuple[float, float]:
        log_beta, theta = start + scale * np.append(steps, 0.0)[:2]
        return float(np.exp(log_beta)), float(theta)

    def loss(steps: np.ndarray) -> float:
        return at_start - form.log_likelihood(answers, *parameters(steps))

    steps, low, high, converged = np.zeros(free), low[:free], high[:free], True
    if form.distribution != "normal":
        found = minimize(loss, steps, jac="3-point", bounds=np.column_stack([low, high]))
        steps = found.x
        converged = np.abs(np.clip(steps - found.jac, low, high) - steps).max() < 0.05

    information = _hessian(loss, steps)
    if not ((low < steps) & (steps < high)).all():
        information = np.diag(np.diag(information))  # On a bound, θ does not move with β.
    errors = _errors(information)
    beta, anchoring = parameters(steps)
    return Estimate(
        beta,
        min(max(anchoring, 0.0), 1.0),
        float(errors[0] * scale[0]),
        float(errors[1] * scale[1]),
        at_start - loss(steps),
        bool(converged),
    )


def _hessian(function: Any, at: np.ndarray, step: float = 0.01) -> np.ndarray:
    moves = step * np.eye(len(at))

    def second(a: np.ndarray, b: np.ndarray) -> float:
        along = function(at + a + b) + function(at - a - b)
        return along - function(at + a - b) - function(at - a + b)

    return np.array([[second(a, b) for a in moves] for b in moves]) / (2 * step) ** 2


def _errors(information: np.ndarray) -> np.ndarray:
    """Two standard errors. Where the likelihood is flat, θ's is infinite."""
    if len(information) == 1 or np.linalg.eigvalsh(information)[0] <= 0:
        return np.array([abs(information[0, 0]) ** -0.5, np.inf])
    return np.diag(np.linalg.inv(information)) ** 0.5
