"""A record's survey: the user's marks over the record's own, and those over what is detected."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Hashable
from dataclasses import dataclass, field
from operator import attrgetter
from weakref import WeakKeyDictionary

import numpy as np

from ece_core.beats.blocks import BeatGrid, beat_grid, detect_beats
from ece_core.beats.detect.leads import LOWEST_RATE, read_segment
from ece_core.beats.detect.methods import true_name
from ece_core.beats.detect.pace import slowing_of
from ece_core.beats.edit.saved import file_state, find_edited
from ece_core.beats.pieces import MARGIN
from ece_core.beats.source import DEFAULT_DETECTOR, beats_between, find_beats
from ece_core.records.lookup import EDITED_ANNOTATOR, beat_annotator, duration
from ece_core.records.model import Beats, Record
from ece_core.rhythm.runs import ventricular_stretches
from ece_core.rhythm.short_runs import short_runs_of
from ece_core.support.blas import one_blas_thread
from ece_core.support.errors import EceError
from ece_core.support.tasks import muted_progress, parallel_map, report_progress
from ece_core.survey.annotated import RecordMarks, paced_stretches, record_marks
from ece_core.survey.detection import (
    LONGEST_ASYSTOLE_S,
    LONGEST_LEAD_IN_S,
    Evidence,
)
from ece_core.survey.marks import Marks, find_marks, read_marks
from ece_core.survey.model import (
    AF,
    ANNOTATED,
    DETECTED,
    NOISE,
    OTHER,
    PACED,
    VENTRICULAR,
    Finding,
    Stretch,
    joined,
    overlay,
)
from ece_core.survey.timing import slowing_of_beats

_SIGNAL_BLOCK_S = 900.0
_TIMING_BLOCK_S = 6 * 3600.0
_TIMING_MARGIN_S = 900.0
# Ventricular fibrillation looks like noise, and noise like a short run. From this length the rhythm wins.
_SUSTAINED_S = 5.0


@dataclass(eq=False)
class _Basis:
    """What one way of surveying a record rests on, and its finished blocks. It does not hold the record."""

    files: Hashable
    duration: float
    leads: tuple[int, ...]  # the ECG leads that are looked at
    given: Beats | None  # annotated or edited beats; None if they are detected, or if there are none
    own: RecordMarks | None = None
    edges: list[float] = field(default_factory=list)  # of the blocks
    blocks: dict[int, list[Finding]] = field(default_factory=dict)
    lock: threading.Lock = field(default_factory=threading.Lock)


_known: WeakKeyDictionary[Record, dict[Hashable, _Basis]] = WeakKeyDictionary()
_known_marks: WeakKeyDictionary[Record, tuple[Hashable, Marks]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Survey:
    """Made by `survey_of`. It works in fixed blocks, so a finding is the same whatever is asked for."""

    record: Record
    lead: int | None
    annotator: str | None
    detector: str | None
    rhythm_annotator: str | None
    marks: Marks
    _basis: _Basis

    @property
    def duration(self) -> float:
        return self._basis.duration

    @property
    def leads(self) -> tuple[int, ...]:
        """The ECG leads that are looked at. Without any, only the beats' timing and labels are."""
        return self._basis.leads

    @property
    def has_beats(self) -> bool:
        """False for a generic series or a lead that is not an ECG, where only the user's marks count."""
        return bool(self.leads) or self._basis.given is not None

    @property
    def notes(self) -> tuple[str, ...]:
        return self._own().notes

    def require_beats(self) -> None:
        """Refuse a record of which nothing can be said."""
        record = self.record
        if self.has_beats:
            return
        if not record.leads:
            cause = f"it has neither beat annotations nor a signal. {record.no_signal_reason}".strip()
        elif not record.leads[0].fs:
            cause = "it is a generic series, not an ECG or a list of intervals."
        elif any(item.is_ecg and self.lead in (None, index) for index, item in enumerate(record.leads)):
            cause = f"beats can only be seen in a lead that has samples, at {LOWEST_RATE:g} Hz or more."
        elif self.lead is None:
            cause = "none of its signals is an ECG."
        else:
            cause = f"its signal {record.leads[self.lead].name} is not an ECG."
        raise EceError(f"{record.title} cannot be surveyed: {cause}")

    def beats(self, between: Stretch | None = None) -> Beats:
        """The beats that the survey rests on, all or between two times."""
        given = self._basis.given
        if given is None and self.leads:
            return detect_beats(self.record, self.lead, self.detector, between)
        if given is None:  # this names the cause
            return find_beats(self.record, self.lead, None, self.detector, between)
        return given if between is None else beats_between(given, *between)

    def between(self, start: float, end: float) -> list[Finding]:
        """The findings in order, without gaps, clipped to the stretch. Past the record's end is `other`.

        Whoever will walk through a long stretch asks for all of it first, and before its beats: then all
        cores work on it, and each sample is read and filtered once.
        """
        if not self.has_beats:
            return overlay([Finding(start, end, OTHER, DETECTED), *self.marks], start, end)
        found = []
        for block in self._blocks(start, end):
            first = bisect_right(block, start, key=attrgetter("end"))
            found += block[first : bisect_left(block, end, first, key=attrgetter("start"))]
        return overlay([Finding(start, end, OTHER, DETECTED), *found, *self.marks], start, end)

    def whole(self) -> list[Finding]:
        return self.between(0.0, self.duration)

    def _blocks(self, start: float, end: float) -> list[list[Finding]]:
        """The findings of the blocks that a stretch touches. Those still missing are found on all cores."""
        edges, done = self._edges(), self._basis.blocks
        needed = range(max(bisect_right(edges, start) - 1, 0), min(bisect_left(edges, end), len(edges) - 1))
        missing = [index for index in needed if index not in done]

        def compute(place: int) -> None:
            report_progress(
                sum(index in done for index in missing) / len(missing), f"Surveying {self.record.title}"
            )
            with muted_progress():
                done[missing[place]] = self._survey_block(missing[place])

        if missing:
            with one_blas_thread:
                parallel_map(compute, range(len(missing)))
        return [done[index] for index in needed]

    def _grid(self) -> BeatGrid | None:
        """Where beats are detected in all the leads, the survey shares their blocks and filtered signals."""
        is_shared = self._basis.given is None and true_name(self.detector) == DEFAULT_DETECTOR
        return beat_grid(self.record, self.lead) if is_shared else None

    def _edges(self) -> list[float]:
        if not self._basis.edges:
            if grid := self._grid():
                starts = grid.edges[:-1] / self._slowing()
            else:
                starts = np.arange(0, self.duration, _SIGNAL_BLOCK_S if self.leads else _TIMING_BLOCK_S)
            self._basis.edges = [*starts.tolist(), self.duration]
        return self._basis.edges

    def _evidence(self, index: int) -> Evidence:
        record, slowing = self.record, self._slowing()
        grid, (start, end) = self._grid(), self._edges()[index : index + 2]
        margin = MARGIN / slowing if grid else MARGIN if self.leads else _TIMING_MARGIN_S
        reach = start - margin, end + margin
        around = max(reach[0], 0.0), min(reach[1], self.duration)
        if grid:
            segments = grid.segments(record, index)
            return Evidence(segments, grid.with_margins(record, index, segments), around, slowing)
        beats = self.beats(reach)
        # Where only some beats were annotated, as in the QT database, the rest of the signal is not noise.
        if self._basis.given is not None and self.leads and _leave_a_gap(beats, around):
            beats = find_beats(record, self.lead, None, DEFAULT_DETECTOR, reach)
        first, last = reach[0] * slowing - 2, reach[1] * slowing + 2
        segments = [read_segment(record, lead, first, last, slowing) for lead in self.leads]
        return Evidence(segments, beats, around, slowing)

    def _own(self) -> RecordMarks:
        basis = self._basis
        with basis.lock:
            if basis.own is None:
                basis.own = (
                    record_marks(
                        self.record, self.leads, basis.given, self.rhythm_annotator, self._af_by_timing
                    )
                    if self.has_beats and not self.detector
                    else RecordMarks()
                )
            return basis.own

    def _slowing(self) -> float:
        given = self._basis.given
        return slowing_of(self.record, self.leads) if given is None else slowing_of_beats(given)

    def _af_by_timing(self, beats: Beats) -> list[Stretch]:
        return Evidence((), beats, (0.0, self.duration), self._slowing()).stretches({AF})[AF]

    def _survey_block(self, index: int) -> list[Finding]:
        start, end = self._edges()[index : index + 2]
        own, given = self._own(), self._basis.given
        is_annotated = given is not None and given.origin != EDITED_ANNOTATOR
        by_labels = given is not None and given.labelled and is_annotated
        rhythms = overlay(own.rhythms, start, end)
        wanted = {NOISE} if own.noise is None else set()
        is_open = sum(item.seconds for item in rhythms) < end - start - 1e-6
        if is_open:
            wanted |= {AF} if by_labels else {AF, PACED}
        found: dict[str, list[Stretch]] = {}
        if wanted:
            evidence = self._evidence(index)
            found = evidence.stretches(wanted)
        # Given labels need no second opinion, and a mouse's sinus rhythm would pass for flutter.
        if by_labels or (is_open and self._slowing() > 1):
            beats = evidence.beats if given is None else self.beats((start - MARGIN, end + MARGIN))
            found[VENTRICULAR] = [(first, last) for first, last in short_runs_of(beats).tolist()]
        elif is_open:
            found[VENTRICULAR] = ventricular_stretches(self.record, self.lead, evidence.beats, start, end)

        def ours(state: str) -> list[Finding]:
            return [Finding(*stretch, state, DETECTED) for stretch in found.get(state, ())]

        def where_unmarked(findings: list[Finding]) -> list[Finding]:
            return [item for item in overlay([*findings, *rhythms], start, end) if item.source == DETECTED]

        marked = {
            state: [item for item in rhythms if item.state == state] for state in (AF, PACED, VENTRICULAR)
        }
        runs = ours(VENTRICULAR)
        if given is not None and by_labels:
            source = DETECTED if self.detector else ANNOTATED
            marked[PACED] += [Finding(*stretch, PACED, source) for stretch in paced_stretches(given)]
            marked[VENTRICULAR] += [Finding(item.start, item.end, VENTRICULAR, source) for item in runs]
            runs = []
        sustained = [item for item in runs if item.seconds >= _SUSTAINED_S]
        # A marked rhythm vouches for the beats that were marked with it, but not for beats that we detected.
        vouched, noise = [*marked[AF], *marked[PACED]], ours(NOISE)
        layers = [
            *rhythms,
            *where_unmarked([*ours(AF), *ours(PACED), *runs]),
            *([*noise, *vouched] if is_annotated else [*vouched, *noise]),
            *where_unmarked(sustained),
            *(own.noise or ()),
            *marked[VENTRICULAR],
        ]
        return joined(overlay(layers, start, end))


