"""Samples as levels, their ranks among the distinct values, and the levels within r of each."""

import numpy as np
from numpy.typing import NDArray

from ece_core.measures.sharing import in_order, shared
from ece_core.support.arrays import Floats
from ece_core.support.jit import kernel

Indices = NDArray[np.uint32]  # unsigned, which spares the kernels the test for a negative index

_GOLDEN = 0x61C8864680B583EB  # 2^64 / φ², which spreads keys evenly


# The distinct values, rising, and each sample's level. The level after the highest is "no sample": it follows
# the last sample, and matches nothing.
Levels = tuple[Floats, Indices]


def _assign_levels_by_numpy(x: Floats, ordered: Floats) -> Levels:
    values = np.unique(ordered + 0.0)
    return values, np.append(values.searchsorted(x), len(values)).astype(np.uint32)


@kernel
def _slot_of(value: float, slots: Indices, values: Floats) -> np.uint64:
    """Where a hash table has this value's level plus 1, or else 0."""
    bits, last = np.float64(value + 0.0).view(np.uint64), np.uint64(len(slots) - 1)  # -0 + 0 is 0
    slot = (bits ^ bits >> np.uint64(32)) * np.uint64(_GOLDEN) >> np.uint64(32) & last
    while slots[slot] and values[np.uint64(slots[slot] - 1)] != value:
        slot = slot + np.uint64(1) & last
    return slot


@kernel(twin=_assign_levels_by_numpy)
def _assign_levels(x: Floats, ordered: Floats) -> Levels:
    """Sorting values and looking them up is quicker than sorting their indices."""
    values, of_sample, top = np.empty(len(x)), np.empty(len(x) + 1, np.uint32), 0
    for i in range(len(x)):
        top += 1 if ordered[i] != ordered[max(i - 1, 0)] else 0
        values[top] = ordered[i] + 0.0
    size = 64
    while size < 4 * top:
        size *= 2
    slots = np.zeros(size, np.uint32)
    for level in range(top + 1):
        slots[_slot_of(values[level], slots, values)] = level + 1
    for i in range(len(x)):
        of_sample[i] = max(slots[_slot_of(x[i], slots, values)], 1) - 1  # even NaN stays in bounds
    of_sample[len(x)] = top + 1
    return values[: top + 1], of_sample


@shared
def levels_of(x: Floats) -> Levels:
    return _assign_levels(x, in_order(x))


@kernel
def reach_of(values: Floats, radii: Floats) -> Indices:
    """For each radius and level, the first level within the radius and the first beyond it."""
    reach = np.zeros((len(radii), len(values) + 1, 2), np.uint32)
    for which in range(len(radii)):
        stop = 0
        for level in range(len(values)):
            # The test is on the rounded difference, as in |a - b| <= r: a + r rounds differently.
            while stop < len(values) and values[stop] - values[level] <= radii[which]:
                reach[which, stop, 0] = level
                stop += 1
            reach[which, level, 1] = stop
    return reach
