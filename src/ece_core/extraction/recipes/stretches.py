"""Named stretches of a record, such as rest and tilt: from its event marks, a file, or the option itself."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ece_core.extraction.recipes.subjects import SubjectLine, Subjects
from ece_core.extraction.recipes.subjects_sheet import read_sheets
from ece_core.records.lookup import duration, record_events
from ece_core.records.model import Record
from ece_core.records.paths import fold
from ece_core.series.times import parse_range, parse_time, seconds_into, stretch_into
from ece_core.support.errors import EceError

EVENTS = "events"
_HEADS = {
    "record": ("record", "recording", "file"),
    "name": ("name", "stretch", "label", "event", "condition", "phase", "task", "trial_type", "class"),
    "start": ("start", "start_s", "onset", "begin", "from"),
    "end": ("end", "end_s", "stop", "to"),
    "duration": ("duration", "duration_s", "length"),
}
_BARE_NUMBER = re.compile(r"\d+([.,]\d+)?")


@dataclass(frozen=True)
class NamedStretch:
    name: str
    start: str  # a time or a clock time
    end: str
    lasts: bool = False  # `end` is its duration

    def within(self, record: Record) -> tuple[float, float]:
        if not self.lasts:
            return stretch_into(record, self.start, self.end)
        start = seconds_into(record, self.start)
        return start, start + float(self.end[:-1])


def is_file_name(given: str) -> bool:
    return given != EVENTS and ("=" not in given or Path(given).is_file())


def _time(cell: str, what: str) -> str:
    return parse_time(f"{cell.replace(',', '.')}s" if _BARE_NUMBER.fullmatch(cell) else cell, what)


def _lines(path: Path) -> list[tuple[str, NamedStretch]]:
    """Each stretch with its record's name, which is empty where it is for all."""
    if not path.is_file():
        raise EceError(
            f"There is no file of stretches {path}; they come from {EVENTS}, from a file, "
            "or from a list such as rest=0-5min,night=23:00-06:00."
        )
    rows = next(filter(None, read_sheets(path)[0]), [])
    for number, row in enumerate(rows):
        heads = [re.sub(r"\s*[(\[]s[)\]]$", "", fold(cell)) for cell in row]
        places = {key: heads.index(n) for key, names in _HEADS.items() for n in names[::-1] if n in heads}
        if {"name", "start"} <= set(places) and {"end", "duration"} & set(places):
            return [_line(cells, places, path) for cells in rows[number + 1 :]]
    raise EceError(f"{path} must have columns headed name, start, and end or duration; record is optional.")


def _line(row: Sequence[str], places: dict[str, int], path: Path) -> tuple[str, NamedStretch]:
    cells = {key: row[place] if place < len(row) else "" for key, place in places.items()}
    name, lasts = cells["name"], not cells.get("end")
    start = _time(cells["start"], f"In {path.name}, the start of {name}")
    end = _time(cells.get("duration" if lasts else "end", ""), f"In {path.name}, the end of {name}")
    if lasts and ":" in end:  # a duration as a spreadsheet shows it
        end = f"{sum(int(part) * 60**n for n, part in enumerate(end.split(':')[::-1]))}s"
    return cells.get("record", ""), NamedStretch(name, start, end, lasts)


class Stretches:
    """What `--stretches` names. A bad file is refused at once, and is read on this machine alone."""

    def __init__(self, given: str) -> None:
        self._lines: list[tuple[str, NamedStretch]] | None = None
        if is_file_name(given):
            self._lines = _lines(Path(given))
        elif given != EVENTS:
            pairs = (item.rpartition("=") for item in given.split(","))
            self._lines = [
                ("", NamedStretch(name.strip(), *parse_range(times, f"The stretch {name.strip()}")))
                for name, _, times in pairs
            ]
        if any(not stretch.name for _, stretch in self._lines or ()):
            raise EceError("Each stretch needs a name, as in rest=0-5min.")
        names = dict.fromkeys(name for name, _ in self._lines or () if name)
        lines = [(name, SubjectLine(label=name)) for name in names]
        self._records = Subjects(Path(given), lines=lines) if lines else None

    def of(self, source: str) -> tuple[NamedStretch, ...] | None:
        """None stands for the record's own event marks."""
        if self._lines is None:
            return None
        own = self._records.label_of(source) if self._records else None
        if found := tuple(stretch for name, stretch in self._lines if name in ("", own)):
            return found
        raise EceError("The file of stretches has no line for it.")


def stretches_in(record: Record, stretches: Sequence[NamedStretch] | None) -> list[tuple[str, float, float]]:
    """Each one's name, start and end. An event that has no end lasts until the next one."""
    if stretches is not None:
        return [(stretch.name, *stretch.within(record)) for stretch in stretches]
    events, last = record_events(record), duration(record)
    if not events:
        raise EceError(f"{record.title} has no event marks; name its stretches in a file.")
    starts = sorted({*(event.start for event in events), last})
    following = dict(pairwise(starts))
    ends = [
        event.end if event.end and event.end > event.start else following.get(event.start, last)
        for event in events
    ]
    return [
        (event.name, max(event.start, 0.0), min(end, last)) for event, end in zip(events, ends, strict=True)
    ]
