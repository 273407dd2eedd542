"""Figures that move, for notebooks and the site."""

from .widgets import Widget, animation, explorer

__all__ = ["Widget", "animation", "explorer"]
