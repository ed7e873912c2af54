"""Hurst, RD, the multifractal spectrum, DFA and Higuchi against twins and known answers."""

import numpy as np
import pytest
from hypothesis import assume, given
from numpy.testing import assert_allclose

from ece_core.measures.multifractal import measure_spectrum, multifractal_areas
from ece_core.measures.regularization import regularization_dimensions, regularized_lengths
from ece_core.measures.scaling import (
    curve_lengths,
    detrended_fluctuation,
    expected_rescaled_range,
    rescaled_range,
)
from ece_core.measures.sharing import share, sharing_several, with_the_others
from ece_core.support.errors import Undefined
from tests.measures import twins

varying_series = twins.awkward_series(100, 1300).filter(lambda x: np.ptp(x) > 0)


def noises(hurst):
    return np.array([twins.fractional_noise(hurst, 8192, seed) for seed in range(10)])


@given(varying_series)
def test_rescaled_ranges_equal_their_twin(x):
    fit = rescaled_range(x)
    assert_allclose(fit.values, [twins.mean_rescaled_range(x, int(size)) for size in fit.scales], rtol=1e-9)
    assert fit.slope == pytest.approx(np.polyfit(np.log(fit.scales), np.log(fit.values), 1)[0], abs=1e-9)


def test_flat_blocks_take_no_part_in_hurst():
    x = np.r_[np.full(500, 0.1), np.random.default_rng(0).normal(size=500)]
    assert rescaled_range(x).values[0] == pytest.approx(twins.mean_rescaled_range(x, 16))


@pytest.mark.parametrize(("hurst", "classical"), [(0.3, 0.37), (0.5, 0.54), (0.7, 0.70), (0.9, 0.84)])
def test_hurst_of_fractional_noise_has_the_known_bias(hurst, classical):
    assert np.mean([rescaled_range(x).slope for x in noises(hurst)]) == pytest.approx(classical, abs=0.03)


def test_hurst_of_a_walk_is_near_one():
    assert np.mean([rescaled_range(x.cumsum()).slope for x in noises(0.5)]) == pytest.approx(1, abs=0.03)


def test_anis_and_lloyd_remove_the_bias_on_white_noise():
    rng = np.random.default_rng(0)
    assert twins.mean_rescaled_range(rng.normal(size=80_000), 8) == pytest.approx(
        expected_rescaled_range(8), rel=0.01
    )
    slopes = [rescaled_range(x, corrected=True).slope for x in rng.normal(size=(200, 1000))]
    assert np.mean(slopes) == pytest.approx(0.5, abs=0.015)


@given(varying_series)
def test_smoothed_lengths_equal_their_twin(x):
    expected = [twins.smoothed_length(x, support) for support in range(5, 69)]
    assert_allclose(regularized_lengths(x).values, expected, rtol=1e-8)


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.7, 0.9])
def test_rd_of_fractional_brownian_motion(hurst):
    assert regularization_dimensions(noises(hurst).cumsum(axis=1)).mean() == pytest.approx(
        2 - hurst, abs=0.05
    )


def test_rd_of_a_smooth_curve_is_one():
    assert 1 - regularized_lengths(np.sin(np.arange(2000) / 100)).slope == pytest.approx(1, abs=0.005)


@given(varying_series)
def test_the_multifractal_spectrum_equals_its_twin(x):
    mass = np.abs(np.diff(x))
    assume(mass.any())
    spectrum = measure_spectrum(mass)
    for which in (0, 20, 33):
        expected = twins.singularity_spectrum(mass, spectrum.q[which])
        assert_allclose((spectrum.alpha[which], spectrum.f[which]), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("share", [0.2, 0.3, 0.45, 0.5])
def test_the_binomial_cascade_has_its_exact_spectrum(share):
    def exact(q):
        weight = share**q / (share**q + (1 - share) ** q)
        alpha = -weight * np.log2(share) - (1 - weight) * np.log2(1 - share)
        return alpha, -weight * np.log2(weight) - (1 - weight) * np.log2(1 - weight)

    mass = twins.binomial_cascade(share, 12)
    spectrum = measure_spectrum(mass)
    assert_allclose((spectrum.alpha, spectrum.f), exact(spectrum.q), rtol=0, atol=1e-9)
    alpha, f = exact(np.linspace(5, -5, 10_001))
    area = multifractal_areas([np.r_[0, mass.cumsum()]])[0]
    assert area == pytest.approx(np.trapezoid(f, alpha), rel=0.005, abs=1e-9)


@pytest.mark.parametrize("measure", [regularization_dimensions, multifractal_areas])
def test_rows_ignore_gain_and_offset_and_bad_ones_are_nan(measure):
    x = np.random.default_rng(0).integers(-1, 2, 1000).cumsum() / 200
    values = measure([x, 7 - 1000 * x, np.full(1000, 0.1), np.r_[x[1:], np.nan]])
    assert values[1] == pytest.approx(values[0], abs=1e-9)
    assert np.isnan(values).tolist() == [False, False, True, True]


@pytest.mark.parametrize("measure", [regularization_dimensions, multifractal_areas])
def test_windows_of_any_length_go_through_one_call_and_leave_each_other_alone(measure):
    rng, calls = np.random.default_rng(0), []
    windows = [rng.normal(size=size) for size in (300, 0, 1, 20_000, 64, 101)]
    windows.insert(1, np.r_[np.inf, windows[0], np.nan])

    def counted(some):
        calls.append(len(some))
        return measure(some)

    with sharing_several():
        for x in windows:
            share(x)
        together = [share(x) or with_the_others(counted, x) for x in windows]
    assert calls == [len(windows)]
    assert np.isfinite(together).tolist() == [True, False, False, False, True, False, True]
    np.testing.assert_array_equal(together, [measure([x])[0] for x in windows])


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
def test_dfa_and_higuchi_of_fractional_noise(hurst):
    alphas = [detrended_fluctuation(x, np.arange(16, 65)).slope for x in noises(hurst)]
    assert np.mean(alphas) == pytest.approx(hurst, abs=0.03)
    assert -np.mean([curve_lengths(x.cumsum(), 10).slope for x in noises(hurst)]) == pytest.approx(
        2 - hurst, abs=0.02
    )


def test_rounding_error_gets_no_slope():
    with pytest.raises(Undefined, match="repeats every 2"):
        curve_lengths(np.sin(np.pi * (np.arange(200) + 0.5)), 10)
    with pytest.raises(Undefined, match="boxes of 4"):
        detrended_fluctuation(np.repeat([0.1, 0.7, 0.3] * 10, 4), np.arange(4, 17))
