"""Install the course's software into this folder, and open the book in JupyterLab.

    python start.py install    once, with a network
    python start.py            each time; any options go to JupyterLab

Everything goes into the folder .venv, beside this file. Your own Python is left as it is.
"""

# This file uses only the standard library, and must get as far as `find_python` on a Python
# that is too old or too new for the course.

import hashlib
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

KIT = Path(__file__).resolve().parent
VENV = KIT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = VENV / "installed"

LAB_SETTINGS = {
    "@jupyterlab/docmanager-extension:plugin": {"defaultViewers": {"markdown": "Markdown Preview"}},
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
}


def versions():
    """The versions of Python for which every pinned package comes ready built, newest first."""
    intel_mac = sys.platform == "darwin" and platform.machine() == "x86_64"
    return ["3.13", "3.12", "3.11"] if intel_mac else ["3.14", "3.13", "3.12", "3.11"]


def version_of(python):
    """The version of the Python that a command starts, like "3.11", or None if it starts none."""
    ask = ["-c", "import sys; print('%d.%d' % sys.version_info[:2])"]
    try:
        return subprocess.check_output(python + ask, stderr=subprocess.DEVNULL).decode().strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def find_python():
    """The command for a suitable Python: this one, or else another on this machine."""
    candidates = [[sys.executable]]
    for version in versions():
        candidates.append(["py", "-" + version] if os.name == "nt" else ["python" + version])
    for python in candidates:
        if version_of(python) in versions():
            return python
    sys.exit(
        f"The course needs Python {versions()[-1]} to {versions()[0]}, and this is "
        f"{platform.python_version()}. Install Python {versions()[0]} from "
        "https://www.python.org/downloads/ (it can stand beside this one), and try again."
    )


def fingerprint():
    """A text that changes when the kit is moved, or its software is replaced."""
    wheels = sorted(KIT.glob("urnlib-*.whl"))
    files = [KIT / "requirements.txt", KIT / "pins.txt", *wheels]
    if not wheels or not all(file.is_file() for file in files):
        sys.exit(f"Part of the kit is missing from {KIT}. Unzip all of it, and try again there.")
    contents = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(os.fsencode(KIT) + contents).hexdigest()


def is_installed():
    finished = STAMP.is_file() and STAMP.read_text(encoding="ascii") == fingerprint()
    return finished and version_of([str(PYTHON)]) is not None


def step(command, advice):
    if subprocess.call(command, cwd=KIT) != 0:
        sys.exit(f"\nThe installation stopped, for the reason above. {advice}")


def install():
    """Make the environment, or bring it up to date. It is safe to interrupt and to repeat."""
    stamp, python = fingerprint(), str(PYTHON)
    print(f"Installing into {VENV}. This can take a few minutes.", flush=True)
    has_uv = any(PYTHON.parent.glob("uv*"))
    network = "Check your network, and run the same command again."
    if not has_uv or version_of([python]) not in versions():
        debian = "On Debian or Ubuntu, first run: sudo apt install python3-venv"
        advice = f"You must be able to write to {KIT}. {debian if sys.platform == 'linux' else ''}"
        step([*find_python(), "-m", "venv", "--clear", str(VENV)], advice)
        step([python, "-m", "pip", "install", "--quiet", "uv"], network)

    STAMP.unlink(missing_ok=True)
    packages = ["--requirement", "requirements.txt", "--reinstall-package", "urnlib"]
    step(
        [python, "-m", "uv", "pip", "install", "--python", python, "--compile-bytecode", *packages],
        f"{network} If a package has no wheel, see the systems that README.md lists.",
    )
    settings = VENV / "share" / "jupyter" / "lab" / "settings"
    settings.mkdir(parents=True, exist_ok=True)
    (settings / "overrides.json").write_text(json.dumps(LAB_SETTINGS), encoding="ascii")
    STAMP.write_text(stamp, encoding="ascii")


def open_lab(options):
    """Run JupyterLab on the Welcome page until it is shut down. Returns its exit code."""
    environment = dict(os.environ)
    environment["PATH"] = str(PYTHON.parent) + os.pathsep + environment.get("PATH", "")
    environment["JUPYTER_PREFER_ENV_PATH"] = "1"  # the kit's kernel, not one installed earlier
    environment["PYTHONUTF8"] = "1"  # so that Windows reads text as the other systems do
    welcome = "--LabApp.default_url=/lab/tree/book/welcome.ipynb"
    command = [str(PYTHON), "-m", "jupyterlab", "--allow-root", welcome, *options]
    lab = subprocess.Popen(command, cwd=KIT, env=environment)
    while True:
        try:
            return lab.wait()
        except KeyboardInterrupt:  # JupyterLab gets Ctrl+C too, and may ask before it stops
            continue


def main(arguments):
    if arguments in (["-h"], ["--help"]):
        print(__doc__)
    elif arguments == ["install"]:
        install()
        print("Done. To open the book, run the same command without the word install.")
    elif arguments and not arguments[0].startswith("-"):
        sys.exit(f"start.py does not understand {' '.join(arguments)!r}.\n\n{__doc__}")
    else:
        if not is_installed():
            install()
        sys.exit(open_lab(arguments))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("\nInterrupted. Run the same command again to finish.")
