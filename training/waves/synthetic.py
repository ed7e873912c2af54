"""Synthetic beats in two leads, whose boundaries are exact.

A hundred patients show too few of the shapes that mislead: a low ST segment, a biphasic, notched or flat T,
a U wave, a P on the T, a T that ends later in one lead, and a QT that is long for its rate or its T.
"""

import numpy as np

from ece_core.beats.lwm.network import RATE, TIMES
from ece_core.support.arrays import Float32s, Floats
from training.waves.examples import LATEST_T_END, Examples

_STEP = 1000 / RATE
_TIMES = np.arange(-130, 270, dtype=np.float32) * np.float32(_STEP)  # ms from the onset of the QRS
_T_END_DEVIATIONS = 2.25  # from the peak of T to its end, where it has fallen to a twelfth


def _wave(peak: Floats, rise: Floats, fall: Floats) -> Float32s:
    """Halves of two Gaussians, with the deviations `rise` and `fall`."""
    distance = _TIMES - peak.astype(np.float32)
    distance /= np.where(distance < 0, rise.astype(np.float32), fall.astype(np.float32))
    return np.exp(-0.5 * np.minimum(distance * distance, 60))


def _ramp(start: Floats, stop: Floats) -> Float32s:
    """A smooth step from 0 to 1."""
    share = np.clip((_TIMES - start.astype(np.float32)) / (stop - start).astype(np.float32), 0, 1)
    return share * share * (3 - 2 * share)


class _Draws:
    """Random numbers that broadcast over beat, lead and time: one for each lead, or one for both."""

    def __init__(self, rng: np.random.Generator, count: int, leads: int) -> None:
        self._rng, self._shape = rng, (count, leads, 1)

    def between(self, low: float | Floats, high: float | Floats) -> Floats:
        return low + (high - low) * self._rng.random(self._shape)

    def around(self, median: float, spread: float) -> Floats:
        return median * np.exp(self.normal(spread))

    def normal(self, deviation: float) -> Floats:
        return self._rng.normal(0, deviation, self._shape)

    def chance(self, share: float) -> Floats:
        return (self._rng.random(self._shape) < share).astype(float)

    def sign(self, negative_share: float = 0.5) -> Floats:
        return 1 - 2 * self.chance(negative_share)


def _qrs(lead: _Draws, duration: Floats) -> Float32s:
    """A main wave, and smaller ones that begin and end the complex."""
    first, last = duration * lead.between(0.06, 0.13), duration * lead.between(0.06, 0.15)
    peak = duration * lead.between(0.3, 0.6)
    rise, fall = peak / lead.between(2.6, 4.5), (duration - peak) / lead.between(2.6, 5.5)
    notch = duration * lead.between(0.05, 0.12)
    return (
        _wave(peak, rise, fall)
        + lead.sign(0.75) * lead.around(0.12, 0.8) * _wave(2.6 * first, first, first)
        + lead.sign(0.8) * lead.around(0.22, 0.9) * _wave(duration - 2.6 * last, last, last)
        + lead.chance(0.3) * lead.normal(0.5) * _wave(duration * lead.between(0.35, 0.7), notch, notch)
    )


