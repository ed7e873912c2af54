"""What every input format is read into."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from ece_core.support.arrays import Bools, Floats, Ints, Labels
from ece_core.support.errors import EceError

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
_MOST_WARNINGS = 100
_warning_lock = threading.Lock()


@dataclass(frozen=True)
class Hints:
    """What the user says of a file of bare numbers."""

    kind: str | None = None  # signal, rr, beats or generic
    fs: float | None = None
    units: str | None = None  # V, mV, uV, s or ms
    column: str | None = None  # a heading, a MATLAB variable, or a number counted from 1


@dataclass(frozen=True, eq=False)
class FileColumn:
    """A column of numbers that `Hints.column` can choose."""

    key: str  # the value for Hints.column
    name: str  # its heading, or "column 2"
    unit: str  # as the file states it
    values: Floats  # the first ones, as they stand in the file


class NeedsHints(EceError):
    """A file leaves something open. The message names the flag; the app asks, with the preview."""

    def __init__(self, message: str, missing: tuple[str, ...] = (), preview: Floats | None = None) -> None:
        super().__init__(message)
        self.missing = missing  # names of the fields of Hints
        self.preview = preview  # the first numbers, as they stand in the file


@dataclass(frozen=True)
class Lead:
    name: str
    unit: str  # "mV" for every voltage, "" for a generic series
    fs: float | None  # None for a generic series
    length: int
    is_ecg: bool = True

    @property
    def rate(self) -> float:
        """Samples in one unit of the time axis, which counts points for a generic series."""
        return self.fs or 1.0


@dataclass(frozen=True, eq=False)
class Beats:
    """Beats in rising order. Whole ticks keep equal intervals exactly equal."""

    samples: Ints
    fs: float  # ticks a second, which may differ from a lead's rate
    labels: Labels  # WFDB symbols
    origin: str  # the annotator, or "detected"
    labelled: bool = True  # False where every beat is N merely because nobody classified them
    gaps: Bools | None = None  # for each interval: whether the file says that beats are missing in it

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def times(self) -> Floats:
        return self.samples / self.fs

    def samples_at(self, fs: float) -> Ints:
        """The beats' positions in a lead of rate `fs`."""
        return np.rint(self.samples * (fs / self.fs)).astype(np.int64)


@dataclass(frozen=True)
class Episode:
    """A stretch of one rhythm, in seconds."""

    start: float
    end: float
    rhythm: str  # as WFDB names it, without the bracket: N, AFIB, VT


@dataclass(frozen=True)
class Event:
    """A mark made during the recording, such as a button press or the start of a task, in seconds."""

    start: float
    end: float | None
    name: str


def among_symbols(symbols: Labels, wanted: Iterable[str]) -> Bools:
    """As `np.isin`. Single letters are compared as numbers, which is many times as fast."""
    if symbols.dtype != "U1":
        return np.isin(symbols, list(wanted))
    letters, found = symbols.view(np.uint32), np.zeros(len(symbols), bool)
    for symbol in wanted:
        found |= letters == ord(symbol)
    return found


def distinct_symbols(symbols: Labels) -> set[str]:
    if symbols.dtype != "U1":
        return set(np.unique(symbols).tolist())
    return set(map(chr, np.flatnonzero(np.bincount(symbols.view(np.uint32))).tolist())) - {"\0"}


@dataclass(frozen=True, eq=False)
class Annotations:
    """All marks of one annotator. A list of intervals or beat times is one too, in ticks of 1 ms or finer."""

    annotator: str
    samples: Ints
    fs: float
    symbols: Labels
    notes: dict[int, str] = field(default_factory=dict)  # by the mark's index
    labelled: bool = True
    subtypes: Ints | None = None  # WFDB's subtyp of each mark; in a ~ it tells which leads are noisy
    gaps: Bools | None = None  # for each interval of `beats()`: whether beats are missing in it

    @cached_property
    def is_beat(self) -> Bools:
        found = among_symbols(self.symbols, BEAT_SYMBOLS)
        found.flags.writeable = False
        return found

    def beats(self) -> Beats:
        chosen = np.flatnonzero(self.is_beat)
        ticks = self.samples[chosen]
        chosen = chosen[np.diff(ticks, prepend=ticks[:1] - 1) > 0]  # a beat that is marked twice counts once
        labels = self.symbols[chosen]
        return Beats(self.samples[chosen], self.fs, labels, self.annotator, self.labelled, self.gaps)


@dataclass(eq=False, kw_only=True)
class Record(ABC):
    """One recording. Opening it reads no samples, and any thread may read from it."""

    name: str  # "100"
    title: str  # "mitdb/100"; an example's says that it is synthetic
    source: str  # an absolute path or example:NAME, which opens it again together with `hints`
    format: str
    leads: tuple[Lead, ...]  # empty where there is no signal
    annotators: tuple[str, ...]
    hints: Hints = field(default_factory=Hints)
    synthetic: bool = False
    no_signal_reason: str = ""  # a sentence, such as the file that is missing
    stated_duration: float = 0.0  # seconds, where a header gives them
    clock_start: float | None = None  # seconds after midnight, by the recorder's clock
    start_date: date | None = None
    comments: tuple[str, ...] = ()
    read_as: Hints = field(default_factory=Hints)  # for columns of numbers: as stated, given or inferred
    inferred: dict[str, str] = field(default_factory=dict)  # what the file left open, and what was taken
    lead_doubt: str = ""  # a warning for whoever takes the default lead, where it may not be an ECG
    warnings: list[str] = field(default_factory=list)  # grows when reading meets damage

    @abstractmethod
    def read(self, lead: int, start: int = 0, stop: int | None = None) -> Floats:
        """Samples `start` to `stop` of a lead, clipped to its length, in its unit. Invalid ones are NaN."""

    @abstractmethod
    def annotations(self, annotator: str) -> Annotations:
        """The marks of an annotator, or of the annotation file at this path. Read again once it changes."""

    @abstractmethod
    def content_hash(self) -> str:
        """A digest of the recording, computed once, that moving it or adding an annotator leaves alone."""

    def warn(self, message: str) -> None:
        with _warning_lock:
            if len(self.warnings) < _MOST_WARNINGS and message not in self.warnings:
                self.warnings.append(message)

    def samples_hash(self) -> str:
        """A digest of the samples, or else the beats, alone. An anonymised header leaves it as it is."""
        return self.content_hash()

    def events(self) -> list[Event]:
        """Those in the recording's own file. `lookup.record_events` adds those of its annotators."""
        return []

    def check_integrity(self) -> None:  # noqa: B027
        """Compare the files with their checksums and the ECG with its unit, and warn of what differs."""
