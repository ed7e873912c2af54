"""A record's default lead and annotators, its rhythms and its length."""

import re
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from ece_core.records.model import BEAT_SYMBOLS, Annotations, Episode, Event, Record, among_symbols
from ece_core.support.errors import EceError, describe_error
from ece_core.support.phrases import listed

EDITED_ANNOTATOR = "ece"
LIST_ANNOTATOR = "list"  # the beats of a list of intervals or times
_OF_OWN_EVENTS = ("edf", EDITED_ANNOTATOR)
_PREFERRED = ("atr", "ecg", "qrsc", "qrs")
_NEARLY_ALL = 0.8
_RHYTHM_NOTE = re.compile(r"\(\s*([^\s()]*)")  # a bracket alone ends a rhythm
_RHYTHM_BEARERS = ("+", *BEAT_SYMBOLS)
# What lies between [ and ]: flutter or fibrillation, unless a note says which.
_BRACKETED = "VF"
_FLUTTER_OR_FIBRILLATION = ("VF", "VFL", "VFIB")


def _earlier_names(record: Record, wanted: str) -> list[list[str]]:
    """What older tables call the columns of an export whose header was not yet understood."""
    count = len(record.leads)
    if not record.format.startswith(("LabChart text", "Biopac text", "OpenSignals")):
        return []
    if count == 1 and re.fullmatch(r"ecg|[\d.,]+ .?v", wanted):  # LabChart's range stood in for a name
        return [[wanted]]
    return [[f"signal {index}" for index in range(count)], [f"ch{index + 1}" for index in range(count)]]


def find_lead(record: Record, lead: str | int | None = None) -> int:
    """The number of the lead with this name or number. The default is the first ECG lead."""
    if not record.leads:
        raise EceError(record.no_signal_reason or f"{record.title} has no signal.")
    leads = record.leads
    if lead is None:
        if record.lead_doubt and record.lead_doubt not in record.warnings:
            record.warnings.append(record.lead_doubt)
        ranks = [(not item.length, not item.is_ecg, item.name != "cardiac") for item in leads]  # BIDS' word
        return ranks.index(min(ranks))
    text = str(lead).strip().casefold()
    names = [item.name.casefold() for item in leads]
    numbers = [str(index) for index in range(len(leads))]
    # EDF puts the kind before the name, and watches the word "Lead".
    short_names = [re.sub(r"^(e[ck]g|lead)[ _-]+", "", name) for name in names]
    for spellings in (numbers, names, short_names, *_earlier_names(record, text)):
        if spellings.count(text) == 1 and (spellings is numbers or not text.isdecimal()):
            index = spellings.index(text)
            if not leads[index].length:
                raise EceError(f"Lead {leads[index].name} has no samples. {' '.join(record.warnings[:1])}")
            return index
    choices = ", ".join(f"{item.name} ({index})" for index, item in enumerate(leads))
    raise EceError(f"There is no lead '{lead}' in {record.title}; choose from {choices}.")


def _rank(name: str) -> tuple[bool, int]:
    return name == EDITED_ANNOTATOR, _PREFERRED.index(name) if name in _PREFERRED else len(_PREFERRED)


def _readable(record: Record) -> Iterator[Annotations]:
    """Each annotator's marks, the most trusted first. One that cannot be read becomes a warning."""
    for name in sorted(record.annotators, key=_rank):
        try:
            yield record.annotations(name)
        except (EceError, OSError) as error:
            if (message := describe_error(error)) not in record.warnings:
                record.warnings.append(message)


def first_with_beats(record: Record) -> str | None:
    return next((marks.annotator for marks in _readable(record) if marks.is_beat.any()), None)


def _default_annotator(record: Record) -> str | None:
    """Of those whose names give no rank: one that marks nearly all beats, with classes, of the first lead."""
    first = first_with_beats(record)
    if first is None or first in (*_PREFERRED, LIST_ANNOTATOR) or len(record.annotators) < 2:
        return first
    rivals = [marks for marks in _readable(record) if _rank(marks.annotator) == _rank(first)]
    counts = {marks.annotator: int(marks.is_beat.sum()) for marks in rivals}
    leads = [lead.name.lower() for lead in record.leads]
    best = min(
        rivals,
        key=lambda marks: (
            counts[marks.annotator] < _NEARLY_ALL * max(counts.values()),
            not marks.labelled,
            leads.index(marks.annotator) if marks.annotator in leads else len(leads),
        ),
    )
    if others := [name for name, count in counts.items() if count and name != best.annotator]:
        record.inferred["annotator"] = f"{best.annotator}, rather than {listed(others)}"
    return best.annotator


