"""An analysis in words, and as one HTML page that needs no other file and no network."""

from .findings import summary
from .page import html, save

__all__ = ["html", "save", "summary"]
