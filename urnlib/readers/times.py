"""Put a column of times in order, however they are spelt.

A million dates have few *shapes*, such as ``00 Jan 0000 0:00``. Each shape is parsed once, to
find where its fields lie; the digits are then cut from all rows of that shape together.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .log import RowError

MONTHS = "january february march april may june july august".split()
MONTHS += "september october november december".split()
_HOURS_EAST = dict(Z=0, UT=0, UTC=0, GMT=0, WET=0, WEST=1, CET=1, CEST=2, EET=2, EEST=3, JST=9)
_HOURS_EAST |= dict(EST=-5, EDT=-4, MST=-7, MDT=-6, PST=-8, PDT=-7, AEST=10, AEDT=11)
_CLOCK = re.compile(
    r"""(?:^|(?<=[\s_:t]))
    (?=00?:00 | 00?\ ?[ap]\.?m | (?<=0t)00 | (?<=0\ )00?\.00 | (?<=^0{8}[ _])0000)  # not a date
    (?P<hour>00?) (?:[:.]?(?P<minute>00) (?:[:.]?(?P<second>00) (?:[.,](?P<nano>0{1,9})0*)?)?)?
    \s*(?:(?P<half>[ap])\.?\ ?m\b\.?)?
    \s*(?P<zone>[a-z]+(?:/[a-z_]+)+ | (?!jan|feb|ma[ry]|apr|ju|aug|sep|oct|nov|dec)[a-z]{1,5}\b)?
    \s*(?:(?P<sign>[-+]) (?P<east>00?) (?::?(?P<east_minute>00))? (?![-0/.])
        (?:\ ?[(\[].* | \ [a-z]+$)?)?  # a zone's name adds nothing to its offset
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LATE_OFFSET = re.compile(r"(?<=0000 )(?P<sign>[-+])(?P<east>00):?(?P<east_minute>00)$")  # git's
_GIT_RAW = r"^(\d{9,10}) [-+]\d{4}$"  # Unix seconds, and an offset that does not change them
_NUMERIC = r"[-+−]?\d*([.,'’ ]\d{3})*([.,]\d*)?([eE][-+]?\d+)?"
_PACKED = r"[0-3]?\d[0-3]\d(1[5-9]|20)\d\d(\d{4}|\d{6})?(\.0)?"  # DDMMYYYY or MMDDYYYY, and a clock
_WEEKDAY = r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b"
_FILLER = re.compile(_WEEKDAY + r"|\b(?:at|of)\b|(?<=0)(?:st|nd|rd|th|t)\b|[-/.,:_\[\]年月日]")
_FIELDS = "year month day hour minute second nano east east_minute".split()
_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_BATCH = 10**6
_Layout = tuple[dict[str, tuple[int, int]], dict[str, str]]


def is_number(cell: str) -> bool:
    return bool(re.search(r"\d", cell) and re.fullmatch(_NUMERIC, cell.strip()))


def is_date(cell: str) -> bool:
    """Whether a cell is written as a date, and not as a number, a duration or a version.

    >>> [is_date(cell) for cell in ["31/01/24", "Feb 2024", "2024", "3:45", "1.2.10"]]
    [True, True, False, False, False]
    """
    shape = re.sub("[1-9]", "0", cell.strip())
    if len(shape) > 80 or is_number(cell) or not re.search("0000|/|[A-Za-z]", shape):
        return False
    layout = _layout(shape)
    return layout is not None and "year" in layout[0]


def time_ranks(
    times: pd.Series,
    *,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
) -> np.ndarray:
    """Each time's place among the distinct times, counted from 0.

    >>> times = ["2 Jan 2024 1:00 PM", "2024-01-02T09:30", "31/12/2023", "2024-01-02 13:00"]
    >>> time_ranks(pd.Series(times)).tolist()
    [2, 1, 0, 2]
    """
    if times.dtype.kind not in "iufmM" and re.match(_GIT_RAW, times.iloc[0]):
        times = times.str.replace(_GIT_RAW, r"\1", regex=True)
    sample = times.iloc[: min(99, (len(times) - 1) | 1)]  # an odd number, so there is a majority
    if times.dtype.kind in "iufmM":
        ranks = _ranks(times.array)
    elif np.mean([bool(re.fullmatch(_NUMERIC, time)) for time in sample]) > 0.5:
        ranks = _number_ranks(times, decimal)
    else:
        seconds, nanoseconds = instants(times, dayfirst=dayfirst, timezone=timezone)
        ranks = _ranks(seconds)
        return _ranks(ranks * np.int64(10**9) + nanoseconds) if nanoseconds.any() else ranks
    packed = all(re.fullmatch(_PACKED, str(time)) for time in sample)
    if packed and (dayfirst is not None or decimal is None):
        return _packed_ranks(times, ranks, dayfirst)
    return ranks


def _ranks(values: Any) -> np.ndarray:
    order = values.argsort(kind="stable")
    in_order = values[order]
    is_later = np.asarray(in_order[1:] != in_order[:-1], bool)
    ranks = np.zeros(len(order), np.int32)
    ranks[order[1:]] = is_later.cumsum(dtype=np.int32)
    return ranks


def _refuse(times: pd.Series, bad: np.ndarray, fault: str) -> None:
    if bad.any():
        row = bad.argmax()
        raise RowError(times.index[row], f"the time {str(times.iloc[row])!r} {fault}")


def _packed_ranks(times: pd.Series, ranks: np.ndarray, dayfirst: bool | None) -> np.ndarray:
    """The ranks of numbers that may be dates like 31012024; ``ranks`` are theirs as numbers."""
    numbers = pd.to_numeric(times, errors="coerce").to_numpy(float, na_value=0)
    scale = 1 if numbers[0] < 1e8 else 1e4 if numbers[0] < 1e12 else 1e6
    date, clock = np.divmod(numbers, scale)
    first, second, year = date // 1e6, date // 1e4 % 100, date % 1e4
    for leads in (True, False) if dayfirst is None else (dayfirst,):
        day, month = (first, second) if leads else (second, first)
        bad = (day < 1) | (day > 31) | (month < 1) | (month > 12) | (year < 1500) | (year > 2099)
        as_dates = _ranks((1e4 * year + 100 * month + day) * scale + clock)
        if dayfirst is not None:
            _refuse(times, bad, f"is not a date if the {'day' if leads else 'month'} comes first")
            return as_dates
        if not bad.any():
            ask = "pass dayfirst=True or dayfirst=False, or decimal='.' if it is a plain number"
            _refuse(times, as_dates != ranks, f"may be a date without punctuation: {ask}")
    return ranks


def _number_ranks(times: pd.Series, decimal: str | None) -> np.ndarray:
    text = pc.replace_substring(pa.array(times), "−", "-")
    readings, faults = [], []
    for mark in decimal or ".,":
        gap = "[ '’,]" if mark == "." else "[ '’.]"
        whole = rf"(\d+|[1-9]\d{{0,2}}({gap}\d{{3}})+)"
        number = rf"^[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d{{1,3}})?$"
        faults.append(~np.asarray(pc.match_substring_regex(text, number)))
        if faults[-1].any():
            continue
        plain = pc.replace_substring(pc.replace_substring_regex(text, gap, ""), mark, ".")
        for kind in (pa.int64(), pa.decimal128(38, 18), pa.float64()):  # floats blur nanoseconds
            try:
                readings.append(_ranks(pd.arrays.ArrowExtensionArray(plain.cast(kind))))
                break
            except pa.ArrowInvalid:
                continue
        if not pc.any(pc.match_substring_regex(text, "[.,]")).as_py():
            break  # with no mark, both readings are the same
    if not readings:
        _refuse(times, max(faults, key=np.argmax), "is not a number in the style of the column")
    orders = [ranks.argsort(kind="stable") for ranks in readings] if len(readings) > 1 else []
    if orders and not np.array_equal(orders[0], orders[1]):
        marked = np.asarray(pc.match_substring_regex(text, "[.,]"))
        _refuse(times, marked, "may have decimals or thousands: pass decimal='.' or decimal=','")
    return readings[0]


def _layout(shape: str) -> _Layout | None:
    """Where the numbers lie in a shape, and what its words say; None if it is not a time."""
    spans, words = {}, {}
    weekday = re.search(_WEEKDAY, shape.lower())
    if clock := _CLOCK.search(shape):
        words = {name: value for name, value in clock.groupdict().items() if value}
        spans = {name: clock.span(name) for name in words if name in _FIELDS}
        shape = shape[: clock.start()].ljust(clock.end()) + shape[clock.end() :]
        if "sign" not in words and (offset := _LATE_OFFSET.search(shape)):
            words |= offset.groupdict()
            spans |= {name: offset.span(name) for name in ("east", "east_minute")}
            shape = shape[: offset.start()]
    shape = _FILLER.sub(lambda filler: " " * len(filler[0]), shape.lower())
    numbers = [number.span() for number in re.finditer("0+", shape)]
    widths = "".join(str(min(end - start, 9)) for start, end in numbers)
    if name := shape.replace("0", " ").strip():
        months = [str(m) for m, full in enumerate(MONTHS, 1) if full.startswith(name)]
        if len(name) < 3 or not months:
            return None
        words["month"] = months[0]
        forms = {"4[12]?": "year day", "[12][24]": "day year"}
    else:
        if widths == "8":
            at = numbers[0][0]
            numbers, widths = [(at, at + 4), (at + 4, at + 6), (at + 6, at + 8)], "422"
        forms = {"4[12][12]?": "year month day", "[12]4": "month year"}
        forms["[12][12][24]"] = "day month year"
        if re.fullmatch("[12][12][24]", widths):
            words["swappable"] = "yes"
    for form, fields in forms.items():
        if re.fullmatch(form, widths):
            return spans | dict(zip(fields.split(), numbers)), words
    if weekday:
        words["weekday"] = weekday[0][:3]
    return (spans, words) if clock and not shape.strip() else None


def _by_shape(times: pd.Series) -> Iterator[tuple[np.ndarray, pa.Array, _Layout]]:
    """The positions, text and layout of the times of each shape, a million rows at a time."""
    for start in range(0, len(times), _BATCH):
        batch = times.iloc[start : start + _BATCH]
        text = pa.table({"time": batch})["time"].cast(pa.large_string()).combine_chunks()
        _, offsets, data = text.buffers()
        zeroed = [None, offsets, pa.py_buffer(data.to_pybytes().translate(_ZEROS))]
        shapes = pa.Array.from_buffers(text.type, len(text), zeroed, offset=text.offset)
        shapes = shapes.dictionary_encode()
        codes = np.asarray(shapes.indices)
        order, ends = codes.argsort(kind="stable"), np.bincount(codes).cumsum()
        for shape, rows in zip(shapes.dictionary, np.split(order, ends[:-1])):
            layout = _layout(shape.as_py().replace("−", "-"))
            if layout is None:
                fault = "is not understood: write it like 2024-01-31 14:30:00"
                raise RowError(batch.index[rows[0]], f"the time {batch.iloc[rows[0]]!r} {fault}")
            yield start + rows, text.take(rows), layout


def instants(
    times: pd.Series, *, dayfirst: bool | None = None, timezone: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Whole seconds since 1970, and nanoseconds, of dates or times of day given as text."""
    field = {name: np.zeros(len(times), np.int32) for name in _FIELDS}
    field |= {name: np.zeros(len(times), bool) for name in ("dated", "short", "swappable", "bad")}
    zones: dict[str, list[np.ndarray]] = {}
    weekdays: dict[str, int] = {}  # those that come with no date, each with a row that has it
    for rows, text, (spans, words) in _by_shape(times):
        if "weekday" in words:
            weekdays.setdefault(words["weekday"], rows[0])
        field["day"][rows], field["month"][rows] = 1, int(words.get("month", 1))
        for name, (start, end) in spans.items():
            digits = np.asarray(pc.utf8_slice_codeunits(text, start, end).cast(pa.int32()))
            field[name][rows] = digits * (10 ** (9 - end + start) if name == "nano" else 1)
        if "year" in spans:
            field["dated"][rows], field["short"][rows] = True, np.ptp(spans["year"]) == 2
        if half := words.get("half"):
            field["bad"][rows] = field["hour"][rows] > 12
            field["hour"][rows] = field["hour"][rows] % 12 + 12 * (half in "pP")
        east = 60 * field["east"][rows] + field["east_minute"][rows]
        field["east"][rows] = -east if words.get("sign") == "-" else east
        field["swappable"][rows] = "swappable" in words
        zones.setdefault("UTC" if "sign" in words else words.get("zone", ""), []).append(rows)

    year, month, day, hour, minute, second = (field[name] for name in _FIELDS[:6])
    dated, short, swappable = field["dated"], field["short"], field["swappable"]
    _refuse(times, ~dated & dated.any(), "has no date, though other rows have one")
    if len(weekdays) > 1:
        on_another_day = np.arange(len(times)) == sorted(weekdays.values())[1]
        _refuse(times, on_another_day, "is on another weekday, but has no date: add the dates")
    if dayfirst is None and swappable.any():
        ask = "pass dayfirst=True or dayfirst=False"
        if (swappable & short).any():
            dashed = times.str.match(r"\d\d-\d\d-\d\d\b").to_numpy(bool)
            _refuse(times, dashed, f"may start with its year: write that in full, or {ask}")
        if not (settled := swappable & ((day > 12) | (month > 12))).any():
            _refuse(times, swappable & (day != month), f"may have the day or month first: {ask}")
        dayfirst = bool(day[settled.argmax()] > 12)
    if not dayfirst:
        day, month = np.where(swappable, month, day), np.where(swappable, day, month)
    if short.any():
        year = year + short * np.where(year < 69, 2000, 1900)
        _refuse(times, short & (np.ptp(year) > 50), "has no clear century: write the year in full")
    months = (12 * (np.where(dated, year, 1970) - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    bad = (month < 1) | (month > 12) | (days.astype("datetime64[M]") != months)
    reading = "day" if dayfirst else "month"
    _refuse(times, bad & swappable, f"is not a date if the {reading} comes first")
    bad |= field["bad"] | (minute > 59) | (second > 60) | (dated & (60 * hour + minute > 1440))
    _refuse(times, bad | (abs(field["east"]) > 18 * 60), "does not exist")
    seconds = 86400 * days.astype(np.int64) + (3600 * hour + 60 * (minute - field["east"]) + second)
    if len(zones) > 1 or any("/" in zone for zone in zones):
        for zone, groups in zones.items():
            chosen = np.sort(np.concatenate(groups))
            seconds[chosen] = _to_utc(times.iloc[chosen], seconds[chosen], zone, timezone)
    return seconds, field["nano"]


def _to_utc(times: pd.Series, seconds: np.ndarray, zone: str, timezone: str | None) -> np.ndarray:
    hours: dict[str, float] = {**_HOURS_EAST}
    for month in (1, 7) if timezone else ():  # its names for winter and summer time
        local = datetime(2024, month, 1, tzinfo=ZoneInfo(str(timezone)))
        hours[str(local.tzname())] = pd.Timedelta(local.utcoffset()).total_seconds() / 3600
    if zone.upper() in hours:
        return seconds - round(3600 * hours[zone.upper()])
    try:
        place = ZoneInfo(zone or timezone or "")
    except (KeyError, ValueError, OSError):
        fault = "an unclear time zone" if zone else "no time zone, though other rows have one"
        fault = f"has {fault}: name it, as in timezone='Europe/London'"
        raise RowError(times.index[0], f"the time {times.iloc[0]!r} {fault}") from None
    wall = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
    utc = wall.tz_localize(place, ambiguous="NaT", nonexistent="NaT")
    _refuse(times, utc.isna(), f"falls in a change of the clocks in {place}: add its UTC offset")
    return utc.as_unit("s").asi8
