"""The newer measures of complexity against their twins, NeuroKit2 and exact answers."""

import math

import neurokit2 as nk
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ece_core import measures
from ece_core.features.catalogue import FEATURES
from ece_core.measures.distances import distance_histogram
from ece_core.measures.multifractal_dfa import box_sizes
from ece_core.measures.multiscale import refined_composite_entropy
from ece_core.measures.symbols import phrase_starts
from ece_core.measures.systems import henon, logistic, lorenz
from ece_core.measures.wolf import follow_trajectory
from tests.measures import twins
from tests.measures.windows import compute, intervals, signal

IDS = ("symbolic", "dispen", "lempel_ziv", "fuzzyen", "disten", "rcmse", "mfdfa", "wolf")
NOISE = np.random.default_rng(0).normal(size=20_000)
RR = 0.8 + 0.02 * (NOISE[:1000] + NOISE[1:1001])


def value(feature_id, series, **given_here):
    return next(iter(compute(feature_id, series, **given_here).values.values()))


@settings(max_examples=40)
@given(twins.awkward_series(12, 45), st.integers(1, 3), st.integers(2, 7))
def test_the_entropies_equal_their_twins(x, m, kinds):
    assume(np.ptp(x) > 0)
    assert measures.symbolic_dynamics(x, kinds) == pytest.approx(twins.word_families(x, kinds))
    assert measures.dispersion_entropy(x, m, kinds) == pytest.approx(twins.dispersion_entropy(x, m, kinds))
    power = kinds % 4 + 1
    assert measures.fuzzy_entropy(x, m, 0.5, power) == pytest.approx(
        twins.fuzzy_entropy(x, m, 0.5, power), abs=1e-9
    )
    assert distance_histogram(x, m, kinds)[1].tolist() == twins.distance_counts(x, m, kinds).tolist()
    radius = 0.61803 * x.std()
    expected = [twins.refined_composite_entropy(x, scale, m, radius) for scale in (1, 2)]
    assert refined_composite_entropy(x, 2, m, radius) == pytest.approx(expected, nan_ok=True)


def test_the_phrases_of_every_short_word_and_of_long_ones_equal_their_twin():
    words = [(number >> np.arange(length)) % 2 for length in range(1, 12) for number in range(2**length)]
    for bits in (*words, NOISE[:3000] > 0, NOISE[:3000] > 1.5, np.sin(np.arange(3000) / 3) > 0):
        assert len(phrase_starts(bits > 0)) == twins.phrases(bits)


def test_mfdfa_equals_its_twin():
    expected = [twins.generalised_hurst(RR, q, box_sizes(16, 250)) for q in (-4, 0, 2, 5)]
    assert measures.mfdfa(RR, [-4, 0, 2, 5]) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("x", "dim", "evolve"), [(henon(300), 2, 1), (NOISE[:200], 3, 2), (lorenz(400), 3, 3)]
)
def test_wolf_equals_its_twin(x, dim, evolve):
    expected = twins.wolf_exponent(x, dim, evolve, 5, 0.01, 0.4)
    assert follow_trajectory(x, dim, 1, evolve, 5, 0.01, 0.4).exponent == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore")
def test_they_agree_with_neurokit():
    x, series = RR[:512], intervals(RR[:512])
    assert value("fuzzyen", series) == pytest.approx(nk.entropy_fuzzy(x)[0], abs=1e-9)
    assert value("disten", series) == pytest.approx(nk.entropy_distribution(x, dimension=2)[0])
    assert value("lempel_ziv", series) == nk.complexity_lempelziv(x, symbolize="median")[0]
    # NeuroKit2 divides bits by a natural logarithm.
    assert value("dispen", series) == pytest.approx(nk.entropy_dispersion(x)[0] * math.log(2))
    families = nk.hrv_symbolic({"RRI": x * 1000, "RRI_Time": series.times}, 1000, (), (6,)).iloc[0]
    assert measures.symbolic_dynamics(x) == pytest.approx(100 * families.to_numpy())
    x, q = NOISE[:4096], [-3, 0, 3]  # boxes that divide N are the same from either end
    peer = nk.fractal_dfa(x, box_sizes(16, 1024), overlap=False, multifractal=True, q=q)[1]["h"]
    assert measures.mfdfa(x, q) == pytest.approx(peer, abs=1e-9)


