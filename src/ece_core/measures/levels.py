"""Samples as levels, their ranks among the distinct values, and the levels within r of each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ece_core.measures.sharing import shared
from ece_core.support.arrays import Floats, Ints
from ece_core.support.jit import kernel

Indices = NDArray[np.uint32]  # unsigned, which spares the kernels the test for a negative index

_GOLDEN = 0x61C8864680B583EB  # 2^64 / φ², which spreads keys evenly


class Levels(NamedTuple):
    values: Floats  # distinct and rising; the level len(values) is "no sample", and matches nothing
    of_sample: Indices  # with "no sample" after the last


@kernel
def _number_distinct(
    x: Floats, keys: NDArray[np.uint64], slots: Indices, distinct: Floats, of_sample: Indices
) -> int:
    """Number the distinct values from 1 by a hash table, so that only they need sorting."""
    count, last = 0, np.uint64(len(slots) - 1)
    for sample in range(len(x)):
        mixed = (keys[sample] ^ keys[sample] >> np.uint64(32)) * np.uint64(_GOLDEN)
        slot = mixed >> np.uint64(32) & last
        while slots[slot] and distinct[slots[slot]] != x[sample]:
            slot = slot + np.uint64(1) & last
        if not slots[slot]:
            count += 1
            slots[slot], distinct[count] = count, x[sample]
        of_sample[sample] = slots[slot]
    return count


@kernel
def _renumber(order: Ints, level_of: Indices, of_sample: Indices) -> None:
    for level in range(len(order)):
        level_of[order[level] + 1] = level
    for sample in range(len(of_sample) - 1):
        of_sample[sample] = level_of[of_sample[sample]]
    of_sample[-1] = len(order)


@shared
def levels_of(x: Floats) -> Levels:
    x = x + 0.0  # which makes -0 and 0 one key
    slots = np.zeros(2 << len(x).bit_length(), np.uint32)
    distinct, of_sample = np.empty(len(x) + 1), np.empty(len(x) + 1, np.uint32)
    distinct = distinct[1 : _number_distinct(x, x.view(np.uint64), slots, distinct, of_sample) + 1]
    order = distinct.argsort()
    _renumber(order, slots, of_sample)
    return Levels(distinct[order], of_sample)


@kernel
def _find_reach(values: Floats, radii: Floats, reach: Indices) -> None:
    # The test is on the rounded difference, as in |a - b| <= r: a + r rounds differently.
    for which in range(len(radii)):
        stop = 0
        for level in range(len(values)):
            while stop < len(values) and values[stop] - values[level] <= radii[which]:
                reach[which, stop, 0] = level
                stop += 1
            reach[which, level, 1] = stop


def reach_of(values: Floats, radii: Floats) -> Indices:
    """For each radius and level, the first level within the radius and the first beyond it."""
    reach = np.zeros((len(radii), len(values) + 1, 2), np.uint32)
    _find_reach(values, radii, reach)
    return reach
