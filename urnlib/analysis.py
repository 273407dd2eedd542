"""Everything about one data set, as one value that can be stored."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from tqdm import tqdm

from .checks import envelopes, forecast
from .files import atomic
from .heaps import composition, fit_heaps
from .history import History, Seed, log_times, renamed
from .hypotheses import symmetry_test, triggering_test
from .inference import fit
from .model import Model

FORMAT, VERSION = "urnlib-analysis", 1


@dataclass(frozen=True, eq=False)
class Analysis:
    """Named facts and tables, with no item's label and no single draw among them.

    ``analysis[name]`` is the fact or table of that name; `urnlib.analyze` lists them.
    """

    facts: dict[str, Any]
    tables: dict[str, pd.DataFrame]

    def __getitem__(self, name: str) -> Any:
        return self.facts[name] if name in self.facts else self.tables[name]

    def __repr__(self) -> str:
        return f"Analysis(facts: {', '.join(self.facts)}; tables: {', '.join(self.tables)})"

    @property
    def model(self) -> Model:
        """The fitted model."""
        return Model(self["gamma"], self["w"], self["theta"])

    def to_json(self) -> str:
        """Versioned, strict JSON, in which a number that is not finite is null."""
        tables = {
            name: {
                "index": list(table.index.names),
                "labels": [table.index.get_level_values(i) for i in range(table.index.nlevels)],
                "columns": table.columns,
                "values": [column for _, column in table.items()],
            }
            for name, table in self.tables.items()
        }
        document = {"format": FORMAT, "version": VERSION, "facts": self.facts, "tables": tables}
        return _dumps(_plain(document)) + "\n"

    def save(self, path: str | os.PathLike, *, overwrite: bool = False) -> None:
        """Write the JSON whole or not at all."""
        with atomic(Path(path), overwrite=overwrite) as temporary:
            temporary.write_text(self.to_json(), encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike) -> Self:
        """Read what `save` wrote."""
        try:
            document = json.loads(Path(path).read_bytes())
            if document["format"] != FORMAT:
                raise ValueError(f"its format is {document['format']!r}")
            if (version := document["version"]) <= VERSION:
                tables = {name: _table(**parts) for name, parts in document["tables"].items()}
                return cls(dict(document["facts"]), tables)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"{path} is not a whole urnlib analysis ({error})") from None
        raise ValueError(
            f"{path} has format version {version}, and this urnlib reads {VERSION}: upgrade urnlib"
        )


def analyze(
    history: History,
    *,
    start: int = 100,
    replicates: int = 99,
    rng: Seed = None,
    progress: bool = False,
) -> Analysis:
    """Describe a history, fit the model, test it, and check it.

    Parameters
    ----------
    history : History
        Steps or arrivals, with at least 4 steps.
    start : int
        First step of the Heaps regression; at most a tenth of the history is skipped.
    replicates : int
        Simulations for each envelope and forecast, and the most for each bootstrap.

    Returns
    -------
    Analysis
        Facts: ``names``, ``simultaneous``, ``steps``, ``items``, ``ties``, ``start``,
        ``replicates``; ``heaps`` (the regression on D* and D, as a dict); ``gamma``, ``w``,
        ``theta``, ``log_likelihood``, ``converged``, ``exact_intervals`` and ``notes``.
        Tables: ``urns`` (totals); ``novelties`` and ``discoveries`` at log-spaced steps;
        ``windows`` (the regression from other starts); ``composition``; ``estimates``;
        ``tests``; ``envelopes`` and ``checks`` (the two parts of `urnlib.envelopes`); and
        ``holdout`` (see `holdout`).
    """
    if len(history) < 4:
        raise ValueError(f"an analysis needs at least 4 steps, and there are {len(history)}")
    names, times = [str(name) for name in history.names], log_times(len(history), 120)
    history = renamed(history, names)
    start, seeds = min(start, max(1, len(history) // 10)), np.random.default_rng(rng).spawn(4)
    result = fit(history, warn=False)
    heaps = fit_heaps(history, start, discoveries=True)

    def tests() -> pd.DataFrame:
        both = {"symmetry": symmetry_test, "no cross-triggering": triggering_test}
        run = {
            name: test(history, replicates=replicates, rng=seed)
            for (name, test), seed in zip(both.items(), seeds)
            if len(names) > 1
        }
        return pd.DataFrame(run.values(), list(run), ["statistic", "pvalue", "method"])

    def windows() -> pd.DataFrame:
        starts = sorted({start, *(10**k for k in range(9) if 10**k <= len(history) / 2)})
        fits = [fit_heaps(history, first, discoveries=True)[:3] for first in starts]
        return pd.DataFrame(fits, pd.Index(starts, name="start"), list(heaps._fields[:3]))

    stages: dict[str, Callable[[], Any]] = {
        "windows": windows,
        "estimates": result.summary,
        "tests": tests,
        "envelopes": lambda: envelopes(result.model, history, replicates=replicates, rng=seeds[2]),
        "holdout": lambda: holdout(history, start=start, replicates=replicates, rng=seeds[3]),
    }
    tables = {}
    with tqdm(stages.items(), leave=False, disable=not progress) as bar:
        for name, stage in bar:
            bar.set_description(name)
            tables[name] = stage()
    tables["envelopes"], tables["checks"] = tables["envelopes"]
    tables["novelties"], tables["discoveries"] = (
        history.novelties(times),
        history.discoveries(times),
    )
    tables["composition"] = composition(history)
    totals = {name: tables[name].iloc[-1] for name in ("novelties", "discoveries")}
    draws = np.bincount(history.urns, minlength=len(names))
    tables["urns"] = pd.DataFrame({"draws": draws, **totals}).rename_axis("urn")
    facts = {
        "names": names,
        "simultaneous": history.simultaneous,
        "steps": len(history),
        "items": len(history.labels),
        "ties": history.ties,
        "start": start,
        "replicates": replicates,
        "heaps": heaps._asdict(),
        **vars(result.model),
        "log_likelihood": result.log_likelihood,
        "converged": result.converged,
        "exact_intervals": tables["estimates"].attrs.pop("exact"),
        "notes": result.notes,
    }
    return Analysis(_plain(facts), tables)


def holdout(
    history: History, *, start: int = 100, replicates: int = 99, rng: Seed = None
) -> pd.DataFrame:
    """Forecast the second half of a history from its first, in three ways.

    Indexed like `urnlib.forecast`. ``observed`` is the number of new items; ``mean``, ``low``
    and ``high`` are the full model's forecast; ``heaps`` is the rise of the regression line;
    ``one_urn`` comes from fitting each urn's stream alone, which can predict only discoveries.
    """
    half, generator = len(history) // 2, np.random.default_rng(rng)
    first, rest, urns = history.head(half), len(history) - half, history.urns
    horizons = np.unique(np.linspace(0, rest, 11).astype(int))
    later = urns[len(first.items) :]
    ahead = rest if history.simultaneous else later
    table = forecast(
        fit(first, warn=False), ahead, at=horizons, replicates=replicates, rng=generator
    )

    times = half + horizons
    curves = np.array([history.discoveries(times), history.novelties(times)])
    table.insert(0, "observed", (curves - curves[:, :1]).ravel())
    line = fit_heaps(first, min(start, half - 1), discoveries=True)
    rise = times**line.exponent - half**line.exponent
    table["heaps"] = (rise[:, None] * 10 ** line.intercepts.reshape(2, 1, -1)[::-1]).ravel()

    alone = np.full(curves.shape, np.nan)
    for h in range(len(history.names)):
        stream = first.items[urns[: len(first.items)] == h]
        own = np.searchsorted(np.flatnonzero(later == h), horizons * history.per_step)
        if len(stream):
            single = fit(History(stream[:, None]), warn=False)
            path = forecast(single, max(own[-1], 1), at=own, replicates=replicates, rng=generator)
            alone[0, :, h] = path["mean"].loc["discoveries"].droplevel("urn").loc[own]
    table["one_urn"] = alone.ravel()
    return table


def _plain(value: Any) -> Any:
    """The same value in JSON's types."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _dumps(value: Any, indent: str = "") -> str:
    """JSON with a line for each key, so that a change shows in a diff."""
    if not (isinstance(value, dict) and value):
        return json.dumps(value, allow_nan=False)
    inner = indent + " "
    lines = (f"{inner}{json.dumps(key)}: {_dumps(part, inner)}" for key, part in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _table(index: list, labels: list, columns: list, values: list) -> pd.DataFrame:
    rows = pd.MultiIndex.from_arrays(labels, names=index)
    data = {i: [np.nan if v is None else v for v in column] for i, column in enumerate(values)}
    table = pd.DataFrame(data, rows if len(index) > 1 else rows.get_level_values(0))
    return table.set_axis(columns, axis="columns")
