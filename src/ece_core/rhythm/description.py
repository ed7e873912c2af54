"""What the trained method measures around each second of a lead. Nothing depends on gain or polarity."""

import math

import numpy as np

from ece_core.rhythm.trace import BAND_RATE, centred_windows, filter_by_gain
from ece_core.support.arrays import Float32s, Floats, Ints
from ece_core.support.jit import kernel

_LONG = 512  # samples: 4.1 s
_SHORT = 256
_TINY = 1e-12
_BAND_EDGES_HZ = np.array([0, 1.5, 2.5, 4, 6, 9, 14, 22])
_SHORTEST_CYCLE, _LONGEST_CYCLE = round(0.16 * BAND_RATE), 2 * BAND_RATE

Columns = dict[str, Float32s]


def describe_seconds(band: Float32s, seconds: Ints) -> Columns:
    """Measure shape, spectrum, regularity and beats around each of `seconds`, which rise."""
    first = max(0, int(seconds[0]) - 4)
    piece = band[first * BAND_RATE : (int(seconds[-1]) + 5) * BAND_RATE]
    scale = float(np.abs(piece).max()) or 1.0
    wave = piece / np.float32(scale)
    slope = np.gradient(wave)
    sharp = filter_by_gain(wave, BAND_RATE, lambda f: f**4 / (f**4 + 9.0**4))
    bursts = _envelope(sharp, 0.08)
    swings = _envelope(slope, 0.12)

    def cut(signal: Float32s, width: int) -> Float32s:
        return centred_windows(signal, BAND_RATE, seconds - first, width)

    columns: Columns = {}
    for name, width in (("long", _LONG), ("short", _SHORT)):
        waves = cut(wave, width)
        waves = waves - waves.mean(axis=1, keepdims=True)
        spread = np.sqrt(np.mean(waves**2, axis=1)) + _TINY
        waves /= spread[:, None]
        found = {"size": np.log(spread) + np.float32(np.log(scale))}
        found |= _shape(waves, cut(slope, width) / spread[:, None], cut(bursts, width) / spread[:, None])
        found |= _spectrum(waves, with_bands=width == _LONG)
        if width == _LONG:
            found |= _regularity(waves, "wave") | _regularity(cut(swings, width), "swing")
            found |= _beats(waves, cut(swings, width))
        columns |= {f"{name}_{key}": values.astype(np.float32) for key, values in found.items()}
    return columns


def _envelope(signal: Floats | Float32s, seconds: float) -> Float32s:
    weights = np.hanning(2 * round(seconds * BAND_RATE) + 1)
    return np.sqrt(np.convolve(signal**2, weights / weights.sum(), "same")).astype(np.float32)


