"""A subjects file: each record's subject, its class, and anything else that is known, such as age."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ece_core.extraction.recipes.subjects_sheet import read_sheets, write_sheet
from ece_core.records.examples import COHORT, PREFIX, cohort_sheet
from ece_core.records.paths import fold
from ece_core.support.errors import EceError
from ece_core.support.phrases import counted, listed

Fact = float | int | str

# What a column may be headed, the likeliest first.
_RECORD_HEADS = ("record", "record name", "record id", "recording", "file", "file name", "filename", "path")
_SUBJECT_HEADS = ("subject", "subject id", "patient", "patient id", "participant", "participant id", "person")
_OTHER_RECORD_HEADS = ("id", "name", *_SUBJECT_HEADS)
_CLASS_HEADS = ("class", "label", "diagnosis", "group", "category", "condition", "rhythm")
# How people, R and a spreadsheet's failed formula write a missing value.
_MISSING = re.compile(r"\??|NA|[Nn]/[Aa]|[Nn]a[Nn]|#N/A|#NV|#[A-Z/0]+[!?]")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_FILES_OF_A_RECORD = ("hea", "dat", "atr", "ecg", "qrs")  # any of them names a WFDB record
_MOST_TITLE_LINES = 20


@dataclass(frozen=True)
class SubjectLine:
    subject: str | None = None  # None where the file does not say: the record is then a subject of its own
    label: str | None = None
    about: Mapping[str, Fact] = field(default_factory=dict)  # by the column's heading; numbers as numbers


def as_fact(text: str) -> Fact:
    """A number, also with a decimal comma, or else the text."""
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text.replace(",", "."))):
        return text
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _find(heads: Sequence[str], names: Sequence[str]) -> int | None:
    return next((heads.index(name) for name in names if name in heads), None)


def _lines_below(
    header: Sequence[str], rows: Sequence[Sequence[str]], record: int, subject: int | None, label: int | None
) -> list[tuple[str, SubjectLine]]:
    lines = []
    for row in rows:
        if len(row) > record and row[record]:
            cells = {place: cell for place, cell in enumerate(row) if not _MISSING.fullmatch(cell)}
            about = {
                name: as_fact(cells[place])
                for place, name in enumerate(header)
                if name and place in cells and place not in (record, subject, label)
            }
            whose, which = (None if place is None else cells.get(place) for place in (subject, label))
            lines.append((row[record], SubjectLine(whose, which, about)))
    return lines


def _headed_lines(rows: Sequence[Sequence[str]], for_classes: bool) -> list[tuple[str, SubjectLine]] | None:
    """Titles may stand above the header, so it is the early line with the most headings that we know."""
    found = []
    for number, row in enumerate(rows[:_MOST_TITLE_LINES]):
        heads = [fold(cell).replace("_", " ") for cell in row]
        record = _find(heads, _RECORD_HEADS + _OTHER_RECORD_HEADS)
        subject, label = _find(heads, _SUBJECT_HEADS), _find(heads, _CLASS_HEADS)
        if record is None or (label is None and (for_classes or sum(map(bool, row)) < 2)):
            continue
        # In a list without a header, the second column may hold a class called patient.
        if label is not None or record != 1 or heads[record] in _RECORD_HEADS:
            found.append(((subject is None) + (label is None), number, record, subject, label))
    if not found:
        return None
    _, number, record, subject, label = min(found)
    return _lines_below(rows[number], rows[number + 1 :], record, subject, label)


def _lines_of(
    sheets: Sequence[Sequence[Sequence[str]]], path: Path, for_classes: bool
) -> list[tuple[str, SubjectLine]]:
    for rows in sheets:
        if (lines := _headed_lines(rows, for_classes)) is not None:
            return lines
    rows = next(filter(None, sheets), ())
    filled = sorted({place for row in rows for place, cell in enumerate(row) if cell})
    if len(filled) != 2:
        raise EceError(
            f"{path} must have columns headed record and class, subject or both; "
            "or else two columns, the record and its class."
        )
    return _lines_below((), rows, filled[0], None, filled[1])


def _as_a_number(name: str) -> str:
    """A spreadsheet turns the record 04015 into 4015, or 4015.0."""
    match = re.fullmatch(r"0*([0-9]+?)(?:[.,]0+)?", name)
    return match[1] if match else name


@dataclass(frozen=True)
class _Name:
    """A record's name or path, without its letter case."""

    folders: tuple[str, ...]  # the nearest first, without that of a database's version
    file: str
    is_rooted: bool

    @classmethod
    def of(cls, text: str) -> "_Name":
        text = fold(text).replace("\\", "/").removeprefix(PREFIX)
        *folders, file = text.rstrip("/").split("/")
        kept = (name for name in reversed(folders) if not re.fullmatch(r"\.{0,2}|\d+\.\d+\.\d+", name))
        return cls(tuple(kept), file, bool(re.match(r"/|[a-z]:/", text)))

    @property
    def stem(self) -> str:
        return self.file.rpartition(".")[0] or self.file

    def fit(self, source: "_Name") -> tuple[int, int] | None:
        """How fully this name gives `source`, or None if it names another record."""
        pairs = list(zip(self.folders, source.folders, strict=False))
        shared = next((n for n, (own, other) in enumerate(pairs) if own != other), len(pairs))
        if shared < len(pairs) and not (self.is_rooted and shared):  # the cohort may have been moved
            return None
        any_file = self.file.rpartition(".")[2] in _FILES_OF_A_RECORD
        matches = (
            _as_a_number(self.file) in (_as_a_number(source.stem), _as_a_number(source.file)),
            self.stem == source.file or (self.stem == source.stem and any_file),
            self.file == source.stem,
            self.file == source.file,
        )
        return max(((shared, rank) for rank, match in enumerate(matches) if match), default=None)


