"""Maximum likelihood for Γ, W and θ together."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..history import History, Seed
from ..limits import MAX_FIT_URNS, check_level
from ..model.likelihood import Likelihood
from ..model.parameters import Model, per_urn
from .newton import THETA_RANGE, Point, maximise, rows_of, to_model
from .profile import profile_intervals

VAGUE = 12**-0.5  # the standard deviation of a uniform guess between 0 and 1
EXACT_BUDGET = 2e10  # draws * N**3 (N**4 if symmetric): about a minute of exact profiling


class FitWarning(UserWarning):
    """The fit did not converge, or the data do not determine a parameter."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `urnlib.fit`.

    Attributes
    ----------
    model : Model
        The estimates.
    log_likelihood : float
        Its value at the estimates.
    converged : bool
        Whether the conditions for a maximum hold, on the boundary too.
    undetermined : tuple of str
        Rows of `summary` about which the data say next to nothing.
    notes : tuple of str
        What went wrong, if anything, in sentences.
    history : History
        The data.
    """

    model: Model
    log_likelihood: float
    converged: bool
    undetermined: tuple[str, ...]
    notes: tuple[str, ...]
    history: History
    _peak: list[Point] = field(repr=False)

    def summary(self, level: float = 0.95, *, exact: bool | None = None) -> pd.DataFrame:
        """Estimates with profile-likelihood intervals, which assume that the model is true.

        The rows are ``gamma[j,h]``, ``w[j,h]``, ``theta[h]``, ``centrality[h]`` and
        ``heaps_exponent``; the columns are ``estimate``, ``low`` and ``high``. For arrivals,
        the centralities and the exponent are those that equal rates of arrival would give.

        With ``exact=False`` the log-likelihood is replaced by its quadratic approximation,
        under the same constraints. That is the default only when exact profiles would take
        minutes (over 20 urns, or many urns and draws); ``.attrs["exact"]`` says which was used.
        """
        model, n = self.model, len(self.model.w)
        if exact is None:
            exact = n <= 20 and len(self.history.items) * n**4 / len(self._peak) <= EXACT_BUDGET
        low, high = profile_intervals(self._peak, check_level(level), exact).T
        parts = model.gamma.ravel(), model.w.ravel(), model.theta, model.centrality
        estimate = np.concatenate([*parts, [model.heaps_exponent]])
        table = pd.DataFrame(
            {"estimate": estimate, "low": low.clip(max=estimate), "high": high.clip(min=estimate)},
            index=[*_names(n), *(f"centrality[{h}]" for h in range(n)), "heaps_exponent"],
        )
        table.attrs["exact"] = exact
        return table

    def draw(self, *, rng: Seed = None) -> Model:
        """A valid model drawn from the estimator's approximate sampling distribution."""
        generator = np.random.default_rng(rng)
        steps = [p.quadratic.step(p.quadratic.noise(generator))[0] for p in self._peak]
        return to_model(rows_of(self._peak, steps), self._peak[0].block.theta)

    def __repr__(self) -> str:
        model, names = self.model, self.history.names
        gamma, w, theta = (
            pd.DataFrame(values, index, names).to_string(float_format="{:.3f}".format)
            for values, index in [
                (model.gamma, names),
                (model.w, names),
                ([model.theta], ["theta"]),
            ]
        )
        return "\n".join(
            [
                f"Fit to {self.history!r}",
                f"log-likelihood {self.log_likelihood:,.1f}, Heaps exponent "
                f"{model.heaps_exponent:.3f}, {'converged' if self.converged else 'NOT converged'}",
                f"\ngamma (row on column)\n{gamma}\n\nw (row on column)\n{w}\n\n{theta}",
                *self.notes,
            ]
        )


def fit(
    history: History, symmetric: bool = False, theta: ArrayLike | None = None, *, warn: bool = True
) -> Fit:
    """Maximise the exact likelihood over every valid model, the boundary included.

    Parameters
    ----------
    history : History
        Steps or arrivals, of 1 to 50 urns.
    symmetric : bool
        Require Γ and W to be symmetric.
    theta : number or array, optional
        Known initial sizes. By default each urn's is estimated, between 1e-6 and 1e8.
    warn : bool
        Issue the result's ``notes`` as a `FitWarning`.

    Examples
    --------
    >>> truth = Model([[0.5, 0.1], [0.2, 0.3]], [[0.7, 0.4], [0.3, 0.6]], theta=20)
    >>> result = fit(truth.simulate(100_000, rng=0))
    >>> result.converged, result.model.w.round(1).tolist()
    (True, [[0.7, 0.4], [0.3, 0.6]])
    """
    likelihood, known = prepare(history, theta)
    peak, converged = maximise(likelihood, known, symmetric=symmetric)
    undetermined, notes = _doubts(history, peak)
    if not converged:
        notes.append("The search stopped short of a maximum: try giving theta, or fewer urns.")
    if warn and notes:
        warnings.warn(" ".join(notes), FitWarning, stacklevel=2)
    model, value = to_model(rows_of(peak), known), sum(point.value for point in peak)
    return Fit(model, value, converged, tuple(undetermined), tuple(notes), history, peak)


def prepare(history: History, theta: ArrayLike | None) -> tuple[Likelihood, np.ndarray | None]:
    """Check what is to be fitted, and return its likelihood and its known θ, if any."""
    if not isinstance(history, History):
        raise TypeError(f"expected a History, not {type(history).__name__}: see urnlib.History")
    if (n := len(history.names)) > MAX_FIT_URNS:
        raise ValueError(
            f"the history has {n:,} urns, and a fit takes at most {MAX_FIT_URNS}: "
            "are the urns and the items swapped?"
        )
    known = None if theta is None else per_urn(theta, "theta", n)
    return Likelihood(history), known


def _names(n: int) -> list[str]:
    entries = [f"{name}[{j},{h}]" for name in ("gamma", "w") for j in range(n) for h in range(n)]
    return entries + [f"theta[{h}]" for h in range(n)]


def _doubts(history: History, peak: list[Point]) -> tuple[list[str], list[str]]:
    """The parameters that the data leave open, and a sentence that says why."""
    n, items, rows = len(history.names), len(history.labels), rows_of(peak)
    identity = np.eye(2 * n + 1)
    errors = []
    for point in peak:
        covariance = np.pad(point.quadratic.covariance(), (1, 0))
        quantities = identity + np.diag(np.append(np.ones(n), 0), -n)  # gamma, w, log(1 + theta)
        for slots in point.block.slots:
            errors.append(
                np.abs(np.diag(quantities @ covariance[slots[:, None], slots] @ quantities.T))
            )
    vague = np.sqrt(errors) > VAGUE
    vague[:, -1] = (rows[:, -1] >= np.log1p(THETA_RANGE[1])) | vague[:, :n].all(axis=1)
    cause = "The history is too short, or an urn has too few draws or novelties"
    if items == len(history.items) - history.ties:
        vague[:], cause = True, "No item is ever drawn again"
    elif items == 1:
        vague[:], cause = True, "Only one item is ever drawn"
    vague[:, n] &= n > 1  # one urn's w is 1
    vague[:, -1] &= peak[0].block.theta is None
    flags = np.concatenate([vague[:, :n].T.ravel(), vague[:, n:-1].T.ravel(), vague[:, -1]])
    names = [name for name, flag in zip(_names(n), flags) if flag]
    listed = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
    note = f"{cause}, so the data do not determine {listed}. Use more data, or merge small urns."
    return names, [note] if names else []
