"""Forecasts of new items, tried on the real logs.

``python -m tools.studies.forecasts`` rewrites data/forecasts.json, from the raw data.
"""

import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats
from tqdm import tqdm

import urnlib
from urnlib import Analysis, History, Model, datasets
from urnlib.extrapolation import CURVES, RULE, follow_rule, recent_pace
from urnlib.pace import Rule

from . import logs

TUNING_SOURCES = ("reddit", "gutenberg")
# An origin is a fraction of the log; its horizons are multiples of the arrivals before it.
HORIZONS = {1 / 8: [0.25, 1, 3, 7], 1 / 4: [0.25, 1, 3], 1 / 2: [0.25, 1]}
DOUBLINGS = {origin: [1] for origin in HORIZONS}
REPLICATES = 39  # the fewest that give a model's forecast a 95% band

# A method gets the past, the urn of each further arrival, and the horizons in arrivals.
Method = Callable[[History, np.ndarray, np.ndarray], pd.DataFrame]


def pace(past: History, ahead: np.ndarray | int, at: np.ndarray, rule: Rule = RULE) -> pd.DataFrame:
    """`urnlib.extrapolate`."""
    return follow_rule(rule, past, ahead, at, level=0.95, replicates=199, rng=0)


def blind_pace(past: History, order: np.ndarray, at: np.ndarray) -> pd.DataFrame:
    """`urnlib.extrapolate`, told how many arrivals will come but not whose."""
    return pace(past, len(order), at)


def heaps_line(past: History, order: np.ndarray, at: np.ndarray) -> pd.DataFrame:
    """The rise of the paper's regression lines, on the clock of all arrivals."""
    line = urnlib.fit_heaps(past, discoveries=True)
    rise = (len(past) + at) ** line.exponent - len(past) ** line.exponent
    novelties, discoveries = 10 ** line.intercepts.reshape(2, -1)
    means = [np.outer(rise, discoveries), np.outer(rise, novelties)]
    return pd.DataFrame({"mean": np.ravel(means)})


def unseen(counts: np.ndarray, further: int) -> float:
    """The smoothed Good-Toulmin estimate of the new items in ``further`` independent draws.

    After Orlitsky, Suresh and Wu, "Optimal prediction of the number of unseen species", PNAS
    113 (2016), 13283-13288. Good and Toulmin's alternating series serves up to a doubling;
    beyond, it is cut off at a binomial number of terms. The result is kept from 0 to ``further``.
    """
    counts = counts[counts > 0]
    if not (counts.size and further):
        return 0.0
    t = further / counts.sum()
    kept = 1.0
    if t > 1:
        terms = np.ceil(np.log(counts.sum() * t**2 / (t - 1)) / np.log(3) / 2)
        counts = counts[counts <= terms]
        kept = stats.binom.sf(counts - 1, terms, 2 / (t + 2))
    return float(np.clip(-np.sum((-t) ** counts * kept), 0, further))


def good_toulmin(past: History, order: np.ndarray, at: np.ndarray) -> pd.DataFrame:
    """`unseen` for each urn's discoveries, and for the system's novelties.

    These are shared out by each urn's further draws times its rate of items drawn just once.
    """
    counts = past.counts().to_numpy()
    totals = counts.sum(axis=1)
    single_rate = counts[totals == 1].sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    discoveries, novelties = [], []
    for further in further_draws(past, order, at):
        discoveries.append([unseen(own, draws) for own, draws in zip(counts.T, further)])
        weights = single_rate * further
        novelties.append(unseen(totals, further.sum()) * weights / (weights.sum() or 1))
    return pd.DataFrame({"mean": np.ravel([discoveries, novelties])})


def model(past: History, order: np.ndarray, at: np.ndarray, **options: bool) -> pd.DataFrame:
    """`urnlib.forecast`, from a fit with these options."""
    fit = urnlib.fit(past, warn=False, **options)
    return urnlib.forecast(fit, order, at=at, replicates=REPLICATES, rng=0)


METHODS: dict[str, Method] = {
    "recent pace": pace,
    "recent pace, order unknown": blind_pace,
    "Heaps line": heaps_line,
    "Good-Toulmin": good_toulmin,
    "plain model": model,
}


