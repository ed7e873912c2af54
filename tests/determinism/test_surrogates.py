"""The surrogates, the statistics and the rank test."""

import numpy as np
import pytest

from benchmarks import known_systems as known
from ece_core.determinism.statistics import SurrogateTest, prediction_error, reversal_asymmetry
from ece_core.measures.embedding import autocorrelation
from ece_core.measures.iaaft import Iaaft
from ece_core.measures.randomised import (
    cycles_by_beats,
    cycles_by_crossings,
    matched_ends,
    phase_randomised,
)
from ece_core.measures.systems import henon


@pytest.fixture
def random():
    return np.random.default_rng(77)


@pytest.mark.parametrize("n", [500, 501])
def test_phase_randomising_keeps_the_spectrum_and_nothing_else(n, random):
    x = henon(n)
    surrogate = phase_randomised(x, random)
    assert np.abs(np.fft.rfft(surrogate)) == pytest.approx(np.abs(np.fft.rfft(x)))
    assert surrogate.mean() == pytest.approx(x.mean())
    assert abs(np.corrcoef(x, surrogate)[0, 1]) < 0.3


@pytest.mark.parametrize("make", [henon, known.ar2, known.exp_ar2, known.rounded_ar2, known.heavy_tailed])
def test_iaaft_keeps_the_values_and_the_linear_correlations(make, random):
    x = make(2000, 0)
    iaaft = Iaaft(x)
    surrogate = iaaft.draw(random)
    assert np.array_equal(np.sort(surrogate), np.sort(x))
    wanted, found = (autocorrelation(iaaft.straightened(y))[:20] for y in (x, surrogate))
    assert found == pytest.approx(wanted, abs=0.04)
    assert abs(np.corrcoef(x, surrogate)[0, 1]) < 0.3


@pytest.mark.parametrize("make", [known.exp_ar2, known.rounded_ar2, known.rounded_exp_ar2])
def test_iaaft_is_not_noisier_than_skewed_or_quantised_noise(make, random):
    rejected = 0
    for seed in range(20):
        x = make(1000, seed)
        x = x[matched_ends(x)]
        iaaft = Iaaft(x)
        draws = [x, *(iaaft.draw(random) for _ in range(19))]
        rejected += np.argmin([prediction_error(iaaft.straightened(y), 3, 1, 1, 10) for y in draws]) == 0
    assert rejected <= 3


def test_matched_ends_make_a_loop():
    x = np.sin(0.21 * np.arange(1000))
    part = x[matched_ends(x)]
    assert len(part) >= 900
    assert np.abs(np.diff(np.tile(part, 2), 2)).max() < 0.1  # 0.044 within the sine, and 0.6 between its ends


def test_shuffling_keeps_each_cycle_whole(random):
    turn = np.sin(2 * np.pi * (np.arange(20) + 0.5) / 20)
    cycles = cycles_by_crossings(np.concatenate([size * turn for size in np.linspace(1, 2, 12)]))
    rows, shuffled = cycles.values.reshape(-1, 20), cycles.shuffled(random).reshape(-1, 20)
    assert cycles.count == 10
    assert sorted(shuffled.tolist()) == rows.tolist() != shuffled.tolist()


def test_shuffled_beats_join_without_a_jump_though_the_baseline_wanders(random):
    time, peaks = np.arange(3000), np.arange(150, 3000, 200)
    x = 0.002 * time + np.exp(-(((time[:, None] - peaks) / 20) ** 2)).sum(axis=1)
    assert np.abs(np.diff(cycles_by_beats(x, peaks, 250).shuffled(random))).max() < 0.05


def test_the_prediction_error_agrees_with_a_slow_twin():
    x = known.ar2(150, 0)
    starts = range(150 - 2 * 2 - 3)
    errors = []
    for i in starts:
        others = [j for j in starts if abs(i - j) > 4]
        others.sort(key=lambda j: np.linalg.norm(x[i : i + 5 : 2] - x[j : j + 5 : 2]))
        errors.append(abs(np.mean([x[j + 7] for j in others[:5]]) - x[i + 7]))
    assert prediction_error(x, 3, 2, 3, 4) == pytest.approx(np.mean(errors) / np.abs(x - x.mean()).mean())


def test_reversal_asymmetry_of_a_sawtooth():
    x = np.arange(401.0) % 4  # three steps of 1 for each of -3
    assert reversal_asymmetry(x, 1) == pytest.approx(-6 / 3**1.5)
    assert reversal_asymmetry(x[::-1], 1) == pytest.approx(6 / 3**1.5)


@pytest.mark.parametrize(
    ("observed", "two_sided", "p"),
    [
        (0, False, 0.025),
        (1, False, 0.05),
        (40, False, 1),
        (0, True, 0.05),
        (40, True, 0.05),
        (np.nan, True, 1),
    ],
)
def test_the_rank_test_counts_ties_against_rejecting(observed, two_sided, p):
    assert SurrogateTest(observed, np.arange(1.0, 40), two_sided).p_value == p
