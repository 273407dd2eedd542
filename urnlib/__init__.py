"""Interacting urns with triggering: simulate them, estimate them, and check the fit."""

from importlib import import_module
from types import ModuleType

from .analysis import Analysis, analyze
from .balls import simulate_balls
from .checks import envelopes, forecast
from .extrapolation import extrapolate
from .heaps import composition, fit_heaps
from .history import History, log_times
from .hypotheses import symmetry_test, triggering_test
from .inference import Fit, FitWarning, fit
from .model import EchoModel, Model
from .readers import read_events
from .study import replicate
from .two_step import fit_two_step

__all__ = [
    "Analysis",
    "EchoModel",
    "Fit",
    "FitWarning",
    "History",
    "Model",
    "analyze",
    "composition",
    "envelopes",
    "extrapolate",
    "fit",
    "fit_heaps",
    "fit_two_step",
    "forecast",
    "log_times",
    "read_events",
    "replicate",
    "simulate_balls",
    "symmetry_test",
    "triggering_test",
]


def __getattr__(name: str) -> ModuleType:
    # Loaded on first use, so that a worker process that only simulates starts quickly.
    if name in {"cases", "datasets", "interactive", "plot", "report", "text"}:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module 'urnlib' has no attribute {name!r}")