def test_white_noise_has_its_exact_values():
    uniform = np.random.default_rng(1).random(20_000)
    assert measures.symbolic_dynamics(uniform) == pytest.approx(
        100 * np.array([6, 60, 40, 110]) / 216, abs=0.8
    )
    assert measures.dispersion_entropy(NOISE) == pytest.approx(1, abs=0.002)
    assert measures.lempel_ziv(NOISE) == pytest.approx(1, abs=0.04)
    assert measures.mfdfa(NOISE, [-3, 3]) == pytest.approx([0.5, 0.5], abs=0.04)
    exact = [-math.log(math.erf(0.15 * math.sqrt(scale) / 2)) for scale in range(1, 6)]
    assert measures.multiscale_entropy(NOISE, 5, refined=True) == pytest.approx(exact, abs=0.02)
    # The distance of two uniform values has the density 2 (1 - d).
    shares = np.diff(1 - (1 - np.linspace(0, 1, 17)) ** 2)
    entropy = value("disten", signal(uniform[:3000]), m=1, bins=16)
    assert entropy == pytest.approx(-shares @ np.log(shares) / math.log(16), abs=0.004)
    # Less their means, two templates of two points are a standard Gaussian apart.
    assert measures.fuzzy_entropy(NOISE[:3000], 1, 0.2, 2) == pytest.approx(
        math.log(1 + 2 / 0.2) / 2, abs=0.02
    )


@pytest.mark.parametrize("a", [0.6, 0.75])
def test_mfdfa_of_the_binomial_cascade(a):
    ones = sum((np.arange(2**16) >> bit) & 1 for bit in range(16))
    q = np.array([-5, -2, -0.5, 1, 2, 5])
    x, exact = a**ones * (1 - a) ** (16 - ones), 1 / q - np.log2(a**q + (1 - a) ** q) / q
    assert measures.mfdfa(x, q) == pytest.approx(exact, abs=0.05)  # the small boxes shift all h alike
    outcome = compute("mfdfa", signal(x))
    width = (a**5 - (1 - a) ** 5) / (a**5 + (1 - a) ** 5) * math.log2(a / (1 - a))
    assert (outcome.values["mfdfa_width"], outcome.note) == (pytest.approx(width, abs=0.01), "")


@pytest.mark.parametrize(
    ("series", "exact", "error"),
    [
        (signal(henon(3000)), 0.419, 0.02),
        (signal(logistic(3000)), math.log(2), 0.03),
        (signal(lorenz(10_000), 5, 2), 0.906 * 0.05, 0.008),
        (signal(np.sin(0.1234 * np.arange(3000)), 2, 12), 0, 0.001),
    ],
)
def test_wolf_finds_the_known_exponents_and_is_quiet(series, exact, error):
    outcome = compute("wolf", series)
    assert (outcome.values["wolf"], outcome.note) == (pytest.approx(exact, abs=error), "")


COARSE = 0.8 + np.rint(0.6 * NOISE[:1000]) / 128
STRAY = np.r_[RR, 3.0]


@pytest.mark.parametrize(
    ("feature_id", "x", "words"),
    [
        ("symbolic", STRAY, "stray points"),
        ("symbolic", COARSE, "symbolic.levels"),
        ("dispen", RR[:100], "dispen.m"),
        ("dispen", COARSE, "3 of 6 classes"),
        ("lempel_ziv", COARSE, "equal the median"),
        ("fuzzyen", COARSE, "raise r"),
        ("disten", COARSE, "disten.bins"),
        ("disten", STRAY, "stray points"),
        ("rcmse", COARSE, "raise r"),
        ("mfdfa", 0.8 + 0.1 * np.sin(np.arange(4000) / 10), "one power law"),
        ("wolf", RR, "as in noise"),
    ],
)
def test_an_empty_value_says_what_to_change(feature_id, x, words):
    assert words in compute(feature_id, intervals(x)).note


@pytest.mark.parametrize("feature_id", IDS)
def test_a_good_value_is_quiet_has_a_plot_and_ignores_the_unit(feature_id):
    x = 0.8 + henon(1000) / 10 if feature_id == "wolf" else RR
    outcome = compute(feature_id, intervals(x))
    assert (outcome.note, outcome.reasons, FEATURES[feature_id].nonlinear) == ("", {}, True)
    assert outcome.charts()[0].layers
    assert compute(feature_id, intervals(1000 * x - 500)).values == pytest.approx(outcome.values)


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(twins.awkward_series(10, 300), st.sampled_from([1, 2, 100]), st.sampled_from([1, 7, 400]))
def test_an_awkward_window_gives_values_or_reasons_of_its_own(x, dim, delay):
    for feature_id in IDS:
        outcome = compute(
            feature_id, intervals(0.8 + x / 20) if feature_id != "wolf" else signal(x, dim, delay)
        )
        assert not any("not defined for this window" in reason for reason in outcome.reasons.values())
        assert bool(outcome.charts()) == bool(outcome.values)


def test_the_largest_box_that_mfdfa_reports_repeats_its_values():
    series = signal(NOISE[:1000])
    outcome = compute("mfdfa", series)
    assert compute("mfdfa", series, **outcome.derived).values == outcome.values
