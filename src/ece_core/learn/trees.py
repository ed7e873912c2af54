"""Boosted trees as plain arrays, so that a shipped model needs no training library to predict."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ece_core.support.arrays import Bools, Float32s, Floats, Ints, Labels
from ece_core.support.lanes import lane_kernel, lanes, select

LEAF = -1
_IN_CACHE = 512  # cases


@dataclass(frozen=True, eq=False)
class TreeEnsemble:
    """A fitted classifier of two classes; `training.boosting.fit_trees` makes one."""

    roots: Ints  # a tree's nodes follow its root, and a node's children follow it
    features: NDArray[np.int32]  # of each node; LEAF at a leaf
    thresholds: Floats  # a value up to this goes left
    missing_left: Bools
    steps: NDArray[np.int32]  # from a node to its two children: small numbers, which compress well
    leaf_values: Float32s  # in the nodes' order
    inputs: Labels  # the features' names

    def to_arrays(self, prefix: str = "") -> dict[str, NDArray[Any]]:
        """For `store.save_arrays`. Prefixes let several models share one file."""
        return {prefix + item.name: getattr(self, item.name) for item in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], prefix: str = "") -> Self:
        return cls(**{item.name: arrays[prefix + item.name] for item in fields(cls)})

    def log_odds(self, inputs: Mapping[str, NDArray[Any]] | NDArray[np.void]) -> Floats:
        """Of the second class, from named columns. They are rounded to single precision, as in training."""
        names, used, values, steps = self._nodes
        columns = np.array([inputs[name] for name in names], np.float32)
        sums = np.zeros(columns.shape[1], np.float32)
        roots = np.append(self.roots, len(self.features))
        _add_leaves(columns, roots, used, values, self.missing_left, steps, sums)
        return sums.astype(np.float64)

    @cached_property
    def _nodes(self) -> tuple[list[str], Ints, Float32s, Ints]:
        """The inputs in use, and each node's column, threshold or leaf value, and children."""
        is_leaf = self.features == LEAF
        used = np.unique(np.append(self.features[~is_leaf], 0))
        values = np.clip(self.thresholds, -1e38, 1e38).astype(np.float32)
        values = np.where(values > self.thresholds, np.nextafter(values, np.float32(-np.inf)), values)
        values[is_leaf] = self.leaf_values
        columns = np.where(is_leaf, LEAF, np.searchsorted(used, self.features))
        return self.inputs[used].tolist(), columns, values, self.steps.astype(np.int64)


@lane_kernel
def _add_leaves(
    inputs: Float32s,
    roots: Ints,
    columns: Ints,
    values: Float32s,
    missing_left: Bools,
    steps: Ints,
    sums: Float32s,
) -> None:
    """Each node chooses between its children's results, from the leaves up.

    For trees this small, that is several times as fast as leading each case down its own path.
    """
    largest = 1
    for tree in range(len(roots) - 1):
        largest = max(largest, roots[tree + 1] - roots[tree])
    results = np.empty((largest, _IN_CACHE), np.float32)
    for first in range(0, len(sums), _IN_CACHE):
        totals = sums[first : first + _IN_CACHE]
        for tree in range(len(roots) - 1):
            root = roots[tree]
            for node in range(roots[tree + 1] - 1, root - 1, -1):
                value, result = values[node], results[node - root]
                if columns[node] == LEAF:
                    for i in lanes(len(totals)):
                        result[i] = value
                    continue
                x = inputs[columns[node]][first:]
                left, right = results[node - root + steps[node, 0]], results[node - root + steps[node, 1]]
                if missing_left[node]:
                    for i in lanes(len(totals)):
                        result[i] = select(x[i] > value, right[i], left[i])
                else:
                    for i in lanes(len(totals)):
                        result[i] = select(x[i] <= value, left[i], right[i])
            for i in lanes(len(totals)):
                totals[i] += results[0, i]
