"""The paper's model and urns with echoes: for each, its parameters, sampler and likelihood."""

from .echo_parameters import EchoModel
from .parameters import Model

__all__ = ["EchoModel", "Model"]
