"""HRV in time and in frequency, on intervals whose answers are known."""

import math
from dataclasses import replace

import neurokit2 as nk
import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter, lombscargle, welch

from ece_core.measures import variability
from ece_core.records.model import Hints
from ece_core.records.opening import array_record, open_record
from ece_core.series.selection import Selection
from ece_core.series.source import select
from ece_core.support.errors import EceError
from tests.measures.windows import compute, intervals

METHODS = ("welch", "lomb", "ar")


def modulated(seconds, mean=0.6, waves=((0.04, 0.1), (0.02, 0.25))):
    """By default waves of 40 ms at 0.1 Hz and 20 ms at 0.25 Hz, whose powers are 800 and 200 ms²."""
    times = [0.0]
    while times[-1] < seconds:
        turn = 2 * math.pi * (times[-1] + mean)
        times.append(times[-1] + mean + sum(size * math.sin(rate * turn) for size, rate in waves))
    return np.diff(times)


def joined(*pieces, gap=2.0):
    """Pieces of intervals, with a stretch left out between each two."""
    rr = np.concatenate([np.append(piece, gap) for piece in pieces])
    ends = np.cumsum([len(piece) for piece in pieces])
    kept = ~np.isin(np.arange(len(rr)), ends + np.arange(len(pieces)))
    return replace(intervals(rr, kept), breaks=tuple(ends[:-1].tolist()))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seconds", [120, 300, 1800])
def test_two_waves_have_their_powers_and_peaks(seconds, method):
    series = intervals(modulated(seconds))
    outcome, peaks = (compute(name, series, method=method) for name in ("hrv_freq", "hrv_peaks"))
    assert [peaks.values[f"hrv_{band}_peak_hz"] for band in ("lf", "hf")] == pytest.approx(
        [0.1, 0.25], abs=1e-3
    )
    assert outcome.note == ""
    expected = {"hrv_lf_ms2": 800, "hrv_hf_ms2": 200, "hrv_total_ms2": 1000, "hrv_lf_hf": 4, "hrv_lf_nu": 80}
    assert {name: outcome.values[name] for name in expected} == pytest.approx(
        expected,
        rel=0.04 if method == "lomb" else 0.03,  # it has no taper, so a little of LF leaks
    )
    assert ("hrv_vlf_ms2" in outcome.reasons) == (seconds == 120)


def test_removed_intervals_do_not_shift_the_spectrum():
    rr = modulated(600)
    outcome = compute("hrv_freq", intervals(rr, np.arange(len(rr)) % 4 > 0))
    line = outcome.charts()[0].layers[-1]
    assert line.x[np.argmax(line.y)] == pytest.approx(0.1, abs=0.002)
    assert outcome.values["hrv_lf_ms2"] == pytest.approx(800, rel=0.03)
    assert "25% of the window is interpolated" in outcome.note


