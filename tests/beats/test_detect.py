import numpy as np
import pytest
from scipy import signal

from benchmarks.detection import rr_error, sleepecg_peaks
from ece_core.beats.blocks import detect_beats
from ece_core.beats.detect import find_r_peaks
from ece_core.beats.filters import band_pass, running_quantile
from ece_core.records.opening import open_record
from ece_core.support.errors import EceError
from tests.beats.records import SINUS, VENTRICULAR, ArrayRecord, beat_times, ecg
from training.beats.data import count_errors, strip_of

both_detectors = pytest.mark.parametrize("detector", ["network", "moving-average"])


def assert_marks(found, times, fs):
    assert found / fs == pytest.approx(times, abs=max(0.004, 1 / fs))


def test_band_pass_is_scipys_butterworth_both_ways():
    x = np.random.default_rng(0).normal(size=4000)
    sections = np.vstack(
        [signal.butter(2, f, kind, fs=250, output="sos") for f, kind in ((5, "hp"), (20, "lp"))]
    )
    assert band_pass(x, 250, 5, 20)[500:-500] == pytest.approx(signal.sosfiltfilt(sections, x)[500:-500])


@pytest.mark.parametrize(("share", "rank"), [(0, 0), (0.5, 3), (0.85, 5), (1, 6)])
def test_running_quantile_keeps_its_window_whole(share, rank):
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(size=100), rng.choice([-np.inf, 0, 1, np.inf], 200)]
    expected = [sorted(x[min(max(i - 3, 0), 293) :][:7])[rank] for i in range(300)]
    assert running_quantile(x, 3, share).tolist() == expected


@both_detectors
@pytest.mark.parametrize("fs", [128, 200, 250, 360, 500, 1000])
def test_marks_sit_on_r_at_any_rate_gain_and_polarity(detector, fs):
    times = beat_times(30)
    x = ecg(times, 30, fs)
    found = find_r_peaks(x, fs, detector)
    assert_marks(found, times, fs)
    for gain in (-1, 0.001, -1000):
        assert find_r_peaks(gain * x + 2, fs, detector).tolist() == found.tolist()


@pytest.mark.parametrize("bpm", [30, 45, 120, 200])
def test_slow_and_fast_hearts(bpm):
    times, squeeze = beat_times(40, 60 / bpm), min(1, (75 / bpm) ** 0.5)
    waves = [(place * squeeze, width * squeeze, height) for place, width, height in SINUS]
    assert_marks(find_r_peaks(ecg(times, 40, 360, waves), 360), times, 360)


@pytest.mark.parametrize("seconds", [3, 10])
def test_beats_at_the_edges_of_a_short_record(seconds):
    times = np.linspace(0.04, seconds - 0.04, round(seconds / 0.8))
    assert_marks(find_r_peaks(ecg(times, seconds, 500), 500), times, 500)


def test_tall_t_waves_are_no_beats_even_at_the_start():
    times = beat_times(10, first=-0.12)
    x = ecg(times, 10, 500, (*SINUS[:4], (0.27, 0.04, 1.1)))
    assert_marks(find_r_peaks(x, 500), times[1:], 500)


def test_a_very_wide_complex_is_marked_inside_its_qrs(data):
    record = open_record(data / "qtdb/sel42")  # 190 ms wide, with a clipped top and a steep slope into T
    marks, times = record.annotations("q1c"), detect_beats(record, None).times
    at = np.flatnonzero(marks.is_beat)
    onsets, ends = marks.samples[at - 1] / marks.fs, marks.samples[at + 1] / marks.fs
    assert len(at) == 30
    assert (times.searchsorted(ends) - times.searchsorted(onsets) == 1).all()


def test_marks_do_not_hop_between_equal_r_and_s_waves():
    times = beat_times(60)
    x = ecg(times, 60, 500, ((0, 0.009, 1), (0.035, 0.009, -1), SINUS[4]), noise=0.03)
    assert_marks(find_r_peaks(x, 500), times, 500)


