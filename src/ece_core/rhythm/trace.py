"""One pass over a lead, in pieces, which leaves what both methods need: 5.4 MB an hour."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ece_core.beats.filters import runs
from ece_core.rhythm.quality import (
    SHORTEST_LOSS_S,
    bridge_invalid,
    lost_samples,
    silent_seconds,
)
from ece_core.support.arrays import Float32s, Floats, Ints
from ece_core.support.tasks import parallel_map, report_progress

RATE = 250  # Hz; the paper's counts of samples suit it
BAND_RATE = RATE // 2
SHORTEST_LEAD_S = 5
_PIECE_S = 300
_MARGIN_S = 10
BAND_HZ = (1.0, 30.0)
_SHORTEST_READABLE_S = 1.0


@dataclass(frozen=True, eq=False)
class Trace:
    """A lead at known rates, with straight lines across invalid samples."""

    duration: float
    wide: Float32s  # at RATE; each piece is less its own median, as single precision cannot hold any offset
    band: Float32s  # at BAND_RATE, without baseline wander, hum and most muscle noise
    unreadable: Floats  # rows of start and end, in seconds, in order

    @property
    def seconds(self) -> Ints:
        """Each second is judged as a whole. The last one may be longer."""
        return np.arange(int(self.duration))

    @property
    def middles(self) -> Floats:
        return self.seconds.astype(float) + 0.5

    def unreadable_share(self, starts: Floats | Ints, ends: Floats | Ints) -> Floats:
        """How much of each of these stretches is unreadable."""
        if not len(self.unreadable):
            return np.zeros(len(starts))
        totals = np.repeat(np.cumsum(np.r_[0, np.diff(self.unreadable).ravel()]), 2)[1:-1]
        before, after = (np.interp(times, self.unreadable.ravel(), totals) for times in (starts, ends))
        return (after - before) / (ends - starts)

    def windows(self, seconds: Ints, width: float) -> Float32s:
        """`width` seconds of `wide` around each of `seconds`."""
        return centred_windows(self.wide, RATE, seconds, round(width * RATE))


def centred_windows(signal: Float32s, rate: int, seconds: Ints, size: int) -> Float32s:
    """Rows of `size` samples, centred on each of `seconds` as nearly as the signal's ends allow."""
    starts = np.clip(seconds * rate + (rate - size) // 2, 0, len(signal) - size)
    return sliding_window_view(signal, size)[starts]


def read_trace(read: Callable[[int, int], Floats], length: int, fs: float) -> Trace:
    """Take in a lead of `length` samples at `fs` Hz, which `read(start, stop)` gives."""
    duration = length / fs
    wide = np.zeros(int(duration * RATE), dtype=np.float32)
    band = np.zeros(len(wide) // 2, dtype=np.float32)

    def take_piece(start: int) -> Floats:
        report_progress(0.2 * start / duration, "Reading the lead")
        origin, end = max(0, start - _MARGIN_S), min(start + _PIECE_S, duration)
        first = round(origin * fs)
        samples = read(first, min(length, round((end + _MARGIN_S) * fs)))
        bridged = bridge_invalid(samples)
        resampled = _resample(bridged - np.median(bridged[::7]), fs, first / fs - origin)
        for whole, piece, rate in ((wide, resampled, RATE), (band, _band_pass(resampled)[::2], BAND_RATE)):
            target = whole[start * rate : (start + _PIECE_S) * rate]
            target[:] = piece[(start - origin) * rate :][: len(target)]
        lost = np.clip((runs(lost_samples(samples, fs)) + first) / fs, start, end)
        return lost[lost[:, 1] > lost[:, 0]]

    lost = parallel_map(take_piece, range(0, int(np.ceil(duration)), _PIECE_S))
    lost.append(runs(silent_seconds(band, BAND_RATE)).astype(float))
    return Trace(duration, wide, band, _unreadable(np.concatenate(lost), duration))


def joined(stretches: Floats, gap: float = 1e-9) -> Floats:
    """Rows of start and end in order, with those that overlap or lie less than `gap` apart as one."""
    if not len(stretches):
        return np.empty((0, 2))
    starts, ends = np.sort(stretches, axis=0).T
    is_apart = starts[1:] - ends[:-1] >= gap
    return np.column_stack([starts[np.r_[True, is_apart]], ends[np.r_[is_apart, True]]])


def _unreadable(lost: Floats, duration: float) -> Floats:
    """Close the gaps between lost stretches that are too short to show a rhythm."""
    lost = joined(lost, _SHORTEST_READABLE_S)
    lost[lost[:, 0] < _SHORTEST_READABLE_S, 0] = 0
    lost[lost[:, 1] > duration - _SHORTEST_READABLE_S, 1] = duration
    return lost[lost[:, 1] - lost[:, 0] >= SHORTEST_LOSS_S]


def filter_by_gain(
    samples: NDArray[np.floating], fs: float, gain: Callable[[Floats], NDArray[np.inexact]]
) -> Floats:
    """Filter without a shift in time. `gain` gives the response at frequencies in Hz."""
    margin = round(2 * fs)
    size = -(-(len(samples) + 2 * margin) // 1000) * 1000  # small factors keep the transform quick
    padded = np.pad(samples.astype(float), (margin, size - margin - len(samples)), "reflect")
    spectrum = np.fft.rfft(padded) * gain(np.arange(size // 2 + 1, dtype=float) * (fs / size))
    return np.fft.irfft(spectrum, size)[margin : margin + len(samples)]


def _band_pass(samples: Floats) -> Floats:
    low, high = BAND_HZ
    return filter_by_gain(samples, RATE, lambda f: f**4 / (f**4 + low**4) / (1 + (f / high) ** 12))


def _resample(samples: Floats, fs: float, first_time: float) -> Floats:
    """To RATE, from time 0 to beyond the end. The first sample's time is within half a sample of 0."""
    if fs == RATE:
        return samples
    # Whole numbers of samples at both rates must span the same time, or the piece's clock drifts.
    spans = len(samples) // fs + np.arange(3, 23)
    seconds = spans[np.abs(spans * fs - np.rint(spans * fs)).argmin()]
    size, count = round(seconds * fs), round(seconds * RATE)
    ramp_back = np.linspace(samples[-1], samples[0], size - len(samples))  # the transform is circular
    spectrum = np.fft.rfft(np.concatenate([samples, ramp_back]))[: count // 2 + 1]
    if first_time:
        spectrum *= np.exp(-2j * np.pi * first_time / seconds * np.arange(len(spectrum)))
    fade = np.clip(np.linspace(5, 0, len(spectrum)), 0, 1)  # a sharp edge would ring
    return np.fft.irfft(spectrum * fade, count) * (count / size)