def further_draws(past: History, order: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Each urn's draws by each horizon, shaped (horizons, urns)."""
    return np.array([np.bincount(order[:ahead], minlength=len(past.names)) for ahead in at])


def trials(
    history: History,
    methods: Mapping[str, Method],
    horizons: Mapping[float, list] = HORIZONS,
) -> pd.DataFrame:
    """One history's rows of the table ``forecasts``."""
    tables = []
    for origin, multiples in horizons.items():
        past = history.head(int(origin * len(history)))
        at = (len(past) * np.array(multiples)).astype(int)
        order = history.urns[len(past) : len(past) + at[-1]]
        times = len(past) + np.append(0, at)
        curves = np.array([history.discoveries(times), history.novelties(times)])
        observed = curves[:, 1:] - curves[:, :1]
        draws = np.bincount(past.urns, minlength=len(past.names))
        columns = {
            "draws": np.broadcast_to(draws, observed.shape).ravel(),
            "further": np.broadcast_to(further_draws(past, order, at), observed.shape).ravel(),
            "observed": observed.ravel(),
        }
        for name, method in methods.items():
            for part, values in method(past, order, at).items():
                columns[name if part == "mean" else f"{name}: {part}"] = values.to_numpy().round(1)
        index = pd.MultiIndex.from_product(
            [[origin], CURVES, multiples, history.names],
            names=["origin", "curve", "horizon", "urn"],
        )
        tables.append(pd.DataFrame(columns, index))
    return pd.concat(tables)


def score(rows: pd.DataFrame, method: str) -> dict[str, float]:
    """How well a method did on rows of the table ``forecasts``; see `compute`."""
    rows = rows[(rows["draws"] > 0) & (rows["further"] > 0)]
    observed = np.log(rows["observed"] + 0.5)
    error = np.log(rows[method] + 0.5) - observed
    result = {"rows": len(rows), "error": error.abs().mean(), "bias": error.mean()}
    if f"{method}: low" in rows:
        low, high = rows[f"{method}: low"], rows[f"{method}: high"]
        result["held"] = rows["observed"].between(low, high).mean()
        result["ratio"] = (high / low).fillna(np.inf).median()
        low, high = np.log(low + 0.5), np.log(high + 0.5)
        miss = (low - observed).clip(lower=0) + (observed - high).clip(lower=0)
        result["penalty"] = (high - low + 40 * miss).mean()
    return result


def split(name: str) -> str:
    """Whether a log was used for "tuning" the constants of the recent pace, or "held out"."""
    return "tuning" if logs.source(name) in TUNING_SOURCES else "held out"


def groups(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of the tuning logs, of the held-out logs, and of all."""
    splits = table.index.get_level_values("log").map(split)
    return {name: table[splits == name] for name in ("tuning", "held out")} | {"all": table}


def scores(parts: Mapping[tuple, pd.DataFrame], names: list[str]) -> pd.DataFrame:
    """`score` for each part of the table ``forecasts``, and each method."""
    rows = {(*key, name): score(part, name) for key, part in parts.items() for name in METHODS}
    return pd.DataFrame(rows).T.rename_axis([*names, "method"]).round(3)


def simulated() -> dict[str, History]:
    """Histories that joined the tuning logs, because no pool runs out in those."""
    generator, size, pool = np.random.default_rng(0), 100_000, 4_000
    order = generator.integers(2, size=size)
    gamma, w = [[0.3, 0.1], [0.1, 0.5]], [[0.7, 0.3], [0.3, 0.7]]
    weights = generator.lognormal(0, 1.5, pool)
    uneven = generator.choice(pool, size, p=weights / weights.sum())
    return {
        "few items": Model(gamma, w, 1).simulate_arrivals(order, rng=generator),
        "many items": Model(gamma, w, 300).simulate_arrivals(order, rng=generator),
        "uneven pool": History.from_events(order, uneven),
        "even pool": History.from_events(order, generator.choice(pool, size)),
    }


def variants() -> Iterator[tuple[str, Rule]]:
    """The rule in use; other windows and spans together; other constants one at a time."""
    yield "in use", RULE
    all_windows = [(3 / 4,), (1 / 2,), (1 / 4,), (1 / 8,), (1 / 2, 1 / 8)]
    for windows, spans in product(all_windows, [(1,), (2,), (3,), (4,), (2, 4)]):
        yield f"windows={list(windows)}, spans={list(spans)}", Rule(windows, spans)
    others = {
        "least_error": [0, 0.05, 0.2],
        "other_side": [0.2, 0.7, np.inf],
        "freedom": [4, 30],
        "drain": [0, 1],
    }
    for constant, values in others.items():
        for value in values:
            yield f"{constant}={value}", RULE._replace(**{constant: value})


def search(histories: Mapping[str, History]) -> pd.DataFrame:
    """The table ``search``."""
    methods = {name: partial(pace, rule=rule) for name, rule in variants()}

    def run(histories: Mapping[str, History]) -> pd.DataFrame:
        tables = {name: trials(history, methods, DOUBLINGS) for name, history in histories.items()}
        return pd.concat(tables, names=["log"])

    parts = groups(run(histories)) | {"simulated": run(simulated())}
    rows = {(name, group): score(parts[group], name) for name in methods for group in parts}
    return pd.DataFrame(rows).T.rename_axis(["rule", "group"]).round(3)


def compute() -> Analysis:
    """Forecast each real log from 1/8, 1/4 and 1/2 of its length, by each of `METHODS`.

    The constants of the recent pace were chosen on the logs of Reddit and Gutenberg ("tuning")
    and on simulated histories, and then left alone for State of the Union and the flights
    ("held out"). The method's outline is older than that split, and was tried on all four
    sources. The choice used more origins than these three, and was a compromise between the
    real and the simulated histories, so the rule in use need not lead any column of ``search``.
    The held-out scores there came afterwards: a rule picked from them has no held-out test.
    Rows of one source are far from independent.

    Returns
    -------
    Analysis
        Facts: ``methods``; ``rule``, the constants in use; ``replicates``, of a model's forecast;
        and ``level``, of all bands. Tables:

        ``logs``, by log
            Its ``description``, ``source``, ``split``, ``arrivals``, ``urns`` and ``items``.
        ``forecasts``, by log, origin, curve, horizon and urn
            The origin is a fraction of the log, and the horizon a multiple of the arrivals
            before it: 1 is a doubling. The urn had made ``draws`` draws, then made ``further``
            more, and found ``observed`` new items. A column named after each method has its
            forecast, and "<method>: low" and "<method>: high" its band, if it has one. The Heaps
            line and "recent pace, order unknown" do not use the order of the further arrivals.
        ``scores``, by group ("tuning", "held out", "all"), horizon and method
            Over the ``rows`` whose urn drew both before and after the origin: the mean absolute
            ``error`` and the mean ``bias`` of ln((forecast + 1/2) / (observed + 1/2)); the share
            of outcomes ``held`` by the band; its median ``ratio`` high / low; and a ``penalty``,
            the mean log width plus 40 times any miss, which a true 95% band minimises.
            The ratio is missing also where most bands start at 0.
        ``by_log``, by log and method; ``by_curve``, by curve and method
            The same scores, over a doubling.
        ``search``, by rule and group (also "simulated")
            The same for the recent pace over a doubling, with other constants. The rule
            "windows=[0.5], spans=[2]" is the simplest: the last doubling's count times
            the square root of its ratio to that of two doublings before.
        ``pace``, by log
            `recent_pace` of the whole log's distinct items.
    """
    histories = {name: logs.load(name) for name in logs.NAMES}
    tables = {name: trials(history, METHODS) for name, history in tqdm(histories.items())}
    forecasts = pd.concat(tables, names=["log"])
    doublings = forecasts.xs(1, level="horizon")
    by_horizon = {
        (group, horizon): part
        for group, rows in groups(forecasts).items()
        for horizon, part in rows.groupby("horizon")
    }
    about = {
        name: {
            "description": logs.DESCRIPTIONS[name],
            "source": logs.source(name),
            "split": split(name),
            "arrivals": len(history),
            "urns": len(history.names),
            "items": len(history.labels),
        }
        for name, history in histories.items()
    }
    paces = {name: recent_pace(history).loc["items"] for name, history in histories.items()}
    facts = {"methods": list(METHODS), "rule": RULE._asdict(), "replicates": REPLICATES}
    return Analysis(
        facts | {"level": 0.95},
        {
            "logs": pd.DataFrame.from_dict(about, orient="index").rename_axis("log"),
            "forecasts": forecasts,
            "scores": scores(by_horizon, ["group", "horizon"]),
            "by_log": scores(dict(iter(doublings.groupby(["log"], sort=False))), ["log"]),
            "by_curve": scores(dict(iter(doublings.groupby(["curve"]))), ["curve"]),
            "search": search(histories),
            "pace": pd.concat(paces, names=["log"]).droplevel("urn").round(4),
        },
    )


if __name__ == "__main__":
    try:
        analysis = compute()
    except FileNotFoundError as error:
        sys.exit(f"Nothing was written: {error}")
    path = datasets.bundled("forecasts.json")
    analysis.save(path, overwrite=True)
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")
