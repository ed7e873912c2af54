"""Seeded series whose nature is known, for the tests and the determinism benchmark.

The dimensions and exponents are exact, or the usual published ones (Sprott, Chaos and Time-Series
Analysis, 2003, appendix A).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from ece_core.records.memory import MemoryRecord
from ece_core.records.model import Lead
from ece_core.series.model import Series
from ece_core.series.selection import Selection
from ece_core.series.source import select
from ece_core.support.arrays import Floats

State = tuple[float, ...]
Maker = Callable[[int, int], Floats]  # called with the number of points and a seed
_SETTLING = 1000


def generic_series(x: Floats, dim: int = 2, delay: int | str = 1) -> Series:
    """The values as `--kind generic --points all` would read them."""
    leads = (Lead("x", "", None, len(x), is_ecg=False),)
    record = MemoryRecord([x], name="x", title="x", source="", format="array", leads=leads, synthetic=True)
    return select(record, Selection(points="all", dim=dim, delay=delay))


def _orbit(advance: Callable[..., State], start: State, n: int, seed: int) -> Floats:
    state = tuple((start + np.random.default_rng(seed).uniform(0, 0.01, len(start))).tolist())
    values = []
    for _ in range(_SETTLING + n):
        state = advance(*state)
        values.append(state[0])
    return np.array(values[_SETTLING:])


def tent(n: int, seed: int) -> Floats:
    """Just under the slope 2, at which binary fractions run out of digits."""
    return _orbit(lambda x: (1.9999 * min(x, 1 - x),), (0.3,), n, seed)


def lozi(n: int, seed: int) -> Floats:
    return _orbit(lambda x, y: (1 - 1.7 * abs(x) + 0.5 * y, x), (-0.1, 0.1), n, seed)


def ikeda(n: int, seed: int) -> Floats:
    def advance(x: float, y: float) -> State:
        angle = 0.4 - 6 / (1 + x * x + y * y)
        # Systems differ in the last bit of these, which would give each its own orbit.
        cos, sin = float(np.float32(math.cos(angle))), float(np.float32(math.sin(angle)))
        return 1 + 0.9 * (x * cos - y * sin), 0.9 * (x * sin + y * cos)

    return _orbit(advance, (0.0, 0.0), n, seed)


def rossler(n: int, seed: int, step: float = 0.5) -> Floats:
    """a = b = 0.2 and c = 5.7, by the midpoint rule."""
    substeps = math.ceil(step / 0.01)
    h = step / substeps

    def advance(x: float, y: float, z: float) -> State:
        for _ in range(substeps):
            u, v, w = x - h / 2 * (y + z), y + h / 2 * (x + 0.2 * y), z + h / 2 * (0.2 + z * (x - 5.7))
            x, y, z = x - h * (v + w), y + h * (u + 0.2 * v), z + h * (0.2 + w * (u - 5.7))
        return x, y, z

    return _orbit(advance, (-9.0, 0.0, 0.0), n, seed)


def mackey_glass(n: int, seed: int, step: int = 6) -> Floats:
    """With a lag of 17, by the trapezoid rule in steps of a quarter."""
    x = [0.9 + float(np.random.default_rng(seed).uniform(0, 0.1))] * 69
    for _ in range((_SETTLING + n) * step * 4):
        feed = sum(0.1 * past / (1 + past**10) for past in (x[-69], x[-68]))
        x.append((x[-1] * (1 - 0.0125) + 0.25 * feed) / (1 + 0.0125))
    return np.array(x[:: step * 4][-n:])


def sine(n: int, seed: int) -> Floats:
    return np.sin(0.21 * np.arange(n) + seed)


def torus(n: int, seed: int) -> Floats:
    angle = 0.21 * np.arange(n) + seed
    return np.sin(angle) + 0.8 * np.sin(angle * (1 + math.sqrt(5)) / 2)


def white(n: int, seed: int) -> Floats:
    return np.random.default_rng(seed).standard_normal(n)


def heavy_tailed(n: int, seed: int) -> Floats:
    """Student's t with two degrees of freedom, which has no variance."""
    return np.random.default_rng(seed).standard_t(2, n)


def pink(n: int, seed: int) -> Floats:
    """1/f noise, cut from a longer run so that its ends do not join."""
    spectrum = np.fft.rfft(white(4 * n, seed))
    return np.fft.irfft(spectrum / np.sqrt(np.maximum(np.arange(len(spectrum)), 1)))[:n]


