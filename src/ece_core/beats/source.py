"""Where a record's beats come from: its annotations, the user's saved edits, or a detector."""

from bisect import bisect_left
from collections.abc import Callable, Hashable
from dataclasses import fields, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ece_core.beats.blocks import DetectedBeats, detect_beats
from ece_core.beats.detect import DEFAULT_DETECTOR, DETECTORS
from ece_core.beats.edit.saved import file_state, find_edited, read_edited
from ece_core.records.lookup import EDITED_ANNOTATOR, beat_annotator
from ece_core.records.model import Beats, Record
from ece_core.support.errors import EceError

__all__ = ["DEFAULT_DETECTOR", "DETECTORS", "DetectedBeats", "beat_annotators", "beats_between", "find_beats"]
DETECTOR_REVISION = 2

# For each record and source: the state of the source's file, and the beats.
_known: WeakKeyDictionary[Record, dict[Hashable, tuple[Hashable, Beats]]] = WeakKeyDictionary()


def find_beats(
    record: Record,
    lead: int | None,
    annotator: str | None = None,
    detector: str | None = None,
    between: tuple[float, float] | None = None,
) -> Beats:
    """The beats of `annotator` or of `detector`, found once for each record.

    By default they are the record's own annotations, or else the saved edits, or else `DetectedBeats`: of
    `lead`, or for None of every ECG lead. `between` keeps those from one time to just before another.
    """
    if annotator and detector:
        raise EceError("Beats come from an annotator or from the detector; choose one of the two.")
    if detector is None and (marked := _marked_beats(record, annotator)) is not None:
        return marked if between is None else beats_between(marked, *between)
    if not record.leads:
        cause = "no signal to detect beats in" if detector else "neither beat annotations nor a signal"
        raise EceError(f"{record.title} has {cause}. {record.no_signal_reason}".strip())
    return detect_beats(record, lead, detector, between)


def beats_between(beats: Beats, start: float, stop: float) -> Beats:
    """The beats from `start` to just before `stop` seconds, with all that is known of each."""
    first, end = (
        bisect_left(beats.samples, time, key=lambda tick: tick / beats.fs) for time in (start, stop)
    )
    known = {item.name: getattr(beats, item.name) for item in fields(beats)}
    cut: dict[str, Any] = {
        name: values[first : max(end - (name == "gaps"), first)]
        for name, values in known.items()
        if isinstance(values, np.ndarray)
    }
    return replace(beats, **cut)


def _marked_beats(record: Record, annotator: str | None) -> Beats | None:
    name = annotator if annotator == EDITED_ANNOTATOR else beat_annotator(record, annotator)
    if name in (None, EDITED_ANNOTATOR) and (path := find_edited(record)):
        return _once(record, EDITED_ANNOTATOR, lambda: read_edited(path, record).beats(), file_state(path))
    if name == EDITED_ANNOTATOR and name not in record.annotators:
        raise EceError(f"{record.title} has no saved beat edits, which the annotator '{name}' would hold.")
    if name is None:
        return None
    marks = record.annotations(name)

    def read() -> Beats:
        if annotator is None and find_edited(record):
            record.warn(
                f"{record.title} has saved beat edits, which are not in use; "
                f"to use them, give --annotator {EDITED_ANNOTATOR}."
            )
        return marks.beats()

    return _once(record, name, read, marks)


def beat_annotators(record: Record) -> list[str]:
    """The annotators that hold beats, with the saved edits last. One that cannot be read is left out."""
    names = [name for name in record.annotators if name != EDITED_ANNOTATOR and _holds_beats(record, name)]
    return [*names, EDITED_ANNOTATOR] if find_edited(record) else names


def _holds_beats(record: Record, annotator: str) -> bool:
    try:
        return bool(record.annotations(annotator).is_beat.any())
    except (EceError, OSError):
        return False


def _once(record: Record, source: Hashable, make: Callable[[], Beats], state: Hashable = None) -> Beats:
    known = _known.setdefault(record, {})
    if source not in known or known[source][0] != state:
        known[source] = state, make()
    return known[source][1]
