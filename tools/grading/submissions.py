"""Grade one file: its points, the reasons for those that it lost, and its written answers."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from . import NotGraded
from .answers import Answer, written_answers
from .downloads import File, Notebook, read_notebook, valid_text
from .runner import run

# Lines that the hidden tests print.
MARKED_ID = re.compile(r"^Marked for the student id: (.*)$", re.M)
FOR_MARKER = re.compile(r"^For the marker: (.*)$", re.M)
NOTE = re.compile(r"^Note: (a copy of .*)$", re.M)
SHORTCUT = "Forbidden shortcut"
NO_ANSWER = "No answer: a value was never set, or a function returns nothing."


@dataclass
class Submission:
    """What became of one file."""

    name: str
    status: str = "not graded"
    student_id: str = ""
    points: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, list[dict]] = field(default_factory=dict)  # each has "lost" and "text"
    notes: list[str] = field(default_factory=list)
    answers: dict[str, Answer] = field(default_factory=dict)
    first_error: str = ""
    for_marker: str = ""
    former: list[str] = field(default_factory=list)  # names of the files that this replaced


def score(tests: list[dict]) -> tuple[float, list[dict]]:
    """One question's points, and why the others were lost."""
    possible = sum(test["points"] for test in tests)
    failed = [test | {"message": valid_text(test["message"])} for test in tests]
    failed = [test for test in failed if not test["passed"]]
    for test in failed:
        if test["message"].startswith(SHORTCUT):
            return 0, [{"lost": possible, "text": test["message"]}]
    lost = sum(test["points"] for test in failed)
    if lost == possible and any("has no value yet" in test["message"] for test in failed):
        return 0, [{"lost": lost, "text": NO_ANSWER}]
    reasons = [{"lost": t["points"], "text": t["message"]} for t in failed if t["points"]]
    for test in failed:
        if lost and not test["hidden"]:
            reasons.append({"lost": 0, "text": f"A self-check fails too: {test['message']}"})
    return possible - lost, reasons


def record(submission: Submission, notebook: Notebook, marks: dict) -> None:
    """Fill in a submission from the results of running its notebook."""
    code_cells = [cell for cell in notebook.cells if cell["cell_type"] == "code"]
    for cell, outputs in zip(code_cells, marks["outputs"]):
        cell["rerun"] = outputs
    outputs = [output for cell in marks["outputs"] + marks["otter_outputs"] for output in cell]
    errors = [valid_text(f"{o['ename']}: {o['evalue']}")[:200] for o in outputs if "ename" in o]
    if not marks["tests"]:
        raise NotGraded(f"crashed: the tests could not run. {' '.join(errors[-1:])}")
    submission.status = "graded"
    for name, tests in marks["tests"].items():
        submission.points[name], submission.reasons[name] = score(tests)

    printed = valid_text("".join(output.get("text", "") for output in outputs))
    ids = list(dict.fromkeys(MARKED_ID.findall(printed)))
    submission.student_id = " / ".join(ids)[:200]
    submission.for_marker = "".join(FOR_MARKER.findall(printed)[-1:])[:500]
    submission.notes += NOTE.findall(printed)[:1]
    if len(ids) > 1:
        submission.notes.append("the student id changes between questions")
    reasons = submission.reasons.items()
    if cut := [name for name, why in reasons if why and why[0]["text"].startswith(SHORTCUT)]:
        submission.notes.insert(0, f"forbidden shortcut in {', '.join(cut)}")
    if errors:
        submission.first_error = errors[0]
        submission.notes.append(f"cells with errors: {len(errors)}, first {errors[0]}")


def grade(
    file: File, autograder: Path, written: list[str], seconds: float, megabytes: float
) -> Submission:
    """Nothing that goes wrong here reaches the other submissions."""
    submission, cells = Submission(file.name), None
    try:
        notebook = read_notebook(file)
        if notebook.assignment != autograder.stem:
            found = notebook.assignment or "none of the assignments"
            raise NotGraded(f"wrong assignment: this is {found}, not {autograder.stem}")
        cells = notebook.cells
        for cell in cells:
            cell.pop("rerun", None)
        typed = [source for source in notebook.code if source.strip(". \n")]
        if copies := len(typed) - len(set(typed)):
            submission.notes.append(f"duplicated cells: {copies}, run as they stand")
        record(submission, notebook, run(notebook.code, autograder, seconds, megabytes))
    except NotGraded as reason:
        submission.notes.insert(0, str(reason))
    except Exception as error:
        submission.status, submission.points = "not graded", {}
        submission.notes.insert(0, valid_text(f"could not be run ({error!r})"))
    if cells is not None:  # written answers can be marked even if the code never ends
        submission.answers = written_answers(cells, written)
    return submission
