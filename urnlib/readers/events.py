"""Event logs in, a History of arrivals out."""

import csv
import gzip
import io
import re
import unicodedata
import warnings
import zlib
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..history import History
from ..limits import MAX_FIT_URNS, require_memory, whole_number
from .decoding import decode
from .times import RowError, time_order

MAX_EVENTS = 10**8
_BATCH = 50_000  # rows held as Python objects at once
_BYTES_AN_EVENT = 170  # at the peak, with short labels and ISO times
_TEXT = pd.StringDtype("pyarrow")
_NO_TIME = "NA N/A n/a #N/A NaN nan NaT NULL null None \\N".split()
_TOTAL = re.compile(r"(grand |sub)?totals?\b|(sum|summe|gesamt|totale|count)\b|合計", re.IGNORECASE)


def read_events(
    source: str | PathLike[str] | pd.DataFrame,
    urn: Hashable = "group",
    item: Hashable = "item",
    time: Hashable | None = None,
    *,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quotes: str | None = None,
    skip_empty: bool = False,
    skip_headers: bool = False,
    skip_footer: int | None = None,
    max_urns: int = MAX_FIT_URNS,
) -> History:
    """Read an event log, a row an event, as a history of arrivals.

    Urns and items are text, trimmed, in Unicode's composed form and with ordinary spaces for
    no-break ones: ``NA``, ``007`` and ``7`` are three items. Blank rows and title lines are passed
    over. Any other row is read, refused with its number, or skipped on request with a warning.
    The limit is 10^8 events.

    Parameters
    ----------
    source : path or DataFrame
        Parquet, or text separated by commas, semicolons, tabs or bars; either may be gzipped.
    urn, item, time : str
        Column names, in any letter case. Events are sorted by ``time``, which holds numbers,
        dates or times of one day. Equal times, or all rows without ``time``, keep their order.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed if no date in the column settles it, and for
        dates without punctuation (01022024), which could be plain numbers.
    timezone : str, optional
        The zone, such as "Europe/Rome", of times that name none. Needed if other times do.
    decimal : {".", ","}, optional
        The decimal mark of numeric times. Needed if the order depends on what 1,234 means.
    encoding : str, optional
        The encoding of a text file, such as "cp1252".
    quotes : {"csv", "text"}, optional
        Whether quotation marks enclose cells or are ordinary characters. By default they
        enclose cells, but a cell that seems to have swallowed rows is refused.
    skip_empty, skip_headers : bool
        Leave out rows with an empty urn, item or time; leave out repeats of the header.
    skip_footer : int, optional
        Leave out this many rows at the end. With 0, a last row like "Total" is an event.
    max_urns : int
        Refuse a log with more urns than this.

    Examples
    --------
    >>> log = pd.DataFrame({"Group": list("xyx"), "Item": ["NA", "007", "7"], "t": [3, 1, 2]})
    >>> read_events(log, time="t").labels.tolist()
    ['007', '7', 'NA']
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"pass decimal='.' or decimal=',', not {decimal!r}")
    if quotes not in (None, "csv", "text"):
        raise ValueError(f"pass quotes='csv' or quotes='text', not {quotes!r}")
    try:
        ZoneInfo(timezone) if timezone else None
    except (KeyError, ValueError, OSError):
        raise ValueError(f"timezone={timezone!r} is not a zone like 'Europe/Rome'") from None
    footer = whole_number(skip_footer or 0, "skip_footer")
    log = _Log(source, {"urn": urn, "item": item} | ({} if time is None else {"time": time}))
    cell_limit = csv.field_size_limit(2**31 - 1)  # another column may hold whole documents
    try:
        events = log.read(encoding, quotes, whole_number(max_urns, "max_urns", 1), footer)
        if footer:
            last = np.arange(len(events)) >= len(events) - footer
            events = log.drop(events, last, "at the end")
        log.check_shape(events, quotes is None, skip_footer is None)
        repeated = _is_header(events, log.wanted)
        if repeated.any() and not skip_headers:
            fault = "the header is repeated: pass skip_headers=True to leave out such rows"
            raise RowError(events.index[repeated.argmax()], fault)
        events = log.drop(events, repeated, "repeating the header")
        empty = _empty(events)
        if empty.any(axis=None) and not skip_empty:
            row = empty.any(axis=1).idxmax()
            fault = f"the {empty.loc[row].idxmax()} is empty or missing: pass skip_empty=True"
            raise RowError(row, f"{fault} to leave out such rows ({empty.any(axis=1).sum():,})")
        events = log.drop(events, empty.any(axis=1).to_numpy(), "with an empty urn, item or time")
        if events.empty:
            raise ValueError(f"{log.name} has no events")
        log.check_urns(names := events["urn"].unique(), max_urns)
        spellings: dict[str, str] = {}
        for name in names:
            if (twin := spellings.setdefault(_key(name).rstrip("."), name)) != name:
                doubt = f"{twin!r} and {name!r} are read as two urns: if they are one, respell it"
                warnings.warn(f"{log.name}: {doubt}", stacklevel=2)
        order: slice | np.ndarray = slice(None)
        if time is not None:
            options: dict = dict(dayfirst=dayfirst, timezone=timezone, decimal=decimal)
            order = time_order(events.pop("time"), **options)
    except RowError as error:
        raise ValueError(f"{log.name}, {log.place(error.row)}: {error}") from None
    finally:
        csv.field_size_limit(cell_limit)
    urns, items = (events.pop(name).astype("category").array[order] for name in ("urn", "item"))
    return History.from_events(urns, items)


class _Log:
    """A source of events, and what is noticed about its rows while they are read."""

    def __init__(self, source: str | PathLike[str] | pd.DataFrame, wanted: dict) -> None:
        self.source, self.wanted = source, wanted
        self.name = "the DataFrame" if isinstance(source, pd.DataFrame) else str(source)
        self.ragged: dict[int, str] = {}  # row: its fault
        self.breaks: dict[int, int] = {}  # row: line breaks inside its cells
        self.swallowed: dict[int, list[str]] = {}  # row: the urns of its lines, if read as rows
        self.last_cell = ""  # the first cell of the last row

    def place(self, row: int) -> str:
        """A row as a spreadsheet numbers it, and as an editor does if that differs."""
        if isinstance(self.source, pd.DataFrame):
            return f"row {self.source.index[row - 1]}"
        extra = sum(count for above, count in self.breaks.items() if above < row)
        return f"row {row}" + (f" (line {row + extra})" if extra else "")

    def drop(self, events: pd.DataFrame, rows: np.ndarray, why: str) -> pd.DataFrame:
        if not rows.any():
            return events
        count = f"{rows.sum():,} row{'s' * int(rows.sum() > 1)}"
        first = self.place(events.index[rows.argmax()])
        warnings.warn(f"{self.name}: left out {count} {why}, starting at {first}", stacklevel=3)
        return events[~rows]

    def check_urns(self, urns: Iterable[str], limit: int, spare: int = 0) -> None:
        if len(list(urns)) > limit + spare:
            raise ValueError(
                f"{self.name}: urn={self.wanted['urn']!r} has more than {limit} different values, "
                f"the limit on urns (max_urns={limit}). Was the item column given as the urn?"
            )

    def check_shape(self, events: pd.DataFrame, quotes: bool, totals: bool) -> None:
        """Refuse swallowed rows, ragged rows and a row of totals."""
        if events.empty:
            return
        sizes, last = events["urn"].value_counts().to_dict(), events.index[-1]
        for row, urns in self.swallowed.items() if quotes else ():
            if len(urns) > 2 or all(urn in sizes for urn in urns):
                raise RowError(
                    row,
                    "a quotation mark opens a cell that swallows the next rows: close it, or pass "
                    "quotes='text' if quotes are ordinary characters, quotes='csv' if all is well",
                )
        urn, item = events["urn"].iloc[-1], events["item"].iloc[-1]
        if totals and sizes[urn] == 1 and any(map(_TOTAL.match, (urn, item, self.last_cell))):
            fault = "pass skip_footer=1 to leave it out, or skip_footer=0 if it is an event"
            raise RowError(last, f"this looks like a row of totals: {fault}")
        for row, fault in self.ragged.items():
            if row <= last:
                below = (events.index >= row).sum()
                hint = f", or pass skip_footer={below} if it starts a footer" if below < 6 else ""
                raise RowError(row, fault + hint)

    def read(
        self, encoding: str | None, quotes: str | None, limit: int, spare: int
    ) -> pd.DataFrame:
        """The wanted columns of every row that is not blank, indexed by row number."""
        parts, urns, total = [], set(), 0
        for part in self._parts(encoding, quotes):
            parts.append(part)
            if len(self.ragged) > spare + 5:  # too many for a footer
                raise RowError(*next(iter(self.ragged.items())))
            sound = ~_empty(part).any(axis=1) & ~part.index.isin(list(self.ragged))
            urns.update(part["urn"][sound].unique())
            self.check_urns(urns, limit, spare + 2)  # a footer or a repeated header is no urn
            self._check_size(total := total + len(part))
        if not parts:
            raise ValueError(f"{self.name} has no events")
        return pd.concat(parts)

    def _check_size(self, events: int) -> None:
        if events > MAX_EVENTS:
            raise ValueError(f"{self.name} has more than {MAX_EVENTS:,} events, which is the limit")
        require_memory(_BYTES_AN_EVENT * events, f"Reading {events:,} events from {self.name}")

    def _parts(self, encoding: str | None, quotes: str | None) -> Iterator[pd.DataFrame]:
        if isinstance(frame := self.source, pd.DataFrame):
            self._check_size(len(frame))
            named = [name for name in frame.index.names if name and name not in frame.columns]
            frame = frame.reset_index(named) if named else frame
            starts = range(0, len(frame), _BATCH)
            return self._from_frames(frame.columns, (frame.iloc[i : i + _BATCH] for i in starts))
        data = _load(Path(frame).expanduser())
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise ValueError(f"{self.name} is a workbook or zip archive: save the table as CSV")
        if data.startswith(b"PAR1\x15") or data.startswith(b"PAR1") and data.endswith(b"PAR1"):
            return self._from_parquet(data)
        return self._from_text(decode(data, encoding, name=self.name), quotes)

    def _columns(self, header: list) -> dict[str, int]:
        """Where the wanted columns are. An exact name wins over one in another case."""
        found: dict[str, int] = {}
        for option, name in self.wanted.items():
            hits = [i for i, cell in enumerate(header) if cell == name]
            hits = hits or [i for i, cell in enumerate(header) if _key(cell) == _key(name)]
            if not hits:
                names = ", ".join(repr(str(cell)[:30]) for cell in header[:20])
                fault = f"has no column {name!r}: pass {option}=NAME with one of {names}"
                raise ValueError(f"{self.name} {fault}")
            if len(hits) > 1:
                raise ValueError(f"{self.name} has {len(hits)} columns named {name!r}: rename one")
            if hits[0] in found.values():
                raise ValueError(f"{option}={name!r} names a column that is already in use")
            found[option] = hits[0]
        return found

    def _from_parquet(self, data: bytes) -> Iterator[pd.DataFrame]:
        try:
            file = pq.ParquetFile(pa.BufferReader(data))
            self._check_size(file.metadata.num_rows)
            exact = dict(ignore_metadata=True, integer_object_nulls=True, date_as_object=False)
            frames = (batch.to_pandas(**exact) for batch in file.iter_batches(_BATCH))
            yield from self._from_frames(file.schema_arrow.names, frames)
        except (pa.ArrowInvalid, OSError) as error:
            raise ValueError(f"{self.name} is a damaged or incomplete Parquet file") from error

    def _from_frames(self, header: Iterable, frames: Iterable) -> Iterator[pd.DataFrame]:
        columns, row = self._columns(list(header)), 1
        for frame in frames:
            frame.index, row = pd.RangeIndex(row, row + len(frame)), row + len(frame)
            part = pd.DataFrame({option: frame.iloc[:, i] for option, i in columns.items()})
            for option, column in part.items():
                if option != "time" or column.dtype.kind not in "iufmM":
                    part[option] = _tidy(column, option)
            blank = _empty(part).all(axis=1)
            if blank.any():
                blank[blank] = (frame[blank].apply(_tidy) == "").all(axis=1).to_numpy(bool)
            if not blank.all():
                self.last_cell = str(frame.iloc[np.flatnonzero(~blank)[-1], 0])
                yield part[~blank]

    def _header(self, text: str, quoting: int) -> tuple[int, str]:
        """The line and delimiter that give the most wanted names, or else the most cells."""
        lines = list(islice(io.StringIO(text[:1_000_000], newline=""), 200))
        declared = re.match(r'"?sep=([^"\r\n])', text, re.IGNORECASE)
        keys, scores = set(map(_key, self.wanted.values())), {}
        for start in range(bool(declared), len(lines)):
            for sep in declared[1] if declared else ",;\t|":
                cells = set(map(_key, next(_reader(lines[start:], sep, quoting, False)))) - {""}
                if keys <= cells:
                    return start, sep
                if cells:
                    scores[start, sep] = len(keys & cells), len(cells) * (start < 10)
        if not scores:
            raise ValueError(f"{self.name} is empty")
        return max(scores, key=scores.__getitem__)

    def _from_text(self, text: str, quotes: str | None) -> Iterator[pd.DataFrame]:
        quoting = csv.QUOTE_NONE if quotes == "text" else csv.QUOTE_MINIMAL
        start, sep = self._header(text, quoting)
        require_memory(_BYTES_AN_EVENT * text.count("\n"), f"Reading {self.name}")
        ends = re.escape(sep) + r"\r\n"
        if quotes != "text" and re.search(rf'" +(?![^{ends}])', text):  # padding after a quote
            text = re.sub(rf'(?<![^{ends}])( *"(?:[^"]++|"")*+") *', r"\1", text)
        lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
        del text  # a StringIO would hold four bytes a character
        titles = [line.split(sep) for line in islice(lines, start)]
        reader, row = _reader(lines, sep, quoting, True), start
        try:
            header, row, line = next(reader), row + 1, reader.line_num
            self.breaks[row] = line - 1
            columns = self._columns(header)
            width = 1 + max(i for i, cell in enumerate(header) if cell.strip())
            full, urn = len(header), columns["urn"]
            if any(len(t) >= width and all(t[i].strip() for i in columns.values()) for t in titles):
                note = f"left out the lines above the header in row {row}, which may hold events"
                warnings.warn(f"{self.name}: {note}", stacklevel=4)
            while True:
                numbers, flat, before = [], [], row
                for cells in islice(reader, max(1, 3 * _BATCH // full)):
                    row, line = row + 1, line + 1
                    if line != reader.line_num:
                        self.breaks[row], line = reader.line_num - line, reader.line_num
                        inner = [s.split(sep) for s in sep.join(cells).splitlines() if s]
                        if len(inner) > 1 and all(width <= len(s) <= full for s in inner):
                            self.swallowed[row] = [s[urn].strip() for s in inner]
                    if len(cells) != full or not cells[urn].strip():
                        if not "".join(cells).strip():
                            continue
                        size = len(cells)
                        if size < width or size != full and "".join(cells[width:]).strip():
                            fix = "complete it" if size < width else f"quote cells with {sep!r}"
                            self.ragged[row] = f"the header has {width} cells, not {size}: {fix}"
                        cells = list(islice(chain(cells, [""] * full), full))
                    numbers.append(row)
                    flat += cells
                if row == before:
                    return
                if numbers:
                    self.last_cell = flat[-full].strip()
                    part = {option: _tidy(flat[i::full], option) for option, i in columns.items()}
                    yield pd.DataFrame(part, np.array(numbers))
        except csv.Error:
            fault = "close it, or pass quotes='text' if quotes are ordinary characters"
            raise RowError(row + 1, f"a quotation mark is unclosed or misplaced: {fault}") from None


def _load(path: Path) -> bytes:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not an event log")
    require_memory(4 * path.stat().st_size, f"Reading {path}")
    data = path.read_bytes()
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as file, io.BytesIO() as unpacked:
            while unpacked.write(file.read(2**26)):
                require_memory(3 * unpacked.tell(), f"Unpacking {path}")
            return unpacked.getvalue()
    except (EOFError, OSError, zlib.error) as error:
        raise ValueError(f"{path} is a damaged or incomplete gzip file") from error


def _reader(lines: Iterable[str], sep: str, quoting: Any, strict: bool) -> Any:
    return csv.reader(lines, delimiter=sep, quoting=quoting, skipinitialspace=True, strict=strict)


def _key(name: object) -> str:
    """A column's name without its letter case, spaces, underscores or byte-order mark."""
    return re.sub(r"[\s_\ufeff]", "", unicodedata.normalize("NFKC", str(name)).casefold())