def beat_annotator(record: Record, wanted: str | None = None) -> str | None:
    """`wanted`, if it holds beats. By default `atr`, or else the fullest that holds beats, or None."""
    if wanted is None:
        return _default_annotator(record)
    if not record.annotations(wanted).is_beat.any():
        others = [marks.annotator for marks in _readable(record) if marks.is_beat.any()]
        advice = f"; choose from {', '.join(others)}" if others else ""
        raise EceError(f"The annotator '{wanted}' of {record.title} holds no beats{advice}.")
    return wanted


def _rhythm_changes(marks: Annotations) -> list[tuple[int, str]]:
    """The tick at which each rhythm begins. An empty name means that none is known."""
    noted = {
        index: match[1]
        for index, note in marks.notes.items()
        if marks.symbols[index] in _RHYTHM_BEARERS and (match := _RHYTHM_NOTE.match(note))
    }
    brackets = np.flatnonzero(among_symbols(marks.symbols, "[]")).tolist()
    changes: list[tuple[int, str]] = []
    current = outside = ""
    order = sorted({*noted, *brackets})
    for index, following in zip_longest(order, order[1:], fillvalue=-1):
        if index in noted:
            current = noted[index]
            outside = outside if current in _FLUTTER_OR_FIBRILLATION else current
        if marks.symbols[index] == "]":
            current = outside
        elif marks.symbols[index] == "[" and current not in _FLUTTER_OR_FIBRILLATION:
            is_named = noted.get(following) in _FLUTTER_OR_FIBRILLATION
            current = noted[following] if is_named else _BRACKETED
        changes.append((int(marks.samples[index]), current))
    return changes


def rhythm_annotator(record: Record, wanted: str | None = None) -> str | None:
    """`wanted`, or by default the annotator that holds rhythms, or None."""
    if wanted is not None:
        record.annotations(wanted)
        return wanted
    return next((marks.annotator for marks in _readable(record) if _rhythm_changes(marks)), None)


def rhythm_episodes(record: Record, annotator: str | None = None) -> list[Episode]:
    """The marked rhythms in order. A stretch without a known rhythm is in no episode."""
    annotator = rhythm_annotator(record, annotator)
    if annotator is None:
        return []
    marks = record.annotations(annotator)
    changes = _rhythm_changes(marks)
    if not changes:
        return []
    last = duration(record)
    ends = [tick / marks.fs for tick, _ in changes[1:]] + [last]
    episodes: list[Episode] = []
    for (tick, rhythm), end in zip(changes, ends, strict=True):
        start, end = max(tick / marks.fs, 0.0), min(end, last)
        if not rhythm or end <= start:
            continue
        if episodes and (episodes[-1].rhythm, episodes[-1].end) == (rhythm, start):
            start = episodes.pop().start
        episodes.append(Episode(start, end, rhythm))
    return episodes


def record_events(record: Record) -> list[Event]:
    """The marks that are neither beats nor rhythms, in order: EDF+ texts, WFDB comments, a device's marks."""
    events = record.events()
    known = {(round(event.start, 2), event.name) for event in events}
    for marks in _readable(record):
        for index, note in marks.notes.items():
            start, name = float(marks.samples[index] / marks.fs), note.strip()
            is_comment = marks.symbols[index] == '"' and name and not name.startswith("## ")
            if is_comment and marks.annotator not in _OF_OWN_EVENTS and (round(start, 2), name) not in known:
                known.add((round(start, 2), name))
                events.append(Event(start, None, name))
    return sorted(events, key=lambda event: event.start)


def duration(record: Record) -> float:
    """The record's length in seconds, or in points for a generic series."""
    if record.leads:
        return max(lead.length / lead.rate for lead in record.leads)
    ends = [float(marks.samples[-1] / marks.fs) for marks in _readable(record) if len(marks.samples)]
    return max([record.stated_duration, *ends])
