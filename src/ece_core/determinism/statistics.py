"""What is compared between a series and its surrogates, and the rank test that compares it."""

from dataclasses import dataclass

import numpy as np

from ece_core.measures.embedding import delay_vectors, nearest_neighbours, spread_indices
from ece_core.support.arrays import Floats

_NEIGHBOURS = 5
_MOST_PREDICTIONS = 5000


def prediction_error(x: Floats, dim: int, delay: int, horizon: int, theiler: int) -> float:
    """How badly the futures of a point's nearest neighbours predict its own, `horizon` points ahead.

    It is the mean absolute error over that of always guessing the mean: 0 is perfect, about 1 is none.
    """
    vectors = delay_vectors(x[:-horizon], dim, delay)
    futures = x[-len(vectors) :]
    queries = spread_indices(len(vectors), _MOST_PREDICTIONS)
    found, _ = nearest_neighbours(vectors, queries, _NEIGHBOURS, theiler)
    guesses = np.where(found >= 0, futures[found], x.mean()).mean(axis=1)
    return float(np.abs(guesses - futures[queries]).mean() / np.abs(x - x.mean()).mean())


def reversal_asymmetry(x: Floats, delay: int) -> float:
    """The skewness of the steps over `delay`. It is 0 if the series looks the same backwards."""
    steps = x[delay:] - x[:-delay]
    size = np.sqrt(np.mean(steps**2))
    return float(np.mean((steps / size) ** 3)) if size else 0.0


@dataclass(frozen=True, eq=False)
class SurrogateTest:
    observed: float
    surrogates: Floats
    two_sided: bool

    @property
    def below(self) -> int:
        """The surrogates at or below the series. A tie, or a missing value, counts against rejecting."""
        return int(np.sum(~(self.surrogates > self.observed)))

    @property
    def above(self) -> int:
        return int(np.sum(~(self.surrogates < self.observed)))

    @property
    def p_value(self) -> float:
        extreme = 2 * (min(self.below, self.above) + 1) if self.two_sided else self.below + 1
        return min(1.0, extreme / (len(self.surrogates) + 1))