def test_small_beats_beside_large_ectopic_ones():
    times = beat_times(60, 1.5)[:-1]
    x = 0.4 * ecg(times, 60, 360) + 2 * ecg(times + 0.5, 60, 360, VENTRICULAR, noise=0)
    assert_marks(find_r_peaks(x, 360), np.sort(np.r_[times, times + 0.5]), 360)


@pytest.mark.parametrize("fault", ["invalid", "flat", "rail", "artefact", "weaker", "stronger"])
def test_recovery_after_a_fault(fault):
    fs, times = 250, beat_times(90)
    x, stretch = ecg(times, 90, fs), slice(30 * fs, 50 * fs)
    if fault in ("weaker", "stronger"):
        x[stretch.start :] *= 0.1 if fault == "weaker" else 10
    else:
        burst = np.random.default_rng(0).normal(0, 20, 20 * fs)
        x[stretch] = {"invalid": np.nan, "flat": 0, "rail": 5, "artefact": burst}[fault]
    found = find_r_peaks(x, fs)
    assert_marks(found[np.abs(found / fs - 40) > 11], times[np.abs(times - 40) > 11], fs)
    if fault in ("invalid", "flat", "rail"):
        assert not np.any(np.abs(found / fs - 40) < 9.8)


def test_a_pause_holds_no_beats():
    times = beat_times(60)
    times = times[np.abs(times - 30) > 6]
    assert_marks(find_r_peaks(ecg(times, 60, 360), 360), times, 360)


NOISE = np.random.default_rng(0).normal(size=15_000)
NO_ECG = {
    "empty": NOISE[:0],
    "one sample": NOISE[:1],
    "zero": 0 * NOISE,
    "constant": 0 * NOISE + 3.3,
    "invalid": np.nan * NOISE,
    "infinite": np.inf * NOISE,
    "drift": np.linspace(0, 1, len(NOISE)),
    "step": (np.arange(len(NOISE)) > 7000) * 2.0,
    "flicker": 0.005 * np.round(0.17 * NOISE),
    "white noise": 0.02 * NOISE,
    "mains": np.sin(2 * np.pi * 50 / 250 * np.arange(len(NOISE))),
}


@both_detectors
@pytest.mark.parametrize("kind", NO_ECG)
def test_no_beats_are_invented(detector, kind):
    assert len(find_r_peaks(NO_ECG[kind], 250, detector)) == 0


@pytest.mark.parametrize(
    ("record", "detector", "message"),
    [
        (ArrayRecord(NOISE, 250), "best", "network, moving-average"),
        (ArrayRecord(NOISE, 4), "pan-tompkins", "4 Hz"),
        (ArrayRecord(NOISE, None), "pan-tompkins", "without a sampling rate"),
        (ArrayRecord(NOISE, 250, is_ecg=False), "pan-tompkins", "not an ECG"),
    ],
)
def test_refusals(record, detector, message):
    with pytest.raises(EceError, match=message):
        detect_beats(record, 0, detector)


def test_unseen_records_meet_the_target(data):
    strips = [
        strip_of(open_record(data / "mitdb" / name)) for name in ("100", "104", "105", "200", "228", "232")
    ]
    hits, false, missed = sum(count_errors(strip, find_r_peaks(strip.x, strip.fs)) for strip in strips)
    assert min(hits / (hits + false), hits / (hits + missed)) > 0.997
    assert rr_error(strips[0], find_r_peaks(strips[0].x, 360)) < 1000 / 360


def test_fewer_errors_in_noise_than_sleepecg(data):
    pytest.importorskip("sleepecg")
    strip = strip_of(open_record(data / "nstdb/118e06"))
    ours, theirs = (count_errors(strip, find(strip.x, strip.fs)) for find in (find_r_peaks, sleepecg_peaks))
    assert ours[1:].sum() < theirs[1:].sum()
