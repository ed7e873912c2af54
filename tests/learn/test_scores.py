import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from ece_core.learn.folds import assign_folds
from ece_core.learn.scores import roc_curve, score_predictions


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 3)), min_size=1), st.integers(2, 10))
def test_a_record_lies_in_one_fold_and_the_folds_are_even(rows, fold_count):
    records, codes = np.array(rows).T
    fold_of = set(zip(records, assign_folds(records, codes, fold_count, seed=0), strict=True))
    assert len(fold_of) == len(set(records))
    assert np.ptp(np.bincount([fold for _, fold in fold_of], minlength=fold_count)) <= 1


def test_a_rare_class_reaches_every_fold_and_the_seed_matters():
    records = np.repeat(np.arange(40), 5)
    codes = ((records < 4) & (np.arange(200) % 5 == 0)).astype(int)
    deals = [assign_folds(records, codes, 4, seed) for seed in range(10)]
    assert all(sorted(folds[codes == 1]) == [0, 1, 2, 3] for folds in deals)
    assert len({folds.tobytes() for folds in deals}) == 10


def test_scores_agree_with_scikit_learn():
    random = np.random.default_rng(0)
    truth = random.choice(3, 3000, p=[0.7, 0.2, 0.1])
    votes = (np.eye(3)[truth] + random.normal(size=(3000, 3))).round(1)  # with ties
    predicted = votes.argmax(axis=1)
    score = score_predictions(truth, predicted, 3, votes)
    np.testing.assert_array_equal(score.confusion, metrics.confusion_matrix(truth, predicted))
    assert score.accuracy == pytest.approx(metrics.accuracy_score(truth, predicted))
    assert score.balanced_accuracy == pytest.approx(metrics.balanced_accuracy_score(truth, predicted))
    for code in range(3):
        is_class, said = truth == code, predicted == code
        assert score.sensitivity[code] == pytest.approx(metrics.recall_score(is_class, said))
        assert score.specificity[code] == pytest.approx(metrics.recall_score(~is_class, ~said))
        assert score.curves[code].area == pytest.approx(metrics.roc_auc_score(is_class, votes[:, code]))


def test_a_thinned_curve_keeps_its_ends_and_its_shape():
    random = np.random.default_rng(0)
    positive = random.random(50_000) < 0.3
    curve = roc_curve(positive, positive + random.normal(size=50_000))
    assert len(curve.sensitivity) < 500
    assert curve.sensitivity[[0, -1]].tolist() == curve.false_positive_rate[[0, -1]].tolist() == [0, 1]
    assert np.trapezoid(curve.sensitivity, curve.false_positive_rate) == pytest.approx(curve.area, abs=1e-3)


def test_the_interval_counts_records_and_not_rows():
    right = np.arange(100) < 80
    records = np.repeat(np.arange(100), 50)
    truth = records % 2
    score = score_predictions(truth, np.where(right[records], truth, 1 - truth), 2, records=records)
    binomial = 0.8 + np.array([-1.96, 1.96]) * np.sqrt(0.8 * 0.2 / 100)
    np.testing.assert_allclose(score.accuracy_interval, binomial, atol=0.012)
    np.testing.assert_allclose(score.balanced_accuracy_interval, binomial, atol=0.012)


def test_ten_faultless_records_do_not_prove_a_faultless_model():
    records = np.repeat(np.arange(10), 50)
    score = score_predictions(records % 2, records % 2, 2, records=records)
    assert score.accuracy_interval == pytest.approx((0.6915, 1), abs=1e-4)  # Clopper and Pearson, 10 of 10


@pytest.mark.parametrize("sizes", [(5, 5), (6, 4), (18, 3)])
def test_a_small_class_that_is_never_missed_proves_little_of_balanced_accuracy(sizes):
    truth = np.repeat([0, 1], sizes)
    score = score_predictions(truth, truth, 2, records=np.arange(len(truth)))
    first, second = np.meshgrid(*[np.linspace(0, 1, 1001)] * 2)
    plausible = first ** sizes[0] * second ** sizes[1] >= 0.025
    lowest = ((first + second) / 2)[plausible].min()
    assert score.balanced_accuracy_interval == pytest.approx((lowest, 1), abs=1e-3)


def test_a_rare_class_that_is_always_missed_caps_the_interval():
    records = np.arange(30)
    truth = np.where(records == 0, 2, records % 2)
    assert score_predictions(truth, records % 2, 3, records=records).balanced_accuracy_interval[1] == 2 / 3
