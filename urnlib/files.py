"""Safe output: text that a terminal can show, and all-or-nothing writing."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import regex


def printable(text: str) -> str:
    r"""Text on one line, with control characters and changes of direction spelt out.

    >>> print(printable("red\x1b[31m\n"))
    red\x1b[31m\n
    """
    unsafe = r"[\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069\ufffe\uffff]"
    return regex.sub(unsafe, lambda found: ascii(found[0])[1:-1], text)


@contextmanager
def atomic(path: str | os.PathLike[str], *, overwrite: bool = True) -> Iterator[Path]:
    """Yield a temporary path to write to, which becomes ``path`` only if the block succeeds.

    With ``overwrite=False`` an existing ``path`` raises FileExistsError, also when it appears
    while the block runs. The temporary file is hidden, beside ``path``, with the same suffix.
    """
    path = Path(path)
    if not overwrite and os.path.lexists(path):
        raise FileExistsError(f"{path} already exists")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder")
    temporary = path.with_name(f".partial-{uuid.uuid4().hex}{path.suffix}")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise type(error)(f"cannot write {path}: {error.strerror}") from None
    try:
        yield temporary
        if not overwrite and os.path.lexists(path):
            raise FileExistsError(f"{path} already exists")
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
