"""The log-likelihood as a function of the free parameters, and Newton's method for its peak.

Urn h's parameters form one row: (gamma[:, h], lambda[:, h], log(1 + theta[h])). The first 2N
are non-negative and sum to 1. Each urn is a problem of its own, unless symmetry joins them.
"""

from functools import cached_property

import numpy as np

from ..model import Model
from ..model.likelihood import Likelihood
from .quadratic import Quadratic

THETA_RANGE = 1e-6, 1e8  # the model's open bounds, closed so that a maximum exists
LEAST_LAMBDA = 1e-9  # on the diagonal, likewise
MAX_ITERATIONS = 200


def to_rows(model: Model) -> np.ndarray:
    return np.column_stack([model.gamma.T, (model.w - model.gamma).T, np.log1p(model.theta)])


def to_model(rows: np.ndarray, theta: np.ndarray | None) -> Model:
    gamma, lam = np.split(rows[:, :-1].T, 2)
    return Model(gamma, gamma + lam, np.expm1(rows[:, -1]) if theta is None else theta)


class Block:
    """Urns that are fitted together, and the map from their free variables x to their rows."""

    def __init__(
        self,
        likelihood: Likelihood,
        urns: list[int],
        theta: np.ndarray | None,
        triggering: bool,
    ) -> None:
        n = likelihood.n
        self.likelihood, self.urns, self.theta = likelihood, urns, theta
        h, j = np.array(urns)[:, None], np.arange(n)
        pair = np.minimum(h, j) * n + np.maximum(h, j)  # [j, h] and [h, j] share a variable
        names = np.column_stack(
            [
                np.where(triggering | (h == j), pair, -1),
                n * n + pair,
                2 * n * n + h if theta is None else np.full_like(h, -1),
            ]
        )
        # What is not free goes to slot 0, which is dropped from x.
        self.slots = np.searchsorted(np.union1d(names, [-1]), names)
        self.size = self.slots.max()
        self.sums = np.array(
            [np.isin(np.arange(1, self.size + 1), s[:-1]) for s in self.slots], float
        )
        low, high = np.log1p(THETA_RANGE)
        self.low = self.pick(np.column_stack([0 * pair, LEAST_LAMBDA * (h == j), low + 0 * h]))
        self.high = self.pick(np.column_stack([pair + np.inf, pair + np.inf, high + 0 * h]))
        self.chain = np.eye(2 * n + 1)  # d(gamma, w, theta) / d(gamma, lambda, theta)
        self.chain[n + j, j] = 1

    def pick(self, rows: np.ndarray) -> np.ndarray:
        """The free variables in these urns' rows."""
        x = np.empty(self.size + 1)
        x[self.slots] = rows
        return x[1:]

    def rows(self, x: np.ndarray) -> np.ndarray:
        return np.append(0, x)[self.slots]

    def tilt(self, weights: np.ndarray) -> np.ndarray:
        """The gradient in x of ``(weights * rows).sum()``, for weights on all N rows."""
        return np.bincount(self.slots.ravel(), weights[self.urns].ravel(), self.size + 1)[1:]


class Point:
    """A block's log-likelihood and its derivatives at x."""

    def __init__(self, block: Block, x: np.ndarray) -> None:
        self.block, self.x, self.value = block, x, 0.0
        n, size = block.likelihood.n, block.size + 1
        self.gradient, self.hessian = np.zeros(size), np.zeros((size, size))
        for h, slots, row in zip(block.urns, block.slots, block.rows(x)):
            theta = np.expm1(row[-1]) if block.theta is None else block.theta[h]
            value, gradient, hessian = block.likelihood.column(
                h, row[:n], row[:n] + row[n:-1], theta
            )
            chain = block.chain.copy()
            chain[-1, -1] = 1 + theta
            hessian = chain.T @ hessian @ chain
            hessian[-1, -1] += gradient[-1] * (1 + theta)
            self.value += value
            self.gradient[slots] += gradient @ chain
            self.hessian[slots[:, None], slots] += hessian

    @cached_property
    def quadratic(self) -> Quadratic:
        block = self.block
        reach = np.where(np.isfinite(block.high), 2.0, np.inf)  # theta moves by e**2 at most
        low, high = np.maximum(block.low - self.x, -reach), np.minimum(block.high - self.x, reach)
        return Quadratic(self.gradient[1:], self.hessian[1:, 1:], block.sums, low, high)

    def after(self, step: np.ndarray) -> np.ndarray:
        """x + step, cleared of rounding: exactly on a bound that it touches, with sums of 1."""
        x, sums, low, high = self.x + step, self.block.sums, self.block.low, self.block.high
        x = np.where(x < low + 1e-14, low, np.where(x > high - 1e-12, high, x))
        if np.abs(error := 1 - sums @ x).max() > 1e-13:
            room = sums * (x - low)
            x += np.linalg.lstsq(room @ sums.T, error)[0] @ room
        return x


def climb(point: Point) -> tuple[Point, bool]:
    """Newton's method with backtracking: the peak, and whether it was reached."""
    for _ in range(MAX_ITERATIONS):
        step, gain = point.quadratic.step()
        if gain < 1e-10:
            return point, gain > -1e-6
        rounding = 1e-13 * abs(point.value) + 1e-7
        for size in 0.5 ** np.arange(30):
            trial = Point(point.block, point.after(size * step))
            if trial.value >= point.value + 0.1 * size * gain - rounding:
                break
        else:
            return point, False
        point = trial
    return point, False


def maximise(
    likelihood: Likelihood,
    theta: np.ndarray | None,
    *,
    symmetric: bool = False,
    triggering: bool = True,
    start: Model | None = None,
) -> tuple[list[Point], bool]:
    """Each block's peak, and whether all were reached. Without ``triggering`` Γ is diagonal."""
    n = likelihood.n
    if start is None:
        w = (np.eye(n) + 1 / n) / 2
        start = Model(0.4 * (w if triggering else np.diag(w.diagonal())), w, 10)
    rows, peaks = to_rows(start), []
    for urns in [list(range(n))] if symmetric else [[h] for h in range(n)]:
        block = Block(likelihood, urns, theta, triggering)
        peaks.append(climb(Point(block, np.clip(block.pick(rows[urns]), block.low, block.high))))
    return [point for point, _ in peaks], all(reached for _, reached in peaks)


def rows_of(points: list[Point], steps: list[np.ndarray] | None = None) -> np.ndarray:
    """All N rows at the points, or a step away from each."""
    xs = [p.x for p in points] if steps is None else [p.after(d) for p, d in zip(points, steps)]
    return np.vstack([point.block.rows(x) for point, x in zip(points, xs)])