class Subjects:
    """`for_classes` reads a file that must give classes, so that any second of two columns is the class.

    With `lines`, nothing is read, and `path` only names them in messages.
    """

    def __init__(
        self, path: Path, for_classes: bool = False, lines: Iterable[tuple[str, SubjectLine]] | None = None
    ) -> None:
        self.path, self._code_page = path, None
        if lines is not None:
            self.lines = list(lines)  # each with its record's name
        elif path.name == COHORT:
            self.lines = _lines_of([cohort_sheet()], path, for_classes)
        elif path.is_file():
            sheets, self._code_page = read_sheets(path)
            self.lines = _lines_of(sheets, path, for_classes)
        elif for_classes:
            raise EceError(f"There is no label file {path}; classes come from rhythm, folder, or a file.")
        else:
            raise EceError(f"There is no subjects file {path}.")
        if for_classes and not self.has_classes:
            raise EceError(f"The label file {path} gives no record a class.")
        if not self.lines:
            raise EceError(f"The subjects file {path} names no record.")
        self._names = [_Name.of(record) for record, _ in self.lines]
        self._places: dict[str, set[int]] = defaultdict(set)
        for place, name in enumerate(self._names):
            for key in (name.file, name.stem, _as_a_number(name.file)):
                self._places[key].add(place)

    @property
    def has_classes(self) -> bool:
        return any(line.label is not None for _, line in self.lines)

    def _fullest(self, source: str) -> list[int]:
        name = _Name.of(source)
        keys = {name.file, name.stem, _as_a_number(name.stem), _as_a_number(name.file)}
        near = sorted(place for key in keys for place in self._places.get(key, ()))
        fits = {place: fit for place in near if (fit := self._names[place].fit(name))}
        best = max(fits.values(), default=None)
        return [place for place, fit in fits.items() if fit == best]

    def line_of(self, source: str) -> SubjectLine | None:
        """The line that names the record most fully: mitdb/100.hea before 100.

        Raises `EceError` where two such lines give it different subjects or classes.
        """
        lines = [self.lines[place][1] for place in self._fullest(source)]
        if len(lines) < 2:
            return next(iter(lines), None)

        def only(what: str, values: Iterable[str | None]) -> str | None:
            given = sorted({value for value in values if value is not None})
            if given[1:]:
                name = _Name.of(source).stem
                raise EceError(f"{self.path} gives {name} more than one {what}: {', '.join(given)}.")
            return next(iter(given), None)

        facts = {name: value for line in lines for name, value in line.about.items()}
        agreed = {k: v for k, v in facts.items() if all(line.about.get(k, v) == v for line in lines)}
        subject = only("subject", (line.subject for line in lines))
        return SubjectLine(subject, only("class", (line.label for line in lines)), agreed)

    def label_of(self, source: str) -> str | None:
        line = self.line_of(source)
        return line.label if line else None

    def warnings(self, sources: Iterable[str] | None = None) -> list[str]:
        """What looks mistyped; and, given the sources, records without a line and lines without a record."""
        file = self.path.name
        found = [
            f"{file} has the {what} {listed([repr(name) for name in alike])}; "
            "if they are one, spell them alike."
            for what, names in (
                ("classes", {line.label for _, line in self.lines}),
                ("subjects", {line.subject for _, line in self.lines}),
            )
            for alike in _spelled_alike(names, by_number=what == "subjects")
        ]
        if self._code_page:
            found.append(
                f"{file} does not say how its text is encoded, and was read as {self._code_page}; "
                "if its names come out wrong, save it as CSV UTF-8 or xlsx."
            )
        return found if sources is None else [*found, *self._mismatches(list(dict.fromkeys(sources)))]

    def _mismatches(self, sources: Sequence[str]) -> Iterable[str]:
        file, unlisted = self.path.name, []
        named: dict[int, list[str]] = defaultdict(list)
        for source in sources:
            title = "/".join(re.sub(r"\.[A-Za-z]\w*$", "", source).replace("\\", "/").split("/")[-2:])
            places = self._fullest(source)
            unlisted += [] if places else [title]
            for place in places:
                named[place].append(title)
        if unlisted:
            yield f"{file} has no line for {counted(len(unlisted), 'record')}: {listed(unlisted)}."
        if idle := [record for place, (record, _) in enumerate(self.lines) if place not in named]:
            yield f"No record was found for {counted(len(idle), 'line')} of {file}: {listed(idle)}."
        # Without a class, one line for a person's records in several folders is as it should be.
        if shared := [place for place in named if named[place][1:] and self.lines[place][1].label]:
            yield (
                f"The line {self.lines[shared[0]][0]} of {file} gives its class to {listed(named[shared[0]])}"
                + (f", and {counted(len(shared) - 1, 'more line')} fit several records" if shared[1:] else "")
                + "; to tell them apart, write the folder before the name."
            )


def _spelled_alike(names: Iterable[str | None], by_number: bool) -> list[list[str]]:
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in sorted(filter(None, names)):
        plain = " ".join(name.casefold().rstrip(".").split())
        spellings[_as_a_number(plain) if by_number else plain].append(name)
    return [alike for alike in spellings.values() if alike[1:]]


def save_subjects(path: Path, lines: Iterable[tuple[str, SubjectLine]]) -> None:
    """Write records' names with their lines, as xlsx or CSV. A name such as mitdb/100 moves with its data."""
    lines = list(lines)
    columns = list(dict.fromkeys(name for _, line in lines for name in line.about))
    rows = [[record, line.subject, line.label, *map(line.about.get, columns)] for record, line in lines]
    write_sheet(path, [["record", "subject", "class", *columns], *rows])
