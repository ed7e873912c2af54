"""What the records of all formats share: bounds, annotation files, the hash."""

import hashlib
import threading
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.records import limits, plausible
from ece_core.records.annotation_files import USUAL_ANNOTATORS, is_annotation_file, read_annotations
from ece_core.records.digests import state_of
from ece_core.records.model import Annotations, Event, Hints, Record
from ece_core.records.paths import absolute, find_file, fold, is_file, names_starting, read_start
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError, unknown_choice

# Signals, pictures and documents that share a record's name.
_OTHER_EXTENSIONS = (
    "hea", "dat", "mat", "xyz", "edf", "bdf", "rec", "txt", "csv", "tsv", "xws", "json", "xml", "html", "png",
    "jpg", "pdf", "zip", "gz", "xlsx", "xls", "hrm", "arff", "wav", "flac", "npy", "npz", "bak", "part", "md",
)  # fmt: skip
_ISHNE_MARKS = b"ANN  1.0"
JUDGED_SECONDS = 60  # of a signal, to tell its unit


def annotation_chunks(annotations: Annotations) -> Iterator[bytes]:
    yield repr(float(annotations.fs)).encode()
    samples, symbols = annotations.samples, annotations.symbols
    if annotations.gaps is not None:  # a list is known by its intervals, as it was before gaps were read
        samples = np.concatenate([[0], np.diff(samples)[~annotations.gaps].cumsum()])
        symbols = symbols[np.append(True, ~annotations.gaps)]
    yield samples.astype("<i8").tobytes()
    yield "".join(symbols.tolist()).encode()


def annotation_stems(path: Path) -> list[Path]:
    """Beside night.edf lie night.edf.atr or night.atr. The latter is night.hea's, if there is one."""
    return [path] if find_file(path.parent, f"{path.stem}.hea") else [path, path.with_suffix("")]