def test_a_long_gap_adds_no_power_and_too_much_gap_is_undefined():
    rr = modulated(600)
    assert compute("hrv_freq", intervals(rr, np.r_[:400, 600:990])).values["hrv_total_ms2"] < 1000
    assert "Gaps" in compute("hrv_freq", intervals(rr, np.r_[:100, 900:990])).reasons["hrv_hf_ms2"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("at", [0, 700])
def test_a_gap_that_rr_keeps_as_an_interval_adds_no_power(at, method):
    series = replace(intervals(np.insert(modulated(900), at, 200)), kind="rr")
    assert compute("hrv_freq", series, method=method).values["hrv_total_ms2"] == pytest.approx(1000, rel=0.03)
    assert compute("hrv_day", series).values["hrv_day_total_ms2"] == pytest.approx(1000, rel=0.03)


def test_no_difference_is_taken_across_a_removed_interval():
    series = intervals([0.8] * 10 + [0.5] + [1.0] * 10, np.arange(21) != 10)
    values = compute("hrv_time", series).values
    assert (values["hrv_rmssd_ms"], values["hrv_pnn50"], values["hrv_mean_nn_ms"]) == (0, 0, 900)
    assert compute("poincare", series).values["poincare_sd1"] == 0


def test_exactly_50_ms_is_not_over_50_ms():
    values = compute("hrv_time", intervals((250 + 18 * np.arange(20)) / 360)).values
    assert (values["hrv_pnn50"], values["hrv_pnn20"]) == (0, 95)


def test_five_minute_segments():
    outcome = compute("hrv_time", intervals([0.5] * 599 + [1.0] * 300 + [0.75] * 400 + [2.0] * 20))
    assert outcome.values["hrv_sdann_ms"] == pytest.approx(250)
    assert outcome.values["hrv_sdnn_index_ms"] == 0
    assert "5 minutes" in compute("hrv_time", intervals(modulated(590))).reasons["hrv_sdann_ms"]


def test_ectopic_beats_in_rr_get_a_note():
    series = replace(intervals(modulated(100)[:100]), kind="rr", labels=np.array(["N"] * 98 + ["V", "A"]))
    assert "not normal (2)" in compute("hrv_time", series).note
    assert "not normal (2)" in compute("poincare", series).note


def test_a_premature_beat_in_a_list_without_labels_gets_a_note():
    rr = modulated(300, mean=1.0, waves=[(0.12, 0.2)])  # a strong sinus arrhythmia
    assert compute("hrv_time", replace(intervals(rr), kind="rr")).note == ""
    rr = modulated(300)
    rr[100:102] += [-0.2, 0.2]
    assert "ectopic or missed beats (2)" in compute("hrv_time", replace(intervals(rr), kind="rr")).note


def uneven_noise(count=400):
    rr = 0.8 + 0.03 * lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=count))
    return rr.cumsum(), 1000 * rr


def test_welch_and_its_spline_agree_with_scipy():
    times, values = uneven_noise()
    even = variability.resample(times, values, 4)
    assert even == pytest.approx(
        CubicSpline(times, values, bc_type="natural")(times[0] + np.arange(len(even)) / 4)
    )
    grid = variability.Grid(4, 8192, 0.5)
    expected = welch(even, 4, nperseg=len(even), nfft=8192)[1]
    assert variability.welch_density(times, values, 3600, grid)[1:] == pytest.approx(expected[1:1026])


def test_lomb_agrees_with_scipy():
    (times, values), grid = uneven_noise(), variability.Grid(4, 4096, 0.5)
    expected = lombscargle(times, values - values.mean(), 2 * np.pi * grid.frequencies[1:])
    density = variability.lomb_density(times, values, 300, grid)
    assert density[1:] == pytest.approx(2 * np.diff(times).mean() * expected, rel=1e-6)


def test_the_model_of_a_known_process_has_its_spectrum():
    x = lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).normal(size=50_000))
    grid = variability.Grid(4, 256, 2)
    density = variability.autoregressive_density(np.arange(len(x)) / 4, x, 20_000, grid, order=2)
    exact = 2 / 4 / np.abs(np.fft.rfft([1, -1.2, 0.6], 256)) ** 2
    assert density == pytest.approx(exact, rel=0.04)


def test_smoothness_priors_agree_with_neurokit_and_cut_near_35_mhz():
    x = uneven_noise()[1]
    expected = nk.signal_detrend(x, method="tarvainen2002", regularization=500)
    assert x - variability.smooth_trend(x, 500) == pytest.approx(expected, abs=1e-5)
    series = intervals(modulated(3000, waves=[(0.04, 0.035)]))
    assert compute("hrv_freq", series, detrend="smoothness").values["hrv_total_ms2"] == pytest.approx(
        387, rel=0.03
    )


