"""Make the book as one PDF, from the notebooks' stored outputs, and add it to the built site."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
from jupyter_book.sphinx import build_sphinx

ROOT = Path(__file__).resolve().parent.parent
NAME = "interacting-innovation-processes"
PACKAGES = "texlive-xetex texlive-latex-extra texlive-fonts-recommended latexmk fonts-freefont-otf"
TEX_FILES = ["FreeSerif.otf", "adjustbox.sty", "newunicodechar.sty", "pzdr.tfm"]
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
LINK = "<!-- link to the PDF -->"  # where the site's pages want one
SLACK = 2  # points by which a line may pass the margin, which no eye notices
# A line too wide, or a page too high. Other boxes too high are TeX's trials at splitting a frame.
OVERFLOW = re.compile(r"Overfull \\[hv]box \(([\d.]+)pt too (wide|high.*output is active)")


def missing_tex() -> list[str]:
    """The programs, or else the files, that this machine's TeX lacks."""
    programs = [name for name in ("xelatex", "latexmk", "kpsewhich") if not shutil.which(name)]
    return programs or [
        name
        for name in TEX_FILES
        if subprocess.run(["kpsewhich", name], capture_output=True).returncode
    ]


def write_latex(root: Path, folder: Path) -> Path:
    """Have Jupyter Book write the LaTeX, without running a notebook."""
    settings = {
        "external_toc_path": str(root / "_toc.yml"),
        "latex_individualpages": False,
        "nb_execution_mode": "off",
        "suppress_warnings": ["myst.domains", "download.not_readable"],  # paper has no downloads
    }
    failure = build_sphinx(
        root,
        folder,
        path_config=root / "_config.yml",
        noconfig=True,
        confoverrides=settings,
        builder="latex",
        warningiserror=True,
        keep_going=True,
        quiet=True,
    )
    if failure:
        sys.exit("Jupyter Book could not write the LaTeX. The reason is above.")
    for file in [*FONTS.glob("DejaVuSans*.ttf"), root / "book/_ext/book_print.sty"]:
        shutil.copy(file, folder)
    shutil.copy(root / "book/_static/welcome.png", folder / "cover.png")
    return folder / "book.tex"


def typeset(source: Path) -> list[str]:
    """Run TeX until the references settle, and return what is wrong with the result."""
    command = ["latexmk", "-norc", "-xelatex", "-interaction=nonstopmode", source.name]
    whole_lines = os.environ | {"max_print_line": "10000"}
    run = subprocess.run(command, cwd=source.parent, env=whole_lines, capture_output=True)
    log = source.with_suffix(".log")
    found = faults(log.read_text(encoding="utf-8", errors="replace")) if log.exists() else []
    if run.returncode and not found:
        found.append("latexmk failed: " + run.stderr.decode(errors="replace")[-2000:])
    return found


def faults(log: str) -> list[str]:
    """TeX's errors, overflows, missing glyphs and bad references, each with its page.

    book_print.sty logs a page's number once the page is full, so a fault lies on the next page
    that is logged, or just after it.
    """
    found: list[str] = []
    waiting: list[str] = []
    lines = log.splitlines()
    for line, following in zip(lines, [*lines[1:], ""]):
        overflow = OVERFLOW.match(line)
        if page := re.match(r"Finished page (\S+)", line):
            found += [f"page {page[1]}: {fault}" for fault in waiting]
            waiting = []
        elif overflow and float(overflow[1]) > SLACK:
            words = re.sub(r"\\TU/\S+ |\[\]", "", following).strip()[:80]
            waiting.append(f"{float(overflow[1]):.0f} pt over the margin: {words} ({line})")
        elif re.match(r"! |Missing character|LaTeX Warning: .*(undefined on|' multiply)", line):
            waiting.append(line)
    found += [f"last page: {fault}" for fault in waiting]
    errors = [fault for fault in found if ": ! " in fault]
    return errors or found  # after an error TeX runs only once, and no reference is settled


def add_to_site(pdf: Path, site: Path) -> None:
    """Copy the PDF into the site, whose pages only now get their links to it."""
    copy = shutil.copy(pdf, site)
    for page in site.rglob("*.html"):
        html = page.read_text(encoding="utf-8")
        if LINK in html:
            address = Path(os.path.relpath(copy, page.parent)).as_posix()
            link = f'<a href="{address}">Get the whole book as a PDF.</a>'
            page.write_text(html.replace(LINK, link), encoding="utf-8")


def main(root: Path = ROOT) -> None:
    if missing := missing_tex():
        sys.exit(
            f"The PDF needs TeX, and this machine lacks {', '.join(missing)}.\n"
            f"On Debian or Ubuntu:  sudo apt-get install --no-install-recommends {PACKAGES}\n"
            "Elsewhere, install the whole of TeX Live (on a Mac, MacTeX)."
        )
    pdf = root / "_build" / "pdf" / f"{NAME}.pdf"
    work = pdf.parent / "work"
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(parents=True)
    source = write_latex(root, work / "latex")
    if found := typeset(source):
        advice = f"The log, and the draft if there is one, are in {source.parent}."
        sys.exit("\n".join(["The PDF is not fit to print:", *found, advice]))
    shutil.copy(source.with_suffix(".pdf"), pdf)
    print(f"Wrote {pdf}")
    site = root / "_build" / "html"
    if (site / "index.html").exists():
        add_to_site(pdf, site)
        print(f"Added it to the site in {site}")


if __name__ == "__main__":
    main()
