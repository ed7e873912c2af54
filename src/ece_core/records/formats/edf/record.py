"""An EDF, EDF+ or BDF record."""

import hashlib
import re
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ece_core.records import limits, plausible
from ece_core.records.annotation_files import SYMBOLS, in_order
from ece_core.records.base import JUDGED_SECONDS, BaseRecord, annotation_stems
from ece_core.records.digests import cached, sha256_of
from ece_core.records.ecg_choice import choose_ecg
from ece_core.records.formats.edf.file import EdfFile, is_edf
from ece_core.records.formats.reader import Reader
from ece_core.records.leads import RAW_UNIT, StatedLead, describe_leads, millivolts_in, scale_of
from ece_core.records.model import BEAT_SYMBOLS, Annotations, Event, Hints
from ece_core.records.paths import title_of
from ece_core.records.sampling import resolution_of
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError
from ece_core.support.phrases import counted
from ece_core.support.tasks import checkpoint
from ece_core.support.text import decode_text

ANNOTATOR = "edf"
# An onset, perhaps a duration, and texts that each end in \x14.
_TIMED_LIST = re.compile(rb"([-+]\d{1,9}(?:\.\d*)?)(?:\x15(\d{0,9}(?:\.\d*)?))?\x14([^\0]*)")
_BEAT_NAMES = {
    **{symbol: symbol for symbol in BEAT_SYMBOLS},
    **dict.fromkeys(
        ("qrs", "qrscomplex", "beat", "heartbeat", "rpeak", "rwave", "ronset", "normal", "normalbeat"), "N"
    ),
    **dict.fromkeys(("pvc", "ves", "veb"), "V"),
    **dict.fromkeys(("pac", "apc", "sves", "sveb"), "S"),
}
_INTERVALS = re.compile(r"r-?r|ibi", re.IGNORECASE)
_LONGEST_BEAT_SPACING = 3.0  # s; sleep stages are called R and N too


