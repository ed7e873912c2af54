"""Series that share chosen properties with the original and are otherwise random."""

from dataclasses import dataclass

import numpy as np

from ece_core.support.arrays import Floats, Ints

IAAFT, PHASE, CYCLE = "iaaft", "phase", "cycle"
_TRIMMED_SHARE = 0.05  # at each end
_MOST_STARTS = 200
# Far from the small seeds that a user's own test noise may come from, which a surrogate would then repeat.
_STREAMS = {IAAFT: 2_718_281_828, PHASE: 3_141_592_653, CYCLE: 1_618_033_988}


def random_stream(kind: str, number: int, seed: int) -> "np.random.Generator":
    """Each surrogate has its own, so that no result depends on the number of threads."""
    return np.random.default_rng([_STREAMS[kind], number, seed])


def _is_quick_length(length: int) -> bool:
    for prime in (2, 3, 5, 7, 11, 13):
        while length % prime == 0:
            length //= prime
    return length == 1


def matched_ends(x: Floats) -> slice:
    """A part of at least 90% of x whose end runs smoothly into its start (Schreiber & Schmitz 2000).

    Fourier surrogates take the series for one turn of a loop, and would spread a jump between its ends
    over their whole length as noise. Only lengths that transform quickly are tried.
    """
    trim = int(len(x) * _TRIMMED_SHARE)
    best, least = slice(0, len(x)), np.inf
    for length in filter(_is_quick_length, range(len(x) - 3, len(x) - 2 * trim - 1, -1)):
        starts = np.arange(min(len(x) - length - 2, max(_MOST_STARTS, trim)))
        # In a true loop, the three points after the part would equal its first three.
        jumps = [x[starts + length + ahead] - x[starts + ahead] for ahead in range(3)]
        mismatch = np.sum([np.diff(jumps, order, axis=0)[0] ** 2 for order in range(3)], axis=0)
        start = int(np.argmin(mismatch))
        if mismatch[start] < least:
            best, least = slice(start, start + length), mismatch[start]
    return best


def phase_randomised(x: Floats, random: np.random.Generator) -> Floats:
    """The same power spectrum, with Gaussian values (Theiler et al. 1992)."""
    spectrum = np.fft.rfft(x)
    turns = np.exp(2j * np.pi * random.random(len(spectrum)))
    turns[0] = 1
    if len(x) % 2 == 0:
        turns[-1] = 1 if turns[-1].real > 0 else -1  # the highest frequency has only a sign
    return np.fft.irfft(spectrum * turns, len(x))


@dataclass(frozen=True, eq=False)
class Cycles:
    """Whole cycles, one after the other, that can be joined in any order without a jump."""

    values: Floats
    joins: Ints  # where each cycle but the first starts

    @property
    def count(self) -> int:
        return len(self.joins) + 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.joins, prepend=0, append=len(self.values))

    def shuffled(self, random: np.random.Generator) -> Floats:
        """The same cycles in a random order (Theiler 1995)."""
        return self.in_order(random.permutation(self.count))

    def in_order(self, order: Ints) -> Floats:
        cycles = np.split(self.values, self.joins)
        return np.concatenate([cycles[index] for index in order])


def _cut(x: Floats, cuts: Ints) -> Cycles:
    return Cycles(x[cuts[0] : cuts[-1]], cuts[1:-1] - cuts[0])


def cycles_by_crossings(x: Floats) -> Cycles | None:
    """Cut where the series rises through its mean, once for each swing from well below to well above."""
    level = (x - x.mean()) / x.std()
    clear = np.flatnonzero(np.abs(level) > 0.3)
    risen = clear[1:][(level[clear[1:]] > 0) & (level[clear[:-1]] < 0)]
    crossings = np.flatnonzero((level[1:] >= 0) & (level[:-1] < 0)) + 1
    cuts = crossings[np.searchsorted(crossings, risen, side="right") - 1]
    return _cut(x, cuts) if len(cuts) > 1 else None


def cycles_by_beats(x: Floats, peaks: Ints, fs: float) -> Cycles | None:
    """Cut an ECG before each P wave, and take away the line through the cuts, as the baseline wanders."""
    if len(peaks) < 2:
        return None
    cuts = np.unique(peaks - round(min(0.25 * fs, 0.35 * float(np.median(np.diff(peaks))))))
    cuts = cuts[(cuts >= 0) & (cuts < len(x))]
    if len(cuts) < 2:
        return None
    reach = round(0.01 * fs)
    levels = [x[max(cut - reach, 0) : cut + reach + 1].mean() for cut in cuts]
    return _cut(x - np.interp(np.arange(len(x)), cuts, levels), cuts)
