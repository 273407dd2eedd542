"""The items in a column's cells: several to a cell, and in one letter case.

A log has far fewer distinct cells than rows, so the work is done on those.
"""

import ast
import json
import re
import unicodedata
from collections import Counter, defaultdict
from contextlib import suppress
from itertools import chain

import numpy as np
import pandas as pd

from .columns import LIST_MARK, TEXT
from .log import Log

_ENTITY = re.compile(r"&#?\w+;")
_BRACKETED = {
    "<>": re.compile(r"(<[^<>]+>\s*){2,}|&lt;.+&gt;&lt;.+&gt;"),  # XML escapes the brackets
    "[]": re.compile(r"\[.+,.+\]"),
}
_SAMPLE = 2000


def pieces(cell: str, split: str) -> list[str]:
    """The items in one cell.

    >>> pieces("moss; fern;", ";"), pieces("<moss><fern>", "<>"), pieces("['a, b', 'c']", "[]")
    (['moss', 'fern'], ['moss', 'fern'], ['a, b', 'c'])
    """
    if split == "<>":
        parts = re.split("[<>]|&[lg]t;", cell)
    elif split == "[]":
        parts = _written_list(cell)
    elif split == " ":
        parts = cell.split()
    else:
        parts = cell.split(split)
    return [part.strip() for part in parts if part.strip()]


def _written_list(cell: str) -> list[str]:
    """The entries of a list as JSON, Python or NumPy writes it, or of one without quotes."""
    if not (cell.startswith("[") and cell.endswith("]")):
        return [cell]
    with suppress(ValueError, RecursionError):
        entries = json.loads(cell, parse_int=str, parse_float=str)
        return [unicodedata.normalize("NFC", str(entry)) for entry in entries if entry is not None]
    if cell[1] in "'\"":
        with suppress(ValueError, SyntaxError):
            quoted = re.findall(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\"""", cell)
            return [ast.literal_eval(entry) for entry in quoted]
    return cell[1:-1].split(",")


def items_in(log: Log, cells: pd.Categorical) -> tuple[pd.Categorical, np.ndarray | None]:
    """The items of the cells in order, and how many each cell has, unless all have one."""
    split = log.options.split
    counts = None
    if split or log.has_lists:
        cells, counts = _split(log, cells, [LIST_MARK] * log.has_lists + [str(split)] * bool(split))
    parts_nothing = counts is None or counts.max() == 1
    if parts_nothing and split is not False and not log.has_lists:  # perhaps the wrong mark
        _doubt_separator(log, cells.categories)
    if log.options.fold_case is None:
        _doubt_case(log, cells.categories)
    elif log.options.fold_case:
        codes, labels = pd.factorize(_folded(cells.categories))
        cells = pd.Categorical.from_codes(codes[cells.codes], labels)
    return cells, counts


def _split(
    log: Log, cells: pd.Categorical, separators: list[str]
) -> tuple[pd.Categorical, np.ndarray]:
    lists = [[cell] for cell in cells.categories.tolist()]
    for separator in separators:
        lists = [[piece for part in parts for piece in pieces(part, separator)] for parts in lists]
    lengths = np.array([len(parts) for parts in lists])
    counts = lengths[cells.codes]
    if not counts.any():
        raise ValueError(f"{log.path} has no events")
    log.check_size(counts.sum())
    codes, labels = pd.factorize(pd.Series(chain.from_iterable(lists), dtype=TEXT))

    # Item k of a row is k places after the start of its cell's list.
    list_starts = lengths.cumsum() - lengths
    row_starts = counts.cumsum() - counts
    shifts = np.repeat(list_starts[cells.codes] - row_starts, counts)
    positions = np.arange(counts.sum()) + shifts
    return pd.Categorical.from_codes(codes[positions], labels), counts


def _folded(labels: pd.Index) -> pd.Index:
    if "".join(labels.tolist()).isascii():
        return labels.str.lower()
    return pd.Index([unicodedata.normalize("NFC", s.casefold()) for s in labels.tolist()])


def _doubt_case(log: Log, labels: pd.Index) -> None:
    fewer = _folded(labels).nunique()
    if fewer < len(labels):
        log.warn(
            f"some items differ only in letter case, so {len(labels):,} may be {fewer:,}: pass "
            "fold_case=True to merge them, or fold_case=False if case matters"
        )


def _doubt_separator(log: Log, distinct: pd.Index) -> None:
    cells = distinct[:: 1 + len(distinct) // _SAMPLE].tolist()
    for split in ["<>", "[]", ";", "|", ","]:
        if _seems_to_separate(split, cells):
            log.warn(
                "the item column seems to hold several items in a cell, but each cell is read as "
                f"one: pass split={split!r} to part them, or split=False if they are single items"
            )
            return


def _seems_to_separate(split: str, cells: list[str]) -> bool:
    """Whether many cells look like lists, and not like "Smith, Jo" or "Earth, Wind & Fire"."""
    if split in _BRACKETED:
        return sum(bool(_BRACKETED[split].fullmatch(cell)) for cell in cells) >= 0.1 * len(cells)
    if not any(split in cell for cell in cells):
        return False
    lists = [pieces(_ENTITY.sub("", cell), split) for cell in cells]
    several = [parts for parts in lists if len(parts) > 1]
    if len(several) < 0.1 * len(cells):
        return False

    # An item of a list turns up in any place, while a surname or a country keeps to its own.
    places = defaultdict(set)
    for parts in lists:
        for place, part in enumerate(parts):
            places[part].add(place if len(parts) > 1 else "alone")
    moving = np.mean([any(len(places[part]) > 1 for part in parts) for parts in several])
    commonest_length = max(Counter(map(len, lists)).values())
    is_uneven = commonest_length < 0.9 * len(lists)
    if split == ",":
        return bool(moving >= 0.5 and is_uneven)
    return bool(moving >= 0.5 or is_uneven)
