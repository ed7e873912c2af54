"""Fitting boosted trees with LightGBM, and keeping them as plain arrays."""

from collections.abc import Sequence
from typing import Any

import lightgbm
import numpy as np
from numpy.typing import ArrayLike

from ece_core.learn.trees import LEAF, TreeEnsemble

_REPEATABLE = {"deterministic": True, "force_col_wise": True, "num_threads": 1, "verbosity": -1}


def fit_trees(
    rows: ArrayLike,
    targets: ArrayLike,
    inputs: Sequence[str],
    weights: ArrayLike | None = None,
    *,
    rounds: int = 100,
    seed: int = 0,
    **parameters: Any,
) -> TreeEnsemble:
    """`inputs` names the columns, and `parameters` are LightGBM's. NaN is a missing value."""
    examples = lightgbm.Dataset(np.asarray(rows), np.asarray(targets, np.int64), weight=weights)
    settings = {"objective": "binary", **_REPEATABLE, "seed": seed, **parameters}
    return ensemble_of(lightgbm.train(settings, examples, rounds), inputs)


def ensemble_of(booster: lightgbm.Booster, inputs: Sequence[str]) -> TreeEnsemble:
    nodes: list[list[Any]] = []  # feature, threshold, whether NaN goes left, steps to the two children
    leaves: list[float] = []

    def add(node: dict[str, Any]) -> int:
        index = len(nodes)
        nodes.append([LEAF, 0.0, False, 0, 0])
        if "leaf_value" in node:
            leaves.append(node["leaf_value"])
            return index
        threshold = node["threshold"]
        # Where training met no NaN, LightGBM takes it as 0.
        missing_left = node["default_left"] if node["missing_type"] == "NaN" else threshold >= 0
        steps = add(node["left_child"]) - index, add(node["right_child"]) - index
        nodes[index] = [node["split_feature"], threshold, missing_left, *steps]
        return index

    roots = np.array([add(tree["tree_structure"]) for tree in booster.dump_model()["tree_info"]], np.int64)
    table = np.array(nodes, dtype=np.float64)
    return TreeEnsemble(
        roots=roots,
        features=table[:, 0].astype(np.int32),
        thresholds=table[:, 1],
        missing_left=table[:, 2].astype(bool),
        steps=table[:, 3:].astype(np.int32),
        leaf_values=np.array(leaves, np.float32),
        inputs=np.array(inputs, dtype=str),
    )
