"""What a record's own annotations say: its rhythms, the labels of its beats, and its noise marks."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ece_core.records import lookup
from ece_core.records.model import Annotations, Beats, Episode, Record, among_symbols
from ece_core.support.errors import EceError
from ece_core.survey.model import (
    AF,
    ANNOTATED,
    NOISE,
    OTHER,
    PACED,
    VENTRICULAR,
    Finding,
    Stretch,
    stretches_where,
)

_FIBRILLATION = ("AFIB", "AF", "WPWAF")
_STATE_OF_RHYTHM = {
    **dict.fromkeys((*_FIBRILLATION, "AFL"), AF),
    **dict.fromkeys(("VT", "VF", "VFL", "VFIB", "IVR", "AIVR", "VER"), VENTRICULAR),
    **dict.fromkeys(("P", "PM"), PACED),
    "NOISE": NOISE,
}
_PACED_SYMBOLS = ("/", "f")
_BEATS_BEFORE_AN_OPENING_MARK = 5
_LEAST_CONFIRMED_SHARE = 0.2
_LEADS_IN_A_SUBTYPE = 4  # WFDB: bit n says that signal n is noisy, and bit n + 4 that it is unreadable


@dataclass(frozen=True)
class RecordMarks:
    rhythms: list[Finding] = field(default_factory=list)  # `other` where a rhythm is marked and no finding
    noise: list[Finding] | None = None  # None where nobody marked the signal's quality
    annotator: str | None = None  # of the rhythms
    notes: tuple[str, ...] = ()


def record_marks(
    record: Record,
    leads: Sequence[int],
    beats: Beats | None,
    rhythm_annotator: str | None,
    detected_af: Callable[[Beats], list[Stretch]],
) -> RecordMarks:
    """`beats` are the annotated ones, if any. Noise counts where it is marked in all of `leads`."""
    annotator = lookup.rhythm_annotator(record, rhythm_annotator)
    episodes = lookup.rhythm_episodes(record, annotator) if annotator else []
    notes: tuple[str, ...] = ()
    if rhythm_annotator is None and beats is not None and _are_stray(episodes, beats, detected_af):
        episodes = [item for item in episodes if _STATE_OF_RHYTHM.get(item.rhythm, AF) != AF]
        notes = (
            f"The AF marks of the annotator '{annotator}' are not used: they cover only part of the record, "
            f"and its intervals show no AF there. To use them, add --rhythm-annotator {annotator}.",
        )
    rhythms = [
        Finding(item.start, item.end, _STATE_OF_RHYTHM.get(item.rhythm, OTHER), ANNOTATED)
        for item in episodes
    ]
    if rhythms and rhythms[0].start <= 2.0:  # the first rhythm is marked at the first beat
        rhythms[0] = Finding(0.0, rhythms[0].end, rhythms[0].state, ANNOTATED)
    noise = [item for item in rhythms if item.state == NOISE] or None
    for name in dict.fromkeys([beats.origin if beats else None, annotator]):
        with suppress(EceError, OSError):  # edited beats may be kept elsewhere
            if name and (marked := _noise_marks(record.annotations(name), leads)) is not None:
                noise = [*(noise or ()), *marked]
                break
    return RecordMarks([item for item in rhythms if item.state != NOISE], noise, annotator, notes)


def _are_stray(
    episodes: Sequence[Episode], beats: Beats, detected_af: Callable[[Beats], list[Stretch]]
) -> bool:
    """Whether these are a machine's false alarms of AF, as in Fantasia.

    A person who annotates rhythms names the first one too. Marks that start later are checked.
    """
    claimed = [item for item in episodes if item.rhythm in _FIBRILLATION]
    if not claimed or np.searchsorted(beats.times, episodes[0].start) <= _BEATS_BEFORE_AN_OPENING_MARK:
        return False
    found = np.array(detected_af(beats)).reshape(-1, 2)
    confirmed = sum(float(np.diff(np.clip(found, item.start, item.end)).sum()) for item in claimed)
    return confirmed < _LEAST_CONFIRMED_SHARE * sum(item.end - item.start for item in claimed)


def _noise_marks(marks: Annotations, leads: Sequence[int]) -> list[Finding] | None:
    changes = np.flatnonzero(among_symbols(marks.symbols, "~"))
    subtypes = marks.subtypes
    if not len(changes) or subtypes is None:
        return None
    covered = [lead for lead in leads if lead < _LEADS_IN_A_SUBTYPE]
    if leads and not covered:
        return None
    flags = subtypes[changes].astype(np.int64) & 0xFF
    spoiled = (flags | flags >> _LEADS_IN_A_SUBTYPE) & 0x0F
    # Without signals, nothing says how many leads there were. Nearly all such records had two.
    wanted = sum(1 << lead for lead in covered or (0, 1))
    edges = np.append(marks.samples[changes] / marks.fs, np.inf)
    return [Finding(*item, NOISE, ANNOTATED) for item in stretches_where(spoiled & wanted == wanted, edges)]


def paced_stretches(beats: Beats) -> list[Stretch]:
    """Where the beats are labelled as paced: from the beat before the first of them to the last."""
    return stretches_where(among_symbols(beats.labels[1:], _PACED_SYMBOLS), beats.times)
