"""The detectors judge short cells of a record. Here cells are pooled with their neighbours."""

import numpy as np

from ece_core.support.arrays import Floats

_FARTHEST = 32  # cells on either side


class Pooled:
    """Sums over runs of cells, for each row of `values`. A run is cut short at the ends."""

    def __init__(self, values: np.ndarray) -> None:
        self._count = count = values.shape[1]
        self._so_far = np.zeros((len(values), count + 2 * _FARTHEST + 1))
        np.cumsum(values, axis=1, dtype=float, out=self._so_far[:, _FARTHEST + 1 : _FARTHEST + 1 + count])
        self._so_far[:, _FARTHEST + 1 + count :] = self._so_far[:, _FARTHEST + count, None]

    def sums(self, before: int, after: int, rows: list[int] | slice = slice(None)) -> Floats:
        so_far, first, stop = self._so_far[rows], _FARTHEST - before, _FARTHEST + after + 1
        return so_far[:, stop : stop + self._count] - so_far[:, first : first + self._count]