def _leave_a_gap(beats: Beats, around: Stretch) -> bool:
    silences = np.diff(beats.times, prepend=around[0], append=around[1])
    return bool(silences.max() > LONGEST_ASYSTOLE_S or silences[[0, -1]].max() > LONGEST_LEAD_IN_S)


def survey_of(
    record: Record,
    lead: int | None = None,
    annotator: str | None = None,
    detector: str | None = None,
    rhythm_annotator: str | None = None,
) -> Survey:
    """The survey with the user's marks as they are now. Nothing is detected until findings are asked for.

    `lead=None` looks at every ECG lead. With `detector`, the record's own marks are set aside, and so are its
    beats if there is a signal to detect them in.
    """
    if annotator and detector:
        raise EceError("Beats come from an annotator or from the detector; choose one of the two.")
    known, key = _known.setdefault(record, {}), (lead, annotator, detector, rhythm_annotator)
    files = _annotation_state(record, annotator, rhythm_annotator)
    if key not in known or known[key].files != files:
        known[key] = _basis_of(record, lead, annotator, detector, files)
    state = file_state(find_marks(record))
    if record not in _known_marks or _known_marks[record][0] != state:
        _known_marks[record] = state, read_marks(record)
    return Survey(record, lead, annotator, detector, rhythm_annotator, _known_marks[record][1], known[key])


def _basis_of(
    record: Record, lead: int | None, annotator: str | None, detector: str | None, files: Hashable
) -> _Basis:
    leads = tuple(
        index
        for index, item in enumerate(record.leads)
        if lead in (None, index) and item.is_ecg and item.length and item.rate >= LOWEST_RATE
    )
    is_about_the_heart = bool(leads) or (lead is None and all(item.fs for item in record.leads))
    given = None
    may_be_given = is_about_the_heart and not (detector and leads)
    if may_be_given and (annotator or beat_annotator(record) or find_edited(record)):
        given = find_beats(record, None, annotator)
    return _Basis(files, duration(record), leads, given)


def _annotation_state(record: Record, *named: str | None) -> Hashable:
    """Changes when an annotation file does, since the record then reads it anew."""
    state: list[Hashable] = [file_state(find_edited(record))]
    for name in dict.fromkeys([*record.annotators, *filter(None, named)]):
        try:
            state.append(record.annotations(name))
        except (EceError, OSError):  # whoever needs the file names the fault
            state.append(name)
    return tuple(state)
