"""What a fitted model predicts: the future of a history, and histories like the observed one."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .heaps import share_quantiles
from .history import History, Seed, check_times, log_times
from .inference import Fit
from .limits import check_level, require_memory, whole_number
from .model.parameters import Model, check_order
from .study import replicate_like


def forecast(
    fit: Fit,
    ahead: int | ArrayLike,
    *,
    at: ArrayLike | None = None,
    level: float = 0.95,
    replicates: int = 199,
    rng: Seed = None,
) -> pd.DataFrame:
    """How many new items each urn will find after the end of the fitted history.

    Each replicate draws parameters with `Fit.draw` and continues the history, so the band holds
    both the uncertainty of the estimates and the chance in the draws, if the model is true.

    Parameters
    ----------
    fit : Fit
        From `urnlib.fit`.
    ahead : int or array
        The number of further steps. For arrivals, either the urn of each further arrival, as
        positions from 0, or their number, and then the urns arrive at their observed rates.
    at : array, optional
        Also report after these smaller numbers of steps.

    Returns
    -------
    DataFrame
        Columns ``mean``, ``low`` and ``high``, indexed by ``curve``, ``ahead`` and ``urn``.
        The curve ``"novelties"`` counts items new to the system, ``"discoveries"`` new to the urn.
    """
    history, n, level = fit.history, len(fit.model.w), check_level(level)
    order = None if np.ndim(ahead) == 0 else check_order(ahead, n)
    if order is not None and history.simultaneous:
        raise ValueError("ahead must be a number of steps: every urn of this history draws in each")
    steps = whole_number(ahead, "ahead", 1) if order is None else len(order)
    draws = (len(history) + steps) * history.per_step
    require_memory(32 * draws, f"Continuing a history to {draws:,} draws")
    horizons = np.union1d(check_times([] if at is None else at, steps), [steps])
    times = len(history) + np.append(0, horizons)
    rates = np.bincount(history.urns, minlength=n) / len(history.items)

    def future(generator: np.random.Generator) -> np.ndarray:
        model = fit.draw(rng=generator)
        if history.simultaneous:
            whole = model.simulate(steps, after=history, rng=generator)
        else:
            urns = generator.choice(n, steps, p=rates) if order is None else order
            whole = model.simulate_arrivals(urns, after=history, rng=generator)
        curves = np.array([whole.discoveries(times), whole.novelties(times)])
        return (curves[:, 1:] - curves[:, :1]).ravel()

    runs = np.array(replicate_like(history, future, replicates, rng))
    low, high = _band(runs, level)
    index = pd.MultiIndex.from_product(
        [["discoveries", "novelties"], horizons, history.names], names=["curve", "ahead", "urn"]
    )
    return pd.DataFrame({"mean": runs.mean(axis=0), "low": low, "high": high}, index)


class Envelopes(NamedTuple):
    """Observed curves beside those of histories simulated from a model.

    Attributes
    ----------
    table : DataFrame
        A row a point: ``check``, ``series``, ``x``, ``observed``, and the simulations' pointwise
        ``low``, ``median`` and ``high``. The checks are ``"novelties"`` and ``"discoveries"``
        (x is the step; the series is the urn's position), ``"ranks"`` (the total count of the
        item of rank x) and ``"composition"`` (quantiles of the first urn's share of the items
        drawn about x times; the series is the percentage).
    summary : DataFrame
        A row a check: the share of points ``outside`` the envelope, and a Monte Carlo ``pvalue``
        for the largest standardised deviation along the whole curve. The p-value is too large
        when the model was fitted to the same data, and is at least 1 / (replicates + 1).
    """

    table: pd.DataFrame
    summary: pd.DataFrame


def envelopes(
    model: Model, history: History, *, level: float = 0.95, replicates: int = 199, rng: Seed = None
) -> Envelopes:
    """Lay simulation envelopes over a history's growth, rank-frequency curve and composition."""
    level, times, ranks = (
        check_level(level),
        log_times(len(history)),
        log_times(len(history.labels)),
    )

    def curves(run: History) -> dict[tuple[str, int], pd.Series]:
        counts = run.counts().to_numpy()
        totals = np.sort(counts.sum(axis=1))[::-1]
        found = {
            ("ranks", 0): pd.Series(np.append(totals, 0)[np.minimum(ranks - 1, len(totals))], ranks)
        }
        for check, table in [
            ("novelties", run.novelties(times)),
            ("discoveries", run.discoveries(times)),
        ]:
            found |= {(check, h): table.iloc[:, h] for h in range(len(run.names))}
        if len(run.names) > 1:
            shares = share_quantiles(counts, 0, (0.25, 0.5, 0.75))
            shares = shares[shares["items"] >= 5]  # fewer have no quartiles to speak of
            found |= {("composition", q): shares[f"q{q}"] for q in (25, 50, 75)}
        return found

    observed = curves(history)

    def simulated(generator: np.random.Generator) -> np.ndarray:
        found = curves(model.simulate_like(history, rng=generator))
        return np.concatenate([found[key].reindex(curve.index) for key, curve in observed.items()])

    runs = pd.DataFrame(replicate_like(history, simulated, replicates, rng), dtype=float)
    table = pd.DataFrame(
        [(*key, x, value) for key, curve in observed.items() for x, value in curve.items()],
        columns=["check", "series", "x", "observed"],
    )
    bands = [
        _band(run.dropna().to_numpy(), level) if run.count() else [np.nan] * 2
        for _, run in runs.items()
    ]
    table["low"], table["high"] = np.array(bands).T
    table.insert(5, "median", runs.median())

    # The observed curve is one more row, so that under the model all rows are exchangeable.
    every = pd.concat([table[["observed"]].T, runs], ignore_index=True)
    counted = table.index[table["check"] != "composition"]
    every[counted] = np.log1p(every[counted])
    deviation = ((every - every.mean()).abs() / every.std().clip(lower=1e-9)).round(6).fillna(0)
    worst = deviation.T.groupby(table["check"], sort=False).max()
    outside = (table["observed"] < table["low"]) | (table["observed"] > table["high"])
    summary = {
        "outside": outside.groupby(table["check"], sort=False).mean(),
        "pvalue": worst.ge(worst[0], axis=0).mean(axis=1),
    }
    return Envelopes(table, pd.DataFrame(summary))


def _band(runs: np.ndarray, level: float) -> np.ndarray:
    """Quantiles at plotting positions k / (n + 1), which a further run falls between as stated."""
    return np.quantile(runs, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
