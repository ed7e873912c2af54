"""A lead's samples as a series."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ece_core.records.model import Record
from ece_core.series.filters import check_filters, read_filtered
from ece_core.series.model import Removed
from ece_core.series.resampling import rate_ratio, read_resampled, resampled_length
from ece_core.series.selection import SIGNAL, Selection
from ece_core.series.times import Extent
from ece_core.series.windows import Content, SeriesSource
from ece_core.support.arrays import Bools, Floats
from ece_core.support.errors import EceError
from ece_core.survey.model import Stretch

_NONE_REMOVED = Removed()
_READ_AHEAD = 1 << 16  # samples


class _ReadAhead:
    """Reads a lead in long pieces once its windows follow each other closely, as in a batch."""

    def __init__(self, read: Callable[[int, int], Floats], length: int) -> None:
        self._read, self._length = read, length
        self._held = -_READ_AHEAD, np.empty(0)  # from which sample, and the samples

    def __call__(self, start: int, stop: int) -> Floats:
        first, samples = self._held
        if first <= start <= stop <= first + len(samples):
            return samples[start - first : stop - first].copy()
        if stop - start < _READ_AHEAD // 4 and 0 < start - first < len(samples) + _READ_AHEAD // 8:
            with suppress(EceError, OSError):  # damage further on is not this window's concern
                samples = self._read(start, min(start + _READ_AHEAD, self._length))
                self._held = start, samples
                return samples[: stop - start].copy()
        self._held = start, np.empty(0)
        return self._read(start, stop)


class SignalSource(SeriesSource):
    lead: int

    def __init__(self, record: Record, selection: Selection, lead: int) -> None:
        super().__init__(record, selection, lead)
        check_filters(record, lead, selection.baseline_filter, selection.mains_filter)
        recorded = record.leads[lead]
        self.kind, self.length, self.unit, self.fs = SIGNAL, recorded.length, recorded.unit, recorded.fs
        self.is_ecg = recorded.is_ecg and recorded.fs is not None
        self._read: Callable[[int, int], Floats] = partial(
            read_filtered, record, lead, baseline=selection.baseline_filter, mains=selection.mains_filter
        )
        # A filter's last digits depend on where it starts, so filtered windows are read one by one.
        is_filtered = selection.baseline_filter or selection.mains_filter
        self._ratio = None
        if selection.resample:
            if recorded.fs is None:
                raise EceError(f"Resampling needs a sampling rate, and {record.title} has none.")
            self._ratio = rate_ratio(recorded.fs, selection.resample)
            self.length, self.fs = resampled_length(recorded.length, self._ratio), selection.resample
            self._read = partial(read_resampled, self._read, recorded.length, self._ratio)
        if not is_filtered:
            self._read = _ReadAhead(self._read, self.length)
        self._rate = self.fs or 1.0

    def remarks(self) -> tuple[str, ...]:
        recorded = self.record.leads[self.lead]
        if self._ratio is None or self._ratio <= 1:
            return super().remarks()
        lacking = (
            f"Lead {recorded.name} has {recorded.fs:g} Hz, so at {self.fs:g} Hz it lacks detail that faster "
            "recordings keep; resample to the lowest rate among the records."
        )
        return (*super().remarks(), lacking)

    def values(self, start: int, stop: int) -> Floats:
        values, kept = self._samples(start, stop), self._kept(start, stop)
        return values if kept is None else np.where(kept, values, np.nan)

    def times(self, start: int, stop: int) -> Floats:
        return np.arange(start, stop) / self._rate

    def index_at(self, time: float) -> int:
        return max(0, math.ceil(time * self._rate - 1e-3))  # a time typed to 1 µs meets its sample

    def _samples(self, start: int, stop: int) -> Floats:
        values = self._read(start, stop)
        return np.round(values, 3) if self.selection.preset == "ece2007" else values

    def _kept(self, start: int, stop: int) -> Bools | None:
        """None where nothing is left out."""
        left_out = self.exclusions.left_out(self.survey, start / self._rate, stop / self._rate)
        if not left_out:
            return None
        kept = np.ones(stop - start, bool)
        for item in left_out:
            kept[self.index_at(item.start) - start : self.index_at(item.end) - start] = False
        return None if kept.all() else kept

    def _span(self, start: Extent, first: int, stop: int) -> Stretch:
        return first / self._rate, stop / self._rate

    def _content(self, first: int, stop: int, span: Stretch) -> Content:
        values, times, kept = self._samples(first, stop), self.times(first, stop), self._kept(first, stop)
        if kept is None:
            return Content(values, times, _NONE_REMOVED, (), 0.0, 0.0)
        breaks = np.flatnonzero(np.diff(np.flatnonzero(kept)) > 1) + 1
        share = 1 - float(kept.mean())
        return Content(values[kept], times[kept], _NONE_REMOVED, tuple(breaks.tolist()), share, share)

    def _index(self, start: Extent) -> int:
        if isinstance(start, str):
            self._require_rate()
        return super()._index(start)

    def _stop_after(self, start: Extent, seconds: float) -> int:
        return self._index(start) + round(seconds * self._require_rate())

    def _starts_by_time(self, step: float) -> Sequence[Extent]:
        first, stride = self._index(self.selection.start), step * self._require_rate()
        if stride < 1:
            raise EceError(f"A step of {step:g} s is less than one sample at {self.fs:g} Hz.")
        if math.isclose(stride, round(stride), rel_tol=1e-12):
            return range(first, self.length, round(stride))
        return [first + round(count * stride) for count in range(math.ceil((self.length - first) / stride))]

    def _require_rate(self) -> float:
        if self.fs is None:
            raise EceError(f"{self.record.title} has no sampling rate, so count points instead of time.")
        return self.fs
