"""The totals as a spreadsheet, and as the files that Canvas and Moodle import."""

from .results import Results
from .sheets import as_text, for_import, for_spreadsheet, number
from .students import Person
from .table import column
from .totals import Total


def totals_csv(results: Results, totals: list[Total]) -> bytes:
    header = ["student", "id", "submission", "status", *map(column, results.questions)]
    rows = [[*header, f"total (of {results.possible:g})", "notes"]]
    for total in totals:
        student = total.student
        ids = [*(student.person or Person()).ids, student.counted.student_id, student.sender.id]
        if total.unmarked:
            status = "missing" if student.missing else f"to mark: {' '.join(total.unmarked)}"
        else:
            status = "complete"
        rows.append(
            [
                as_text(student.name),
                as_text(next(filter(None, ids), "")),
                as_text(student.counted.name),
                status,
                *map(number, total.points.values()),
                number(total.final),
                as_text("; ".join([*student.counted.notes, *student.flags, *total.warnings])),
            ]
        )
    return for_spreadsheet(rows)


def canvas_csv(results: Results, totals: list[Total], title: str) -> bytes:
    """Canvas wants five columns in this order, and finds a student by any of the first four."""
    rows = [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", title],
        ["Points Possible", "", "", "", "", number(results.possible)],
    ]
    for total in totals:
        student, person = total.student, total.student.person or Person()
        ids = [student.account("canvas"), person.number, person.login or person.email]
        # Canvas takes any row with these words for the one above.
        name = student.name.replace("Points Possible", "points possible")
        rows.append([name, *ids, person.section, number(total.final)])
    return for_import(rows)


def moodle_csv(results: Results, totals: list[Total]) -> bytes:
    """An offline grading worksheet. The gradebook's own import can read it too, by email."""
    who = ["Identifier", "Full name", "Email address", "ID number"]
    rows = [[*who, "Grade", "Maximum Grade", "Last modified (grade)", "Feedback comments"]]
    for total in totals:
        student, person = total.student, total.student.person or Person()
        account = student.account("moodle")
        parts = [
            f"Question {q['name'][1:]}: {total.points[q['name']]:g} of {q['points']}."
            for q in results.questions
        ]
        rows.append(
            [
                account and f"Participant {account}",
                student.name,
                person.email,
                person.number,
                number(total.final),
                number(results.possible),
                "",
                " ".join(parts),
            ]
        )
    return for_import(rows)
