"""Run one notebook's code within limits of time and memory. They are not a sandbox."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

from . import NotGraded

WORKER = Path(__file__).resolve().with_name("worker.py")
INSTALL = re.compile(r"^([ \t]*)[%!] *(?:\S+ -m )?(?:pip3?|conda|mamba|uv)\b.*", re.M)
STOP = threading.Event()


def supervise(process: psutil.Popen, seconds: float, megabytes: float) -> None:
    """Wait for a process within the limits, and leave none of its descendants running."""
    deadline, family = time.monotonic() + seconds, {process}
    try:
        while process.poll() is None:
            memory = 0
            with contextlib.suppress(psutil.Error):
                family.update(process.children(recursive=True))
            for member in family:
                with contextlib.suppress(psutil.Error):
                    memory += member.memory_info().rss
            if memory > megabytes * 2**20:
                raise NotGraded(f"memory limit: it used more than {megabytes:g} MB")
            if time.monotonic() > deadline:
                raise NotGraded(f"time limit: still running after {seconds:g} s")
            if STOP.wait(0.2):
                raise NotGraded("grading was interrupted")
    finally:
        # Jupyter puts the kernel in a process group of its own, so there are several to end.
        for member in family:
            with contextlib.suppress(OSError):
                if member.is_running() or not psutil.pid_exists(member.pid):
                    os.killpg(member.pid, signal.SIGKILL)
            with contextlib.suppress(psutil.Error):
                member.kill()
        process.wait()


def run(code: list[str], autograder: Path, seconds: float, megabytes: float) -> dict:
    """Mark some cells in a new process group and a new temporary folder."""
    skipping_installs = [INSTALL.sub(r"\1pass", source) for source in code]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "cells.json").write_text(json.dumps(skipping_installs))
        private = dict.fromkeys(["TMPDIR", "IPYTHONDIR", "JUPYTER_DATA_DIR"], name)
        with open(folder / "log", "wb") as log:
            process = psutil.Popen(
                [sys.executable, "-P", WORKER, name, autograder.resolve()],
                cwd=folder,
                env=os.environ | private | {"OMP_NUM_THREADS": "1", "TQDM_DISABLE": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,
            )
            supervise(process, seconds, megabytes)
        if (folder / "marks.json").exists():
            return json.loads((folder / "marks.json").read_text())
        last = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2]
        raise NotGraded(f"crashed: {'the kernel died' if 'DeadKernel' in last else last[:200]}")
