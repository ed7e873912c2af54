"""What a script can rely on in `ece_core.measures`."""

import doctest
import math
import os
import pkgutil
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ece_core import measures
from ece_core.measures import (
    approximate_entropy,
    correlation_sums,
    permutation_entropy,
    sample_entropy,
    sliding_permutation_entropy,
)
from ece_core.measures.systems import henon
from ece_core.support.errors import EceError
from ece_core.support.tasks import Cancelled, Supervisor, single_threaded, supervised
from tests.measures.windows import compute, signal

WHOLE = np.random.default_rng(0).integers(0, 20, 300)
CALLS = {
    **{name: getattr(measures, name) for name in measures.__all__},
    "correlation_sums": lambda x: correlation_sums(x, [1, 2.5]),
    "surrogates": lambda x: measures.surrogates(x, 1),
    "sliding_permutation_entropy": lambda x: sliding_permutation_entropy(x, window=100),
}
each_function = pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, env=os.environ | environment, check=True, capture_output=True, text=True
    ).stdout


def test_no_submodule_hides_a_function_and_names_load_on_demand():
    assert not {module.name for module in pkgutil.iter_modules(measures.__path__)} & set(measures.__all__)
    assert run_python("import sys, ece_core.measures.arguments; print('numba' in sys.modules)") == "False\n"


@each_function
def test_any_array_like_gives_the_same_and_is_left_alone(call):
    x = WHOLE.astype(float)
    expected = call(x)
    assert_array_equal(x, WHOLE)
    x.flags.writeable = False
    labelled = pd.Series(WHOLE, index=np.arange(300)[::-1])
    others = [WHOLE.astype(kind) for kind in ("u1", "f4", ">f8", object)]
    for form in (
        x,
        WHOLE.tolist(),
        tuple(WHOLE),
        labelled,
        np.repeat(x, 2)[::2],
        x[:, None],
        np.ma.array(x),
        *others,
    ):
        assert_array_equal(call(form), expected)


@each_function
@pytest.mark.parametrize(
    "x",
    [
        [1, math.nan],
        [1, math.inf],
        [1, None],
        np.ones((3, 3)),
        [[1], [1, 2]],
        "123",
        5,
        [1j],
        np.ma.array([1, 2], mask=[0, 1]),
    ],
)
def test_what_is_not_a_finite_series_is_refused(call, x):
    with pytest.raises(EceError, match="x must"):
        call(x)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (approximate_entropy, {"m": 0}),
        (approximate_entropy, {"m": 1.5}),
        (approximate_entropy, {"m": math.nan}),
        (approximate_entropy, {"r": [0.2, -0.1]}),
        (sample_entropy, {"r": math.nan}),
        (sample_entropy, {"r": [0.1, 0.2]}),
        (sample_entropy, {"m": 10**400}),
        (permutation_entropy, {"order": 1}),
        (permutation_entropy, {"order": 21}),
        (permutation_entropy, {"delay": "5"}),
        (sliding_permutation_entropy, {"step": 0}),
        (sliding_permutation_entropy, {"window": 15}),
        (correlation_sums, {"radii": [-1]}),
        (correlation_sums, {"radii": [1], "theiler": -1}),
        (correlation_sums, {"radii": [1], "max_dim": 0}),
        (measures.central_tendency, {"r": 0}),
        (measures.correlation_dimension, {"dim": 0}),
        (measures.correlation_dimension, {"theiler": -1}),
        (measures.dfa, {"smallest": 8, "largest": 8}),
        (measures.dispersion_entropy, {"classes": 1}),
        (measures.dispersion_entropy, {"m": 40}),
        (measures.fuzzy_entropy, {"r": math.nan}),
        (measures.fuzzy_entropy, {"power": 5}),
        (measures.lyapunov_exponent, {"method": "kantz"}),
        (measures.mfdfa, {"q": [math.inf]}),
        (measures.mfdfa, {"largest": 20}),
        (measures.multifractal_area, {"measure": "mass"}),
        (measures.multiscale_entropy, {"scales": 0}),
        (measures.surrogates, {"kind": "cycle"}),
        (measures.symbolic_dynamics, {"levels": 1}),
    ],
)
def test_a_bad_argument_is_named(function, arguments):
    with pytest.raises(EceError, match=f"^{list(arguments)[-1]} must"):
        function(WHOLE, **arguments)


def test_results_are_plain_floats_or_arrays():
    assert {type(call(WHOLE)) for call in CALLS.values()} == {float, np.ndarray}
    assert approximate_entropy(WHOLE, r=[0.2]).shape == (1,)
    assert approximate_entropy(WHOLE, np.int32(2), (0.5, 0.2))[1] == approximate_entropy(WHOLE, 2.0)
    assert correlation_sums(WHOLE, []).shape == (10, 0)


@pytest.mark.parametrize("name", measures.__all__)
def test_each_docstring_has_a_source_and_an_example_that_runs(name):
    function = getattr(measures, name)
    (example,) = doctest.DocTestFinder().find(function, globs={"np": np, **CALLS, name: function})
    result = doctest.DocTestRunner().run(example)
    assert (result.failed, result.attempted > 0, "References" in function.__doc__) == (0, True, True)


