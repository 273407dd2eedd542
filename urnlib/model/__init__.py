"""The models: for each, its parameters, its sampler and its likelihood."""

from .parameters import Model

__all__ = ["Model"]
