"""Compile a loop with Numba, and keep the result for later runs wherever that is possible."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable], Any]:
    """A decorator like ``numba.njit``, for a function that threads may run side by side."""

    def decorate(function: Callable) -> Any:
        try:
            return njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:  # Numba found no folder that it can write to
            _warn_once()
            return njit(nogil=True, **options)(function)

    return decorate


@cache
def _warn_once() -> None:
    warnings.warn(
        "urnlib has no writable folder for its compiled code, so it compiles again in each run. "
        "To keep the result, set the environment variable NUMBA_CACHE_DIR to a folder of yours.",
        stacklevel=3,
    )
