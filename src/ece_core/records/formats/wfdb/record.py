"""A WFDB record: a header, its signal files or its segments, and annotation files."""

import re
import threading
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from ece_core.records import limits
from ece_core.records.annotation_files import (
    USUAL_ANNOTATORS,
    UnknownRate,
    is_annotation_file,
    looks_like_annotations,
    read_annotations,
)
from ece_core.records.base import BaseRecord, annotation_chunks
from ece_core.records.digests import sha256_of
from ece_core.records.ecg_choice import choose_ecg
from ece_core.records.formats.reader import Reader
from ece_core.records.formats.wfdb.header import (
    DEFAULT_GAIN,
    NO_FILE,
    Header,
    SignalSpec,
    find_part,
    parse_header,
    read_header,
)
from ece_core.records.formats.wfdb.signals import SignalFile, open_signal_file
from ece_core.records.hints import warn_of_needless_hints
from ece_core.records.leads import StatedLead, describe_leads, millivolts_in
from ece_core.records.lookup import first_with_beats, rhythm_annotator
from ece_core.records.model import Hints, NeedsHints, Record
from ece_core.records.paths import find_file, title_of
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError, describe_error
from ece_core.support.text import decode_text, is_text

_MOST_SEGMENTS_SEARCHED = 500  # for one with samples


class _Segment:
    """The signals of a header that has no segments itself."""

    def __init__(self, header: Header, frames: int | None) -> None:
        self.header = header
        self.files: list[SignalFile] = []
        self.places: dict[int, tuple[SignalFile, int]] = {}  # by signal, where it can be read
        self.faults: list[str] = []
        self.renamed: list[str] = []
        for name in dict.fromkeys(spec.folder + spec.file for spec in header.signals):
            signals = [index for index, spec in enumerate(header.signals) if spec.folder + spec.file == name]
            if name != NO_FILE and header.signals[signals[0]].format != 0:
                self._open(name, signals)
        self.frames = frames or max((file.frames for file in self.files), default=0)

    def _open(self, name: str, signals: list[int]) -> None:
        header = self.header
        path = find_part(header.path, name) or self._renamed_file(name)
        try:
            if path is None:
                raise EceError(f"The signal file {name} is missing from {header.path.parent}.")
            file = open_signal_file(path, [header.signals[index] for index in signals])
            if file.frames == 0:
                raise EceError(f"The signal file {path.name} is empty.")
        except (EceError, OSError) as error:
            self.faults.append(describe_error(error))
            return
        self.files.append(file)
        self.places.update({signal: (file, place) for place, signal in enumerate(signals)})

    def _renamed_file(self, name: str) -> Path | None:
        """People rename a record's files, and leave the old name inside its header."""
        header, suffix = self.header, Path(name).suffix
        if len({spec.file for spec in header.signals if spec.file.endswith(suffix)}) > 1:
            return None
        path = find_file(header.path.parent, header.path.stem + (suffix or ".dat"))
        if path:
            self.renamed.append(f"{path.name}, as there is no {name}")
        return path

    def length_of(self, signal: int) -> int:
        frames = min(self.places[signal][0].frames, self.frames) if signal in self.places else 0
        return frames * self.header.signals[signal].samples_per_frame

    def damage(self) -> Iterator[str]:
        yield from self.faults
        for file in self.files:
            if file.frames < self.frames:
                yield (
                    f"{file.path.name} is cut short: it ends after {file.frames} of {self.frames} samples, "
                    f"at {file.frames / self.header.fs:.1f} s."
                )

    def checksum_faults(self) -> Iterator[str]:
        for file in self.files:
            stated = [spec.checksum for spec in file.specs]
            # Writers that compute no checksum leave 0. Without a length, a checksum means nothing.
            if self.header.frames != self.frames or file.frames < self.frames or not any(stated):
                continue
            sums = file.checksums(self.frames)
            wrong = [
                spec.name or f"signal {index}"
                for index, (spec, actual) in enumerate(zip(file.specs, sums, strict=True))
                if spec.checksum is not None and spec.checksum % 65536 != actual
            ]
            if wrong:
                yield (
                    f"{file.path.name} fails its checksum in {', '.join(wrong)}: "
                    f"it is damaged, or was changed after {self.header.path.name} was written."
                )

    def content(self) -> Iterator[bytes]:
        yield repr((self.header.fs, self.frames, [_calibration(s) for s in self.header.signals])).encode()
        for file in self.files:
            yield sha256_of(file.path).encode()


def _calibration(spec: SignalSpec) -> tuple[object, ...]:
    unit = millivolts_in(spec.unit) or spec.unit
    layout = spec.format, spec.samples_per_frame, spec.skew, spec.offset
    return *layout, spec.gain, float(spec.baseline), unit, spec.first_value, spec.checksum


