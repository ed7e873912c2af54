"""Classification trees and random forests, quick enough to be grown again for each permutation of a test.

They are CART, as in scikit-learn, whose forest took 14 times as long in a study of 10,000 rows.
A feature with over 256 values is cut only between 256 bins of equal count.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from ece_core.support.arrays import Floats, Ints
from ece_core.support.jit import kernel
from ece_core.support.tasks import checkpoint

# A node's feature, its threshold, the step to its left child (the right one follows), its classes' shares.
Trees = dict[str, NDArray[Any]]

_BINS = 256
_LEAF = -1
_DE_BRUIJN = 0x077CB531  # times a single bit, its top five bits tell which
_BIT_PLACES = np.argsort([(_DE_BRUIJN << place >> 27) & 31 for place in range(32)])
_DRAWS_A_CALL = 100_000
_MOST_ROWS_A_TREE = 10_000


def _binned(rows: Floats) -> tuple[NDArray[np.uint8], Floats, Floats]:
    """Each feature's bin in each row, and each bin's least and greatest value."""
    columns = np.ascontiguousarray(rows.T)
    bins, ends = np.empty(columns.shape, np.uint8), np.zeros((2, len(columns), _BINS))
    _fill_bins(columns, np.argsort(columns, axis=1), bins, ends[0], ends[1])
    return bins, ends[0], ends[1]


def _grow(rows: Floats, codes: Ints, count: int, tried: int, least_leaf: int, seed: int) -> Trees:
    bins, lows, highs = _binned(rows)
    random, is_forest = np.random.default_rng(seed), count > 1
    drawn = min(len(rows), _MOST_ROWS_A_TREE)
    whole = np.arange(len(rows) + 1.0)
    # What a class of n rows adds to a node's purity: n² for Gini's index, and n log n for the entropy.
    terms = whole**2 if is_forest else whole * np.log(np.maximum(whole, 1))
    parts, at_once = [], max(_DRAWS_A_CALL // drawn, 1)
    for first in range(0, count, at_once):
        checkpoint()
        size = min(at_once, count - first)
        draws = random.integers(len(rows), size=(size, drawn)) if is_forest else np.arange(len(rows))[None]
        room = 2 * draws.size
        nodes = (
            np.empty(room, np.int32),
            np.zeros(room),
            np.zeros(room, np.int32),
            np.zeros((room, codes.max() + 1), np.float32),
        )
        sizes = np.empty(size, np.int64)
        rule = tried, least_leaf, is_forest, int(random.integers(1 << 31))
        _grow_trees(bins, lows, highs, codes, draws, terms, *rule, *nodes, sizes)
        parts.append((*(part[: sizes.sum()].copy() for part in nodes), sizes))
    names = ("features", "thresholds", "steps", "shares", "sizes")
    return {
        name: np.concatenate(arrays) for name, arrays in zip(names, zip(*parts, strict=True), strict=True)
    }


def grow_tree(rows: Floats, codes: Ints, seed: int) -> Trees:
    """By the entropy, with at least 3 rows a leaf. Classes are numbers from 0, and no value is missing."""
    return _grow(rows, codes, 1, rows.shape[1], 3, seed)


def grow_forest(rows: Floats, codes: Ints, seed: int) -> Trees:
    """Breiman's: 100 full trees on bootstrap samples, trying the root of the number of features at a node."""
    return _grow(rows, codes, 100, max(int(rows.shape[1] ** 0.5), 1), 1, seed)


def vote(trees: Mapping[str, NDArray[Any]], rows: Floats) -> Floats:
    """Each row's probability of each class. Raises `ValueError` for trees that lead out of their arrays."""
    features, steps = (np.ascontiguousarray(trees[name], np.int32) for name in ("features", "steps"))
    thresholds, shares = np.asarray(trees["thresholds"], float), np.asarray(trees["shares"], np.float32)
    sizes, forks = np.asarray(trees["sizes"], np.int64), np.flatnonzero(features != _LEAF)
    if not (
        features.shape == steps.shape == thresholds.shape == shares.shape[:-1] == (sizes.sum(),)
        and sizes.ndim == 1
        and sizes.min() > 0
        and features.min() >= _LEAF
        and features.max() < rows.shape[1]
        and ((steps[forks] > 0) & (forks + steps[forks] + 1 < len(steps))).all()
    ):
        raise ValueError("the trees are not whole")
    sums = np.zeros((len(rows), shares.shape[1]))
    _add_votes(np.ascontiguousarray(rows), features, thresholds, steps, shares, sizes, sums)
    return sums / sums.sum(axis=1, keepdims=True)


@kernel
def _fill_bins(columns: Floats, orders: Ints, bins: NDArray[np.uint8], lows: Floats, highs: Floats) -> None:
    count = columns.shape[1]
    for feature in range(len(columns)):
        column, order = columns[feature], orders[feature]
        distinct = 1
        for place in range(1, count):
            distinct += column[order[place]] != column[order[place - 1]]
        number, last = 0, column[order[0]]
        lows[feature, 0] = last
        for place in range(count):
            value = column[order[place]]
            if value != last and (distinct <= _BINS or place * _BINS >= (number + 1) * count):
                number += 1
                lows[feature, number] = value
            bins[feature, order[place]] = number
            highs[feature, number] = last = value


