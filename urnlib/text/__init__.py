"""From text files to streams of words."""

from .folders import interleave, read_folders, read_words
from .gutenberg import strip_boilerplate
from .tokens import words

__all__ = ["interleave", "read_folders", "read_words", "strip_boilerplate", "words"]
