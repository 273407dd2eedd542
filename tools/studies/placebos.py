"""Robust tests and intervals, tried where the answer is known.

``python -m tools.studies.placebos [FOLDER]`` rewrites data/placebos.json, from the raw data.
Given a folder, it keeps each trial there and resumes from them: empty it when the code changes.
"""

import json
import sys
import warnings
import zlib
from collections.abc import Callable
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

import urnlib
from urnlib import Analysis, EchoModel, FitWarning, History, Model
from urnlib.analysis.stored import plain
from urnlib.inference import robust
from urnlib.inference.fitting import Fit, jackknife_of

from . import logs
from .writing import write

LOGS = (
    "reddit-sentiment-posters",
    "reddit-subreddit-commenters",
    "gutenberg-genres",
    "sotu-parties",
    "flights-planes",
)
DRIFT_LOGS = ("reddit-sentiment-posters", "gutenberg-genres")
EVENTS, GROUPS = 100_000, 100  # see `shortened`
LEVEL = 0.05

W, THETA = [[0.7, 0.3], [0.3, 0.7]], 30
BURSTS = ("own echoes", "pooled echoes", "own threads", "shared threads")
BURST_STEPS = 5_000
STEPS = (2_500, 10_000)
LINKS = (0, 0.05, 0.1, 0.2)

# The number of trials of each case, by model.
DEALS = {"plain": 40, "echoes": 7}
BURST_RUNS = {"plain": 40, "echoes": 20}
COST_RUNS = {"plain": 40, "echoes": 20}


