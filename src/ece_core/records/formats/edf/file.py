"""EDF, EDF+ and BDF files by window.

edfio loads a BDF file whole, so it is handed the header and only the data records that are asked for.
"""

import hashlib
import math
import re
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.records import limits
from ece_core.records.clock import date_of, seconds_of
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint
from ece_core.support.text import decode_text

_BLOCK = 256  # bytes: the header's fixed part, and each signal's
_HEADER_SIZE, _RESERVED, _RECORDS, _DURATION, _SIGNALS = (
    slice(184, 192), slice(192, 236), slice(236, 244), slice(244, 252), slice(252, 256),
)  # fmt: skip
# Where each field of the signals begins, in bytes for each signal, and its width.
_LABELS, _UNITS, _RANGES, _DIGITAL_RANGES, _COUNTS = (0, 16), (96, 8), (104, 32), (120, 16), (216, 8)
_BDF_MARK = b"\xffBIOSEMI"


def is_edf(start: bytes) -> bool:
    if start[:8].strip(b" \0") != b"0":
        return start.startswith(_BDF_MARK)
    size, signals = (start[part].strip(b" \0") for part in (_HEADER_SIZE, _SIGNALS))
    if size.isdigit() and signals.isdigit() and int(size) == _BLOCK * (int(signals) + 1):
        return True
    is_cut = 80 < len(start) < _BLOCK
    return (size.isdigit() or is_cut) and not re.search(rb"[\r\n]", start[:_BLOCK])  # unlike a table


@dataclass(frozen=True)
class EdfSignal:
    label: str
    unit: str
    count: int  # samples in a data record
    gain: float  # 0 where the header gives no calibration
    offset: float  # the value is (digital + offset) * gain


class EdfFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._read_header()
        except EceError:
            raise
        except (ValueError, ArithmeticError, IndexError) as error:
            cause = re.sub(r"^.*: ", "no number in ", str(error))
            raise EceError(f"{path.name} has a damaged EDF header ({cause}).") from None

    def _read_header(self) -> None:
        name = self.path.name
        with self.path.open("rb") as stream:
            header = bytearray(stream.read(_BLOCK).replace(b"\0", b" "))
            total = int(header[_SIGNALS].decode("latin-1")) if len(header) == _BLOCK else 0
            limits.check_limit(total, limits.MAX_LEADS, "signals", name)
            header += stream.read(_BLOCK * max(total, 0)).replace(b"\0", b" ")
        if total < 1 or len(header) < _BLOCK * (total + 1):
            raise EceError(f"{name} ends within its EDF header, or lists no signals.")

        def fields(place: tuple[int, int]) -> list[str]:
            starts = range(_BLOCK + place[0] * total, _BLOCK + sum(place) * total, place[1])
            return [decode_text(bytes(header[at : at + place[1]])).strip() for at in starts]

        for part in (_DURATION, slice(_BLOCK + _RANGES[0] * total, _BLOCK + sum(_RANGES) * total)):
            header[part] = header[part].replace(b",", b".")
        part = slice(_BLOCK + _DIGITAL_RANGES[0] * total, _BLOCK + sum(_DIGITAL_RANGES) * total)
        header[part] = b"".join(
            re.sub(rb"\.0* *$", b"", header[at : at + 8]).ljust(8) for at in range(part.start, part.stop, 8)
        )
        header[_HEADER_SIZE] = b"%-8d" % len(header)
        self._header = header
        self.is_bdf = header.startswith(_BDF_MARK)
        self.is_plus = header[_RESERVED][3:4] == b"+"
        self.is_interrupted = header[_RESERVED][3:5] == b"+D"
        # It is -1 while the file is being recorded.
        self.stated_records = int(header[_RECORDS].decode("latin-1").strip() or -1)
        self.duration = float(header[_DURATION].decode("latin-1"))  # of a data record
        counts, labels = [int(text) for text in fields(_COUNTS)], fields(_LABELS)
        is_text = [label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS") for label in labels]
        is_timed_by_texts = all(is_text) or (any(is_text) and self.duration == 0)
        if min(counts) < 0 or not sum(counts) or not (0 < self.duration < math.inf or is_timed_by_texts):
            raise EceError(f"{name} has a damaged EDF header: its data records have no size or no duration.")
        edges = [0, *accumulate(count * (3 if self.is_bdf else 2) for count in counts)]
        self._record_bytes = edges[-1]
        limits.check_limit(edges[-1], limits.MAX_EDF_RECORD_BYTES, "bytes in a data record", name)
        limits.check_limit(self.stated_records * max(counts), limits.MAX_SAMPLES, "samples in a lead", name)
        self.stored_records = (self.path.stat().st_size - len(header)) // edges[-1]
        self._text_spans = [edges[index : index + 2] for index in range(total) if is_text[index]]
        self._sample_spans = [edges[index : index + 2] for index in range(total) if not is_text[index]]
        self.has_annotations = bool(self._text_spans)
        self.records_at_once = max((1 << 21) // edges[-1], 1)

        # Under these names edfio takes every signal for an ordinary one, whatever the file's kind.
        header[_BLOCK : _BLOCK + _LABELS[1] * total] = b"signal".ljust(_LABELS[1]) * total
        header[_DURATION] = b"1".ljust(8)
        self._ordinary = [index for index in range(total) if not is_text[index]]
        parsed, units = self._parse(b"").signals, fields(_UNITS)
        self.signals = [
            EdfSignal(labels[index], units[index], counts[index], *_calibration(parsed[index]))
            for index in self._ordinary
        ]

    def _parse(self, records: bytes) -> Any:
        import edfio

        header = self._header.copy()
        header[_RECORDS] = b"%-8d" % (len(records) // self._record_bytes)
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read(bytes(header) + records, header_encoding="latin-1")

    def read_records(self, first: int, last: int) -> bytes:
        with self.path.open("rb") as stream:
            stream.seek(len(self._header) + first * self._record_bytes)
            records = stream.read((last - first) * self._record_bytes)
        if len(records) < (last - first) * self._record_bytes:
            raise EceError(f"{self.path.name} has become shorter since it was opened; open it again.")
        return records

    def read_digital(self, signal: int, first: int, last: int) -> Any:
        """A signal's samples in the data records from `first` to `last`."""
        return self._parse(self.read_records(first, last)).signals[self._ordinary[signal]].digital

    def digest_of_samples(self, count: int) -> str:
        """Of each signal's stored samples in the first `count` data records, without the annotations."""
        digests = [hashlib.sha256() for _ in self._sample_spans]
        for first in range(0, count, self.records_at_once):
            checkpoint()
            records = self.read_records(first, min(first + self.records_at_once, count))
            rows = np.frombuffer(records, np.uint8).reshape(-1, self._record_bytes)
            for digest, (start, end) in zip(digests, self._sample_spans, strict=True):
                digest.update(rows[:, start:end].tobytes())
        return hashlib.sha256(b"".join(digest.digest() for digest in digests)).hexdigest()[:32]

    def start(self) -> tuple[float | None, date | None]:
        """The clock and the date. Anonymisers write 1 January 1985, and often midnight."""
        text = self._header[88:184].decode("latin-1")
        day, time = (re.fullmatch(r" ?(\d\d?)\D ?(\d\d?)\D ?(\d\d?) *", text[at : at + 8]) for at in (80, 88))
        started = day and date_of(int(day[3]) + (1900 if int(day[3]) >= 85 else 2000), day[2], day[1])
        if started == date(1985, 1, 1) or text.startswith("Startdate X"):
            started = None
        clock = seconds_of(*time.groups()) if time else None
        return clock if clock or started else None, started

    def read_texts(self, first: int, last: int) -> list[bytes]:
        """The annotation bytes of each of these data records."""
        records = self.read_records(first, last)
        return [
            b"\0".join(records[at + start : at + end].rstrip(b"\0") for start, end in self._text_spans)
            for at in range(0, len(records), self._record_bytes)
        ]


def _calibration(signal: Any) -> tuple[float, float]:
    steps, span = signal.digital_max - signal.digital_min, signal.physical_max - signal.physical_min
    if not steps or not 1e-30 < abs(span) < 1e30:
        return 0.0, 0.0
    gain = span / steps
    return gain, signal.physical_max / gain - signal.digital_max
