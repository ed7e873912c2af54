"""Correlation sums: the share of the pairs of templates that lie within each radius."""

import numpy as np
from numpy.typing import ArrayLike

from ece_core.measures.arguments import as_radii, as_series, as_whole
from ece_core.measures.levels import Indices, levels_of, reach_of
from ece_core.measures.neighbour_kernels import BITS, WORDS, Words, count_on_diagonals, diagonal_room
from ece_core.measures.neighbours import MAX_TEMPLATE_LENGTH, Counting, sum_over_blocks
from ece_core.support.arrays import Floats, Ints
from ece_core.support.jit import kernel

_RADII_AT_ONCE = 64  # bounds the memory


@kernel
def _lay_out(of_sample: Indices, delay: int, theiler: int) -> tuple[Indices, Words]:
    """Lay the series out so that its delay is 1, and mark the diagonals outside the Theiler window.

    The runs x[0::delay], x[1::delay], ... follow each other, with "no sample" before each. The gaps are so
    wide that no diagonal holds both a pair within the window and one outside it.
    """
    size = len(of_sample) - 1
    run = -(-size // delay) + theiler // delay + 1
    samples = np.empty(run * delay - theiler // delay, np.uint32)
    wanted = np.empty((run * delay // BITS + 2) * WORDS, np.uint64)
    for place in range(len(samples)):
        samples[place] = of_sample[size]
    for phase in range(delay):
        place = 1 + phase * run
        for sample in range(phase, size, delay):
            samples[place] = of_sample[sample]
            place += 1
    for word in range(len(wanted)):
        wanted[word] = ~np.uint64(0)
    for apart in range(-theiler, theiler + 1):
        diagonal = abs(apart % delay * run + apart // delay)
        wanted[diagonal >> 6] &= ~(np.uint64(1) << np.uint64(diagonal & 63))
    return samples, wanted


def _reach_by_sample_in_numpy(reach: Indices, samples: Indices) -> tuple[Indices, Ints]:
    is_new = np.ones(len(reach), np.bool_)
    is_new[1:] = (reach[1:, :, 1] != reach[:-1, :, 1]).any(axis=1)
    return reach[is_new].take(samples, axis=1), is_new.cumsum() - 1


@kernel(twin=_reach_by_sample_in_numpy)
def _reach_by_sample(reach: Indices, samples: Indices) -> tuple[Indices, Ints]:
    """With each radius's place in it: on a quantised series, many reach no further than the one before."""
    by_sample, places = np.empty((len(reach), len(samples), 2), np.uint32), np.empty(len(reach), np.int64)
    count = 0
    for which in range(len(reach)):
        is_new = which == 0
        for level in range(reach.shape[1] if which else 0):
            is_new |= reach[which, level, 1] != reach[which - 1, level, 1]
        if is_new:
            for sample in range(len(samples)):
                level = samples[sample]
                by_sample[count, sample, 0], by_sample[count, sample, 1] = (
                    reach[which, level, 0],
                    reach[which, level, 1],
                )
            count += 1
        places[which] = count - 1
    return by_sample[:count], places


def count_pairs(x: Floats, radii: Floats, dims: int, delay: int, theiler: int, least: int = 1) -> Ints:
    """The matching pairs as (dimension, radius). `dims` must have a pair. Those under `least` are 0."""
    if len(radii) > _RADII_AT_ONCE:
        parts = np.split(radii, range(_RADII_AT_ONCE, len(radii), _RADII_AT_ONCE))
        return np.hstack([count_pairs(x, part, dims, delay, theiler, least) for part in parts])
    values, of_sample = levels_of(x)
    samples, wanted = _lay_out(of_sample, delay if dims > 1 else 1, theiler)
    by_level = reach_of(values, radii)
    reach, places = _reach_by_sample(by_level, samples)
    by_sorting = least == 1 and theiler == 0  # then the levels alone give the first dimension

    def start_counting() -> Counting:
        room, row_of = diagonal_room(dims, len(values))
        counts = np.zeros((len(reach), dims), np.int64)
        return counts, lambda start: count_on_diagonals(
            samples, start, reach, wanted, least, by_sorting, room, row_of, counts
        )

    blocks, pairs = range(0, len(samples), BITS), len(samples) ** 2 * len(reach)
    changes = sum_over_blocks(start_counting, blocks, pairs).take(places, axis=0)
    if by_sorting:
        repeats = np.bincount(of_sample[:-1])
        below = np.append(0, repeats.cumsum())
        changes[:, 0] = ((below[by_level[:, :-1, 1]] - below[by_level[:, :-1, 0]]) @ repeats - len(x)) // 2
    return (changes if least == dims else changes.cumsum(axis=1)).T


def pair_total(size: int, dim: int, delay: int, theiler: int) -> float:
    """How many pairs the correlation sums of this dimension are a share of."""
    apart = max(size - theiler - 1 - (dim - 1) * delay, 0)
    return apart * (apart + 1) / 2


def correlation_sums(
    x: ArrayLike, radii: ArrayLike, max_dim: int = 10, delay: int = 1, theiler: int = 0
) -> Floats:
    """Grassberger and Procaccia's C(r) in the maximum norm, for every dimension up to `max_dim`.

    Dimension d has M = N - (d - 1) × delay templates (x[i], x[i + delay], ...), and all of them take part.
    C(r) is the share of the (M - theiler)(M - theiler - 1) / 2 pairs with j - i > theiler whose coordinates
    all have |a - b| <= r. No template is paired with itself.

    Parameters
    ----------
    x : array-like
        Finite values.
    radii : array-like
        In the units of x, in any order.
    max_dim, delay, theiler : int
        The largest dimension, the step between coordinates, and the Theiler window, both in points.

    Returns
    -------
    ndarray of shape (max_dim, len(radii))
        Row d - 1 is dimension d. It is NaN where that dimension has no pair.

    References
    ----------
    Grassberger & Procaccia (1983), Physica D 9, 189. https://doi.org/10.1016/0167-2789(83)90298-1

    Examples
    --------
    Of the ten pairs, four lie within 1 of each other and seven within 2.

    >>> correlation_sums([0, 1, 2, 3, 4], [1, 2], max_dim=1).tolist()
    [[0.4, 0.7]]
    """
    x, radii = as_series(x), as_radii(radii, "radii")
    max_dim = as_whole(max_dim, "max_dim", 1, MAX_TEMPLATE_LENGTH)
    delay, theiler = as_whole(delay, "delay", 1), as_whole(theiler, "theiler", 0)
    totals = np.array([pair_total(len(x), dim, delay, theiler) for dim in range(1, max_dim + 1)])
    sums = np.full((max_dim, len(radii)), np.nan)
    if dims := int(np.count_nonzero(totals)):
        sums[:dims] = count_pairs(x, radii, dims, delay, theiler) / totals[:dims, None]
    return sums