def _tidy(cells: list[str] | pd.Series, option: str = "") -> pd.api.extensions.ExtensionArray:
    """Cells as trimmed, composed text, with "" for a missing value."""
    text = pa.array(cells if isinstance(cells, list) else cells.astype(_TEXT), pa.large_string())
    text = pc.utf8_trim_whitespace(text.fill_null(""))
    if not pc.all(pc.string_is_ascii(text)).as_py():
        form: Any = "NFKC" if option == "time" else "NFC"  # K: plain digits and spaces
        text = pa.array([unicodedata.normalize(form, s.lstrip("\ufeff")) for s in text.to_pylist()])
        text = pc.replace_substring(text, "\xa0", " ")
    if option == "time":  # only an urn or an item can be called NA
        return pd.array(pc.if_else(pc.is_in(text, pa.array(_NO_TIME)), "", text), _TEXT)
    text = pc.replace_substring(text, "\r\n", "\n")
    return pd.array(text, _TEXT)


def _empty(events: pd.DataFrame) -> pd.DataFrame:
    flags = {name: c == "" if c.dtype == _TEXT else c.isna() for name, c in events.items()}
    return pd.DataFrame(flags).astype(bool)


def _is_header(events: pd.DataFrame, wanted: dict) -> np.ndarray:
    names = [urn for urn in events["urn"].unique() if _key(urn) == _key(wanted["urn"])]
    rows = events["urn"].isin(names).to_numpy(bool, copy=True)
    rows[rows] = [_key(item) == _key(wanted["item"]) for item in events["item"][rows]]
    return rows
