"""Store a study's results in data/, for the command line."""

import sys
from collections.abc import Callable

from urnlib import Analysis, datasets


def write(compute: Callable[[], Analysis], name: str) -> None:
    """Run a study and replace its file, or exit with the reason if raw data are missing."""
    try:
        analysis = compute()
    except FileNotFoundError as error:
        sys.exit(f"Nothing was written: {error}")
    path = datasets.bundled(name)
    analysis.save(path, overwrite=True)
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")
