"""An analysis in words, and as one HTML page that needs no other file and no network."""

import base64
import io
import os
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from html import escape
from itertools import accumulate
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import plot
from ..analysis import Analysis
from ..files import atomic, printable

_CHECKS = {
    "novelties": "Items that each urn was the first to draw.",
    "discoveries": "Different items that each urn has drawn.",
    "ranks": "How often the commonest item, the second commonest, and so on, were drawn.",
    "composition": "Quartiles of urn 0's share of an item. Wide gaps mean strong favourites.",
}
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>Urn analysis</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<style>
body {font: 1rem/1.5 system-ui, sans-serif; max-width: 42rem; margin: auto; padding: 0 1rem 2rem}
p, li {overflow-wrap: anywhere} img {max-width: 100%} div {overflow: auto}
table {border-collapse: collapse; font-size: clamp(.75rem, 3.2vw, .875rem); margin: .5rem 0}
td, th {padding: .25rem .3rem; border-bottom: 1px solid #ccc; text-align: right}
td {white-space: nowrap} small {display: block; color: #555} div:has(tr:nth-child(60)) {height:70vh}
tr > :first-child {text-align: left; white-space: normal; overflow-wrap: anywhere; min-width: 3rem}
h1 + p {border-left: .4rem solid #555; background: #f2f2f2; padding: .75rem; font-weight: 600}
</style></head><body><h1>Urn analysis</h1>
"""


def summary(analysis: Analysis) -> str:
    """The main findings in a few lines of plain text."""
    a, exponent = analysis, analysis["estimates"].loc["heaps_exponent"]
    lines = [_size(a), f"Heaps exponent: {_interval(*exponent)} by likelihood, {_slope(a)}"]
    if not a["simultaneous"] and len(a["names"]) > 1:
        lines += ["(The likelihood's exponent is the pace if the urns drew equally often.)"]
    lines += [f"Test of {name}: p {_p(p)}" for name, p in a["tests"]["pvalue"].items()]
    return "\n".join([*lines, *textwrap.wrap(_verdict(a), 80)])


def html(analysis: Analysis) -> str:
    """The report: a verdict, then estimates, tests, fit checks and a forecast, each explained."""
    with matplotlib.style.context("default"), warnings.catch_warnings(action="ignore"):
        plot.use_style()  # The warnings are of glyphs, which the browser's fonts will supply.
        matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "urnlib"})
        return _PAGE + "\n".join(_body(analysis)) + "\n</body></html>\n"


def save(analysis: Analysis, path: str | os.PathLike, *, overwrite: bool = False) -> None:
    """Write the report whole or not at all."""
    with atomic(path, overwrite=overwrite) as temporary:
        temporary.write_bytes(html(analysis).encode())


def _verdict(a: Analysis) -> str:
    checks = a["checks"]
    if failed := list(checks.index[checks["pvalue"] <= 0.05]):
        return (
            f"The model does not fit: it fails {len(failed)} of {len(checks)} checks "
            f"({', '.join(failed)}). Read the estimates as a description. The intervals, "
            "p-values and forecast bands assume the model, so they may be far too confident."
        )
    if a["replicates"] < 19:
        return "The fit is unchecked: no check can fail with fewer than 19 replicates."
    if not a["converged"] or any("do not determine" in note for note in a["notes"]):
        return "No check fails, but the fit does not determine every parameter: see the notes."
    return "No check fails. That supports the model, but does not prove it."


def _size(a: Analysis) -> str:
    counts = {"draw": a["urns"]["draws"].sum(), "item": a["items"], "urn": len(a["names"])}
    return "{} of {} by {}".format(*(f"{n:,} {k}{'s' * int(n != 1)}" for k, n in counts.items()))


def _slope(a: Analysis) -> str:
    return f"{a['heaps']['exponent']:z.3f} by regression"


def _interval(estimate: float, low: float, high: float) -> str:
    cells = (f"{x:z,.{0 if x >= 100 else 1 if x >= 10 else 3}f}" for x in (estimate, low, high))
    return "{} ({} to {})".format(*cells)


def _p(pvalue: float) -> str:
    return "< 0.001" if pvalue < 0.001 else f"= {pvalue:.3f}"


def _short(text: str) -> str:
    """At most 18 columns, where a Chinese character takes two."""
    widths = accumulate(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
    kept = sum(width <= 18 for width in widths)
    return text if kept == len(text) else text[: kept - 1] + "…"


def _tag(tag: str, text: object) -> str:
    return f"<{tag}>{escape(printable(str(text)))}</{tag}>"


def _section(title: str, reading: str) -> str:
    return _tag("h2", title) + _tag("p", reading)


def _table(header: str, rows: Iterable[Iterable]) -> str:
    lines = ["".join(_tag("th", cell) for cell in header.split("|"))]
    for label, *cells in rows:  # an interval goes under its estimate
        numbers = "".join(_tag("td", cell) for cell in cells)
        lines += [_tag("td", label) + numbers.replace("(", "<small>(").replace(")", ")</small>")]
    return '<div tabindex="0"><table><tr>' + "</tr>\n<tr>".join(lines) + "</tr></table></div>"


def _figure(alt: str, draw: Callable[..., Any], *args: Any, **options: Any) -> str:
    """A figure as an image whose labels are text, narrow enough to be read on a phone."""
    figure, buffer = Figure((4.6, 3.5)), io.BytesIO()
    draw(*args, **options, ax=(ax := figure.subplots()))
    if legend := ax.get_legend():
        legend.remove()
        figure.set_figheight(3.5 + 0.11 * len(legend.texts))
        figure.legend(loc="outside lower center", ncols=2)
    figure.savefig(buffer, format="svg", bbox_inches="tight", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(alt)}" src="{source}">'


def _grid(matrix: np.ndarray, names: list[str], ax: Any) -> None:
    ax.figure.colorbar(ax.imshow(matrix, cmap="Blues", vmin=0, interpolation="none"))
    ticks = range(0, len(names), 1 + len(names) // 11)
    ax.set(xlabel="on urn", ylabel="influence of urn", xticks=ticks, yticks=ticks)


def _body(a: Analysis) -> Iterator[str]:
    full = [printable(f"{h}: {name}") for h, name in enumerate(a["names"])]
    names, n, urns = [_short(name) for name in full], len(full), a["urns"]
    shown = sorted(np.argsort(-urns["novelties"].to_numpy(), kind="stable")[: len(plot.PALETTE)])
    cell = {row: _interval(*values) for row, *values in a["estimates"].itertuples()}

    yield _tag("p", _verdict(a))
    notes = [*a["notes"]]
    if a["ties"]:
        notes += [f"Ties (a new item drawn twice in a step): {a['ties']:,}. The first urn counts."]
    if not a["exact_intervals"]:
        notes += ["There are many urns or draws, so the intervals use a quadratic approximation."]
    if n > len(shown):
        notes += [f"Curves show the {len(shown)} urns with most novelties; tables have all {n}."]
    yield "<ul>" + "".join(_tag("li", note) for note in notes) + "</ul>"
    step = "one draw by every urn" if a["simultaneous"] else "one arrival"
    yield _section(
        "Data",
        f"{a.facts.get('source', 'The history')}: {_size(a)}. A step is {step}. An urn's "
        "discoveries are the different items it has drawn; its novelties are those it drew first.",
    )
    rows = ([name, *(f"{x:,}" for x in row)] for name, row in zip(full, urns.to_numpy()))
    yield _table("urn|draws|novelties|discoveries", rows)
    yield _section(
        "Growth",
        "Here a straight line is a power law, and parallel lines share one pace. The Heaps "
        f"exponent is {_slope(a)} from step {a['start']:,} (dashed), which is the pace so far, and "
        f"{cell['heaps_exponent']} by likelihood, which is the model's pace in the long run "
        "if urns draw equally often. The two part when θ is large or the model is wrong.",
    )
    curves = a["novelties"].set_axis(names, axis="columns").iloc[:, shown]
    line = {"exponent": a["heaps"]["exponent"], "start": a["start"]}
    line["intercepts"] = np.array(a["heaps"]["intercepts"], float)[shown]
    yield _figure("Novelties against steps, on log-log axes", plot.growth, curves, **line)

    yield _section(
        "Estimates",
        "Brackets hold 95% intervals. θ is roughly the number of draws before repeats set in. "
        "Centrality is an urn's long-run share of all novelties, if urns draw equally often.",
    )
    rows = ([names[h], cell[f"theta[{h}]"], cell[f"centrality[{h}]"]] for h in range(n))
    yield _table("urn|θ|centrality", rows)
    yield _tag(
        "p",
        "Γ from j to h is how much a novelty of urn j raises urn h's chance of a novelty. W is the "
        "weight that h gives to j's past draws; the weights into an urn sum to 1. Both measure "
        "association, which a common cause can produce too. A wide arrow or a dark cell is a large "
        "entry; a number on an urn is its influence on itself.",
    )
    for key, title in [("gamma", "Γ, triggering"), ("w", "W, sharing")] if n > 1 else []:
        yield _tag("h3", title)
        draw: Any = plot.network if n <= 4 else _grid
        yield _figure(f"{title}: the next table as a picture", draw, np.array(a[key]), names)
    pairs = ((f"{names[j]} → {names[h]}", f"[{j},{h}]") for j in range(n) for h in range(n))
    yield _table("from → to|Γ|W", ([pair, cell["gamma" + k], cell["w" + k]] for pair, k in pairs))

    reading = (
        "A small p-value speaks against the hypothesis, if the model is true. Symmetry: j acts on "
        "h as h does on j. No cross-triggering: no urn's novelties prompt another's."
    )
    yield _section("Tests", reading if n > 1 else "One urn has no interaction to test.")
    if n > 1:
        rows = ([k, f"{x:,.1f}", f"p {_p(p)}", how] for k, x, p, how in a["tests"].itertuples())
        yield _table("hypothesis|statistic|p-value|method", rows)

    yield _section(
        "Fit checks",
        f"Lines are the data, and bands hold 95% of {a['replicates']} histories simulated from the "
        "fit. A line may stray briefly by chance. A check fails if the p-value of its whole curve "
        f"is 0.05 or less; the least possible is {1 / (a['replicates'] + 1):.2g}.",
    )
    rows = ([k, f"{outside:.0%}", f"{p:.3f}"] for k, outside, p in a["checks"].itertuples())
    yield _table("check|points outside|p-value", rows)
    for check in a["checks"].index:
        table, relative = a["envelopes"], check != "composition"
        if check in ("novelties", "discoveries"):
            table = table[table["series"].isin(shown)]
        scale = " All is divided by the simulations' median, so 1 is a perfect match." * relative
        yield _tag("h3", check.capitalize()) + _tag("p", _CHECKS[check] + scale)
        alt = f"The {check} check: observed lines over simulated bands"
        yield _figure(alt, plot.envelope, table, check, names, relative=relative)

    yield _section(
        "Forecast",
        "The model was fitted again to the first half alone, to forecast each urn's discoveries in "
        "the second. Dots outside a 95% band are a failed forecast. The rivals are the extended "
        "Heaps line and a fit to each urn by itself.",
    )
    ahead = a["holdout"].rename(index=dict(zip(a["names"], names)), level="urn")
    drawn = ahead[ahead.index.isin([names[h] for h in shown], level="urn")]
    drawn = drawn if n <= 3 else drawn.drop(columns=["heaps", "one_urn"])
    yield _figure("Forecast and observed discoveries", plot.forecast, drawn, "discoveries")
    last = ahead.loc["discoveries"].tail(n)[["observed", "mean", "low", "high", "heaps", "one_urn"]]
    text = last.map(lambda x: "none" if pd.isna(x) else f"{x:z,.0f}").to_numpy()
    rows = ([name, x[0], "{} ({} to {})".format(*x[1:4]), *x[4:]] for name, x in zip(names, text))
    yield _table("urn|observed|model|Heaps line|one urn", rows)
