"""Everything about one data set, as one value that can be stored."""

from .held_out import holdout
from .stages import analyze
from .stored import FORMAT, VERSION, Analysis

__all__ = ["FORMAT", "VERSION", "Analysis", "analyze", "holdout"]