@pytest.mark.parametrize("detrend", ["linear", "smoothness"])
def test_detrending_removes_a_drift(detrend):
    series = intervals(modulated(300))
    drifting = replace(series, values=series.values + series.times / 1000)
    for method in METHODS:
        assert compute("hrv_freq", drifting, method=method).values["hrv_total_ms2"] > 2000
        total = compute("hrv_freq", drifting, method=method, detrend=detrend).values["hrv_total_ms2"]
        assert total == pytest.approx(1000, rel=0.04)
    assert compute("hrv_time", drifting, detrend=detrend).values["hrv_sdnn_ms"] == pytest.approx(
        31.6, rel=0.03
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("mean", "lf", "hf", "given"),
    [
        (0.1, 0.5, 2.2, {}),  # a mouse
        (0.17, 0.4, 1.3, {}),  # a rat
        (0.42, 0.1, 0.6, {"bands": "newborn"}),
        (0.3, 0.1, 0.3, {}),  # an adult at 200 beats a minute
        (0.35, 0.1, 0.7, {"hf_to": 1}),
        (1.3, 0.05, 0.12, {"hf_from": 0.09}),
    ],
)
def test_bands_follow_the_rate_or_can_be_set(mean, lf, hf, given, method):
    series = intervals(modulated(300, mean, [(0.004, lf), (0.002, hf)]))
    outcome = compute("hrv_freq", series, method=method, **given)
    assert [outcome.values["hrv_lf_ms2"], outcome.values["hrv_hf_ms2"]] == pytest.approx([8, 2], rel=0.05)
    assert outcome.note == ""


def test_doubtful_bands_get_a_note_and_crossed_ones_are_refused():
    newborn = intervals(modulated(300, 0.42, [(0.01, 0.1), (0.005, 0.7)]))
    assert "0.70 Hz lies above HF" in compute("hrv_freq", newborn).note
    assert "taken for a rat's" in compute("hrv_freq", intervals(modulated(100, 0.135, [(0.002, 1)]))).note
    with pytest.raises(EceError, match="must rise"):
        compute("hrv_freq", newborn, lf_from=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_joined_across_a_break(method):
    series = joined(modulated(150), modulated(150, mean=0.9), modulated(20))
    outcome = compute("hrv_freq", series, method=method)
    assert outcome.values["hrv_total_ms2"] == pytest.approx(1000, rel=0.03)
    assert (outcome.note, "an unbroken piece" in outcome.reasons["hrv_vlf_ms2"]) == ("", True)
    assert compute("hrv_time", joined([0.6] * 20, [0.9] * 20, gap=0)).values["hrv_rmssd_ms"] == 0


def test_a_piece_counts_only_in_the_bands_that_it_can_hold():
    series = joined(modulated(120), modulated(100, waves=[(0.04, 0.25)]))
    values = compute("hrv_freq", series).values
    assert [values["hrv_lf_ms2"], values["hrv_hf_ms2"]] == pytest.approx(
        [800, (120 * 200 + 100 * 800) / 220], rel=0.02
    )


@pytest.mark.parametrize("detrend", ["none", "smoothness"])
def test_a_constant_has_a_mean_and_no_variability(detrend):
    series = intervals([0.83] * 800)
    values = compute("hrv_time", series, detrend=detrend).values
    assert list(values.values())[2:] == [0, 0, 0, 0, 0, 1, 0, 0]
    assert values["hrv_mean_nn_ms"] == pytest.approx(830)
    for method in METHODS:
        outcome = compute("hrv_freq", series, method=method, detrend=detrend)
        assert (list(outcome.values.values()), outcome.reasons["hrv_lf_hf"]) == ([0, 0, 0, 0], "HF is 0.")
    assert compute("hrv_day", series).values["hrv_day_total_ms2"] == 0


def power_law_day(slope, seed):
    """A day of intervals with an SD of 80 ms, whose density goes as f ** slope above 0.00003 Hz."""
    frequencies = np.maximum(np.fft.rfftfreq(108_000, 0.8), 3e-5)
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=108_000))
    x = np.fft.irfft(white * frequencies ** (slope / 2) * (frequencies < 0.3))
    return 0.8 + 0.08 * (x - x.mean()) / x.std()


