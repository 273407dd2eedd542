"""What the checks say about a model, in sentences."""

import numpy as np
import pandas as pd

from ..analysis import Analysis
from .wording import called, counted, joined

LEVEL = 0.05
ENOUGH_REPLICATES = 99  # with fewer, a model that is plainly wrong can pass


def has_findings(analysis: Analysis) -> bool:
    """Whether the analysis has robust results, which an older stored one lacks."""
    return "chosen" in analysis.facts


def checks_of(analysis: Analysis) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The envelopes, and their summary, for the model that the report describes."""
    prefix = "chosen_" if has_findings(analysis) else ""
    return analysis[f"{prefix}envelopes"], analysis[f"{prefix}checks"]


def fit_of(analysis: Analysis) -> dict:
    """The facts ``theta``, ``converged``, ``notes`` and so on, of the same model."""
    return analysis.facts.get("echoes", analysis.facts)


def verdict(analysis: Analysis) -> list[str]:
    """Which checks fail and by how much, or why their passing proves little."""
    envelopes, checks = checks_of(analysis)
    replicates, fitted = analysis["replicates"], fit_of(analysis)
    failed = checks.index[checks["pvalue"] <= LEVEL]
    too_few = (
        f"Too few replicates for a verdict: this comes from {counted(replicates, 'simulation')}, "
        f"and it takes {ENOUGH_REPLICATES}."
    )
    if replicates < 1 / LEVEL - 1:
        return ["The fit is unchecked: no check can fail with fewer than 19 replicates."]
    if len(failed):
        tally = f"fails {len(failed)} of {len(checks)} checks ({joined(failed)})"
        if checks["pvalue"].min() <= LEVEL / len(checks) or replicates < ENOUGH_REPLICATES:
            sentences = [f"The model does not fit: it {tally}."]
        else:
            sentences = [f"The model {tally}, but so narrowly that it could be chance."]
        sentences += [gap for check in failed if (gap := _worst_gap(analysis, envelopes, check))]
    elif replicates < ENOUGH_REPLICATES:
        sentences = ["No check fails so far."]
    elif not fitted["converged"] or any("do not determine" in note for note in fitted["notes"]):
        sentences = ["No check fails, but the fit does not determine every parameter."]
    else:
        sentences = ["No check fails. That supports the model, but does not prove it."]
    return [too_few] * (replicates < ENOUGH_REPLICATES) + sentences


def _worst_gap(analysis: Analysis, envelopes: pd.DataFrame, check: str) -> str | None:
    """Where the data lie furthest outside a check's envelope."""
    rows = envelopes[envelopes["check"] == check].dropna()
    beyond = np.maximum(rows["low"] - rows["observed"], rows["observed"] - rows["high"])
    if not (beyond > 0).any():
        return None
    row = rows.loc[beyond.idxmax()]
    names, observed, usual = analysis["names"], row["observed"], row["median"]
    if check == "composition":
        return (
            f"Of items seen about {row['x']:,} times, {row['series']}% owe at most {observed:.0%} "
            f"of their events to {called(names[0])}; the model says {usual:.0%}."
        )
    against = f"where the model expects {usual:,.0f}"
    if check == "ranks":
        item = "commonest item" if row["x"] == 1 else f"item of rank {row['x']:,}"
        return f"The {item} is seen {counted(int(observed), 'time')}, {against}."
    step = "step" if analysis["simultaneous"] else "event"
    done = "been first to" if check == "novelties" else "seen"
    found = f"{called(names[row['series']])} had {done} {counted(int(observed), 'item')}"
    return f"By {step} {row['x']:,}, {found}, {against}."
