import math

import numpy as np
import pytest
from scipy import stats

from ece_core.study.groups.adjusted_test import adjusted_test
from ece_core.study.groups.rank_tests import correlation, holm, independent_groups, paired_groups
from ece_core.support.errors import Undefined


def arrays(*groups):
    return [np.array(group, float) for group in groups]


def test_holms_correction_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.005, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.9])


def test_two_groups_give_scipys_p_and_the_share_of_pairs_won():
    first, second = np.random.default_rng(0).normal([[0.8], [0]], size=(2, 20))
    tested = independent_groups([first, second])
    assert tested.p_value == pytest.approx(stats.mannwhitneyu(first, second).pvalue)
    assert tested.effect == pytest.approx(np.sign(first[:, None] - second).mean())
    assert 0 < tested.effect_interval[0] < tested.effect < tested.effect_interval[1] < 1


def test_hollander_and_wolfes_examples():
    """Their depression scale (V = 40 of 45, one-sided p = 0.01953) and their mucociliary efficiency."""
    before = [1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30]
    after = [0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29]
    tested = paired_groups(arrays(before, after))
    assert (tested.p_value, tested.effect) == pytest.approx((2 * 0.01953, 35 / 45), abs=1e-4)
    tested = independent_groups(
        arrays([2.9, 3.0, 2.5, 2.6, 3.2], [3.8, 2.7, 4.0, 2.4], [2.8, 3.4, 3.7, 2.2, 2.0])
    )
    assert (tested.p_value, tested.effect) == pytest.approx((0.68, 0.77143 / 13), abs=1e-3)


def test_friedman_gives_scipys_p_and_kendalls_w():
    groups = np.random.default_rng(0).normal([[0], [0.5], [1]], size=(3, 15))
    tested, expected = paired_groups(list(groups)), stats.friedmanchisquare(*groups)
    assert (tested.p_value, tested.effect) == pytest.approx((expected.pvalue, expected.statistic / 30))


def test_ties_and_tiny_samples_get_exact_p_values():
    """The usual approximations call each of these significant."""
    assert independent_groups(arrays([0, 0, 0], [1, 1, 1])).p_value == pytest.approx(2 / 20)
    rare = independent_groups(arrays([0] * 20, [0] * 16 + [1, 2, 3, 4]))
    assert rare.p_value == pytest.approx(2 * math.comb(20, 4) / math.comb(40, 4), abs=0.01)
    assert paired_groups(arrays([0.3, 0.4, 0.5, 0.6, 1], [0.2, 0.3, 0.4, 0.5, 1])).p_value == pytest.approx(
        2 / 16
    )
    assert paired_groups(arrays([1, 1, 1], [2, 2, 2], [3, 3, 3])).p_value == pytest.approx(1 / 36)
    assert correlation(*arrays([1, 2, 3, 4], [2, 3, 5, 7])).p_value == pytest.approx(2 / 24)


@pytest.mark.parametrize("test", [independent_groups, paired_groups])
@pytest.mark.parametrize("count", [2, 3])
def test_a_complete_separation_is_not_a_certain_one(test, count):
    tested = test([np.arange(6.0) - 10 * group for group in range(count)])
    assert tested.effect_interval[0] < 0.9
    assert tested.effect_interval[0] < tested.effect <= tested.effect_interval[1]


def test_groups_that_agree_do_not_prove_that_there_is_no_effect():
    assert independent_groups([np.arange(10.0) + shift for shift in (0, 0.1, 0.2)]).effect_interval[1] > 0.2


@pytest.mark.parametrize(
    ("test", "truth"),
    [(independent_groups, 2 * stats.norm.cdf(1 / 2**0.5) - 1), (paired_groups, 2 * stats.norm.cdf(1) - 1)],
)
def test_the_intervals_hold_the_true_effect(test, truth):
    draws = np.random.default_rng(0).normal([[1], [0]], size=(200, 2, 15))
    intervals = np.array([test(list(groups)).effect_interval for groups in draws])
    assert ((intervals[:, 0] <= truth) & (truth <= intervals[:, 1])).mean() > 0.93


@pytest.mark.parametrize("shape", [lambda x: x, np.exp], ids=["straight", "exponential"])
def test_a_difference_that_age_explains_is_not_found_and_one_beyond_it_is(shape):
    random, old = np.random.default_rng(0), np.repeat([0.0, 1.0], 20)[:, None]

    def share_found(effect):
        ages = random.normal(40 + 20 * old[:, 0], 10, size=(200, 40))
        values = shape(ages / 10 + effect * old[:, 0] + random.normal(0, 0.5, ages.shape))
        return np.mean(
            [adjusted_test(y, old, age[:, None]).p_value < 0.05 for y, age in zip(values, ages, strict=True)]
        )

    assert share_found(effect=0) < 0.08
    assert share_found(effect=1) > 0.85


def test_a_paired_change_that_the_rate_explains_is_not_found():
    random, task = np.random.default_rng(0), np.repeat([1.0, 0.0], 25)[:, None]
    own = np.tile(random.normal(0, 10, 25), 2)

    def share_found(effect):
        rates = 70 + own + 6 * task[:, 0] + random.normal(0, 4, (200, 50))
        values = 3 * own - rates + effect * task[:, 0] + random.normal(0, 2, rates.shape)
        tests = (
            adjusted_test(y, task, rate[:, None], repeats=2) for y, rate in zip(values, rates, strict=True)
        )
        return np.mean([tested.p_value < 0.05 and tested.effect > 0 for tested in tests])

    assert share_found(effect=0) < 0.05
    assert share_found(effect=4) > 0.85


def test_what_cannot_be_adjusted_says_why():
    group, age = np.repeat([0.0, 1.0], 10)[:, None], np.arange(20.0)[:, None]
    for values, covariate, reason in (
        (3 * age[:, 0] - 7, age, "restates"),
        (np.sin(age[:, 0]), 2 * group, "tell the classes apart"),
        ((age[:, 0] > 16) * age[:, 0], age, "same value"),
    ):
        with pytest.raises(Undefined, match=reason):
            adjusted_test(values, group, covariate)