def test_a_day_has_its_waves_in_their_bands():
    waves = (0.1, 1 / 14_400), (0.03, 0.01), (0.02, 0.1), (0.01, 0.17)
    outcome = compute("hrv_day", intervals(modulated(72_000, 0.8, waves)))
    assert list(outcome.values.values())[:5] == pytest.approx([5000, 450, 200, 50, 5700], rel=0.02)
    assert outcome.note == ""


@pytest.mark.parametrize("slope", [-1, -1.5])
@pytest.mark.parametrize("pieces", [1, 60])
def test_a_day_has_its_slope_and_its_variance_however_it_is_broken(slope, pieces):
    rr = power_law_day(slope, 0)
    series = joined(*(part[:-100] for part in np.split(rr, pieces)), gap=80)
    values = compute("hrv_day", series).values
    assert values["hrv_day_slope"] == pytest.approx(slope, abs=0.12)
    assert values["hrv_day_total_ms2"] == pytest.approx(1e6 * series.values.var(), rel=0.03)


def test_a_real_day_has_its_variance_and_a_short_window_says_what_it_lacks(data):
    series = select(open_record(str(data / "ltdb" / "14046")), Selection(series="nn", points="all"))
    total = compute("hrv_day", series).values["hrv_day_total_ms2"]
    assert total == pytest.approx(1e6 * series.values.var(), rel=0.1)
    hour = compute("hrv_day", intervals(modulated(3600)))
    assert ("1.0 h" in hour.note, "2.8 hours" in hour.reasons["hrv_day_slope"]) == (True, True)
    assert "hrv_freq" in compute("hrv_day", intervals(modulated(300))).reasons["hrv_day_ulf_ms2"]


def breathing_ecg(rate, depth):
    """The beats of an ECG whose complexes swell `rate` times a second, and whose intervals do not."""
    series, rng = intervals(modulated(200, 0.6, [(0.03, 0.12)])), np.random.default_rng(0)
    time = np.arange(203 * 250) / 250
    x = 0.3 * np.sin(2 * np.pi * 0.013 * time) + 0.01 * rng.normal(size=len(time))
    for beat in series.times:
        near = slice(int(250 * beat) - 20, int(250 * beat) + 20)
        x[near] += (1 + depth * math.sin(2 * math.pi * rate * beat)) * np.exp(
            -(((time[near] - beat) / 0.015) ** 2)
        )
    return replace(series, record=array_record(x, Hints("signal", 250, "mV")))


@pytest.mark.parametrize(("rate", "advice"), [(0.1, "lower hrv_freq.hf_from"), (0.27, ""), (0.55, "raise")])
def test_the_breathing_rate_is_found_and_noted_outside_hf(rate, advice):
    outcome = compute("breathing", breathing_ecg(rate, 0.05))
    assert outcome.values["breathing_per_min"] == pytest.approx(60 * rate, abs=0.3)
    assert (advice in outcome.note, "outside HF" in outcome.note) == (True, bool(advice))


def test_no_breathing_rate_is_made_up():
    assert "no steady rhythm" in compute("breathing", breathing_ecg(0.25, 0)).reasons["breathing_hz"]
    assert "needs an ECG" in compute("breathing", intervals(modulated(100))).reasons["breathing_hz"]


@pytest.mark.parametrize("start", [0, 200])
def test_the_breathing_rate_is_that_of_a_recorded_respiration(data, start):
    record = open_record(str(data / "formats" / "03700181"))
    belt = record.read(2, 125 * start, 125 * (start + 100))
    recorded = np.abs(np.fft.rfft((belt - belt.mean()) * np.hanning(len(belt)))).argmax() / 100
    series = select(record, Selection(series="nn", start=f"{start}s", points="100s", detector="pan-tompkins"))
    assert compute("breathing", series).values["breathing_hz"] == pytest.approx(recorded, abs=0.015)


def test_a_stress_index_between_two_peaks_gets_a_note():
    two_rates, one_rate = (compute("stress_index", intervals(rr)) for rr in ([0.8, 0.9] * 50, modulated(300)))
    assert (two_rates.values["stress_index"], one_rate.note) == (0, "")
    assert "far from the histogram's peak" in two_rates.note
