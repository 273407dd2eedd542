"""Numbers, names and lists as they stand in a sentence or a table."""

import unicodedata
from collections.abc import Iterable
from itertools import accumulate

from ..files import printable

LISTED = 5  # the most names, pairs or links that a finding spells out


def short(name: str, columns: int = 40) -> str:
    """A name that is safe to print, in at most ``columns``, where a Chinese character takes two."""
    name = printable(name)
    widths = accumulate(1 + (unicodedata.east_asian_width(c) in "WF") for c in name)
    kept = sum(width <= columns for width in widths)
    return name if kept == len(name) else name[: kept - 1] + "…"


def called(name: str) -> str:
    """A source's name in a sentence, where a bare number would read as a count."""
    return f"source {short(name)}" if name.isdecimal() else short(name)


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "item"), counted(2000, "item")
    ('1 item', '2,000 items')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def joined(parts: Iterable[str]) -> str:
    """
    >>> joined("ab"), joined("abcdefg")
    ('a and b', 'a, b, c, d, e and 2 more')
    """
    *first, last = parts = list(parts)
    if len(parts) > LISTED:
        first, last = parts[:LISTED], f"{len(parts) - LISTED} more"
    return f"{', '.join(first)} and {last}" if first else last


def rounded(number: float) -> str:
    """A forecast, without digits that mean nothing.

    >>> rounded(12_345.6), rounded(7.4)
    ('12,300', '7')
    """
    return f"{float(f'{number:.3g}'):,.0f}"


def percent(share: float) -> str:
    """
    >>> percent(0.256), percent(0.0012), percent(0.998), percent(0)
    ('26%', '0.12%', 'over 99%', '0%')
    """
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{float(f'{100 * share:.2g}'):f}".rstrip("0").removesuffix(".") + "%"


def interval(estimate: float, low: float, high: float) -> str:
    """
    >>> interval(0.5, 0.25, 0.75), interval(120.4, 99.6, 2000)
    ('0.50 (0.25 to 0.75)', '120 (99.6 to 2,000)')
    """

    def number(x: float) -> str:
        return f"{x:z,.{0 if x >= 100 else 1 if x >= 10 else 2}f}"

    return f"{number(estimate)} ({number(low)} to {number(high)})"


def pvalue(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"