@pytest.mark.parametrize("x", [henon(600), np.random.default_rng(0).normal(size=600).cumsum().round()])
def test_the_functions_give_the_numbers_of_the_features(x):
    series = signal(x, dim=3, delay=1)
    expected = {
        "d2": measures.correlation_dimension(x, 3),
        "sfi": measures.spatial_filling_index(x, 3),
        "ctm": measures.central_tendency(x, 3),
        "lyapunov": measures.lyapunov_exponent(x, 3),
        "wolf": measures.lyapunov_exponent(x, 3, method="wolf"),
        "hurst": measures.hurst_exponent(x),
        "rd": measures.regularization_dimension(x),
        "mf_area": measures.multifractal_area(x),
        "dfa": measures.dfa(x),
        "higuchi": measures.higuchi_dimension(x),
        "mse": measures.multiscale_entropy(x).sum(),
        "rcmse": measures.multiscale_entropy(x, refined=True).sum(),
        "fuzzyen": measures.fuzzy_entropy(x),
        "dispen": measures.dispersion_entropy(x),
        "symbolic": measures.symbolic_dynamics(x)[0],
        "lempel_ziv": measures.lempel_ziv(x),
        "mfdfa": measures.mfdfa(x, 2)[0],
    }
    first_columns = {name: next(iter(compute(name, series).values.values())) for name in expected}
    assert first_columns == pytest.approx(expected, rel=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [name for name in CALLS if name != "surrogates"])
def test_a_short_or_flat_series_raises_nothing(name):
    for x in ([], [1], [1, 2], [1, 2, 4], WHOLE[:7], WHOLE[:70], [0.1] * 300, [0] * 299 + [1]):
        assert not np.isinf(CALLS[name](x)).any()


def test_surrogates_keep_the_spectrum_and_follow_their_seed():
    x = henon(256)
    drawn = measures.surrogates(x, 2, "phase", seed=1)
    assert np.abs(np.fft.rfft(drawn[1])) == pytest.approx(np.abs(np.fft.rfft(x)))
    assert_array_equal(drawn, measures.surrogates(x, 2, "phase", seed=1))
    assert not np.allclose(drawn, measures.surrogates(x, 2, "phase", seed=2))


def test_a_constant_is_perfectly_regular():
    x = [0.1] * 100
    assert (approximate_entropy(x), sample_entropy(x), permutation_entropy(x)) == (0, 0, 0)
    assert (correlation_sums(x, [0, 1]) == 1).all()


@pytest.mark.parametrize("x", [[], [1], [1, 2]])
def test_too_few_points_give_nan(x):
    assert np.isnan([approximate_entropy(x), sample_entropy(x), permutation_entropy(x)]).all()
    assert np.isnan(correlation_sums(x, [1])[1:]).all()
    assert len(sliding_permutation_entropy(x)) == 0


def test_a_distance_of_exactly_r_matches():
    x = [-1, 0, 1, -1, 1]  # the sample SD is exactly 1
    assert sample_entropy(x, m=1, r=1) == pytest.approx(math.log(4 / 3))
    assert math.isnan(sample_entropy(x, m=1, r=math.nextafter(1, 0)))


@pytest.mark.parametrize("gain", [2.0**-600, 2.0**600])
def test_an_extreme_gain_changes_nothing(gain):
    assert approximate_entropy(WHOLE * gain) == approximate_entropy(WHOLE)


def test_threads_change_nothing():
    x = np.random.default_rng(0).normal(size=11_000)
    with single_threaded():
        alone = approximate_entropy(x), correlation_sums(x, [0.1, 1])
    assert approximate_entropy(x) == alone[0]
    assert_array_equal(correlation_sums(x, [0.1, 1]), alone[1])


def test_a_processor_without_wide_vectors_gives_the_same(tmp_path):
    code = (
        "import numpy as np; from ece_core.measures import *; x = np.sin(np.arange(1500) ** 1.1);"
        "print(sample_entropy(x), correlation_sums(x, [0.1, 1], 12).tolist())"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert run_python(code, **plain) == run_python(code)


@pytest.mark.parametrize(
    "call", [lambda x: approximate_entropy(x, r=[0.1, 0.2, 0.3]), lambda x: correlation_sums(x, [0.1, 1, 2])]
)
def test_150_000_points_take_little_memory_and_can_be_cancelled(call):
    x = np.random.default_rng(0).normal(size=150_000)
    call(x[:100])
    supervisor = Supervisor(on_progress=lambda share, _: share > 0.1 and supervisor.cancelled.set())
    tracemalloc.start()
    try:
        with single_threaded(), supervised(supervisor), pytest.raises(Cancelled):
            call(x)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20 * x.nbytes


def test_no_surrogate_repeats_noise_that_was_drawn_with_the_same_seed():
    x = np.random.default_rng(0).normal(size=500)
    assert np.abs(np.corrcoef(x, measures.surrogates(x, 3, seed=0))[0, 1:]).max() < 0.25


def test_a_kernel_finds_the_intrinsics_that_load_while_it_is_compiled():
    code = (
        "import numba; from ece_core.measures.neighbour_kernels import sets;"
        "print(numba.njit(lambda word: sets.trailing_zeros(word))(8))"
    )
    assert run_python(code) == "3\n"