def _st_t_u(both: _Draws, lead: _Draws, duration: Floats, qt: Floats) -> Float32s:
    room = qt - duration
    height = lead.around(0.22, 0.7) * duration / 100
    # The end of T is the later of the leads'. The lead that has it shows it.
    early = lead.between(0, 1) ** 3 * 0.2 * room
    early -= early.min(axis=1, keepdims=True)
    height *= np.where((early > 0) * lead.chance(0.2), 0.25, 1)
    # T mostly widens with QT. In hypocalcaemia and LQT3 only the ST segment grows.
    fall = np.where(both.chance(0.3), both.around(36, 0.22), room * both.around(0.11, 0.22))
    fall = np.clip(fall * lead.around(1, 0.12), 14, room / 4.6)
    peak = qt - early - _T_END_DEVIATIONS * fall
    rise = np.minimum(fall * lead.around(1.45, 0.28), (peak - duration / 2) / 1.8)
    t = _wave(peak, rise, fall)
    # A first lobe of the other sign makes T biphasic, and one of the same sign notches or broadens it.
    is_biphasic, is_notched = lead.chance(0.22), lead.chance(0.15)
    lobe = np.where(is_biphasic, -lead.around(1.1, 0.6), is_notched * lead.between(0.4, 1.3))
    lobe_peak = np.maximum(peak - fall * lead.between(1.5, 3.4), duration + 0.2 * room)
    lobe_rise = np.minimum(fall * lead.around(1.7, 0.4), (lobe_peak - duration / 2) / 1.5)
    t = (t + lobe * _wave(lobe_peak, lobe_rise, fall * lead.between(0.7, 1.1))) / np.maximum(1, -lobe) ** 0.7
    level = lead.normal(0.35) * lead.around(1, 0.6)
    level += (duration > 125) * lead.between(0, 0.6)  # after a wide QRS the ST segment slopes into T
    st_end = peak + fall * lead.between(-1, 2)
    t += level * _ramp(0.5 * duration, duration) * (1 - _ramp(lead.between(duration, st_end - 50), st_end))
    u_width = both.between(28, 55)
    small_u = np.minimum(
        height * lead.around(0.1, 0.7) + lead.around(0.008, 0.8), 0.7 * height.max(1)[:, None]
    )
    small_u *= both.chance(0.55) * lead.sign(0.2)
    # A large U runs into T, which by convention then ends at the notch between them.
    is_fused = both.chance(0.1) * (qt < 560)
    u_size = np.where(is_fused, height * lead.around(0.8, 0.5), small_u)
    u_peak = np.where(is_fused, qt - 0.7 * fall, qt) + u_width * both.between(1.3, 2.8 - 0.6 * is_fused)
    u = u_size * _wave(u_peak, u_width, both.between(1, 1.6) * u_width)
    return np.where(duration > 125, lead.sign(0.85), lead.sign(0.4)) * (height * t + u)


def _p(both: _Draws, lead: _Draws, rr: Floats) -> Float32s:
    width = both.around(22, 0.25)
    peak = -np.minimum(both.around(115, 0.2) + both.chance(0.2) * both.between(0, 160), 0.42 * rr)
    p = _wave(peak, width, width) + lead.normal(0.45) * _wave(peak + 1.2 * width, 0.7 * width, 0.7 * width)
    return both.chance(0.85) * lead.sign(0.35) * both.around(0.09, 0.5) * lead.around(1, 0.45) * p


def synthetic_beats(count: int, rng: np.random.Generator) -> Examples:
    both, lead = _Draws(rng, count, 1), _Draws(rng, count, 2)
    rr = np.clip(both.around(860, 0.3), 360, 2000)
    duration = np.where(both.chance(0.25), both.between(120, 210), both.between(72, 125))
    qtc = np.where(both.chance(0.3), both.between(330, 720), both.around(415, 0.07))
    qt = qtc * np.cbrt(rr / 1000) + 0.6 * (duration - 100)
    qt = np.clip(qt, duration + 130, LATEST_T_END)
    rr = np.maximum(rr, qt + both.between(60, 160))
    beat = _qrs(lead, duration) + _st_t_u(both, lead, duration, qt) + _p(both, lead, rr)
    beat = np.pad(beat[..., 1:-1].astype(np.float32), ((0, 0), (0, 0), (1, 1)))

    mark = np.rint(duration * both.between(0.2, 0.85) / _STEP) * _STEP
    before, after = (np.maximum(rr * np.exp(both.chance(0.25) * both.normal(0.2)), qt + 40) for _ in range(2))
    places = np.rint((TIMES + mark - _TIMES[0]) / _STEP).astype(np.int64)
    # In an average of beats the next one is blurred, as the intervals differ.
    blur = both.chance(0.6) * both.between(0, 0.03) * rr
    copies = [(1, 0 * rr), (1, before), (1, -after - rr), *((1 / 3, k * blur - after) for k in (-1, 0.2, 1))]
    signals = sum(
        share * np.take_along_axis(beat, np.clip(places + (shift / _STEP).astype(int), 0, len(_TIMES) - 1), 2)
        for share, shift in copies
    )
    boundaries = np.concatenate([-mark, duration - mark, qt - mark], axis=2)[:, 0]
    return Examples(signals, before.ravel(), after.ravel(), boundaries)