def shortened(events: pd.DataFrame) -> pd.DataFrame:
    """The first 100,000 events if they span 100 groups; otherwise the opening of every group."""
    first = events.head(EVENTS)
    if first["group"].nunique() >= GROUPS:
        return first
    return events.groupby("group").head(EVENTS // events["group"].nunique())


@cache
def stream(log: str) -> tuple[np.ndarray, np.ndarray]:
    """The item and the group of each event of a shortened log, as whole numbers."""
    events = shortened(logs.events(log))
    return pd.factorize(events["item"])[0], pd.factorize(events["group"])[0]


def deal(items: np.ndarray, units: np.ndarray, rng: np.random.Generator) -> History:
    """Toss a coin for each unit, and give its events to that urn; again if an urn gets none."""
    while True:
        urns = rng.integers(2, size=units.max() + 1)[units]
        if urns.min() < urns.max():
            return History.from_events(urns, items)


def _fit(history: History, echoes: bool | list[int]) -> tuple[Fit, bool]:
    """A fit, and whether it and all its refits converged."""
    fit = urnlib.fit(history, echoes=echoes, warn=False)
    return fit, fit.converged and not jackknife_of(fit).failures


def placebo(log: str, by: str, model: str, rng: np.random.Generator) -> dict:
    """The p-values of the symmetry tests on one deal of a real log."""
    items, groups = stream(log)
    history = deal(items, groups if by == "group" else np.arange(len(items)), rng)
    fit, converged = _fit(history, model == "echoes")
    row = {"robust": robust.robust_symmetry(fit)[1], "converged": converged}
    if model == "plain":
        row["ratio"] = urnlib.symmetry_test(history, method="chi2").pvalue
    return row


def bursty(kind: str, rng: np.random.Generator) -> History:
    """A history with bursts, from urns that trigger no novelties in one another.

    In a thread, each draw of the urns is repeated a heavy-tailed number of times, scattered over
    the next 100 or so. The repeats are the same urn's, or in shared threads either urn's by coin.
    """
    gamma = np.diag([0.4, 0.3])
    if kind == "own echoes":
        return EchoModel(gamma, W, THETA, own={10: 0.3, 100: 0.3}).simulate(BURST_STEPS, rng=rng)
    if kind == "pooled echoes":
        return EchoModel(gamma, W, THETA, pooled={10: 0.3, 100: 0.3}).simulate(BURST_STEPS, rng=rng)
    openings = Model(gamma, W, THETA).simulate(BURST_STEPS // 2, rng=rng)
    sizes = rng.zipf(2.2, len(openings.items)).clip(max=100)
    thread = np.repeat(np.arange(len(sizes)), sizes)
    is_reply = np.append(False, np.diff(thread) == 0)
    times = thread + is_reply * rng.exponential(100, len(thread))
    urns = openings.urns[thread]
    if kind == "shared threads":
        urns = np.where(is_reply, rng.integers(2, size=len(thread)), urns)
    order = np.argsort(times, kind="stable")
    order = order[times[order] < len(sizes)]  # the log ends while threads still open
    return History.from_events(urns[order], openings.items[thread][order])


def burst(kind: str, model: str, rng: np.random.Generator) -> dict:
    """The robust triggering test's p-value on one history with bursts and no link."""
    fit, converged = _fit(bursty(kind, rng), model == "echoes")
    return {"robust": robust.robust_triggering(fit)[1], "converged": converged}


def cost(model: str, steps: int, link: float, rng: np.random.Generator) -> dict:
    """Tests and intervals on one history of a true model, whose only asymmetry is γ01 = link."""
    gamma = [[0.4, link], [0, 0.4]]
    echoes = [10] if model == "echoes" else False
    truth = EchoModel(gamma, W, THETA, own={10: 0.5}) if echoes else Model(gamma, W, THETA)
    history = truth.simulate(steps, rng=rng)
    fit, converged = _fit(history, echoes)
    row = {
        "link: robust": robust.robust_triggering(fit)[1],
        "link: ratio": urnlib.triggering_test(history, method="chi2", echoes=echoes).pvalue,
        "asymmetry: robust": robust.robust_symmetry(fit)[1],
        "asymmetry: ratio": urnlib.symmetry_test(history, method="chi2", echoes=echoes).pvalue,
        "converged": converged,
    }
    summaries = {"profile": fit.summary(), "robust": fit.summary(robust=True)}
    errors = jackknife_of(fit).error(lambda m: [m.gamma[0, 0], m.gamma[0, 1], m.w[0, 1]])
    values = {"gamma[0,0]": 0.4, "gamma[0,1]": link, "w[0,1]": W[0][1]}
    for (name, value), error in zip(values.items(), errors):
        row[f"{name}: estimate"] = summaries["profile"].loc[name, "estimate"]
        row[f"{name}: error"] = error
        for kind, summary in summaries.items():
            _, low, high = summary.loc[name]
            row[f"{name}: {kind} width"] = high - low
            row[f"{name}: {kind} held"] = low - 1e-9 <= value <= high
    return row


def drift(log: str, rng: np.random.Generator) -> dict:
    """The plain model's robust intervals from the first 1/32, ..., 1/2 and all of a whole log."""
    history = logs.load(log)
    names = [f"gamma[{j},{h}]" for j, h in product(range(2), repeat=2)] + ["w[0,1]", "w[1,0]"]
    rows = []
    for part in 32, 16, 8, 4, 2, 1:
        summary = urnlib.fit(history.head(len(history) // part), warn=False).summary(robust=True)
        rows += [[log, name, 1 / part, *summary.loc[name]] for name in names]
    return {"rows": rows}


def trial(experiment: Callable, case: tuple, number: int, folder: Path | None = None) -> dict:
    """One run of an experiment, seeded by its name, case and number alone."""
    name = " ".join(map(str, [experiment.__name__, *case, number]))
    path = folder / f"{name}.json" if folder else None
    if path and path.exists():
        return json.loads(path.read_text())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        row = plain(experiment(*case, np.random.default_rng(zlib.crc32(name.encode()))))
    if path:
        path.write_text(json.dumps(row))
    return row


def run(experiment: Callable, runs: dict, folder: Path | None, **factors: tuple) -> pd.DataFrame:
    """A row for each trial of each combination of the factors, one of which is the model."""
    rows = {}
    for case in tqdm(list(product(*factors.values())), experiment.__name__):
        model = dict(zip(factors, case))["model"]
        for number in range(runs[model]):
            rows[*case, number] = trial(experiment, case, number, folder)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis([*factors, "trial"])


def rejections(pvalues: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """How often each test, a column of p-values, rejects; with the binomial standard error."""
    rejected = pvalues.rename_axis(columns="test").stack().dropna() <= LEVEL
    groups = rejected.groupby([*by, "test"], sort=False)
    table = groups.agg(trials="size", rejected="sum", rate="mean")
    table["error"] = np.sqrt(table["rate"] * (1 - table["rate"]) / table["trials"])
    return table.round(3)


def widths(costs: pd.DataFrame) -> pd.DataFrame:
    """The table ``widths``."""
    rows = {}
    for (model, steps), runs in costs.groupby(["model", "steps"], sort=False):
        for name in "gamma[0,0]", "gamma[0,1]", "w[0,1]":
            own = runs.filter(like=name).rename(columns=lambda column: column.split(": ")[1])
            true_error = own["estimate"].groupby("link").transform("std")
            inflation = own["error"] / true_error
            rows[model, steps, name] = {
                "trials": len(own),
                **own[["profile held", "robust held"]].mean(),
                **own[["profile width", "robust width"]].median(),
                "wider": (own["robust width"] / own["profile width"]).median(),
                "inflation": inflation.median(),
                "rms inflation": np.sqrt((inflation**2).mean()),
            }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.rename_axis(["model", "steps", "parameter"]).round(3)


def compute(folder: Path | None = None) -> Analysis:
    """Try the tests at the 5% level, and the 95% intervals.

    The "model" is the one fitted: "plain" or "echoes". The test "ratio" is the likelihood ratio
    with its chi-squared p-value, which is conservative for a link. Echo windows are chosen from
    the data, except in `cost`, which is given the true length.

    Returns
    -------
    Analysis
        Facts: ``level``; and ``unconverged``, the trials in which a fit or a refit stopped
        short, which count like the rest. Tables:

        ``logs``, by log
            The ``events`` and ``groups`` that `shortened` keeps.
        ``deals``, by log, by ("event" or "group"), model and trial
            The p-values of `placebo`.
        ``placebos``, by log, by, model and test; ``pooled``, the same over all logs
            The ``trials``, how many ``rejected``, their ``rate``, and its Monte Carlo ``error``.
            That error is over the coins, for these logs, and says nothing at a rate of 0 or 1.
        ``bursts``, by kind, model and test
            The same for `burst`.
        ``power``, by model, steps, link and test
            The same for `cost`.
        ``widths``, by model, steps and parameter
            Over all links: the share of profile and robust intervals that ``held`` the truth;
            their median ``width``; the median ratio of the two (``wider``); and the median and
            root mean square ``inflation``, the jackknife's error over the estimates' spread.
        ``drift``, by log, parameter and fraction of the log
            The ``estimate``, ``low`` and ``high``, and whether they ``held`` the final estimate.
    """
    models = ("plain", "echoes")
    deals = run(placebo, DEALS, folder, log=LOGS, by=("event", "group"), model=models)
    bursts = run(burst, BURST_RUNS, folder, kind=BURSTS, model=models)
    costs = run(cost, COST_RUNS, folder, model=models, steps=STEPS, link=LINKS)

    rows = [row for log in DRIFT_LOGS for row in trial(drift, (log,), 0, folder)["rows"]]
    drifts = pd.DataFrame(rows, columns=["log", "parameter", "fraction", "estimate", "low", "high"])
    final = drifts.groupby(["log", "parameter"])["estimate"].transform("last")
    drifts["held"] = final.between(drifts["low"] - 1e-9, drifts["high"] + 1e-9)

    sizes = {log: [len(stream(log)[0]), stream(log)[1].max() + 1] for log in LOGS}
    trials = {"placebos": deals, "bursts": bursts, "power": costs}
    unconverged = {name: int((~table["converged"]).sum()) for name, table in trials.items()}
    pvalues = deals[["ratio", "robust"]]
    return Analysis(
        {"level": LEVEL, "unconverged": unconverged},
        {
            "logs": pd.DataFrame(sizes, ["events", "groups"]).T.rename_axis("log"),
            "deals": pvalues.round(4),
            "placebos": rejections(pvalues, ["log", "by", "model"]),
            "pooled": rejections(pvalues, ["by", "model"]),
            "bursts": rejections(bursts[["robust"]], ["kind", "model"]),
            "power": rejections(costs.filter(regex="^(link|asym)"), ["model", "steps", "link"]),
            "widths": widths(costs),
            "drift": drifts.set_index(["log", "parameter", "fraction"]).round(4),
        },
    )


if __name__ == "__main__":
    scratch = Path(sys.argv[1]) if sys.argv[1:] else None
    if scratch:
        scratch.mkdir(parents=True, exist_ok=True)
    write(lambda: compute(scratch), "placebos.json")