def _shape(waves: Float32s, slopes: Float32s, bursts: Float32s) -> Columns:
    """How far the trace is from brief spikes on a resting line."""
    steepness = np.sqrt(np.mean(slopes**2, axis=1)) + _TINY
    slopes = slopes / steepness[:, None]
    found = {
        "mobility": np.log(steepness + 1e-3),
        "roughness": np.log(np.mean(np.diff(slopes) ** 2, axis=1) + 1e-4),
        "sharpness": np.log(bursts.max(axis=1) + 1e-3),
    }
    for name, values in (("wave", waves), ("slope", slopes)):
        squares = values * values
        found[f"{name}_skew"] = np.log1p(np.abs(np.mean(squares * values, axis=1)))
        found[f"{name}_kurtosis"] = np.log(np.mean(squares * squares, axis=1) + 1e-3)
    for name, values in (("wave", np.abs(waves)), ("slope", np.abs(slopes)), ("burst", bursts)):
        ordered = np.sort(values, axis=1)
        width = ordered.shape[1]
        top = ordered[:, width * 97 // 100] + _TINY
        for percent in (20, 50, 80):
            found[f"{name}_p{percent}"] = np.log(ordered[:, width * percent // 100] / top + 1e-2)
    return found


def _spectrum(waves: Float32s, with_bands: bool) -> Columns:
    taper = np.sqrt(np.hanning(waves.shape[1])).astype(np.float32)
    hertz = np.fft.rfftfreq(_LONG, 1 / BAND_RATE)[: _LONG // 3].astype(np.float32)
    power = np.abs(np.fft.rfft(waves * taper, _LONG)[:, : len(hertz)]) ** 2 + _TINY
    power /= power.sum(axis=1, keepdims=True)
    # The weight keeps slow artefacts from being taken for the rhythm.
    weighted = power * np.minimum(hertz, 4) ** 2
    weighted /= weighted.sum(axis=1, keepdims=True)
    peak = hertz[weighted.argmax(axis=1)]
    ratio = hertz / peak[:, None]
    found = {
        "peak": np.log(peak),
        "centre": np.log(np.sum(power * hertz, axis=1) + 0.1),
        "entropy": -np.sum(weighted * np.log(weighted + _TINY), axis=1),
        "at_peak": np.sum(weighted * (np.abs(hertz - peak[:, None]) < 0.5), axis=1),
        "near_peak": np.sum(weighted * ((ratio > 0.7) & (ratio < 1.4)), axis=1),
        "below_peak": np.sum(power * (ratio <= 0.7), axis=1),
    }
    if with_bands:
        shares = np.add.reduceat(power, np.searchsorted(hertz, _BAND_EDGES_HZ), axis=1)
        found |= {f"from_{edge:g}_hz": np.log(shares[:, i] + 1e-4) for i, edge in enumerate(_BAND_EDGES_HZ)}
    return found


def _regularity(windows: Float32s, name: str) -> Columns:
    """The cycle length and how exactly it repeats, from the autocorrelation."""
    size = _LONG + _SHORT
    centred = windows - windows.mean(axis=1, keepdims=True)
    centred /= np.abs(centred).max(axis=1, keepdims=True) + _TINY
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2, size)[:, : _LONGEST_CYCLE + 1]
    correlation = products / (products[:, :1] + _TINY)
    inner = correlation[:, _SHORTEST_CYCLE:-1]
    is_peak = (inner >= correlation[:, _SHORTEST_CYCLE - 1 : -2]) & (
        inner >= correlation[:, _SHORTEST_CYCLE + 1 :]
    )
    peaks = np.where(is_peak, inner, 0)
    best = peaks.max(axis=1)
    cycle = (peaks >= 0.7 * best[:, None]).argmax(axis=1) + _SHORTEST_CYCLE
    return {
        f"{name}_cycle": np.log(cycle / BAND_RATE),
        f"{name}_repeat": best,
        f"{name}_late_repeat": peaks[:, BAND_RATE - _SHORTEST_CYCLE :].max(axis=1),
        f"{name}_trough": correlation.min(axis=1),
        f"{name}_width": np.log(np.cumprod(correlation[:, :40] > 0, axis=1).sum(axis=1) + 1.0),
    }


def _beats(waves: Float32s, swings: Float32s) -> Columns:
    names = ("count", "pause", "interval_spread", "height_spread", "correlation", "width", "rest")
    values = np.zeros((len(waves), len(names)), dtype=np.float32)
    _measure_beats(waves, swings, values)
    return {f"beat_{name}": values[:, index] for index, name in enumerate(names)}


@kernel
def _measure_beats(waves: Float32s, swings: Float32s, out: Float32s) -> None:
    """Take each dominant swing for a beat. Unlike a QRS detector, this also counts fibrillatory waves."""
    size, reach = waves.shape[1], 16
    for row in range(len(waves)):
        wave, swing = waves[row], swings[row]
        least = np.float64(0.4) * np.float64(max(swing.max(), _TINY))
        count = last = pause = widths = 0
        gaps = gap_squares = heights = height_squares = correlation = rest = np.float64(0)
        for i in range(reach, size - reach):
            if swing[i] < least or swing[i] <= swing[i - 1] or swing[i] < swing[i + 1]:
                continue
            highest, wide = True, 0
            for j in range(i - reach, i + reach + 1):
                highest &= swing[j] <= swing[i]
                wide += int(swing[j] > np.float64(0.6) * swing[i])
            if not highest:
                continue
            if count:
                gaps += i - last
                gap_squares += (i - last) ** 2
                cross, before, now, lowest = np.float64(0), np.float64(_TINY), np.float64(_TINY), swing[i]
                for j in range(-reach, reach + 1):
                    cross += wave[i + j] * wave[last + j]
                    before += wave[last + j] ** 2
                    now += wave[i + j] ** 2
                for j in range(last, i):
                    lowest = min(lowest, swing[j])
                correlation += cross / np.sqrt(before * now)
                rest += lowest / swing[i]
            heights += swing[i]
            height_squares += swing[i] ** 2
            widths += wide
            pause = max(pause, i - last)
            count, last = count + 1, i
        out[row, 0] = math.log(count + 1.0)
        out[row, 1] = math.log(max(pause, size - last) / BAND_RATE)
        if count > 1:
            out[row, 2] = np.sqrt(max(0.0, gap_squares * (count - 1) / (gaps * gaps) - 1))
            out[row, 3] = np.sqrt(max(0.0, height_squares * count / (heights * heights) - 1))
            out[row, 4] = correlation / (count - 1)
            out[row, 6] = rest / (count - 1)
        out[row, 5] = widths / max(count, 1) / reach
