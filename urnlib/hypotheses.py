"""Likelihood-ratio tests of symmetry and of no cross-triggering."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from .history import History, Seed
from .inference.fitting import FitWarning, prepare
from .inference.newton import maximise, rows_of, to_model
from .limits import whole_number
from .model import Model
from .model.likelihood import Likelihood
from .study import replicate_like

DECISIVE = 1e-6  # a chi-squared p-value that no feasible bootstrap could contradict
ENOUGH = 10  # simulated statistics as large as the observed one, after which the bootstrap stops


class RatioTest(NamedTuple):
    """The result of a likelihood-ratio test.

    Attributes
    ----------
    statistic : float
        Twice the log-likelihood that is lost by imposing the hypothesis.
    pvalue : float
        The chance of so large a statistic if the model and the hypothesis are true.
    method : str
        Where the p-value came from: ``"chi2"`` or ``"bootstrap"``.
    """

    statistic: float
    pvalue: float
    method: str


def symmetry_test(
    history: History,
    theta: ArrayLike | None = None,
    *,
    method: str = "auto",
    replicates: int = 199,
    rng: Seed = None,
) -> RatioTest:
    """Test whether Γ and W are both symmetric.

    Parameters
    ----------
    history : History
        Of two urns or more.
    theta : number or array, optional
        Known initial sizes; by default estimated, one for each urn, in both fits.
    method : {"auto", "chi2", "bootstrap"}
        ``"chi2"`` uses N(N - 1) degrees of freedom, which is wrong on the boundary.
        ``"bootstrap"`` simulates from the fit under the hypothesis. ``"auto"`` is the bootstrap
        if either fit has an entry of Γ or Λ at 0, unless the chi-squared p-value is below 1e-6.
    replicates : int
        The most simulations to run. The bootstrap stops early once 10 of them reach the
        observed statistic, and its p-value is then 10 over the number run.
    rng : int or Generator, optional
        Seeds the bootstrap.
    """
    return _test(history, theta, True, method, replicates, rng)


def triggering_test(
    history: History,
    theta: ArrayLike | None = None,
    *,
    method: str = "auto",
    replicates: int = 199,
    rng: Seed = None,
) -> RatioTest:
    """Test whether Γ is diagonal: urns may share items, but trigger no novelties in one another.

    The arguments are those of `symmetry_test`. This hypothesis lies on the boundary, where the
    chi-squared p-value is too large, so ``"auto"`` uses it only when it is below 1e-6.
    """
    return _test(history, theta, False, method, replicates, rng)


def _ratio(
    likelihood: Likelihood, theta: np.ndarray | None, symmetric: bool, start: Model | None = None
) -> tuple[float, Model, bool, bool]:
    """The statistic, the restricted fit, whether a fit is on the boundary, and convergence."""
    null, reached = maximise(
        likelihood, theta, symmetric=symmetric, triggering=symmetric, start=start
    )
    model = to_model(rows_of(null), theta)
    free, also_reached = maximise(likelihood, theta, start=model)
    statistic = 2 * (sum(point.value for point in free) - sum(point.value for point in null))
    on_boundary = any(rows_of(peak)[:, :-1].min() < 1e-8 for peak in (null, free))
    return statistic if statistic > 1e-6 else 0.0, model, on_boundary, reached and also_reached


def _test(
    history: History, theta: ArrayLike | None, symmetric: bool, method: str, most: int, rng: Seed
) -> RatioTest:
    if method not in ("auto", "chi2", "bootstrap"):
        raise ValueError(f"method must be 'auto', 'chi2' or 'bootstrap'; got {method!r}")
    most = whole_number(most, "replicates", 1)
    likelihood, known = prepare(history, theta)
    if (n := likelihood.n) < 2:
        raise ValueError("the history has one urn, and a test of interaction needs two or more")
    statistic, null, on_boundary, converged = _ratio(likelihood, known, symmetric)
    if not converged:
        warnings.warn("A fit stopped short of its maximum: the test is unreliable.", FitWarning, 3)
    pvalue = float(chdtrc(n * (n - 1), statistic))
    if method == "chi2" or (method == "auto" and (pvalue < DECISIVE or not on_boundary)):
        return RatioTest(statistic, pvalue, "chi2")
    if statistic == 0:  # every simulation would reach it
        return RatioTest(statistic, 1.0, "bootstrap")

    def simulated(generator: np.random.Generator) -> float:
        twin = null.simulate_like(history, rng=generator)
        value, _, _, sound = _ratio(Likelihood(twin), known, symmetric, null)
        return value if sound else np.inf  # a failed fit never counts towards rejecting

    generator, run, reached = np.random.default_rng(rng), 0, 0
    while run < most:
        batch = min(ENOUGH - reached + 1, most - run)
        for value in replicate_like(history, simulated, batch, generator):
            run, reached = run + 1, reached + (value >= statistic)
            if reached == ENOUGH:
                return RatioTest(statistic, reached / run, "bootstrap")
    return RatioTest(statistic, (reached + 1) / (run + 1), "bootstrap")
