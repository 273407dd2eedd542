"""Whose file is whose: what a path says, and what the roster adds."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from . import Refusal
from .sheets import read_table

# name_[LATE_]user_attachment_file, or name_[LATE_]user_text.html, with the name in lower case.
CANVAS = re.compile(
    r"(?P<name>(?:[^\W_A-Z]|-)*)_(?P<late>LATE_|late_)?(?P<id>\d\d+)_"
    r"(?:\d{3,}_|(?:text|link)\.html$)"
)
CANVAS_ANONYMOUS = re.compile(r"(?P<name>)(?P<late>LATE_)?(?P<id>anon_\w{5})_\d+_")
# Full name_participant_assignsubmission_plugin, as a folder or at the start of a file's name.
MOODLE = re.compile(r"(?P<name>.*)_(?P<id>\d+)_assignsubmission_[a-z]+")
ASSIGNMENTS = Path(__file__).resolve().parents[2] / "book" / "assignments"
TITLES = "|".join(path.stem.replace("_", "[ _-]?") for path in ASSIGNMENTS.glob("*.ipynb"))
NOT_A_NAME = re.compile(
    rf"{TITLES}|-hand-in|_\d{{4}}_\d\d_\d\dT[\d_]+|\(\d+\)|[ -]+copy ?\d*$|[ _-]v\d+$", re.I
)
COLUMNS = {
    "name": ["student", "fullname", "name", "studentname"],
    "first": ["firstname", "givenname"],
    "last": ["lastname", "surname", "familyname"],
    "number": ["sisuserid", "idnumber", "studentid", "studentnumber", "sid"],
    "login": ["sisloginid", "username", "login"],
    "email": ["emailaddress", "email"],
    "section": ["section"],
    "file": ["file"],
    "id": ["id"],
    "moodle": ["identifier"],
}


@dataclass(frozen=True)
class Sender:
    """Who a path says that a file is from. ``handle`` is the same for all their files."""

    handle: str
    name: str
    service: str = ""
    id: str = ""
    late: bool = False
    prefix: str = ""  # of a file that the service is to hand back to them


@dataclass(frozen=True)
class Person:
    """A line of the roster."""

    name: str = ""
    number: str = ""
    login: str = ""
    email: str = ""
    section: str = ""
    file: str = ""
    canvas: str = ""
    moodle: str = ""

    @property
    def ids(self) -> list[str]:
        return [text for text in (self.number, self.login, self.email.partition("@")[0]) if text]

    @property
    def label(self) -> str:
        return next(filter(None, [self.name, *self.ids, self.canvas, self.moodle]), "")

    @property
    def in_full(self) -> str:
        """The name, with an id that tells namesakes apart."""
        ids = [text for text in (*self.ids, self.canvas, self.moodle) if text]
        return f"{self.name} ({ids[0]})" if self.name and ids else self.label


def sender(name: str) -> Sender:
    path = PurePosixPath(name)
    for part in path.parts:
        if found := MOODLE.match(part):
            person = found["name"].replace("_", " ").strip()
            person = f"Participant {found['id']}" if person in ("", "Participant") else person
            prefix = f"{found['name']}_{found['id']}_assignsubmission_file_/"
            return Sender(f"moodle {found['id']}", person, "moodle", found["id"], prefix=prefix)
    # A date, as in ada_2026_12_20_x, is no pair of ids: an attachment's has three digits or more.
    if found := CANVAS_ANONYMOUS.match(path.name) or CANVAS.match(path.name):
        handle = f"canvas {found['name']} {found['id']}"
        person, late = found["name"] or found["id"], bool(found["late"])
        prefix = found[0] if found[0].endswith("_") else ""
        return Sender(handle, person, "canvas", found["id"], late, prefix)
    # A folder may be a student's or a section's, so files in it are joined only by their names.
    stem = NOT_A_NAME.sub("", path.stem).strip(" _-")
    person = "/".join(filter(None, [*path.parts[:-1], stem])) or path.stem
    return Sender(f"file {person.casefold()}", person)


def read_roster(path: Path) -> list[Person]:
    """A gradebook exported from Canvas or Moodle, Moodle's grading worksheet, or a plain list."""
    people = []
    for row in read_table(path, {name for names in COLUMNS.values() for name in names}):
        cell = {
            field: next((row[name] for name in names if row.get(name)), "")
            for field, names in COLUMNS.items()
        }
        for field in ("id", "number", "login"):  # pandas writes 12.0 in a column that has gaps
            cell[field] = re.sub(r"^(\d+)\.0$", r"\1", cell[field])
        first, last, some_id = cell.pop("first"), cell.pop("last"), cell.pop("id")
        cell["name"] = f"{first} {last}".strip() or cell["name"]
        if "section" in row and ("student" in row or "sisloginid" in row):
            cell["canvas"] = some_id
        else:
            cell["number"] = cell["number"] or some_id
        participant = re.fullmatch(r"\D+?\s*(\d+)", cell["moodle"])
        cell["moodle"] = participant[1] if participant else ""
        person = Person(**cell)
        not_students = ("Points Possible", "Student, Test", "Test Student")
        if words(person.label) and person.label not in not_students and person not in people:
            people.append(person)
    if not people:
        raise Refusal(
            f"{path} lists no students: it needs a header with name, id or email, and a row "
            "for each student."
        )
    return people


def words(text: str) -> list[str]:
    """The words of a name or a path, without capitals, accents and apostrophes."""
    plain = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(c for c in plain if not unicodedata.combining(c) and c not in "'’")
    return re.findall(r"[^\W_]+", plain)


def likeness(person: Person, path: str, source: Sender) -> tuple[int, int]:
    """How sure it is that a file is this person's: the kind of evidence, and its length."""
    if person.file and f"{path}/".startswith(f"{person.file.rstrip('/')}/"):
        return 4, len(person.file)
    if source.service and (known := getattr(person, source.service)):
        return (3, 0) if known == source.id else (0, 0)
    found = words(source.name)
    spaced = f" {' '.join(found)} "
    for text in person.ids:
        own = words(text)
        if own == found or (len(text) >= 3 and f" {' '.join(own)} " in spaced):
            return 2, len(text)
    name = words(person.name)
    run_together = {"".join(name[cut:] + name[:cut]) for cut in range(len(name))}
    if name and (set(name) <= set(found) or run_together.intersection(found)):
        return 1, len("".join(name))
    return 0, 0


def identify(paths: list[str], roster: list[Person]) -> dict[str, list[Person]]:
    """The people whom each file may be from. Only if there is one is the file taken as theirs."""
    candidates = {}
    for path in paths:
        source = sender(path)
        scores = [likeness(person, path, source) for person in roster]
        best = max([*scores, (1, 0)])
        candidates[path] = [person for person, score in zip(roster, scores) if score == best]
    # Two accounts are two students, even if the roster has only one of their name.
    accounts: dict[Person, set[str]] = {}
    for path, people in candidates.items():
        if len(people) == 1 and sender(path).service:
            accounts.setdefault(people[0], set()).add(sender(path).id)
    shared = {person for person, ids in accounts.items() if len(ids) > 1}
    return {
        path: [] if shared.intersection(people) and sender(path).service else people
        for path, people in candidates.items()
    }
