"""The quadratic approximation of a function near a point, and its maximum under constraints."""

import numpy as np
from scipy.linalg import lapack

RIDGE = 1e-9  # curvature given to directions in which the function is flat


class Quadratic:
    """``gradient @ d - d @ curvature @ d / 2``, for ``sums @ d = 0`` and ``low <= d <= high``.

    The curvature is minus the Hessian, made positive definite if it is not. Everything is
    held in units that give the Hessian a diagonal of about 1.
    """

    def __init__(
        self,
        gradient: np.ndarray,
        hessian: np.ndarray,
        sums: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
    ) -> None:
        self.unit = unit = 1 / np.sqrt(np.abs(hessian.diagonal()) + 1)
        self.low, self.high, gradient = low / unit, high / unit, gradient * unit
        self.side = (high <= 0).astype(int) - (low >= 0)  # -1, 0, 1: at low, free, at high
        size, count = len(unit), len(sums)
        rows, free = sums * unit, self.side == 0
        rows /= np.sqrt((rows**2).sum(axis=1, keepdims=True))
        self.slope = gradient - (_inverse(rows[:, free]) @ gradient[free]) @ rows  # what sums allow
        raw = RIDGE * np.eye(size) - hessian * unit * unit[:, None]
        curvature = _along(raw, rows)
        if lapack.dpotrf(curvature)[1]:
            # Flip the negative eigenvalues on the face where the present bounds hold, which
            # keeps Newton's step near a maximum. Off that face any positive curvature will do.
            face, curvature = np.ix_(free, free), np.eye(size)
            values, vectors = np.linalg.eigh(_along(raw[face], rows[:, free]))
            curvature[face] = (vectors * (np.abs(values) + RIDGE)) @ vectors.T
        self.curvature = curvature
        self.system = -1e-14 * np.eye(size + count)  # solvable even if two sums coincide
        self.system[:size, :size] = curvature
        self.system[size:, :size], self.system[:size, size:] = rows, rows.T

    def step(self, tilt: np.ndarray | float = 0.0) -> tuple[np.ndarray, float]:
        """The d that maximises the approximation plus ``tilt @ d``, and the former's value there.

        This is block principal pivoting: guess which bounds hold, solve, and swap every wrong
        guess, or only the last one if swapping them all has stopped helping.
        """
        size, side = len(self.unit), self.side.copy()
        pull, free = np.zeros(len(self.system)), np.ones(len(self.system), dtype=bool)
        pull[:size] = self.slope + tilt * self.unit
        noise = 1e-12 * (1 + np.abs(pull).max())
        fewest, patience = size + 1, 3
        for _ in range(50 + 20 * size):
            free[:size] = side == 0
            solution = np.zeros(len(pull))
            d = solution[:size]
            d[:] = np.where(side < 0, self.low, np.where(side > 0, self.high, 0))
            rows = self.system[free]
            solution[free] = lapack.dgesv(rows[:, free], pull[free] - rows @ solution)[2]
            beyond = (d > self.high + 1e-12).astype(int) - (d < self.low - 1e-12)
            force = (pull - self.system @ solution)[:size]
            wrong = np.flatnonzero((beyond != 0) | (side * force < -noise))
            if not len(wrong):
                break
            fewest, patience = (len(wrong), 3) if len(wrong) < fewest else (fewest, patience - 1)
            swap = wrong if patience > 0 else wrong[-1:]
            side[swap] = beyond[swap]
        else:  # rounding has made the guesses cycle: no step, and no claim to be at a maximum
            return np.zeros(size), -1.0
        gain = self.slope @ d - d @ self.curvature @ d / 2
        return d * self.unit, float(gain)

    def length(self, d: np.ndarray) -> float:
        """The squared length of a step, in standard errors."""
        return float((d / self.unit) @ self.curvature @ (d / self.unit))

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        """A normal tilt with the curvature as its covariance: the score of another data set."""
        root = np.linalg.cholesky(self.curvature)
        return root @ rng.standard_normal(len(root)) / self.unit

    def covariance(self) -> np.ndarray:
        """A rough covariance. On a bound, a slope pins a variable down as curvature does."""
        size, system = len(self.unit), self.system.copy()
        system[:size, :size] += np.diag(self.slope**2)
        return np.linalg.inv(system)[:size, :size] * self.unit * self.unit[:, None]


def _inverse(rows: np.ndarray) -> np.ndarray:
    """The matrix that fits a vector by a combination of ``rows``, even if two coincide."""
    return np.linalg.solve(rows @ rows.T + 1e-14 * np.eye(len(rows)), rows)


def _along(matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """``matrix`` in the directions with ``rows @ d = 0``, and the identity across them."""
    inverse = _inverse(rows)
    matrix = matrix - rows.T @ (inverse @ matrix)
    return matrix + (rows.T - matrix @ rows.T) @ inverse
