"""Whether the classes show as clusters to methods that never see them."""

from dataclasses import dataclass

import numpy as np

from ece_core.learn.scores import Score, score_predictions
from ece_core.study.classify.models import Encoder
from ece_core.study.dataset import Dataset
from ece_core.support.arrays import Ints
from ece_core.support.tasks import checkpoint

_ITERATIONS = 100


@dataclass(frozen=True, eq=False)
class Clustering:
    name: str
    score: Score  # each cluster counts as a prediction of the class that it is paired with
    adjusted_rand: float  # 0 by chance, 1 where clusters and classes are the same


def cluster_rows(dataset: Dataset, seed: int) -> tuple[Clustering, ...]:
    """k-means and EM on the scaled rows, with a cluster for each class; neither if too few rows differ."""
    from sklearn.cluster import KMeans
    from sklearn.mixture import GaussianMixture

    rows = Encoder.fit(dataset.features, dataset.values).apply(dataset.values)
    count = len(dataset.classes)
    if not rows.size or len(np.unique(rows, axis=0)) < count:
        return ()
    methods = {
        "k-means": KMeans(count, n_init=10, max_iter=_ITERATIONS, random_state=seed),
        "em": GaussianMixture(
            count, covariance_type="diag", n_init=3, max_iter=_ITERATIONS, random_state=seed
        ),
    }
    return tuple(match_clusters(name, dataset, method.fit_predict(rows)) for name, method in methods.items())


def match_clusters(name: str, dataset: Dataset, clusters: Ints) -> Clustering:
    """Pair clusters with classes one to one, so that the most rows agree."""
    from scipy.optimize import linear_sum_assignment
    from sklearn.metrics import adjusted_rand_score

    checkpoint()
    count = len(dataset.classes)
    overlap = score_predictions(dataset.codes, clusters, count).confusion
    _, class_of_cluster = linear_sum_assignment(overlap.T, maximize=True)
    score = score_predictions(dataset.codes, class_of_cluster[clusters], count)
    return Clustering(name, score, float(adjusted_rand_score(dataset.codes, clusters)))
