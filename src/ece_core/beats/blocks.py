"""Detecting and classifying a record's beats block by block, on a fixed grid.

A block's beats depend on the record alone, so any stretch gets the same beats as the whole does.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ece_core.beats.classify import class_probabilities, labels_from
from ece_core.beats.detect.leads import Segment, ecg_leads, read_segment
from ece_core.beats.detect.methods import DEFAULT_DETECTOR, detect, true_name
from ece_core.beats.detect.pace import slowing_of
from ece_core.beats.gaps import crosses_gap
from ece_core.beats.pieces import MARGIN, block_edges
from ece_core.records.model import Beats, Record
from ece_core.support.arrays import Bools, Floats
from ece_core.support.blas import one_blas_thread
from ece_core.support.tasks import parallel_map, report_progress

DETECTED = "detected"
_LEAST_TICK_RATE = 10_000.0  # Hz
_SAME_BEAT = 0.15  # s
_KEPT_BYTES = 31 << 20


@dataclass(frozen=True, eq=False, kw_only=True)
class DetectedBeats(Beats):
    """Beats with the classifier's labels, and with what `detect.fusion.Detection` says of each."""

    confidence: Floats
    agreement: Floats
    correlation: Floats
    ambiguity: Floats
    probabilities: Floats  # a row for each beat: of N, S and V


_SIGNS = ("confidence", "agreement", "correlation", "ambiguity")
_Block = dict[str, np.ndarray]  # the fields of DetectedBeats, with `gaps` for the interval before each beat


def tick_rate(fs: float) -> float:
    """The ticks a second of beats that were detected at `fs`: a whole multiple of it."""
    return fs * math.ceil(_LEAST_TICK_RATE / fs)


class BeatGrid:
    """The blocks of some leads of a record. It does not hold the record, which would keep that alive.

    `edges` are in seconds of the slow playback. A block has `MARGIN` more on either side.
    """

    def __init__(self, record: Record, leads: tuple[int, ...], detector: str) -> None:
        self._leads, self._detector = leads, detector
        self._slowing = slowing_of(record, leads)
        self._fs = tick_rate(record.leads[leads[0]].rate)
        self.edges = block_edges(record, leads, self._slowing)
        self._blocks: dict[int, _Block] = {}
        self._locks = [threading.Lock() for _ in self.edges]
        self._whole: DetectedBeats | None = None
        # Once glibc has freed so large an array, it keeps freed memory instead of fetching it anew for each
        # block, which took a fifth of the time. The array is never touched.
        np.empty(_KEPT_BYTES, np.uint8)

    def whole(self, record: Record) -> DetectedBeats:
        if self._whole is None:
            self._whole = self.between(record, -math.inf, math.inf)
        return self._whole

    @one_blas_thread
    def between(self, record: Record, start: float, stop: float) -> DetectedBeats:
        reach = (start * self._slowing - 2 * _SAME_BEAT, stop * self._slowing + _SAME_BEAT)
        first, last = np.searchsorted(self.edges[1:-1], reach, side="right").tolist()
        blocks = parallel_map(lambda index: self._own(record, index), range(first, max(first, last) + 1))
        ticks = np.concatenate([block["samples"] for block in blocks])
        # Two blocks both give a beat at their seam, and may mark it a little differently.
        seams = np.cumsum([len(block["samples"]) for block in blocks[:-1]], dtype=np.int64)
        seams = seams[(seams > 0) & (seams < len(ticks))]
        kept = (ticks / self._fs >= start) & (ticks / self._fs < stop)
        kept[seams] &= ticks[seams] - ticks[seams - 1] >= _SAME_BEAT / self._slowing * self._fs
        chosen = {name: np.concatenate([block[name] for block in blocks])[kept] for name in blocks[0]}
        chosen["gaps"] = chosen["gaps"][1:]
        return DetectedBeats(fs=self._fs, origin=DETECTED, **chosen)

    def segments(self, record: Record, index: int) -> list[Segment]:
        start, stop = self.edges[index : index + 2].tolist()
        return [
            read_segment(record, lead, start - MARGIN, stop + MARGIN, self._slowing) for lead in self._leads
        ]

    def with_margins(self, record: Record, index: int, segments: Sequence[Segment]) -> DetectedBeats:
        """All beats of a block's `segments`. Those in the margins may differ a little from the record's."""
        block = self._block(record, index, segments)
        fields: dict[str, Any] = block | {"gaps": block["gaps"][1:]}
        return DetectedBeats(fs=self._fs, origin=DETECTED, **fields)

    def _own(self, record: Record, index: int) -> _Block:
        block = self._block(record, index)
        edges = (self.edges[index : index + 2] + np.array([-0.5, 0.5]) * _SAME_BEAT) / self._slowing
        first, stop = np.searchsorted(block["samples"], edges * self._fs)
        return {name: values[first:stop] for name, values in block.items()}

    def _block(self, record: Record, index: int, segments: Sequence[Segment] = ()) -> _Block:
        with self._locks[index]:
            if index not in self._blocks:
                report_progress(len(self._blocks) / (len(self.edges) - 1), "Detecting beats")
                self._blocks[index] = self._computed(segments or self.segments(record, index))
        return self._blocks[index]

    def _computed(self, segments: Sequence[Segment]) -> _Block:
        found = detect(segments, self._detector)
        probabilities = class_probabilities(segments, found.times)
        return {
            "samples": np.rint(found.times / self._slowing * self._fs).astype(np.int64),
            "labels": labels_from(probabilities, found.times),
            "gaps": in_gaps(segments, np.r_[segments[0].start, found.times]),
            "probabilities": probabilities.astype(np.float32),
            **{name: getattr(found, name).astype(np.float32) for name in _SIGNS},
        }


def in_gaps(segments: Sequence[Segment], times: Floats) -> Bools:
    """For each interval, whether every lead has a gap in it."""
    crossing = np.ones(len(times) - 1, bool)
    for segment in segments:
        if crossing.any():
            crossing &= crosses_gap(segment.x, segment.fs, times - segment.start)
    return crossing


_grids: WeakKeyDictionary[Record, dict[tuple[tuple[int, ...], str], BeatGrid]] = WeakKeyDictionary()
_grids_lock = threading.Lock()


def beat_grid(record: Record, lead: int | None, detector: str | None = None) -> BeatGrid:
    """The one grid of `lead`, or of all ECG leads."""
    method, leads = true_name(detector), ecg_leads(record, lead, "Beats cannot be detected")
    key = (leads if method == DEFAULT_DETECTOR else leads[:1], method)
    with _grids_lock:
        known = _grids.setdefault(record, {})
    return known.get(key) or known.setdefault(key, BeatGrid(record, *key))


def detect_beats(
    record: Record, lead: int | None, detector: str | None = None, between: tuple[float, float] | None = None
) -> DetectedBeats:
    """The beats of `lead`, or of all ECG leads, from `between[0]` to just before `between[1]` seconds."""
    grid = beat_grid(record, lead, detector)
    return grid.whole(record) if between is None else grid.between(record, *between)
