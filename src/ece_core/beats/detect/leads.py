"""Which leads serve for finding beats, and reading them at a human heart's pace."""

from dataclasses import dataclass

import numpy as np

from ece_core.beats.detect.bands import Bands
from ece_core.records.model import Record
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError
from ece_core.support.lazy import lazy

LOWEST_RATE = 50.0  # Hz
_AMPLE_RATE = 250.0  # Hz; whole numbers of samples are averaged down to this


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of one lead. Invalid samples are NaN."""

    x: Floats
    fs: float
    start: float = 0.0  # the time of the first sample

    @lazy
    def bands(self) -> Bands:
        return Bands(self.x, self.fs)

    def samples(self, times: Floats) -> Floats:
        """Where these times lie in `x`."""
        return (times - self.start) * self.fs


def read_segment(record: Record, lead: int, start: float, stop: float, slowing: float = 1.0) -> Segment:
    """A stretch of a lead, played `slowing` times as slowly. All times are those of the slow playback."""
    fs = record.leads[lead].rate / slowing
    first = max(round(start * fs), 0)
    x = np.require(record.read(lead, first, max(round(stop * fs), first)), np.float64, ["C", "W"])
    factor = max(1, int(fs / _AMPLE_RATE))
    if factor > 1:
        with np.errstate(invalid="ignore"):
            x = x[: len(x) // factor * factor].reshape(-1, factor) @ np.full(factor, 1 / factor)
    return Segment(x, fs / factor, (first + (factor - 1) / 2) / fs)


def ecg_rate(record: Record, lead: int, refusal: str) -> float:
    """The rate of a lead that must be an ECG. `refusal` opens the message where it is not."""
    chosen = record.leads[lead]
    if chosen.fs is None:
        raise EceError(f"{refusal} in {record.title}: it is a generic series without a sampling rate.")
    if not chosen.is_ecg:
        others = ", ".join(other.name for other in record.leads if other.is_ecg)
        advice = f"choose from {others}" if others else "the record has none"
        raise EceError(f"{refusal} in lead {chosen.name} of {record.title}: it is not an ECG; {advice}.")
    return chosen.fs


def check_rate(fs: float) -> None:
    if fs < LOWEST_RATE:
        raise EceError(f"Beats cannot be detected at {fs:g} Hz; it takes {LOWEST_RATE:g} Hz or more.")


def ecg_leads(record: Record, lead: int | None, refusal: str) -> tuple[int, ...]:
    """`lead` alone, or for None every ECG lead that can show a beat. `refusal` opens the message if none."""
    if lead is None:
        held = [index for index, item in enumerate(record.leads) if item.is_ecg and item.length]
        if usable := tuple(index for index in held if record.leads[index].rate >= LOWEST_RATE):
            return usable
        lead = held[0] if held else 0
    check_rate(ecg_rate(record, lead, refusal))
    return (lead,)
