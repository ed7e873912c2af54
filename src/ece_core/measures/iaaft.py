"""IAAFT surrogates (Schreiber & Schmitz 1996): the same values, with the same linear correlations.

They stand for linear Gaussian noise seen through a rising curve. As published they come out noisier than
such a series if it is skewed or quantised, and are then rejected most of the time. Two departures mend
that: the correlations are matched on the scale on which the series is most linear, and for a quantised
series the iteration works on the values and the spectrum as they were before rounding.

As published they are also too regular. Forcing the values on a draw bends it, which stretches its steps at
some levels and shrinks them at others: for AR(1), SampEn is low by a whole SD. So the first rounds bring
the values near by moving mainly the strong frequencies, which is where such a series' histogram comes from.
"""

from statistics import NormalDist

import numpy as np

from ece_core.measures.embedding import delay_vectors
from ece_core.support.arrays import Floats
from ece_core.support.tasks import checkpoint

_MOST_ROUNDS = 80
_GENTLE_ROUNDS = 20
_STRIDE = 2  # of a gentle round, at the strong frequencies
_STRONG = 3  # times the mean power
_CORRECTION_ROUNDS = 20
_LINEAR_ORDER = 6
_MOST_EXCESS = 1.5  # of the surrogates' linear prediction error over the series'
_REPEATS_IF_QUANTISED = 4  # points for each distinct value


class Iaaft:
    """What all surrogates of one series share."""

    def __init__(self, x: Floats) -> None:
        self._values = np.sort(x)
        scales = _scales(x)
        scale = min(scales, key=_linear_error)
        self._straight = np.sort(scale - scale.mean()) / scale.std()
        self._amplitudes = np.abs(np.fft.rfft(self.straightened(x)))
        power = _smoothed(self._amplitudes**2)
        self._gains = _STRIDE * np.minimum(power / (_STRONG * power.mean()), 1)
        self._shape, self._rounds = self._straight, (_GENTLE_ROUNDS, _MOST_ROUNDS)
        if len(np.unique(self._straight.round(9))) * _REPEATS_IF_QUANTISED <= len(x):
            published = self._amplitudes, self._shape, self._rounds
            # Normal scores say nothing of the steps' widths, so a draw has no shape to be given.
            self._shape = _unrounded(self._straight)
            self._rounds = 0 if scale is scales[1] else _GENTLE_ROUNDS, 0
            self._amplitudes = self._before_rounding()
            # A raw ECG is so far from Gaussian that only the published iteration comes near its spectrum.
            if self._pilot_error() > _MOST_EXCESS * _linear_error(scale):
                self._amplitudes, self._shape, self._rounds = published

    def straightened(self, x: Floats) -> Floats:
        """The series, or one of its surrogates, on the scale on which their spectra match."""
        return _in_order_of(x, self._straight)

    def draw(self, random: np.random.Generator) -> Floats:
        return _in_order_of(self._iterated(random, self._amplitudes), self._values)

    def _iterated(self, random: np.random.Generator, amplitudes: Floats) -> Floats:
        surrogate = _with_spectrum(random.standard_normal(len(self._values)), amplitudes)
        spectrum, (gentle_rounds, plain_rounds) = np.fft.rfft(surrogate), self._rounds
        for _ in range(gentle_rounds):
            checkpoint()
            spectrum += self._gains * np.fft.rfft(_in_order_of(surrogate, self._shape) - surrogate)
            spectrum *= amplitudes / np.maximum(np.abs(spectrum), 1e-100)
            surrogate = np.fft.irfft(spectrum, len(surrogate))
        for _ in range(plain_rounds):
            checkpoint()
            previous = surrogate
            surrogate = _with_spectrum(_in_order_of(surrogate, self._shape), amplitudes)
            if np.array_equal(surrogate, previous):
                break
        return surrogate

    def _pilot_error(self) -> float:
        random = np.random.default_rng(1)
        return float(np.mean([_linear_error(self.straightened(self.draw(random))) for _ in range(3)]))

    def _before_rounding(self) -> Floats:
        """The amplitudes that become the series' own, once rounding to its values has added its noise."""
        random, amplitudes = np.random.default_rng(0), self._amplitudes
        wanted = _smoothed(amplitudes**2)
        for done in range(_CORRECTION_ROUNDS):
            trial = self.straightened(self._iterated(random, amplitudes))
            # The last rounds average out the trials' chance.
            gain = 0.5 if 2 * done < _CORRECTION_ROUNDS else 0.2
            amplitudes = amplitudes * (wanted / _smoothed(np.abs(np.fft.rfft(trial)) ** 2)) ** gain
        return amplitudes


def _unrounded(rising: Floats) -> Floats:
    """Equal values spread evenly over the step that they were rounded to.

    A draw of another shape would be rounded in steps of unequal width, which lowers its entropy.
    """
    levels, counts = np.unique(rising.round(9), return_counts=True)
    inner = (levels[1:] + levels[:-1]) / 2
    edges = np.r_[2 * levels[0] - inner[0], inner, 2 * levels[-1] - inner[-1]]
    return np.interp(np.arange(len(rising)) + 0.5, np.r_[0, counts.cumsum()], edges)


def _in_order_of(x: Floats, rising: Floats) -> Floats:
    arranged = np.empty_like(rising)
    arranged[np.argsort(x)] = rising
    return arranged


def _with_spectrum(x: Floats, amplitudes: Floats) -> Floats:
    spectrum = np.fft.rfft(x)
    return np.fft.irfft(spectrum * (amplitudes / np.maximum(np.abs(spectrum), 1e-100)), len(x))


def _smoothed(power: Floats) -> Floats:
    """A running mean over an eighth of the spectrum, kept above 0."""
    reach = len(power) // 32 + 1
    for _ in range(2):
        totals = np.cumsum(np.pad(power, (reach + 1, reach), "reflect"))
        power = (totals[2 * reach + 1 :] - totals[: -2 * reach - 1]) / (2 * reach + 1)
    return np.maximum(power, 1e-12 * power.max())


def _scales(x: Floats) -> list[Floats]:
    """The values as they are, their normal scores, and their logarithms if they have any."""
    _, level, counts = np.unique(((x - x.mean()) / x.std()).round(9), return_inverse=True, return_counts=True)
    shares = (np.cumsum(counts) - counts / 2) / len(x)
    scores = np.array(list(map(NormalDist().inv_cdf, shares.tolist())))[level]
    return [x, scores, np.log(x)] if x.min() > 0 else [x, scores]


def _linear_error(x: Floats) -> float:
    """The share of the variance that an autoregression leaves. Bending a Gaussian process only raises it."""
    rows = delay_vectors((x - x.mean()) / x.std(), _LINEAR_ORDER + 1, 1)
    past, present = rows[:, :-1], rows[:, -1]
    return float(np.var(present - past @ np.linalg.lstsq(past, present)[0]))