class _Segments:
    """The segments of a long record. There may be thousands, so each is opened when it is first read."""

    def __init__(self, header: Header, warn: Callable[[str], None]) -> None:
        self._header = header
        self._warn = warn
        self._opened: dict[int, _Segment | None] = {}
        self._lock = threading.Lock()
        self.starts = [0, *accumulate(frames for _, frames in header.segments)]
        self.has_layout = header.segments[0][1] == 0

    def __iter__(self) -> Iterator[_Segment]:
        return (segment for index in range(len(self.starts) - 1) if (segment := self.get(index)))

    def get(self, index: int) -> _Segment | None:
        with self._lock:
            if index not in self._opened:
                self._opened[index] = self._open(index)
            return self._opened[index]

    def _open(self, index: int) -> _Segment | None:
        name, frames = self._header.segments[index]
        if name == NO_FILE:
            return None
        first, last = (start / self._header.fs for start in self.starts[index : index + 2])
        place = f"Samples are missing between {first:.1f} and {last:.1f} s."
        try:
            path = find_part(self._header.path, f"{name}.hea")
            if path is None:
                raise EceError(f"The segment's header {name}.hea is missing.")
            header = read_header(path)
            if header.segments or abs(header.fs / self._header.fs - 1) > 1e-4:
                raise EceError(f"{path.name} does not fit {self._header.path.name} as a segment.")
        except (EceError, OSError) as error:
            self._warn(f"{describe_error(error)} {place}")
            return None
        segment = _Segment(header, frames)
        for message in segment.damage() if frames else ():
            self._warn(f"{message} {place}")
        return segment