class EdfRecord(BaseRecord):
    def __init__(self, path: Path, hints: Hints) -> None:
        file = self._file = EdfFile(path)
        rates = [round(signal.count / file.duration, 9) if file.duration else 0.0 for signal in file.signals]
        super().__init__(
            name=path.stem,
            title=title_of(path.with_suffix("")),
            source=str(path),
            format=("BDF" if file.is_bdf else "EDF") + "+" * file.is_plus,
            leads=(),
            stems=annotation_stems(path),
            tick_rate=min(filter(None, rates), default=None),  # WFDB counts frames
            signal_files=[path.name],
        )
        if file.has_annotations:
            self.annotators = (ANNOTATOR,)
        self.clock_start, self.start_date = file.start()
        self._samples_hash = ""
        self._marks: Annotations | None = None
        self._marks_lock = threading.Lock()
        self._count = self._count_records()
        if not any(rates):
            self.no_signal_reason = f"{path.name} holds annotations and no signal."
            return
        limits.check_rate(max(rates), f"The sampling rate in {path.name}")
        self._runs = self._find_runs()
        first, last, onset = self._runs[-1]
        stated = []
        for signal, rate in zip(file.signals, rates, strict=True):
            length = round(onset * rate) + (last - first) * signal.count
            limits.check_limit(length, limits.MAX_SAMPLES, "samples in a lead", path.name)
            limits.check_pauses(length - self._count * signal.count, self._count * signal.count, path.name)
            stated.append(
                StatedLead(signal.label, signal.unit if signal.gain else RAW_UNIT, rate or 1.0, length)
            )
            if not signal.gain:
                self.warn(
                    f"{path.name} does not calibrate {signal.label}; it stays in the converter's steps."
                )
        self._units = [lead.unit for lead in stated]
        self.leads = describe_leads(stated)
        if bare := [index for index, lead in enumerate(self.leads) if lead.is_ecg and not lead.unit]:
            unit = self._unstated_unit(bare, hints)
            self._units = [unit if index in bare else old for index, old in enumerate(self._units)]
            self.leads = describe_leads(
                [lead._replace(unit=unit) for lead, unit in zip(stated, self._units, strict=True)]
            )
        choose_ecg(self, stated)

    def _unstated_unit(self, leads: list[int], hints: Hints) -> str:
        """The unit of the ECG leads for which the header gives none."""
        if hints.units and (hints.units == RAW_UNIT or millivolts_in(hints.units)):
            self.hints = Hints(units=hints.units)
            return hints.units
        starts = [self.read(lead, 0, round(JUDGED_SECONDS * self.leads[lead].rate)) for lead in leads]
        unit = plausible.voltage_unit(plausible.spread(starts))
        if unit is None or all(map(plausible.is_whole, starts)):  # whole numbers may be a converter's steps
            self.warn(
                f"{self._file.path.name} states no unit for {self.leads[leads[0]].name}, whose numbers stay "
                "as they are; give --units V, mV or uV."
            )
            return ""
        self.inferred["unit"] = unit
        return unit

    def _count_records(self) -> int:
        file = self._file
        name, stored, stated = file.path.name, file.stored_records, file.stated_records
        if stored < 1:
            raise EceError(f"{name} holds a header and no data.")
        if stored < stated:
            self.warn(
                f"{name} is cut short: it ends after {stored} of {stated} data records, "
                f"at {stored * file.duration:g} s."
            )
        if 0 < stated < stored:
            self.warn(
                f"{name} holds {stored} data records, and its header counts {stated}; the rest is left out."
            )
        return min(stored, stated) if stated > 0 else stored

    def _texts(self) -> Iterator[bytes]:
        for first in range(0, self._count, self._file.records_at_once):
            checkpoint()
            yield from self._file.read_texts(first, min(first + self._file.records_at_once, self._count))

    def _onset_of(self, record: int) -> float:
        stamp = _TIMED_LIST.match(self._file.read_texts(record, record + 1)[0])
        if stamp is None:
            raise EceError(f"{self._file.path.name} is damaged: data record {record + 1} has no time.")
        return float(stamp[1])

    def _find_runs(self) -> list[tuple[int, int, float]]:
        """Each stretch without a pause: its first data record, the one after its last, and its onset in s."""
        file = self._file
        if not (file.is_interrupted and file.has_annotations):
            return [(0, self._count, 0.0)]
        origin = self._onset_of(0)
        slack = file.duration / max(signal.count for signal in file.signals) / 2
        runs: list[tuple[int, int, float]] = []
        first = 0
        while first < self._count:
            checkpoint()
            # Records never overlap, so once one is late, all after it are: bisect for the first.
            onset = self._onset_of(first) - origin
            low, high = first + 1, self._count
            while low < high:
                middle = (low + high) // 2
                is_in_step = (
                    abs(self._onset_of(middle) - origin - onset - (middle - first) * file.duration) <= slack
                )
                low, high = (middle + 1, high) if is_in_step else (low, middle)
            if runs and onset < runs[-1][2] + (first - runs[-1][0]) * file.duration:
                raise EceError(
                    f"{file.path.name} is damaged: its time goes backwards at data record {first + 1}."
                )
            runs.append((first, low, onset))
            first = low
        if len(runs) > 1:
            self.warn(
                f"{file.path.name} has {counted(len(runs) - 1, 'gap')}, the first from "
                f"{runs[0][1] * file.duration:g} to {runs[1][2]:g} s; samples there count as invalid."
            )
        return runs

    def _read_into(self, out: Floats, lead: int, start: int) -> None:
        signal, at_once = self._file.signals[lead], self._file.records_at_once
        out[:] = np.nan
        for first, last, onset in self._runs:
            shift = round(onset * self.leads[lead].rate) - first * signal.count - start  # file to `out`
            lowest = max(first, -shift // signal.count)
            highest = min(last, -((shift - len(out)) // signal.count))
            for record in range(lowest, highest, at_once):
                checkpoint()
                digital = self._file.read_digital(lead, record, min(record + at_once, highest))
                place = record * signal.count + shift
                part = digital[max(-place, 0) : len(out) - place]
                out[max(place, 0) :][: len(part)] = part
        if signal.gain:
            out += signal.offset
            out *= signal.gain * scale_of(self._units[lead])

    def _timed_texts(self) -> Iterator[tuple[float, float, str]]:
        """Each annotation's onset, duration and text."""
        origin = None
        for number, texts in enumerate(self._texts(), start=1):
            if texts and not _TIMED_LIST.match(texts.lstrip(b"\0")):
                self.warn(f"{self._file.path.name} has damaged annotations from data record {number} on.")
                return
            for onset, duration, listed in _TIMED_LIST.findall(texts):
                if origin is None:  # the first list only tells when the recording starts
                    origin = float(onset) if listed.startswith(b"\x14") else 0.0
                for text in filter(None, listed.split(b"\x14")):
                    yield float(onset) - origin, float(b"0" + duration), decode_text(text).strip()

    def _read_marks(self) -> Annotations:
        events = sorted(self._timed_texts(), key=lambda event: event[0])
        is_listed = not self._file.duration and any(_INTERVALS.match(s.label) for s in self._file.signals)
        if is_listed and not any(_beat_symbol(text) for _, _, text in events):  # each data record is a beat
            stamps = [float(stamp[1]) for texts in self._texts() if (stamp := _TIMED_LIST.match(texts))]
            events += [(stamp - stamps[0], 0.0, "N") for stamp in stamps]
        beats = [onset for onset, _, text in events if _beat_symbol(text)]
        has_beats = len(beats) > 1 and float(np.median(np.diff(beats))) <= _LONGEST_BEAT_SPACING
        marks: list[tuple[float, str, str]] = []
        for onset, duration, text in events:
            if has_beats and (symbol := _beat_symbol(text)):
                marks.append((onset, symbol, ""))
            elif rhythm := re.fullmatch(r"\+? ?(\([A-Z]+)", text):
                marks.append((onset, "+", rhythm[1]))
                if duration:
                    marks.insert(0, (onset + duration, "+", "("))  # before a rhythm that begins there
            else:
                is_symbol = has_beats and text in SYMBOLS
                marks.append((onset, text, "") if is_symbol else (onset, '"', text))
        onsets = np.array([mark[0] for mark in marks])
        fs = self._rate_of_onsets(np.array(beats) if has_beats else onsets[:0])
        notes = {index: mark[2] for index, mark in enumerate(marks) if mark[2]}
        symbols = np.array([mark[1] for mark in marks], "U1")
        return in_order(ANNOTATOR, np.rint(onsets * fs).astype(np.int64), fs, symbols, notes)

    def _rate_of_onsets(self, onsets: Floats) -> float:
        """A lead's rate if the beats lie on its samples, so that equal intervals stay equal."""
        for lead in self.leads if len(onsets) else ():
            rounding = max(resolution_of(onsets), 1e-7) * lead.rate / 2
            if (
                rounding < 0.25
                and np.abs(onsets * lead.rate - np.rint(onsets * lead.rate)).max() <= 1.01 * rounding
            ):
                return lead.rate
        return float(limits.MAX_RATE)

    def annotations(self, annotator: str) -> Annotations:
        if annotator.lower() != ANNOTATOR or not self._file.has_annotations:
            return super().annotations(annotator)
        with self._marks_lock:
            self._marks = self._marks or self._read_marks()
            return self._marks

    def events(self) -> list[Event]:
        if not self._file.has_annotations:
            return []
        marks = self.annotations(ANNOTATOR)
        comments = {note for index, note in marks.notes.items() if marks.symbols[index] == '"'}
        return [
            Event(onset, onset + duration if duration else None, text)
            for onset, duration, text in (self._timed_texts() if comments else ())
            if text in comments
        ]

    def samples_hash(self) -> str:
        file = self._file
        if not self._samples_hash and self.leads:
            question = "samples", self._count
            self._samples_hash = cached(file.path, question, lambda: file.digest_of_samples(self._count))
        elif not self._samples_hash:
            beats = self.annotations(ANNOTATOR).beats()
            timed = beats.samples.astype("<i8").tobytes()
            self._samples_hash = hashlib.sha256(timed).hexdigest()[:32] if timed else self.content_hash()
        return self._samples_hash

    def _content(self) -> Iterator[bytes]:
        yield sha256_of(self._file.path).encode()


def _beat_symbol(text: str) -> str | None:
    bare = re.sub("[ _-]", "", text.lower())
    return _BEAT_NAMES.get(text) or (_BEAT_NAMES.get(bare) if len(bare) > 1 else None)


READER = Reader(
    name="EDF", endings=(".edf", ".bdf", ".rec"), claims=lambda _, start: is_edf(start), read=EdfRecord
)
