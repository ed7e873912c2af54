"""Cross-validation folds that keep each record whole.

These are ours, and not scikit-learn's, so that a seed gives the same folds whatever its release.
"""

import numpy as np

from ece_core.support.arrays import Ints


def rows_by_record_and_class(records: Ints, codes: Ints, class_count: int) -> Ints:
    """A table of counts. Records and classes are numbers from 0."""
    cells = np.bincount(records * class_count + codes, minlength=(records.max() + 1) * class_count)
    return cells.reshape(-1, class_count)


def assign_folds(records: Ints, codes: Ints, fold_count: int, seed: int) -> Ints:
    """The fold of each row. Give each row a record of its own for stratified folds by row.

    Records are shuffled, sorted by the rarest class that they hold, and dealt like cards,
    so that each class is spread over the folds as evenly as whole records allow.
    """
    _, numbers = np.unique(records, return_inverse=True)
    holds = rows_by_record_and_class(numbers, codes, codes.max() + 1) > 0
    rarest_first = np.argsort(holds.sum(axis=0), kind="stable")
    stratum = holds[:, rarest_first].argmax(axis=1)
    order = np.lexsort((np.random.default_rng(seed).random(len(holds)), stratum))
    return (np.argsort(order) % fold_count)[numbers]
