import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.lwm import wave_errors
from ece_core.beats.lwm.fit import fit_beats, fit_block
from ece_core.beats.lwm.model import COLUMNS, PARAMETERS, TIMES
from ece_core.beats.lwm.segments import denoise
from ece_core.beats.source import find_beats
from ece_core.records.opening import open_record
from ece_core.support.tasks import Cancelled, Supervisor, single_threaded, supervised
from tests.lwm.twins import USUAL_BEAT, beat, record_of, train

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def fit(signal, marks, fs=360.0):
    record = record_of(signal, marks, fs)
    return fit_beats(record, 0, record.annotations("atr").beats())


def assert_recovered(fits, expected, mv=0.03, ms=2.0):
    for name, value in expected.items():
        np.testing.assert_allclose(
            fits.values[f"lwm_{name}"], value, atol=mv if "amp" in name else ms, err_msg=name
        )


@pytest.mark.parametrize("fs", [128.0, 250.0, 360.0, 500.0, 1000.0, 8000.0])
def test_known_beats_are_recovered_at_any_rate(fs):
    fits = fit(*train(fs), fs)
    assert_recovered(fits, USUAL_BEAT)
    assert fits.values["r2"].min() > 0.999
    np.testing.assert_allclose(fits.values["p_peak_ms"], -160, atol=1.5)
    np.testing.assert_allclose(fits.values["t_peak_ms"], 270, atol=1.5)


@pytest.mark.parametrize(
    "changes",
    [
        {"t_amp": -0.3},
        {"p_amp": -0.15},
        {"p_loc": -230.0, "t_loc": 400.0},
        {"r_loc": 25.0},
        {"r_amp": 0.5, "s_amp": -1.2, "s_width": 22.0},
        {
            "q_amp": -0.3,
            "q_width": 20.0,
            "r_width": 35.0,
            "s_width": 30.0,
            "p_loc": -200.0,
            "t_amp": -0.5,
            "t_loc": 320.0,
        },
    ],
)
def test_other_shapes_are_recovered(changes):
    assert_recovered(fit(*train(**changes)), USUAL_BEAT | changes, mv=0.05, ms=3)


def test_a_beat_without_an_upward_wave_has_a_negative_r():
    fits = fit(*train(q_amp=0.0, s_amp=0.0, r_amp=-1.0, r_width=25.0))
    assert_recovered(fits, {"r_amp": -1.0, "r_width": 25.0, "q_amp": 0.0, "s_amp": 0.0})


def test_gain_scales_the_magnitudes_alone_and_a_drift_changes_nothing():
    signal, marks = train()
    signal = signal + np.random.default_rng(0).normal(0, 0.01, len(signal))
    plain, scaled = fit(signal, marks), fit(1000 * signal - 300, marks)
    for name, (_, unit) in COLUMNS.items():
        gain = 1000 if unit == "mV" else 1
        np.testing.assert_allclose(scaled.values[name] / gain, plain.values[name], atol=2e-3, err_msg=name)
    assert_recovered(fit(train()[0] + np.arange(len(signal)) / 360, marks), USUAL_BEAT)


def test_intervals_follow_the_waves():
    before, after = fit(*train()).values, fit(*train(p_loc=-200.0, t_loc=330.0)).values
    for name, change in {"pq_ms": 40, "qrs_ms": 0, "st_ms": 60, "qt_ms": 60}.items():
        np.testing.assert_allclose(after[name] - before[name], change, atol=2, err_msg=name)
    np.testing.assert_allclose(before["qrs_ms"] + before["st_ms"], before["qt_ms"], atol=0.002)


def test_at_a_fast_rate_the_neighbours_are_not_taken_for_waves():
    changes = {"p_loc": -110.0, "p_width": 20.0, "t_loc": 170.0, "t_width": 35.0}
    fits = fit(*train(intervals=(0.42,) * 15, **changes))
    assert_recovered(fits, USUAL_BEAT | changes, ms=3)


def test_an_absent_p_is_absent_and_the_rest_stands():
    signal, marks = train(p_amp=0.0)
    fits = fit(signal + np.random.default_rng(0).normal(0, 0.005, len(signal)), marks)
    missing = {name for name, values in fits.values.items() if np.isnan(values).any()}
    assert missing == {"lwm_p_amp", "lwm_p_amp2", "lwm_p_loc", "lwm_p_width", "pq_ms", "p_peak_ms"}
    assert np.isnan(fits.values["p_peak_ms"]).all()
    assert fits.reasons(3) == dict.fromkeys(missing, "no P wave was found")


def test_too_low_a_rate_is_a_reason():
    assert set(fit(*train(40.0), 40.0).failures) == {"the sampling rate is under 50 Hz"}


def test_a_lone_beat_is_fitted():
    assert_recovered(fit(*train(intervals=())), USUAL_BEAT)