class BaseRecord(Record):
    """A record with annotations of its own, and with those in the files STEM.EXT as they are now."""

    needs_its_file = True  # after it has been opened

    def __init__(
        self,
        *,
        own: Mapping[str, Annotations] | None = None,
        stems: Sequence[Path] = (),
        tick_rate: float | None = None,
        signal_files: Iterable[str] = (),
        events: Iterable[Event] = (),
        **fields: Any,
    ) -> None:
        self._own = dict(own or {})
        self._stems = stems
        self._events = list(events)
        self._tick_rate = tick_rate
        self._signal_files = {fold(name) for name in signal_files}
        self._read_files: dict[Path, tuple[object, Annotations]] = {}
        self._sniffed: dict[Path, tuple[object, bool]] = {}
        self._hash = ""
        self._hash_lock = threading.Lock()
        super().__init__(annotators=tuple(self._own), **fields)

    @abstractmethod
    def _read_into(self, out: Floats, lead: int, start: int) -> None:
        """Fill `out`, which lies within the lead and is not empty."""

    @abstractmethod
    def _content(self) -> Iterable[bytes]:
        """All that decides the recording's values."""

    def read(self, lead: int, start: int = 0, stop: int | None = None) -> Floats:
        if not self.leads:
            raise EceError(self.no_signal_reason)
        length = self.leads[lead].length
        start = max(int(start), 0)
        count = max((length if stop is None else min(int(stop), length)) - start, 0)
        if count > limits.MAX_SAMPLES_AT_ONCE:
            raise EceError(
                f"{count:,} samples cannot be read at once; the limit is {limits.MAX_SAMPLES_AT_ONCE:,}."
            )
        out = np.empty(count)
        if count:
            self._read_into(out, lead % len(self.leads), start)
        return out

    def check_integrity(self) -> None:
        """A wrong unit passes every checksum, but makes an ECG a thousand times too large or too small."""
        for index, lead in enumerate(self.leads):
            if lead.is_ecg and lead.unit == "mV" and lead.length:
                with suppress(EceError, OSError):  # damage is named when the samples are asked for
                    height = plausible.spread([self.read(index, 0, round(JUDGED_SECONDS * lead.rate))])
                    if height and not plausible.can_be_ecg(height):
                        self.warn(f"{lead.name} spans {height:.3g} mV, which no ECG does; check its unit.")
                return

    def events(self) -> list[Event]:
        return list(self._events)

    def content_hash(self) -> str:
        with self._hash_lock:
            if not self._hash:
                digest = hashlib.sha256()
                for chunk in self._content():
                    digest.update(chunk)
                self._hash = digest.hexdigest()[:32]
            return self._hash

    @property
    def annotators(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self._own_names, *self._annotation_files()]))

    @annotators.setter
    def annotators(self, names: tuple[str, ...]) -> None:
        self._own_names = names

    def look_beside(self, path: Path) -> None:
        """Also take the annotation files that are named after `path`, and prefer them."""
        self._stems = [path, *self._stems]

    def has_annotation_files_in(self, folder: Path) -> bool:
        return any(folder in path.parents for path in self._annotation_files().values())

    def _annotation_files(self) -> dict[str, Path]:
        return {name: path for stem in self._stems[::-1] for name, path in self._files_at(stem).items()}

    def _files_at(self, stem: Path) -> dict[str, Path]:
        folder, start = stem.parent, f"{stem.name}."
        found: dict[str, Path] = {}
        names = names_starting(folder, start)
        for name in sorted(names, key=lambda name: not name.startswith(start)):
            extension = name.rpartition(".")[2]
            annotator = extension.lower() if extension.isupper() else extension
            is_candidate = (
                name.count(".") == start.count(".")
                and extension.lower() not in _OTHER_EXTENSIONS
                and fold(name) not in self._signal_files
                and extension.replace("_", "").isalnum()
            )
            if is_candidate and self._holds_annotations(folder / name, annotator):
                found.setdefault(annotator, folder / name)
        return found

    def _holds_annotations(self, path: Path, annotator: str) -> bool:
        if not is_file(path):
            return False
        if annotator in USUAL_ANNOTATORS:
            return True
        try:
            state = state_of(path)
            if path not in self._sniffed or self._sniffed[path][0] != state:
                self._sniffed[path] = state, read_start(path, 8) == _ISHNE_MARKS or is_annotation_file(path)
        except OSError:
            return False
        return self._sniffed[path][1]

    def _find_annotation_file(self, annotator: str) -> Path:
        """`annotator` is an extension, a path, or the name of a file beside the record."""
        if "." in annotator[1:] and is_file(absolute(annotator)):
            return absolute(annotator)
        for stem in self._stems if Path(annotator).name == annotator else ():
            names = [f"{stem.name}.{annotator.removeprefix('.')}", *[annotator] * ("." in annotator)]
            for name in names:
                if path := find_file(stem.parent, name):
                    return path
        if "." in annotator[1:] or Path(annotator).name != annotator:
            if is_file(absolute(annotator)):
                return absolute(annotator)
            raise EceError(f"There is no annotation file {annotator}.")
        if not self.annotators:
            raise EceError(f"There is no annotator '{annotator}': {self.title} has no annotations.")
        raise unknown_choice("annotator", annotator, self.annotators)

    def annotations(self, annotator: str) -> Annotations:
        if own := self._own.get(annotator) or self._own.get(annotator.lower()):
            return own
        path = self._find_annotation_file(annotator)
        state = annotator, state_of(path)
        known = self._read_files.get(path)
        if known is None or known[0] != state:
            annotations = self._read_marks_file(path, annotator)
            self._check_marks(annotations, path.name)
            known = self._read_files[path] = state, annotations
        return known[1]

    def _read_marks_file(self, path: Path, annotator: str) -> Annotations:
        """Besides WFDB's files, any recording in a format that holds beats of its own will do."""
        from ece_core.records.formats.reader import reporting_damage
        from ece_core.records.formats.readers import reader_of

        reader = reader_of(path)
        if reader is None or reader.checks_hints or reader.parts:
            return read_annotations(path, self._tick_rate, annotator, self.warn)
        with reporting_damage(path.name, reader.name):
            other = reader.read(path, Hints())
        if not isinstance(other, BaseRecord) or not other._own_names:
            raise EceError(f"{path.name} is a recording in {other.format} that holds no annotations.")
        marks = other.annotations(other._own_names[0])
        for message in other.warnings:
            self.warn(message)
        return replace(marks, annotator=annotator)

    def _check_marks(self, annotations: Annotations, file: str) -> None:
        ticks = annotations.samples[annotations.is_beat]
        repeated = ticks[1:][ticks[1:] == ticks[:-1]]
        if len(repeated):
            self.warn(
                f"{file} marks {len(repeated)} of its beats twice, first at sample {repeated[0]}; "
                "each counts once."
            )
        end = max([self.stated_duration, *(lead.length / lead.rate for lead in self.leads)])
        if end and len(ticks) and (last := ticks[-1] / annotations.fs) > 1.1 * end + 2:
            self.warn(
                f"{file} has beats until {last:.0f} s, but the record ends at {end:.0f} s; "
                "check that the two belong together."
            )
