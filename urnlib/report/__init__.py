"""An analysis in words, and as one HTML page that needs no other file and no network."""

from .page import html, save, summary

__all__ = ["html", "save", "summary"]