def random_walk(n: int, seed: int) -> Floats:
    return np.cumsum(white(n, seed))


def _autoregressive(weights: tuple[float, ...], n: int, seed: int) -> Floats:
    x = lfilter([1], [1, *(-weight for weight in weights)], white(_SETTLING + n, seed))[_SETTLING:]
    return x / x.std()


def ar1(n: int, seed: int) -> Floats:
    return _autoregressive((0.9,), n, seed)


def ar2(n: int, seed: int) -> Floats:
    return _autoregressive((1.6, -0.8), n, seed)


def narrow_ar2(n: int, seed: int) -> Floats:
    """A noise that rings for many cycles."""
    return _autoregressive((1.9, -0.99), n, seed)


def smooth_noise(n: int, seed: int) -> Floats:
    """Low-pass filtered noise, which is known to mimic a low dimension."""
    return sosfilt(butter(4, 0.05, output="sos"), white(_SETTLING + n, seed))[_SETTLING:]


def exp_ar2(n: int, seed: int) -> Floats:
    return np.exp(ar2(n, seed))


def rounded_ar2(n: int, seed: int) -> Floats:
    """Like RR intervals of 800 ± 50 ms, timed at 128 Hz."""
    return np.rint((0.8 + 0.05 * ar2(n, seed)) * 128) / 128


def rounded_exp_ar2(n: int, seed: int) -> Floats:
    return np.rint((0.7 + 0.05 * exp_ar2(n, seed)) * 128) / 128


STATIONARY_NOISES: dict[str, Maker] = {
    "white": white,
    "heavy-tailed": heavy_tailed,
    "AR(1)": ar1,
    "AR(2)": ar2,
    "narrow AR(2)": narrow_ar2,
    "low-pass": smooth_noise,
    "exp AR(2)": exp_ar2,
    "AR(2) at 128 Hz": rounded_ar2,
    "exp AR(2) at 128 Hz": rounded_exp_ar2,
}
NOISES: dict[str, Maker] = {**STATIONARY_NOISES, "1/f": pink, "random walk": random_walk}


def ecg_record(x: Floats, fs: float) -> MemoryRecord:
    """These samples as an ECG lead with no annotations."""
    leads = (Lead("II", "mV", fs, len(x)),)
    return MemoryRecord([x], name="x", title="x", source="", format="array", leads=leads, synthetic=True)


# Each wave's time from R, width and height.
_WAVES = (
    (-0.17, 0.025, 0.15),
    (-0.025, 0.008, -0.1),
    (0.0, 0.01, 1.2),
    (0.028, 0.009, -0.25),
    (0.26, 0.05, 0.3),
)


def beating(intervals: Floats, fs: float, heights: Floats | float = 1.0) -> Floats:
    """An ECG of like beats at these intervals, in mV."""
    peaks = np.cumsum(intervals)
    x = np.zeros(round((peaks[-1] + 0.5) * fs))
    for peak, height in zip(peaks, np.broadcast_to(heights, len(peaks)), strict=True):
        near = np.arange(max(round((peak - 0.3) * fs), 0), min(round((peak + 0.5) * fs), len(x)))
        for shift, width, size in _WAVES:
            x[near] += height * size * np.exp(-0.5 * ((near / fs - peak - shift) / width) ** 2)
    return x


def noisy_periodic_ecg(
    seed: int, fs: float, white_mv: float, wander_mv: float = 0, hum_mv: float = 0
) -> Floats:
    """45 beats at one rate, which is no whole number of samples, in steps of 5 µV."""
    random = np.random.default_rng(seed)
    x = beating(np.full(45, random.uniform(0.6, 1.0)), fs)
    turns = 2 * np.pi * np.arange(len(x)) / fs
    x += white_mv * random.standard_normal(len(x)) + hum_mv * np.sin(50 * turns)
    x += wander_mv * np.sin(random.uniform(0.15, 0.35) * turns + seed)
    return np.rint(x * 200) / 200


def drifting_rr(n: int, seed: int, drift: float) -> Floats:
    """Linear intervals of 800 ± 40 ms, timed at 128 Hz, whose mean moves by `drift` SD in a bent ramp."""
    ramp = np.linspace(0, 1, n) ** np.random.default_rng(seed).uniform(0.5, 2)
    return np.rint((0.8 + 0.04 * (_autoregressive((0.9, -0.3), n, seed) + drift * ramp)) * 128) / 128