def test_each_beat_that_cannot_be_fitted_says_why_and_spares_the_others():
    signal, marks = train()
    signal[marks[3] + 50] = np.nan
    signal[marks[6] - 150 : marks[6] + 220] = 0.4
    fits = fit(signal[marks[0] - 40 : marks[-1] + 40], [*(marks - marks[0] + 40), 10**9])
    words = {
        0: "start of the signal",
        3: "invalid",
        6: "flat",
        11: "end of the signal",
        12: "end of the signal",
    }
    for index, failure in enumerate(fits.failures):
        assert words[index] in failure if index in words else not failure
        assert all(np.isnan(values[index]) == (index in words) for values in fits.values.values())


@settings(max_examples=40)
@given(
    seed=st.integers(0, 999),
    fs=st.sampled_from([50.0, 128.0, 360.0, 1000.0]),
    steps=st.sampled_from([1, 3, 1000]),
    marks=st.lists(st.integers(-50, 3100), max_size=25, unique=True),
)
def test_on_any_signal_a_value_is_finite_or_has_a_reason(seed, fs, steps, marks):
    signal = np.rint(np.random.default_rng(seed).normal(0, 0.1, 3000).cumsum() * steps) / steps
    fits = fit(signal, np.array(sorted(marks), dtype=np.int64), fs)
    for index in range(len(marks)):
        missing = {name for name, values in fits.values.items() if not np.isfinite(values[index])}
        assert missing == set(fits.reasons(index))
    for name in ("pq_ms", "qrs_ms", "st_ms", "qt_ms"):
        assert not np.any(fits.values[name] <= 0), name


def test_denoising_removes_noise_and_keeps_the_r_wave():
    clean = beat(TIMES, USUAL_BEAT)
    noisy = clean + np.random.default_rng(0).normal(0, 0.03, (50, len(clean)))
    assert np.std(denoise(noisy) - clean) < 0.6 * 0.03
    assert denoise(noisy).max(axis=1).mean() == pytest.approx(clean.max(), rel=0.03)


@pytest.mark.parametrize("name", ["mitdb/208", "svdb/800"])
def test_a_fit_does_not_depend_on_the_range_that_asked_for_it(data, name):
    record = open_record(data / name)
    beats = find_beats(record, 0)
    whole = fit_beats(record, 0, beats, 0, 600)
    for start, stop in [(0, 1), (3, 4), (383, 385), (250, 600), *((i, i + 1) for i in range(300, 330))]:
        part = fit_beats(record, 0, beats, start, stop)
        for column in COLUMNS:
            np.testing.assert_array_equal(part.values[column], whole.values[column][start:stop])


def test_r2_is_that_of_the_reported_parameters(data):
    record = open_record(data / "mitdb/119")
    block = fit_block(record, 0, find_beats(record, 0), 0, 60)
    values = block.fits().values
    for row in range(1, 60):
        span = slice(block.segments.first[row], block.segments.stop[row])
        reported = {name[4:]: values[name][row] for name in PARAMETERS}
        reported = {name: (0 if "amp" in name else 1) if np.isnan(v) else v for name, v in reported.items()}
        signal = (block.denoised - block.waves.baseline)[row, span]
        expected = 1 - np.mean((signal - beat(TIMES[span], reported)) ** 2) / signal.var()
        assert values["r2"][row] == pytest.approx(expected, abs=1e-4)


def test_the_peaks_are_those_that_cardiologists_marked(data):
    errors = wave_errors(data / "ludb" / str(number) for number in range(1, 61, 2))
    for name in ("p_peak_ms", "t_peak_ms"):
        assert np.mean(np.abs(errors[name]) <= 20) >= 0.95
    for name in ("pq_ms", "qrs_ms", "st_ms", "qt_ms"):
        assert np.nanmedian(np.abs(errors[name])) < 20


def test_p_is_found_in_sinus_rhythm_and_not_in_fibrillation():
    shares = {}
    for name in ("sinus", "af"):
        record = open_record(f"example:{name}")
        shares[name] = np.isfinite(fit_beats(record, 0, find_beats(record, 0), 0, 300).values["pq_ms"]).mean()
    assert shares["sinus"] > 0.98
    assert shares["af"] < 0.15


def test_memory_does_not_grow_with_the_record(data):
    record = open_record(data / "mitdb/101")
    beats, peaks = find_beats(record, 0), []
    for count in (5, 400, 1800):  # the first call loads the kernels
        tracemalloc.start()
        with single_threaded():
            fit_beats(record, 0, beats, 0, count)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_it_can_be_cancelled_from_its_progress():
    record, supervisor = open_record("example:sinus"), Supervisor()
    supervisor.on_progress = lambda share, text: supervisor.cancelled.set()
    with supervised(supervisor), pytest.raises(Cancelled):
        fit_beats(record, 0, find_beats(record, 0), task="Fitting")
