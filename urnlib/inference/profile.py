"""Profile-likelihood intervals: each quantity's range over the models that fit nearly best.

"Nearly" means a log-likelihood within half a chi-squared quantile of the peak. Only valid
models are searched, so no interval leaves the parameter space.
"""

from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from .. import perron
from .newton import Point, rows_of

SMOOTHING = 1e-7  # added to Γ while searching, so that its Perron vector has a derivative


def profile_intervals(peak: list[Point], level: float, exact: bool) -> np.ndarray:
    """Low and high limits, a row each for Γ, W, θ, the centralities and γ*, in that order.

    Unless ``exact``, all but θ use the quadratic approximation at the peak in place of the data.
    """
    drop, best = chdtri(1, 1 - level) / 2, rows_of(peak)
    n = len(best)
    found: dict[tuple[str, int, int], np.ndarray] = {}
    gammas: list[np.ndarray] = []  # each Γ met on the way lies in the region

    def reach(cells: list[tuple[int, int]], exact: bool) -> np.ndarray:
        weights = np.zeros_like(best)
        weights[tuple(zip(*cells))] = 1
        ends = [_extreme(peak, peak, sign * weights, drop, exact)[0] for sign in (-1, 1)]
        gammas.extend(rows[:, :n].T for rows in ends)
        return np.array([(weights * rows).sum() for rows in ends])

    symmetric, theta = len(peak) < n, peak[0].block.theta
    for matrix, j, h in product("gw", range(n), range(n)):
        cells = [(h, j)] if matrix == "g" else [(h, j), (h, n + j)]
        found[matrix, j, h] = found[matrix, h, j] if symmetric and h < j else reach(cells, exact)
    thetas = [
        np.expm1(reach([(h, -1)], True)) if theta is None else [theta[h]] * 2 for h in range(n)
    ]

    estimate = best[:, :n].T
    if not perron.is_irreducible(estimate):  # the lead can pass to another urn in one jump
        leader = _perron(estimate)[0][1:].argmax()
        for h in set(range(n)) - {leader}:
            weights = np.zeros_like(best)
            weights[h, h], weights[leader, leader] = 1, -1
            gammas.append(_extreme(peak, peak, weights, drop, exact)[0][:, :n].T)
    seen = np.array([_perron(gamma)[0] for gamma in gammas])
    spectral = np.empty((n + 1, 2))
    for k, (end, sign) in product(range(n + 1), enumerate((-1, 1))):
        furthest = _search(peak, estimate, k, sign, drop, exact)
        rival = (sign * seen[:, k]).argmax()
        if sign * seen[rival, k] > sign * _perron(furthest)[0][k] + 1e-6:
            furthest = _search(peak, gammas[rival], k, sign, drop, exact)
        value = perron.centrality(furthest)[k - 1] if k else perron.growth_rates(furthest)[0].max()
        spectral[k, end] = value
    return np.vstack([np.clip(list(found.values()), 0, 1), thetas, spectral[1:], spectral[:1]])


def _extreme(
    peak: list[Point], start: list[Point], weights: np.ndarray, drop: float, exact: bool
) -> tuple[np.ndarray, list[Point]]:
    """The rows that maximise ``(weights * rows).sum()`` while losing at most ``drop``.

    Solves the problem for the quadratic approximation, moves there, and repeats. Also returns
    the last points at which the data were read, as a start for a similar problem.
    """
    floor, points = sum(point.value for point in peak) - drop, start
    tilts = [point.block.tilt(weights) for point in peak]
    inside = peak
    for iteration in range(100):
        slack = sum(point.value for point in points) - floor
        inside = points if slack > -0.01 else inside
        steps = _tilted_steps(points, tilts, slack)
        length = sum(point.quadratic.length(step) for point, step in zip(points, steps))
        moved = sum(tilt @ step for tilt, step in zip(tilts, steps))
        if not exact or (length < 0.003 and abs(moved) < 0.02):
            return rows_of(points, steps), points
        for size in 0.5 ** np.arange(iteration // 10, 30):  # damped more as rounds go by
            trial = [
                Point(p.block, p.after(size * d)) if d.any() else p for p, d in zip(points, steps)
            ]
            if sum(point.value for point in trial) > floor + min(slack, 0) - drop / (1 + iteration):
                points = trial
                break
    return rows_of(inside), inside


def _tilted_steps(points: list[Point], tilts: list[np.ndarray], slack: float) -> list[np.ndarray]:
    """Steps pulled along the tilts just hard enough to use up ``slack``, or as far as they go."""
    moving = [i for i, tilt in enumerate(tilts) if tilt.any()]
    steps = [np.zeros_like(point.x) for point in points]

    def left(log_pull: float) -> float:
        total = slack
        for i in moving:
            steps[i], gain = points[i].quadratic.step(np.exp(log_pull) * tilts[i])
            total += gain
        return total

    if (budget := left(-np.inf)) <= 0 or not moving:
        return steps
    hardest = np.log(1e4 + 100 * points[0].block.likelihood.rows.shape[1])
    log_pull, weak, strong = 1.0, None, None
    for tries in range(30):  # between bounds the loss is proportional to the square of the pull
        rest = left(log_pull)
        if abs(rest) < 1e-4 or (rest > 0 and log_pull >= hardest):
            break
        weak, strong = (log_pull, strong) if rest > 0 else (weak, log_pull)
        if weak is not None and strong is not None:
            left(brentq(left, weak, strong, xtol=1e-5))
            break
        change = np.log(budget / max(budget - rest, 1e-6 * budget)) / 2
        log_pull = min(log_pull + change * (1 + tries**2 / 4), hardest)
    return steps


def _perron(gamma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(γ*, u) of the smoothed Γ, and the gradient of each, indexed [quantity, h, j]."""
    n, smooth = len(gamma), gamma.T + SMOOTHING
    value, u = perron.leading(smooth)
    bordered = np.zeros((n + 1, n + 1))  # differentiates Γᵀu = γ* u and sum(u) = 1
    bordered[:n, 0], bordered[:n, 1:], bordered[n, 1:] = -u, smooth - value * np.eye(n), 1
    return np.append(value, u), -np.linalg.pinv(bordered)[:, :n, None] * u


def _search(
    peak: list[Point], gamma: np.ndarray, k: int, sign: int, drop: float, exact: bool
) -> np.ndarray:
    """Push quantity k of `_perron` from ``gamma`` as far as it goes (Frank-Wolfe)."""
    n, points, travelled = len(gamma), peak, 0.0
    weights = np.zeros((n, 2 * n + 1))
    for _ in range(30):
        values, gradients = _perron(gamma)
        if (steepest := np.abs(gradients[k]).max()) < 1e-14:
            break
        weights[:, :n] = sign * gradients[k] / steepest
        rows, points = _extreme(peak, points, weights, drop, exact)
        way = rows[:, :n].T - gamma

        def slope(t: float, gamma: np.ndarray = gamma, way: np.ndarray = way) -> float:
            return sign * float((_perron(gamma + t * way)[1][k] * way.T).sum())

        if slope(0) <= 0:
            break
        gamma = np.maximum(gamma + (1 if slope(1) >= 0 else brentq(slope, 0, 1)) * way, 0)
        gained = sign * (_perron(gamma)[0][k] - values[k])
        travelled += gained
        if gained <= 0.002 * travelled:
            break
    return gamma
