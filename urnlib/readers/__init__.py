"""Users' files in, a History out."""

from .events import read_events

__all__ = ["read_events"]