class WfdbRecord(BaseRecord):
    def __init__(self, path: Path) -> None:
        header = self._header = read_header(path)
        stem = path.with_name(re.sub(r"(\.hea)?\.[^.]*$", "", path.name, flags=re.IGNORECASE) or path.name)
        super().__init__(
            name=stem.name,
            title=title_of(stem),
            source=str(path),
            format="WFDB",
            leads=(),
            comments=header.comments,
            clock_start=header.clock_start,
            start_date=header.start_date,
            stems=[stem],
            tick_rate=header.fs,
            signal_files=[spec.file for spec in header.signals],
        )
        self._is_checked = False
        self._check_lock = threading.Lock()
        self._whole = _Segment(header, header.frames)
        self._segments = _Segments(header, self.warn) if header.segments else None
        if self._segments:
            frames = self._segments.starts[-1]
            self._specs, faults = self._layout_of(self._segments)
            lengths = [frames * spec.samples_per_frame for spec in self._specs]
            paused = sum(length for name, length in header.segments if name == NO_FILE)
            limits.check_pauses(paused, frames - paused, path.name)
        else:
            frames = self._whole.frames
            self._specs, faults = header.signals, list(self._whole.damage())
            lengths = [self._whole.length_of(index) for index in range(len(self._specs))]
        limits.check_limit(max(lengths, default=0), limits.MAX_SAMPLES, "samples in a lead", path.name)
        if not header.states_rate:
            self.inferred["rate"] = f"{header.fs:g} Hz, WFDB's default"
        self.stated_duration = frames / header.fs
        if not any(lengths):
            self.no_signal_reason = faults[0] if faults else f"{path.name} lists no signals."
            return
        self.warnings += faults
        if self._whole.renamed:
            self.inferred["signal file"] = "; ".join(self._whole.renamed)
        stated = [
            StatedLead(spec.name, spec.unit, header.fs * spec.samples_per_frame, length)
            for spec, length in zip(self._specs, lengths, strict=True)
        ]
        self.leads = describe_leads(stated)
        choose_ecg(self, stated, trusts_names=True)
        if not self._segments and not all(spec.calibrated for spec in self._specs):
            self.inferred["gain"] = f"{DEFAULT_GAIN:g} steps a unit, WFDB's default for uncalibrated signals"

    def _layout_of(self, segments: _Segments) -> tuple[tuple[SignalSpec, ...], list[str]]:
        """The record's signals; or none, and why, where no segment has samples."""
        indices = range(min(len(segments.starts) - 1, _MOST_SEGMENTS_SEARCHED))
        first = next(filter(None, map(segments.get, indices[:1] if segments.has_layout else indices)), None)
        if first is not None and any(segment.files for segment in filter(None, map(segments.get, indices))):
            return first.header.signals, []
        faults = self.warnings[:1]
        self.warnings.clear()
        return (), faults

    def _read_into(self, out: Floats, lead: int, start: int) -> None:
        if self._segments is None:
            file, place = self._whole.places[lead]
            file.read_into(out, place, start)
            return
        out[:] = np.nan
        starts, per_frame = self._segments.starts, self._specs[lead].samples_per_frame
        for index in range(bisect_right(starts, start // per_frame) - 1, len(starts) - 1):
            first, last = starts[index] * per_frame - start, starts[index + 1] * per_frame - start
            if first >= len(out):
                break
            segment = self._segments.get(index)
            if segment and (signal := self._signal_in(segment, lead)) in segment.places:
                file, place = segment.places[signal]
                file.read_into(out[max(first, 0) : last], place, max(-first, 0))

    def _signal_in(self, segment: _Segment, lead: int) -> int:
        """A lead's number within a segment, or -1. With a layout, segments hold any of the leads."""
        wanted, signals = self._specs[lead], segment.header.signals
        if self._segments and self._segments.has_layout:
            namesakes = [index for index, spec in enumerate(signals) if spec.name == wanted.name]
            earlier = sum(spec.name == wanted.name for spec in self._specs[:lead])
            signal = namesakes[earlier] if earlier < len(namesakes) else -1
        else:
            signal = lead if lead < len(signals) else -1
        if signal < 0:
            return signal
        found = signals[signal]
        both_voltages = millivolts_in(found.unit) and millivolts_in(wanted.unit)
        same_unit = both_voltages or found.unit.lower() == wanted.unit.lower()
        if same_unit and found.samples_per_frame == wanted.samples_per_frame:
            return signal
        self.warn(f"{segment.header.path.name} holds {wanted.name} at another rate or unit; it is left out.")
        return -1

    def _content(self) -> Iterator[bytes]:
        yield repr([(name == NO_FILE, frames) for name, frames in self._header.segments]).encode()
        for segment in self._segments or [self._whole]:
            yield from segment.content()
        if not self.leads:
            yield from _beat_content(self)

    def check_integrity(self) -> None:
        self.compare_checksums()
        super().check_integrity()

    def compare_checksums(self) -> None:
        with self._check_lock:
            if self._is_checked:
                return
            for segment in (self._segments or [self._whole]) if self.leads else ():
                try:
                    for message in segment.checksum_faults():
                        self.warn(message)
                except (EceError, OSError) as error:
                    self.warn(describe_error(error))
            self._is_checked = True


class AnnotationRecord(BaseRecord):
    """Annotation files that have no header."""

    def __init__(self, path: Path, fs: float, hints: Hints) -> None:
        super().__init__(
            name=path.stem,
            title=title_of(path.with_suffix("")),
            source=str(path),
            format="WFDB annotations",
            leads=(),
            hints=hints,
            no_signal_reason=f"{path.name} holds annotations, and has no header or signal beside it.",
            stems=[path.with_suffix("")],
            tick_rate=fs,
        )

    def _read_into(self, out: Floats, lead: int, start: int) -> None:
        raise EceError(self.no_signal_reason)

    def _content(self) -> Iterator[bytes]:
        return _beat_content(self)


def _beat_content(record: BaseRecord) -> Iterator[bytes]:
    """Without a signal, the beats are the recording."""
    annotator = first_with_beats(record) or rhythm_annotator(record)
    if annotator is not None:
        yield from annotation_chunks(record.annotations(annotator))


def _claims(path: Path, start: bytes) -> bool:
    """A header under another name is known by the signal file that it names."""
    if path.suffix.lower() == ".hea":
        return True
    if b" " not in start and b"\t" not in start:
        return False
    try:
        signals = parse_header(decode_text(start), path).signals if is_text(start) else ()
    except EceError:
        return False
    return any(find_file(path.parent, signal.file) for signal in signals[:1])


def _parts(path: Path) -> Iterator[str]:
    header = read_header(path)
    for name in [
        *(f"{name}.hea" for name, _ in header.segments),
        *(s.folder + s.file for s in header.signals),
    ]:
        yield from {name, name.rpartition("/")[2]}


def _claims_annotations(path: Path, start: bytes) -> bool:
    if path.suffix[1:].lower() in USUAL_ANNOTATORS:
        return looks_like_annotations(start)
    return path.suffix.lower() not in (".dat", ".mat", ".bin", ".raw", ".eeg") and is_annotation_file(path)


def _read_annotations(path: Path, hints: Hints) -> Record:
    try:
        stated = read_annotations(path, warn=lambda _: None).fs
    except UnknownRate as error:
        if hints.fs is None:
            raise NeedsHints(f"{str(error).rstrip('.')}; give the rate with --fs HZ.", ("fs",)) from None
        stated = hints.fs
    record = AnnotationRecord(path, stated, hints)
    warn_of_needless_hints(record, replace(hints, fs=None) if hints.fs == stated else hints)
    return record


READER = Reader(
    name="WFDB", endings=(".hea",), claims=_claims, read=lambda path, _: WfdbRecord(path), parts=_parts
)
ANNOTATIONS = Reader(
    name="WFDB annotations", endings=(), claims=_claims_annotations, read=_read_annotations, checks_hints=True
)