@kernel
def _grow_trees(
    bins: NDArray[np.uint8],
    lows: Floats,
    highs: Floats,
    codes: Ints,
    draws: Ints,
    terms: Floats,
    tried: int,
    least_leaf: int,
    by_gini: bool,
    state: int,
    features: NDArray[np.int32],
    thresholds: Floats,
    steps: NDArray[np.int32],
    shares: NDArray[np.float32],
    sizes: Ints,
) -> None:
    # Indices are unsigned, which spares a test for negative ones at each step.
    feature_count, row_count = bins.shape
    classes = uint64(shares.shape[1])
    weights, order = np.zeros(row_count, np.int64), np.arange(feature_count)
    members = np.zeros(row_count, np.int64)  # a row, its weight and its class in one number
    spare, pending = np.zeros(row_count, np.int64), np.zeros(3 * row_count + 3, np.int64)
    counts, filled = np.zeros(_BINS * shares.shape[1], np.int64), np.zeros(_BINS // 32, np.int64)
    totals, left = np.zeros(shares.shape[1], np.int64), np.zeros(shares.shape[1], np.int64)
    free = 0
    for tree in range(len(draws)):
        for place in range(draws.shape[1]):
            weights[draws[tree, place]] += 1
        size = 0
        for row in range(row_count):
            members[size] = row << 32 | weights[row] << 16 | codes[row]
            size += weights[row] > 0
            weights[row] = 0
        root, depth = free, 3
        pending[0], pending[1], pending[2] = root, 0, size
        free += 1
        while depth:
            depth -= 3
            node, start, stop = pending[depth], pending[depth + 1], pending[depth + 2]
            total = largest = 0
            for code in range(classes):
                totals[code] = 0
            for place in range(start, stop):
                member = members[uint64(place)]
                totals[member & 0xFFFF] += member >> 16 & 0xFFFF
            for code in range(classes):
                total, largest = total + totals[code], max(largest, totals[code])

            best, chosen, below, above = -np.inf, _LEAF, 0, 0
            seen = 0
            while largest < total and seen < feature_count and (seen < tried or chosen == _LEAF):
                state = (state * 1103515245 + 12345) & 0x7FFFFFFF
                pick = seen + (state * (feature_count - seen) >> 31)
                order[seen], order[pick] = order[pick], order[seen]
                feature = order[seen]
                seen += 1
                for place in range(start, stop):
                    member = members[uint64(place)]
                    held = bins[uint64(feature), uint64(member >> 32)]
                    filled[held >> 5] |= 1 << (held & 31)
                    counts[held * classes + uint64(member & 0xFFFF)] += member >> 16 & 0xFFFF
                for code in range(classes):
                    left[code] = 0
                on_left, last, first, second = 0, 0, 0.0, 0.0
                for word in range(_BINS // 32):
                    bits, filled[word] = filled[word], 0
                    while bits:
                        number = 32 * word + _BIT_PLACES[((bits & -bits) * _DE_BRUIJN >> 27) & 31]
                        bits &= bits - 1
                        on_right = total - on_left
                        if on_left >= least_leaf and on_right >= least_leaf:
                            if by_gini:
                                purity = (first * on_right + second * on_left) / (on_left * on_right)
                            else:
                                purity = first - terms[on_left] + second - terms[on_right]
                            if purity > best:
                                best, chosen, below, above = purity, feature, last, number
                        last, first, second = number, 0.0, 0.0
                        for code in range(classes):
                            cell = uint64(number) * classes + code
                            on_left += counts[cell]
                            left[code] += counts[cell]
                            counts[cell] = 0
                            first += terms[uint64(left[code])]
                            second += terms[uint64(totals[code] - left[code])]

            features[node] = chosen
            if chosen == _LEAF:
                for code in range(classes):
                    shares[node, code] = totals[code] / total
                continue
            thresholds[node], steps[node] = (highs[chosen, below] + lows[chosen, above]) / 2, free - node
            middle, moved = start, 0
            for place in range(start, stop):  # without a branch, which would be mispredicted
                members[uint64(middle)] = spare[uint64(moved)] = member = members[uint64(place)]
                goes_left = bins[uint64(chosen), uint64(member >> 32)] <= below
                middle, moved = middle + goes_left, moved + 1 - goes_left
            for place in range(moved):
                members[uint64(middle + place)] = spare[place]
            pending[depth], pending[depth + 1], pending[depth + 2] = free, start, middle
            pending[depth + 3], pending[depth + 4], pending[depth + 5] = free + 1, middle, stop
            depth, free = depth + 6, free + 2
        sizes[tree] = free - root


@kernel
def _add_votes(
    rows: Floats,
    features: NDArray[np.int32],
    thresholds: Floats,
    steps: NDArray[np.int32],
    shares: NDArray[np.float32],
    sizes: Ints,
    sums: Floats,
) -> None:
    root = 0
    for size in sizes:
        for row in range(len(rows)):
            node = root
            while features[node] != _LEAF:
                node += steps[node] + (rows[row, features[node]] > thresholds[node])
            for code in range(shares.shape[1]):
                sums[row, code] += shares[node, code]
        root += size
