"""Estimates and their intervals."""

from .fitting import Fit, FitWarning, fit

__all__ = ["Fit", "FitWarning", "fit"]
