import tracemalloc

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from ece_core.learn.paper_classifiers import AdaptiveMlp, LsSvm, Mlp
from ece_core.support.errors import EceError
from ece_core.support.tasks import Cancelled, Supervisor, supervised

ALL = [LsSvm, Mlp, AdaptiveMlp]


def rings(rows, seed):
    """Three classes that no line separates, in very unequal units."""
    random = np.random.default_rng(seed)
    ring = random.integers(3, size=rows)
    angle, radius = random.uniform(0, 2 * np.pi, rows), ring + random.normal(0, 0.1, rows)
    return np.c_[1000 * radius * np.cos(angle), radius * np.sin(angle) / 1000], np.array(list("NSV"))[ring]


@pytest.mark.parametrize("kind", ALL)
def test_it_learns_a_curved_boundary_and_repeats(kind):
    x, y = rings(600, seed=0)
    unseen, truth = rings(500, seed=1)
    model = kind().fit(x, y)
    assert (model.predict(unseen) == truth).mean() > 0.97
    np.testing.assert_allclose(model.predict_proba(unseen).sum(axis=1), 1)
    np.testing.assert_array_equal(model.predict_proba(unseen), kind().fit(x, y).predict_proba(unseen))


@pytest.mark.parametrize("kind", ALL)
def test_missing_constant_and_empty_features_do_no_harm(kind):
    x, y = rings(600, seed=0)
    x = np.c_[x, np.full(600, 0.1), np.full(600, np.nan)]
    x[::50, 0] = np.nan
    model = kind().fit(x, y)
    x[:, 2:] = 1e9
    assert (model.predict(x) == y).mean() > 0.95
    with pytest.raises(EceError, match="one label a row"):
        kind().fit(x, y[1:])


@pytest.mark.parametrize("kind", ALL)
def test_training_can_be_cancelled(kind):
    supervisor = Supervisor()
    supervisor.cancelled.set()
    with supervised(supervisor), pytest.raises(Cancelled):
        kind().fit(*rings(50, seed=0))


@pytest.mark.parametrize(("kind", "size"), [(Mlp, 10 * 3 + 3 * 11), (AdaptiveMlp, 8 * 3 + 3 * 9 + 2 * 8)])
def test_back_propagation_agrees_with_finite_differences(kind, size):
    model = kind(iterations=1).fit(*rings(40, seed=0))
    assert len(model.parameters_) == size
    random = np.random.default_rng(0)
    point, columns, codes = random.normal(size=size), random.normal(size=(2, 40)), random.integers(3, size=40)
    numeric = approx_fprime(point, lambda p: model.loss_and_gradient(p, columns, codes)[0], 1e-7)
    np.testing.assert_allclose(model.loss_and_gradient(point, columns, codes)[1], numeric, atol=1e-6)


def test_the_adaptive_activation_is_trained():
    model = AdaptiveMlp().fit(*rings(300, seed=0))
    alpha, beta = model.parameters_[-2 * model.hidden_units :].reshape(2, -1)
    assert np.abs(alpha - 1).max() > 0.5
    assert np.abs(beta - 1).max() > 0.5


def test_the_ls_svm_solves_suykens_and_vandewalles_system():
    x, labels = rings(80, seed=0)
    y = np.where(labels == "S", 1.0, -1.0)
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    kernel = np.exp(-cdist(z, z, "sqeuclidean") / 2)
    system = np.block([[0, y], [y[:, None], np.outer(y, y) * kernel + np.eye(80) / 5]])
    bias, *alphas = np.linalg.solve(system, np.r_[0, np.ones(80)])
    ours = LsSvm(cost=5).fit(x, y).decision_function(x)[:, 1]
    np.testing.assert_allclose(ours, kernel @ (alphas * y) + bias, atol=1e-9)


def test_the_fixed_size_ls_svm_stays_near_the_exact_one():
    x, y = rings(900, seed=0)
    exact, sampled = (LsSvm(most_support=size).fit(x, y).decision_function(x) for size in (900, 200))
    assert 0 < np.abs(exact - sampled).max() < 0.01


def test_the_ls_svm_takes_many_rows_in_little_memory():
    x, y = rings(30_000, seed=0)
    tracemalloc.start()
    predicted = LsSvm(most_support=300).fit(x, y).predict(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6  # the whole kernel would take 7 GB, and its support columns 72 MB
    assert (predicted == y).mean() > 0.99
