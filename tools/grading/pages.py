"""The marking page, and the students' feedback pages. Each is one file that needs no network."""

import base64
import hashlib
import io
import re
import zipfile
from dataclasses import asdict
from pathlib import Path

import jinja2

from . import markup
from .answers import show
from .marks import FORMAT, Marks, export_name
from .results import Results, unused, write_whole
from .sheets import number
from .table import Typed, typed_for
from .totals import Total

TEMPLATES = Path(__file__).with_name("templates")
JINJA = jinja2.Environment(
    loader=jinja2.FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
JINJA.filters.update(number=number, prose=markup.prose, comment=markup.comment, show=show)


def marking_page(results: Results, marks: Marks, typed: Typed) -> bytes:
    script = (TEMPLATES / "marking.js").read_text(encoding="utf-8")
    students = sorted(results.students, key=lambda student: student.name.casefold())
    page = JINJA.get_template("marking.html").render(
        results=results,
        students=students,
        typed=[typed_for(student, typed) for student in students],
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data={
            "format": FORMAT,
            "assignment": results.assignment,
            "token": results.token,
            "exportName": export_name(results),
            "most": {question["name"]: question["points"] for question in results.written},
            "files": [student.file_names for student in students],
            "marks": [asdict(mark) for mark in marks.values()],
        },
    )
    return page.encode()


def feedback_page(results: Results, total: Total) -> bytes:
    """It has no model answer, no hidden test, and no word of another student."""
    # The model answers are not even handed to the template.
    questions = [{k: v for k, v in q.items() if k != "model"} for q in results.questions]
    template = JINJA.get_template("feedback.html")
    page = template.render(
        title=results.title, possible=results.possible, questions=questions, total=total
    )
    return page.encode()


def write_feedback(results: Results, totals: list[Total], folder: Path) -> None:
    """Write feedback/NAME.html, and feedback.zip with the finished ones as a service names them."""
    pages = folder / "feedback"
    pages.mkdir(exist_ok=True)
    for old in pages.glob("*.html"):
        old.unlink()
    packed, taken = io.BytesIO(), set()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for total in totals:
            student = total.student
            if student.missing:
                continue
            page = feedback_page(results, total)
            words = re.findall(r"[^\W_]+", f"{student.name[:50]} {student.sender.id[:20]}")
            target = unused(pages / f"{'-'.join(words) or 'student'}.html", "-again")
            write_whole(target, page)
            name = f"{student.return_prefix}feedback.html"
            if student.return_prefix and total.final is not None and name not in taken:
                taken.add(name)
                archive.writestr(name, page)
    if taken:
        write_whole(folder / "feedback.zip", packed.getvalue())
    else:
        (folder / "feedback.zip").unlink(missing_ok=True)
