"""What the intervals alone say of each beat: sinus, premature, or part of an irregular rhythm."""

import numpy as np

from ece_core.beats.filters import running_mean, running_quantile
from ece_core.beats.network import Array, Inputs, probabilities_of, shipped
from ece_core.support.arrays import Bools, Floats, Ints
from ece_core.support.blas import one_blas_thread

CLASSES = ("sinus", "supraventricular", "ventricular", "irregular")
REACH = 100  # beats on either side that the inputs depend on
_NEIGHBOURS = 6
_FASTEST_HUMAN = 0.3  # s; a faster heart is an animal's, and is judged as one at rest
_CHUNK = 1 << 13  # beats at once, which then stay in the cache


def timing_inputs(rr: Floats, chosen: Ints | None = None) -> Inputs:
    """The inputs for the beats around these intervals, or for those `chosen`. Nearly all are ratios."""
    logs = np.log(np.maximum(rr, 1e-3))
    usual = running_quantile(logs, 5)
    logs = np.clip(logs, usual - 1.2, usual + 1.2)
    count, edge = len(rr) + 1, _NEIGHBOURS + 1
    # Unknown intervals beyond the ends are taken as usual ones.
    logs = np.r_[np.full(edge, usual[0]), logs, np.full(edge, usual[-1])].astype(np.float32)
    usual = np.pad(usual, edge, "edge").astype(np.float32)

    def at(values: Floats, by: int = 0) -> Floats:
        """For each beat, the value of the interval `by` after the one that it closes."""
        found = values[edge - 1 + by : edge - 1 + by + count]
        return found if chosen is None else found[chosen]

    def around(values: Floats, reach: int) -> Floats:
        means = running_mean(values[edge:-edge], reach)
        return np.concatenate([means[:1], means]) if chosen is None else means[np.maximum(chosen - 1, 0)]

    steps = np.diff(logs, prepend=logs[:1])
    sizes = np.abs(steps)
    log_sizes = np.log(sizes + 0.006)
    two_apart, three_apart = (np.abs(logs - np.roll(logs, by)) for by in (2, 3))
    turns = np.clip(20 * steps, -1, 1)
    scatter = around(log_sizes, 40)
    per_scatter, level = np.exp(-scatter) / 2, around(logs, 40)
    slow = at(running_quantile(logs, 12, 0.85)).astype(np.float32)
    tenfold, middle = 10 * logs, 10 * at(usual)
    inputs = {f"step_{by}": _squashed(at(steps, by) * per_scatter) for by in range(-2, 4)}
    inputs |= {f"interval_{by}": _squashed(at(tenfold, by) - middle) for by in range(-5, 7)}
    return inputs | {
        "pair_to_earlier": _squashed((at(logs) + at(logs, 1) - at(logs, -1) - at(logs, -2)) * per_scatter),
        "to_slow": _squashed(10 * (at(logs) - slow)),
        "usual_to_slow": _squashed(10 * (at(usual) - slow)),
        "usual_to_level": _squashed(10 * (at(usual) - level)),
        "to_earlier": _squashed(10 * (at(logs) - at(usual, -6))),
        "to_later": _squashed(10 * (at(logs) - at(usual, 6))),
        "level": np.where(level < np.log(_FASTEST_HUMAN), np.float32(-0.2), np.clip(level, -0.55, 0.5)),
        "scatter": scatter,
        "scatter_near": around(log_sizes, 7),
        "steady_share": around(1 / (1 + (sizes / 0.03) ** 2), 40),
        "jump_share": around(np.clip(8 * sizes - 1, 0, 1), 40),
        "fall_share": around(np.clip(-8 * steps - 1, 0, 1), 40),
        "moderate_share": around(np.maximum(1 - np.abs(sizes - 0.09) / 0.06, 0), 80),
        "repeats": around(np.log(np.minimum(np.minimum(sizes, two_apart), three_apart) + 0.006), 20),
        "alternation": around(np.log(two_apart + 0.006) - log_sizes, 20),
        "rebounds": around(turns * np.roll(turns, 1), 40),
    }


def _squashed(values: Floats) -> Floats:
    """As it is near 0, and like a root far from it."""
    return values / np.sqrt(1 + np.abs(values))


@one_blas_thread
def timing_probabilities(rr: Floats, wanted: Bools | None = None) -> Array:
    """For each beat around these intervals, the probabilities of `CLASSES`.

    Beats that are not `wanted` count as sinus, and so do all where there are too few to judge.
    """
    found = np.zeros((len(rr) + 1, len(CLASSES)), np.float32)
    found[:, 0] = 1
    wanted = np.ones(len(found), bool) if wanted is None else wanted
    for start in range(0, len(found) if len(rr) > 2 else 0, _CHUNK):
        chosen, first = start + np.flatnonzero(wanted[start : start + _CHUNK]), max(start - 2 * REACH, 0)
        if len(chosen):
            inputs = timing_inputs(rr[first : start + _CHUNK + 2 * REACH], chosen - first)
            found[chosen] = probabilities_of(shipped("timing"), inputs)
    return found
