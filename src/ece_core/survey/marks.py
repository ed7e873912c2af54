"""The user's marks: excluded stretches and corrected findings.

They are a tuple of findings that do not overlap, so that saving an earlier tuple undoes a change.
"""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from ece_core.beats.edit.saved import newest, private_path, save_at_first_place
from ece_core.records.model import Record
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.files import write_atomically
from ece_core.survey.model import STATES, USER, Finding, overlay
from ece_core.tables.model import check_version

_VERSION = 1
_FORMAT = "ECE Workbench marks"
_SUFFIX = ".marks.json"

Marks = tuple[Finding, ...]


def marked(marks: Sequence[Finding], start: float, end: float, state: str | None) -> Marks:
    """The marks with one more laid over them. None takes the user's marks off that stretch."""
    if state is not None:
        _check(start, end, state)
    laid = overlay([*marks, Finding(start, end, state or "", USER)], 0, math.inf)
    return tuple(item for item in laid if item.state)


def _check(start: float, end: float, state: str) -> None:
    if state not in STATES:
        raise unknown_choice("state", state, STATES)
    if not 0 <= start < end < math.inf:
        raise EceError(
            f"A mark must start at 0 or later and end after its start, not {start:g} to {end:g} s."
        )


def find_marks(record: Record) -> Path | None:
    """The record's newest file of marks."""
    return newest(record, _SUFFIX)


def read_marks(record: Record) -> Marks:
    path = find_marks(record)
    if path is None:
        return ()
    try:
        content = json.loads(path.read_bytes())
        version = content["version"] if content["format"] == _FORMAT else None
    except (ValueError, KeyError, TypeError):
        version = None
    if version is None:
        raise EceError(f"{path} is damaged, or is not a file of marks; repair it or move it away.")
    check_version(version, path, _VERSION)
    try:
        return marks_from_json(content["marks"])
    except (ValueError, KeyError, TypeError) as error:
        cause = error if isinstance(error, EceError) else "Each mark needs start_s, end_s and state."
        raise EceError(f"{path} is damaged. {cause}") from None


def marks_from_json(entries: Iterable[dict]) -> Marks:
    marks = [Finding(float(item["start_s"]), float(item["end_s"]), item["state"], USER) for item in entries]
    for mark in marks:
        _check(mark.start, mark.end, mark.state)
    return tuple(overlay(marks, 0, math.inf))


def marks_as_json(marks: Iterable[Finding]) -> list[dict]:
    return [{"start_s": item.start, "end_s": item.end, "state": item.state} for item in marks]


def save_marks(record: Record, marks: Sequence[Finding]) -> Path:
    """Save beside the record, or in the user's data folder where that cannot be written."""
    read_marks(record)  # a damaged or newer file is refused, and so not overwritten
    content = {"format": _FORMAT, "version": _VERSION, "marks": marks_as_json(marks)}
    text = f"{json.dumps(content, indent=1)}\n".encode()

    def write(path: Path) -> None:
        if marks or path == private_path(record, _SUFFIX):  # there an empty file outranks one that must stay
            write_atomically(path, text)
        else:
            path.unlink(missing_ok=True)

    return save_at_first_place(record, _SUFFIX, write)
