import numpy as np
import pytest
from scipy.optimize import least_squares

from benchmarks.races.lwm import solve_with_scipy
from ece_core.beats.lwm import solver
from ece_core.beats.lwm.fit import fit_block
from ece_core.beats.lwm.model import P_WAVE, QRS, T_WAVE, TIMES
from ece_core.beats.lwm.solver import Problems, solve
from ece_core.beats.source import find_beats
from ece_core.records.opening import open_record
from tests.lwm import twins

# Each shape with its twin, its bounds, and a typical set of parameters.
CASES = {
    "qrs": (
        QRS,
        twins.qrs,
        [-1.5, 0, -1.5, -25, 4, 4, 4],
        [0, 2, 0, 25, 45, 70, 45],
        [-0.2, 1, -0.4, 3, 10, 14, 16],
    ),
    "p": (P_WAVE, twins.wave, [0, -1.5, -200, 12], [2, 1.5, -100, 55], [0.2, 0.03, -150, 30]),
    "t": (T_WAVE, twins.wave, [-2, -1.5, 200, 22], [0, 1.5, 360, 110], [-0.4, 0.1, 280, 60]),
}


def one_problem(shape, signal, start, low, high, anchor):
    parameters = (np.array([values], dtype=float) for values in (start, low, high))
    return Problems(shape, signal[None], np.array([10]), np.array([290]), *parameters, np.array([anchor]))


@pytest.mark.parametrize("name", CASES)
def test_curves_are_the_papers_equations(name):
    shape, twin, low, high, _ = CASES[name]
    parameters = np.random.default_rng(0).uniform(low, high, (200, len(low)))
    expected = [twin(TIMES, *row) for row in parameters]
    np.testing.assert_allclose(shape.curves(parameters), expected, atol=1e-8)
    np.testing.assert_allclose(shape.gaussians(parameters[0]).sum(axis=0), expected[0], atol=1e-12)


@pytest.mark.parametrize("pressed", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_it_reaches_scipys_minimum_within_the_bounds(name, pressed):
    shape, twin, low, high, typical = CASES[name]
    high = [*high[:-1], 0.7 * typical[-1]] if pressed else high
    random = np.random.default_rng(1)
    clean = twin(TIMES, *typical)
    anchor = int(np.abs(clean).argmax())
    for _ in range(8):
        signal = clean + random.normal(0, 0.02, len(TIMES))
        start = np.clip(typical * random.uniform(0.9, 1.1, len(low)), low, high)
        if shape.stiffness:  # a wave starts on its anchor; from elsewhere SciPy gives no reference
            start[2] = TIMES[anchor]

        def residuals(p, signal=signal):
            curve = twin(TIMES, *p)
            rise = curve[anchor + 1] - curve[anchor - 1]
            return np.r_[(curve - signal)[10:290], shape.stiffness * rise, shape.penalties * p]

        [ours], [cost] = solve(one_problem(shape, signal, start, low, high, anchor))
        theirs = least_squares(residuals, start, bounds=(low, high), x_scale=np.subtract(high, low))
        assert theirs.success
        assert np.all((ours >= low) & (ours <= high))
        assert cost == pytest.approx(np.sum(residuals(ours) ** 2), rel=1e-6)
        assert cost <= 2 * theirs.cost * 1.002
        assert (ours[-1] == high[-1]) == pressed


def test_real_beats_fit_no_worse_than_with_scipy(data):
    record = open_record(data / "mitdb/119")
    beats = find_beats(record, 0)
    ours, theirs = (
        fit_block(record, 0, beats, 100, 130, method).fits().values["r2"]
        for method in (solve, solve_with_scipy)
    )
    assert np.all(ours > theirs - 0.005)


def test_the_fit_is_the_same_before_the_solver_is_compiled(data, monkeypatch):
    record = open_record(data / "mitdb/119")
    beats, found = find_beats(record, 0), []
    for tier in ("compiled", "python"):
        monkeypatch.setenv("ECE_KERNELS", tier)
        for name in ("_solve_all", "_draw"):
            kernel = getattr(solver, name)
            monkeypatch.setattr(kernel, "_run", kernel._choose_and_run)
        waves = fit_block(record, 0, beats, 100, 104).waves
        found.append(np.hstack([waves.p, waves.qrs, waves.t]))
    np.testing.assert_allclose(*found, rtol=0, atol=1e-8)
