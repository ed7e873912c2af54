"""Entropies and correlation sums against antropy and NeuroKit2."""

from collections.abc import Iterator
from typing import Any

import antropy
import neurokit2 as nk
import numpy as np
from scipy.spatial.distance import pdist

from benchmarks.common import SPEED_RECORDS, Race, data_folder
from ece_core.measures import (
    approximate_entropy,
    correlation_sums,
    sample_entropy,
    sliding_permutation_entropy,
)
from ece_core.measures.embedding import delay_vectors
from ece_core.records.opening import open_record
from ece_core.support.arrays import Floats

TOLERANCES = (0.1, 0.15, 0.2, 0.25)
DIMS = range(2, 11)


def _equal(ours: Any, theirs: Any) -> bool:
    return np.shape(ours) == np.shape(theirs) and np.allclose(ours, theirs, rtol=0, atol=1e-9)


def _approximate_entropy(record: str, x: Floats) -> Race:
    radii = [r * float(x.std(ddof=1)) for r in TOLERANCES]
    peers = {
        "antropy": lambda: [antropy.app_entropy(x, 2, radius) for radius in radii],
        "NeuroKit2": lambda: [
            nk.entropy_approximate(x, dimension=2, tolerance=radius)[0] for radius in radii
        ],
    }
    work, target = f"ApEn, four radii, N = {len(x):,}", 150 if len(x) <= 1000 else 400
    return Race(work, record, target, lambda: approximate_entropy(x, 2, TOLERANCES), peers, _equal)


def _sample_entropy(record: str, x: Floats) -> Race:
    radius = 0.2 * float(x.std(ddof=1))
    peers = {
        "antropy": lambda: antropy.sample_entropy(x, 2, radius),
        "NeuroKit2": lambda: nk.entropy_sample(x, dimension=2, tolerance=radius)[0],
    }
    return Race(f"sample entropy, N = {len(x):,}", record, 250, lambda: sample_entropy(x), peers, _equal)


def _correlation_sums(record: str, x: Floats) -> Race:
    radii = np.geomspace(0.025, 0.5, 32) * np.ptp(x) * np.sqrt(2)  # about NeuroKit2's own at d = 2

    def agree(ours: Floats, _: Any) -> bool:
        # NeuroKit2 gives only a slope, in the Euclidean norm. At d = 1 the norms are the same, so its
        # slope must follow from our sums. The timed sums are checked against SciPy's distances.
        slope, used = nk.fractal_correlation(x, dimension=1, radius=32)
        sums = correlation_sums(x, used["Radius"], 1)[0]
        distances = (np.sort(pdist(delay_vectors(x, dim, 1), "chebyshev")) for dim in DIMS)
        exact = [np.searchsorted(pairs, radii, side="right") / len(pairs) for pairs in distances]
        our_slope = np.polyfit(np.log(used["Radius"]), np.log(sums), 1)[0]
        return np.array_equal(ours[1:], exact) and abs(our_slope - slope) < 1e-3

    peers = {"NeuroKit2": lambda: [nk.fractal_correlation(x, dimension=dim, radius=32)[0] for dim in DIMS]}
    work = f"correlation sums, 32 radii, d = 2 to 10, N = {len(x):,}"
    return Race(work, record, 700, lambda: correlation_sums(x, radii), peers, agree)


def _sliding_entropy(record: str, x: Floats) -> Race:
    starts = range(0, len(x) - 2000 + 1, 100)
    peers = {
        "antropy": lambda: [antropy.perm_entropy(x[at : at + 2000], 4, 5, normalize=True) for at in starts]
    }
    return Race(
        "sliding PE over 30 minutes", record, 50, lambda: sliding_permutation_entropy(x), peers, _equal
    )


def races() -> Iterator[Race]:
    for record in SPEED_RECORDS:
        x = open_record(str(data_folder() / "mitdb" / record)).read(0)
        yield _approximate_entropy(record, x[:1000])
        yield _approximate_entropy(record, x[:15_000])
        yield _sample_entropy(record, x[:15_000])
        yield _correlation_sums(record, x[:5000])
        yield _sliding_entropy(record, x)
